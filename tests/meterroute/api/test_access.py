"""Every route of the app is tried, so that a new one cannot be left unguarded."""

import logging

from starlette.routing import Mount, Route

from tests.kit import period, task, xy
from tests.meterroute.api.kit import action, serving, token_of

PROBES = {"/healthz", "/readyz", "/startedz", "/metrics"}
MINE, THEIRS = "d", "elsewhere"
# Of the depot d, and in no answer to anyone who may not see it.
SECRETS = ("task-of-d", "worker-of-d", "address-of-d", '"d"')
QUERY = {"task": "task-of-d", "worker": "worker-of-d", "west": 0, "south": 0, "east": 1, "north": 1}
# One body that every path takes.
BODY = action("task.cancelled", task="task-of-d") | {"task": "task-of-d", "location": xy(1), "windows": [period(0, 90)]}


async def open_depots(api):
    await api.begin({"task-of-d": task(1, details={"address": "address-of-d"})}, {"worker-of-d": {}})
    await api.begin({"other": task(1)}, {"other": {}}, depot=THEIRS)


async def try_all(api, depot, user, headers=None):
    """The answers of all but the probes and the page's files, by method and path."""
    answers = {}
    for route in api.app.routes:
        if isinstance(route, Mount):
            assert route.path.startswith("/static")
            continue
        assert isinstance(route, Route)
        path = route.path_format.format(depot=depot, **QUERY)
        names_depot = "{depot}" in route.path or route.path.startswith("/board/")
        query = QUERY | ({"depot": depot} if route.path.startswith("/board/") else {})
        for method in route.methods - {"HEAD"}:
            answer = await api.call(path, None if method == "GET" else BODY, user, headers, params=query)
            if route.path in PROBES:
                assert not any(secret in answer.text for secret in SECRETS)
            else:
                answers[method, route.path] = answer
                answer.names_depot = names_depot
            assert not {"set-cookie", "access-control-allow-origin"} & answer.headers.keys()
    assert {("POST", "/api/depots/{depot}/events"), ("GET", "/board/view")} < answers.keys()
    return answers


def statuses(answers):
    return {answer.status_code for answer in answers.values()}


def leaks(answers):
    pages = {key: answer for key, answer in answers.items() if key[1] not in ("/", "/api/openapi.json")}
    return [key for key, answer in pages.items() if any(secret in answer.text for secret in SECRETS)]


async def test_every_path_with_no_token_a_viewers_and_another_depots_dispatchers(api, caplog, capsys):
    caplog.set_level(logging.WARNING, "httpx")
    caplog.set_level(logging.DEBUG)
    await open_depots(api)
    token = token_of("li")
    for headers in (None, {"Authorization": "Bearer "}, {"Authorization": token}, {"Cookie": f"token={token}"}):
        answers = await try_all(api, MINE, None, headers)
        assert (statuses(answers), leaks(answers)) == ({401}, [])
    assert statuses(await try_all(api, MINE, "nobody")) == {401}
    assert (await api.call("/api/me", user=None, params={"token": token, "access_token": token})).status_code == 401

    refused, unknown = await try_all(api, MINE, "stranger"), await try_all(api, "no-such-depot", "stranger")
    assert {answer.status_code for answer in refused.values() if answer.names_depot} == {403}
    assert {key: answer.text for key, answer in refused.items()} == {key: a.text for key, a in unknown.items()}
    assert leaks(refused) == []

    viewed = await try_all(api, MINE, "viewer")
    assert {key: a.status_code for key, a in viewed.items() if a.status_code != 200 and key[1].startswith("/api")} == {
        ("POST", "/api/depots/{depot}/events"): 403
    }
    assert len(leaks(viewed)) > 5
    assert not any(THEIRS in answer.text for answer in viewed.values())
    assert await api.sent() == []

    # From their own depot, with the other's task and worker named. Their own depot then knows the id that they sent.
    own = await try_all(api, THEIRS, "stranger")
    assert own["GET", "/api/depots/{depot}/task"].json()["data"] == {"task": "task-of-d"}
    assert [key for key, answer in own.items() if any(secret in answer.text for secret in SECRETS[1:3])] == []
    assert (await api.ok("tasks/task-of-d"))["state"] == "waiting"
    assert {each["data"]["depot"] for each in await api.sent()} == {THEIRS}
    assert "secret-of" not in caplog.text + "".join(capsys.readouterr())


async def test_who_am_i_and_the_list_of_depots(api):
    await open_depots(api)
    assert await api.ok("/api/me") == {"name": "li", "role": "dispatcher", "depots": [MINE]}
    assert await api.ok("/api/depots") == {"depots": [MINE]}
    assert await api.ok("/api/depots", user="wang") == {"depots": [MINE, THEIRS]}
    assert await api.error("/api/nothing") == (404, "not_found", None)
    assert (await api.call("events")).headers["allow"] == "POST"


async def test_the_one_token_reads_every_depot_and_never_acts_beside_users_or_without(site):
    for users in ({}, {"site": None}):
        async with serving(site, token=token_of("gateway"), **users) as api:
            await open_depots(api)
            assert statuses(await try_all(api, MINE, None)) == {401}
            answers = await try_all(api, MINE, "gateway")
            assert answers["GET", "/api/depots/{depot}/workers/{worker}/route"].json()["worker"] == "worker-of-d"
            assert answers["GET", "/api/depots"].json() == {"depots": [MINE, THEIRS]}
            assert await api.sent() == []


async def test_with_no_users_and_no_token_it_only_reads_and_only_on_loopback(site):
    async with serving(site, site=None) as api:
        await open_depots(api)
        assert len(leaks(await try_all(api, MINE, None))) > 5
        assert await api.ok("/api/me", user=None) == {"name": None, "role": "viewer", "depots": ["*"]}
        assert statuses(await try_all(api, MINE, None, {"Host": "example.com"})) == {401}
        assert await api.sent() == []
