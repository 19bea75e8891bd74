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
from tests.kit import encode, event


@pytest.mark.parametrize("names", [[], ["d"], ['a"b\\', "武昌\n", "d"]])
def test_a_snapshot_in_pieces_is_the_same_bytes(names):
    snapshot = formats.Snapshot(7, {name: Depot(name, clock=1.5, seen={3: 4.0}) for name in names})
    assert b"".join(formats.dump_in_pieces(snapshot)) == formats.dump(snapshot)


@pytest.mark.parametrize("version", range(1, formats.VERSION + 1))
@pytest.mark.parametrize("source", ["the journal", "Redis and the journal"])
async def test_the_day_goes_on(site, redis, version, source):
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

    with capture_logs() as logs:
        async with site.service(audit_days=3650) as service:
            for worker, route in stored["routes"].items():
                assert json.loads(await service.cache.route(0, "d", worker))["data"] == route
            depot = service.owned_depot("d")
            assert (depot.applied, depot.tasks["hv"].description.load, len(depot.legs), len(depot.areas)) == (
                len(stored["events"]),
                2,
                1,
                1,
            )
            await site.send(*stored["events"], event("worker.left", 30, worker="张三"))
            phones = await site.phones(lambda phones: "B" in phones.routes)
    assert [log["source"] for log in logs if log["event"] == "recovered"] == [source]
    assert min(phones.revisions.values()) == stored["plan"]["revision"] + 1
    assert phones.placed == ["dive", "hv", "now", "t2", "t3", "t4", "t5", "t6"]
    assert (phones.lists["B"][:2], phones.counts, phones.unassigned["hv"]) == (["t3", "now"], {"B": 3}, "pinned")
