"""The API of a service in the test's own process, and of a second process that owns nothing."""

import json
from contextlib import asynccontextmanager

import httpx

from consumers.day.state import Depot
from consumers.service import Service
from consumers.settings import Settings
from consumers.site.users import hash_of
from consumers.storage import formats
from consumers.travel.routers import RouterFactory
from meterroute.api.days import has_seen
from meterroute.runtime.http_app import make_app
from tests.consumers.running import until
from tests.kit import event, opening

USERS = {
    "li": ("dispatcher", ["d"]),
    "wang": ("dispatcher", ["*"]),
    "viewer": ("viewer", ["d"]),
    "stranger": ("dispatcher", ["elsewhere"]),
}


def token_of(user):
    return f"secret-of-{user}"


def site_file(folder):
    path = folder / "site.toml"
    path.write_text(
        "".join(
            f'[users.{name}]\ntoken_sha256 = "{hash_of(token_of(name).encode())}"\n'
            f'role = "{role}"\ndepots = {json.dumps(depots)}\n'
            for name, (role, depots) in USERS.items()
        )
    )
    return path


class Api:
    def __init__(self, site, service, **app):
        self.site, self.service, self.app = site, service, make_app(service, **app)
        self.http = httpx.AsyncClient(transport=httpx.ASGITransport(self.app), base_url="http://127.0.0.1")

    async def call(self, path, body=None, user="li", headers=None, **options):
        headers = ({"Authorization": f"Bearer {token_of(user)}"} if user else {}) | (headers or {})
        method = "GET" if body is None and "content" not in options else "POST"
        url = path if path.startswith("/") else f"/api/depots/d/{path}"
        return await self.http.request(method, url, json=body, headers=headers, **options)

    async def ok(self, path, body=None, **options):
        response = await self.call(path, body, **options)
        assert response.status_code == (202 if path.endswith("events") else 200), response.text
        return response.json()

    async def error(self, path, body=None, **options):
        response = await self.call(path, body, **options)
        return response.status_code, response.json().get("code"), response.json().get("field")

    async def act(self, kind, /, user="li", **data):
        return await self.ok("events", action(kind, **data), user=user)

    async def begin(self, tasks, workers, minute=0, depot="d", **day):
        await self.send(
            *(event("task.added", minute, depot, task=name, **fields) for name, fields in tasks.items()),
            *(event("worker.joined", minute, depot, worker=name, **fields) for name, fields in workers.items()),
        )
        await self.send(opening(minute, depot=depot, **day))
        return await self.site.phones(depot=depot)

    async def send(self, *events):
        """On the bus. It returns once they are applied and answered."""
        await self.site.send(*events)
        for each in events:
            await self.applied(each, each["source"], each["data"]["depot"])

    async def applied(self, accepted, source="/meterroute/users/li", depot="d"):
        """Until Redis has the day with this event, and the plan that answers it."""

        async def stored():
            day = await self.stored(depot)
            return day and has_seen(day, source, accepted["id"]) and not (day.opening and day.causes) and day

        return await until(stored)

    async def stored(self, depot="d"):
        raw = await self.service.cache.day(self.service.partition_of(depot), depot)
        return raw and formats.load(Depot, raw)

    async def sent(self):
        """The API's events, each with its topic."""
        records = await self.site.records(*self.site.topics.inbound)
        events = [json.loads(record.value) | {"topic": record.topic} for record in records]
        return [each for each in events if each["source"] != "/test"]


def action(kind, /, merge=None, version=None, id=None, **data):
    options = {"merge": merge, "version": version, "id": id}
    return {"type": kind, "data": data} | {name: value for name, value in options.items() if value is not None}


@asynccontextmanager
async def serving(site, simulator=None, /, **settings):
    async with site.service(**settings) as service:
        yield Api(site, service, simulator=simulator)


@asynccontextmanager
async def bystander(site):
    """It has only Redis's copy of each day."""
    service = Service(Settings(**site.settings), site.log, RouterFactory())
    await service.prepare()
    try:
        yield Api(site, service)
    finally:
        await service.cache.close()
