"""The site file in a running service."""

import json
import zlib
from datetime import datetime
from functools import partial

import pytest

from consumers.intake import calendar
from consumers.log import Partition, Record, TopicSpec
from consumers.log import dead_letters as letters
from consumers.log.originals import with_originals
from schemas.limits import Limits
from schemas.reading import read_event
from tests.consumers.running import until
from tests.consumers.site.kit import ORDER, avro, order, rule
from tests.consumers.site.registries import SmallRegistry
from tests.kit import event, opening

DEPOT = '[depots.d]\nlocation = { x = 0, y = 0 }\ntimezone = "Asia/Shanghai"\nopens = "07:30"\ncloses = "18:00"\n'


@pytest.fixture
async def oms(site, tmp_path):
    """Writes the site file, and gives a function that puts records on its topic."""
    site.settings["site"] = tmp_path / "site.toml"
    await site.log.create([TopicSpec("oms", 1, {})])

    async def put(*values, **fields):
        raw = (value if isinstance(value, bytes) else json.dumps(value).encode() for value in values)
        async with site.log.writer() as writer:
            await writer.send([Record("oms", value, **fields) for value in raw])

    def oms(*parts):
        site.settings["site"].write_text("\n".join(parts))
        return put

    return oms


async def test_a_batchs_events_are_small_cloudevents_that_name_their_origin(site, oms):
    batch = [order(number) for number in range(300)]
    await oms(rule(each="@"))({"other": 1}, batch, key=b"k" * 5000, headers=[("ce_type", b"com.oms.batch")])
    async with site.service():
        await until(lambda: site.records(site.topics.events))
    records = await site.records(site.topics.events)
    assert len(records) == 300
    for number, record in enumerate(records):
        assert record.headers[-1] == ("meterroute.origin", b'["oms",0,1,false]\n')
        assert read_event(record.value, record.headers[:-1], Limits()).data.task == str(number)
        assert len(record.value) + sum(len(value) for _, value in record.headers) < 400


async def test_what_an_owner_refuses_of_a_batch_is_one_letter_with_the_original(site, oms):
    put, batch = oms(rule(each="@")), [order("far", 900), order("a"), order("further", 900)]
    async with site.service():
        await site.send(opening(), event("worker.joined", worker="li"))
        await site.phones()
        await put(batch, key=b"k", headers=[("from", b"oms")])
        await site.phones(lambda phones: phones.lists == {"li": ["a"]})
        (letter,) = await until(lambda: site.records(site.topics.dead_letters))
    assert (json.loads(letter.value), letter.key, letters.their_headers(letter)) == (batch, b"k", [("from", b"oms")])
    assert [letters.header_text(letter, name) for name in (letters.TOPIC, letters.OFFSET)] == ["oms", "0"]
    assert letters.header_text(letter, letters.REASON).startswith("sources[1] (task.added), items 1, 3: data.location:")
    assert json.loads(letters.header_text(letter, letters.ITEMS)) == {"sources[1] (task.added)": [1, 3]}


@pytest.mark.parametrize(("topic", "offset"), [("deleted", 0), ("oms", 0), ("oms", 50)])
async def test_a_letter_whose_original_is_gone_keeps_the_event_which_can_be_sent_again(site, oms, topic, offset):
    await oms()(b"another record")
    how = letters.Translation(zlib.crc32(b"the original"), "", 2, "sources[1] (task.added)")
    refused = letters.translated(Record(topic, None, partition=0, offset=offset), b"the event", how)
    dead_letter = partial(letters.dead_letter, topic="dead", max_bytes=2**20)
    outbox = [Record("routes", b"a route"), dead_letter(refused, "too far")]
    assert await with_originals(site.log, outbox, dead_letter) == outbox
    assert letters.sent_again(outbox[1], ["ours"], "ours") == Record("ours", b"the event")


async def test_a_record_sent_again_keeps_its_time_also_when_it_is_refused_again(site, oms):
    await oms(rule(data="{depot: 'd', task: number, location: @}"))(order("a"))
    (first,) = await site.records("oms")

    async def send_again(count):
        async def refused():
            return (await site.records(site.topics.dead_letters))[count - 1 :]

        async with site.service():
            (letter,) = await until(refused)
        async with site.log.writer() as writer:
            await writer.send([letters.sent_again(letter, site.topics.inbound, site.topics.control)])

    await send_again(1)
    await send_again(2)
    oms(rule())
    async with site.service():
        (record,) = await until(lambda: site.records(site.topics.events))
    assert read_event(record.value, (), Limits()).time == pytest.approx(first.time, abs=1e-3)
    assert len(await site.records("oms")) == 1


async def test_intake_waits_for_a_registry_that_is_away_and_loses_nothing_at_a_stop(site, oms):
    with SmallRegistry() as registry:
        registry.add(7, ORDER)
        registry.failure = (503, "")
        put = oms(rule(), rule(format="avro", registry=registry.address))
        async with site.service() as service:
            await put(order("before"), avro(ORDER, order("avro"), 7), order("after"))
            await until(lambda: len(registry.asked) > 1)
            assert "answers 503" in service.context.health.problems["intake"]
        assert await site.log.committed("meterroute.intake", Partition("oms", 0)) == 1
        registry.failure = None
        async with site.service() as service:
            await until(lambda: (depot := service.owned_depot("d")) and len(depot.tasks) == 3)
    passed_on = [json.loads(record.value)["data"]["task"] for record in await site.records(site.topics.events)]
    assert (passed_on, await site.records(site.topics.dead_letters)) == (["before", "avro", "after"], [])


async def test_two_processes_and_a_restart_open_and_close_each_day_once(site, oms, monkeypatch):
    oms(DEPOT)
    now, looks = ["2026-03-02T07:00"], []

    def clock():
        looks.append(now[0])
        return datetime.fromisoformat(now[0] + "+08:00").timestamp()

    async def sent_by(time, *expected):
        async def sent():
            messages = [json.loads(record.value) for record in await site.records(site.topics.control)]
            return [f"{message['type'][15:]} {message['data']['day']}" for message in messages]

        async def settled():
            return len(await sent()) >= len(expected) and looks.count(time) > 20

        now[0] = time
        await until(settled)
        assert await sent() == list(expected)

    monkeypatch.setattr(calendar, "run_calendar", partial(calendar.run_calendar, clock=clock))
    monkeypatch.setattr(calendar, "_LOOK_SECONDS", 0.02)
    async with site.service(), site.service():
        await sent_by("2026-03-02T07:00")
        await sent_by("2026-03-02T07:30", "opened 2026-03-02")
        await site.send(event("worker.joined", worker="li"), event("task.added", task="a", location={"x": 1, "y": 0}))
        await site.phones(lambda phones: phones.lists == {"li": ["a"]})
    async with site.service():
        await sent_by("2026-03-02T12:00", "opened 2026-03-02")
    oms(DEPOT + "late_minutes = 20")
    async with site.service() as service:
        await sent_by("2026-03-02T13:00", *["opened 2026-03-02"] * 2)
        await until(lambda: service.owned_depot("d").opening.late_minutes == 20)
    async with site.service():
        await sent_by("2026-03-03T09:00", *["opened 2026-03-02"] * 2, "closed 2026-03-02", "opened 2026-03-03")
        await site.phones(lambda phones: phones.plan["day"] == "2026-03-03")
