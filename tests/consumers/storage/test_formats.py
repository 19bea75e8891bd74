"""What any release stored opens whole, and the day goes on from it."""

import base64
import json
from pathlib import Path

import pytest
from structlog.testing import capture_logs

from consumers.day.state import Depot
from consumers.log import Record
from consumers.log.topics import prepare
from consumers.settings import Settings
from consumers.storage import formats
from tests.kit import encode, event, xy


@pytest.mark.parametrize("names", [[], ["d"], ['a"b\\', "武昌\n", "d"]])
def test_a_snapshot_in_pieces_is_the_same_bytes(names):
    snapshot = formats.Snapshot(7, {name: Depot(name, clock=1.5, seen={3: 4.0}) for name in names})
    assert b"".join(formats.dump_in_pieces(snapshot)) == formats.dump(snapshot)


SOURCES = ["the journal", "Redis and the journal"]


def later(kind, minute, **data):
    """From a source of its own, since a stored event may have the same id."""
    return event(kind, minute, **data) | {"source": "/later"}


async def put_back(site, redis, version, source):
    stored = json.loads((Path(__file__).parents[1] / f"stored/version-{version}.json").read_text(encoding="utf-8"))
    await prepare(site.log, Settings(**site.settings))
    async with site.log.writer() as writer:
        await writer.send([Record(site.topics.events, encode(message)) for message in stored["events"]])
        for key, value, headers in stored["journal"]:
            headers = [(name, text.encode()) for name, text in headers.items()]
            await writer.send(
                [Record(site.topics.journal, value and base64.b64decode(value), base64.b64decode(key), headers)]
            )
    for key, fields in stored["redis"].items() if source != "the journal" else ():
        redis.hset(key, mapping=fields)
    return stored


@pytest.mark.parametrize("version", range(1, formats.VERSION + 1))
@pytest.mark.parametrize("source", SOURCES)
async def test_the_day_goes_on(site, redis, version, source):
    stored = await put_back(site, redis, version, source)
    with capture_logs() as logs:
        async with site.service(audit_days=3650) as service:
            for worker, route in stored["routes"].items():
                assert json.loads(await service.cache.route(0, "d", worker))["data"] == route
            depot = service.owned_depot("d")
            assert (depot.applied, depot.tasks["hv"].description.load, len(depot.legs), len(depot.areas)) == (
                sum(message["data"]["depot"] == "d" for message in stored["events"]),
                2,
                1,
                1,
            )
            assert (depot.opening.balance, depot.opening.margin, depot.opening.late_minutes) == ("strict", 1, 0)
            await site.send(*stored["events"], later("worker.left", 30, worker="张三"))
            phones = await site.phones(lambda phones: "B" in phones.routes)
    assert [log["source"] for log in logs if log["event"] == "recovered"] == [source]
    assert min(phones.revisions.values()) == stored["plan"]["revision"] + 1
    assert phones.placed == ["dive", "hv", "now", "t2", "t3", "t4", "t5", "t6"]
    assert (phones.lists["B"][:2], phones.counts, phones.unassigned["hv"]) == (["t3", "now"], {"B": 3}, "pinned")


@pytest.mark.parametrize(("flag", "balance"), [(True, "strict"), (False, "off")])
def test_the_balance_of_version_1_was_a_flag(flag, balance):
    stored = [1.0, "2026-03-02", "UTC", [0, 0, False], 0.3, 1, flag, "wgs84", 0.0]
    assert formats.load(Depot, encode({"id": "d", "opening": stored})).opening.balance == balance


@pytest.mark.parametrize("source", SOURCES)
async def test_what_version_2_added_goes_on_too(site, redis, source):
    await put_back(site, redis, 2, source)
    async with site.service(audit_days=3650):
        await site.send(
            later("worker.moved", 128, depot="e", worker="A", location=xy(61)),
            later("task.completed", 124, depot="e", task="dated", worker="S"),
            later("task.added", 128, depot="e", task="new", location=xy(1)),
        )
        phones = await site.phones(lambda phones: "new" in phones.placed, "e")
    assert phones.placed == ["dated", "last", "late", "new", "stuck", "timed"]
    assert (phones.alerts["late", "late"], phones.stop("timed")["started"]) == (80, False)
    assert phones.stop("dated")["service_minutes"] == pytest.approx(29, abs=1)
    assert phones.routes["A"]["break"]
