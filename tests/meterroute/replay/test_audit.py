"""The audit of inbound records, on the embedded log."""

import asyncio
import time

import pytest

from consumers.log import Partition, Record
from consumers.log.dead_letters import forwarded, sent_again
from consumers.log.topics import INTAKE
from consumers.storage import journal
from meterroute.replay import transactions
from tests.consumers.running import until
from tests.kit import encode, event, opening, xy
from tests.meterroute.replay.auditing import added, lost, owner_skips

TASKS = "meterroute.tasks"
BY_INTAKE = "is lost: not applied, a duplicate or dead-lettered; intake has gone past it"
BY_OWNER = "is lost: not applied, a duplicate or dead-lettered; its owner has gone past it"


async def test_every_kind_of_sound_record_is_accounted_for(site):
    first, far = added("a"), added("far", location=xy(400))
    await site.serve(opening())
    await site.put(TASKS, b"not JSON", None)
    await site.serve(first, first, far)
    assert await site.audit() == ["Inbound: 6 records: 2 applied, 1 duplicate, 3 dead-lettered."]

    letter = (await site.records(site.topics.dead_letters))[-1]
    async with site.log.writer() as writer:
        await writer.send([sent_again(letter, site.topics.inbound)])
    await site.serve(max_distance_km=500)
    assert await site.audit() == ["Inbound: 7 records: 3 applied, 1 duplicate, 3 dead-lettered."]

    site.move_intake(TASKS, -6)
    await site.serve()
    assert len(await site.records(site.topics.events)) == 9
    assert await site.audit() == ["Inbound: 7 records: 3 applied, 1 duplicate, 3 dead-lettered."]


async def test_limits_that_only_the_service_was_given_raise_no_alarm(site):
    await site.serve(added("a", details={"note": "x" * 5000}), max_details_bytes=10_000)
    assert await site.audit() == ["Inbound: 1 record: 1 applied, 0 duplicate, 0 dead-lettered."]


async def test_a_record_that_the_reader_fails_on_is_found_among_the_dead_letters(site, monkeypatch):
    monkeypatch.setattr("consumers.site.outcome.read_event", lambda *_: 1 / 0)
    await site.serve(added("a"))
    assert await site.audit() == ["Inbound: 1 record: 0 applied, 0 duplicate, 1 dead-lettered."]


async def test_records_that_intake_passed_over_are_named(site):
    first = added("a")
    await site.serve(first)
    await site.pass_over(TASKS, encode(added("b")), b"not JSON", encode(first))
    await site.serve(added("c"))
    one, two, counts = await site.audit()
    assert one.startswith(f"{TASKS}[0]@1: {BY_INTAKE}")
    assert two.startswith(f"{TASKS}[0]@2: {BY_INTAKE}")
    assert counts == "Inbound: 5 records: 2 applied, 1 duplicate, 0 dead-lettered, 2 lost."


async def test_a_record_that_an_owner_skipped_is_named_also_once_the_inbound_topic_has_lost_it(site, monkeypatch):
    owner_skips(monkeypatch, 1)
    await site.serve(*map(added, "abc"))
    said = await site.audit()
    assert said == [
        f"{TASKS}[0]@1: {BY_OWNER}, at offset 1 of partition 0 of the events topic",
        "Inbound: 3 records: 2 applied, 0 duplicate, 0 dead-lettered, 1 lost.",
    ]
    site.log.records[Partition(TASKS, 0)].clear()
    assert await site.audit() == said


@pytest.mark.parametrize("by", ["intake", "owner"])
async def test_a_later_copy_does_not_hide_that_a_record_was_passed_over(site, monkeypatch, by):
    again = added("b")
    await site.serve(added("a"))
    if by == "intake":
        await site.pass_over(TASKS, encode(again))
    else:
        owner_skips(monkeypatch, 1)
        await site.serve(again)
    await site.serve(again)
    assert await site.audit() == [
        f"{TASKS}[0]@1: was passed over; only a later copy was applied, {TASKS}[0]@2",
        "Inbound: 3 records: 2 applied, 0 duplicate, 0 dead-lettered, 1 applied from a later copy.",
    ]


async def test_an_owner_that_keeps_its_offset_in_a_new_events_topic_loses_what_lies_before_it(site):
    await site.serve(*map(added, "abc"))
    # The topic keeps its id here, so the owner cannot tell, as release d07272d could not.
    site.log.records[Partition(site.topics.events, 0)].clear()
    await site.send(*map(added, "defgh"))
    async with site.log.writer() as writer:
        await writer.send([forwarded(r, site.topics.events, "d", 0) for r in (await site.records(TASKS))[3:]])
    site.move_intake(TASKS, 5)
    await site.serve()
    said = await site.audit()
    assert lost(said) == [f"{TASKS}[0]@{offset}" for offset in (3, 4, 5)]
    assert said[-1] == "Inbound: 8 records: 5 applied, 0 duplicate, 0 dead-lettered, 3 lost."


async def test_a_new_inbound_topic_does_not_borrow_the_traces_of_the_old_one(site):
    await site.serve(added("a"), added("b", location="nowhere"))
    site.log.records[Partition(TASKS, 0)].clear()
    await site.send(added("c"), added("d"))
    assert lost(await site.audit()) == [f"{TASKS}[0]@0", f"{TASKS}[0]@1"]


async def test_a_backlog_is_pending_until_it_is_passed_over(site):
    await site.serve(added("a"))
    await site.send(added("b"), added("c"))
    async with site.log.writer() as writer:
        await writer.send([forwarded((await site.records(TASKS))[1], site.topics.events, "d", 0)])
    counts, backlog, running = await site.audit()
    assert counts == "Inbound: 3 records: 1 applied, 0 duplicate, 0 dead-lettered, 2 pending."
    assert backlog.startswith("Backlog: 1 for intake and 1 for the owners. The oldest is meterroute.tasks[0]@")
    assert running == "No process of the service is running."
    site.move_intake(TASKS, 2)
    assert lost(await site.audit()) == [f"{TASKS}[0]@2"]


async def test_without_intakes_offsets_what_it_forwarded_shows_what_it_passed(site, monkeypatch):
    await site.serve(added("a"))
    await site.pass_over(TASKS, encode(added("b")))
    await site.serve(added("c"))
    await site.send(added("d"))
    site.log.offsets[site.group(INTAKE)].clear()
    later = time.time() + 60
    monkeypatch.setattr(time, "time", lambda: later)
    said = await site.audit()
    assert (lost(said), "1 pending, 1 lost" in said[1]) == ([f"{TASKS}[0]@1"], True)


async def test_no_alarm_beside_a_busy_service(site):
    site.settings["partitions"] = 2

    async def stream():
        for number in range(60):
            good = added(number, depot=f"d{number % 4}")
            await site.send(good, good, added("far", depot=f"d{number % 4}", location=xy(400)), good | {"time": "?"})
            await asyncio.sleep(0.01)

    await site.serve(*(event("worker.joined", depot=f"d{n}", worker="A") for n in range(4)))
    await site.serve(*(opening(depot=f"d{n}") for n in range(4)))
    async with site.service():
        sending, said = asyncio.create_task(stream()), []
        while not sending.done():
            said += [*await site.audit(), *await site.violations()]
            await asyncio.sleep(0.01)
    await site.serve()
    assert {line.partition(":")[0] for line in said} == {"Inbound", "Backlog"}
    assert await site.audit() == ["Inbound: 248 records: 68 applied, 60 duplicate, 120 dead-lettered."]


async def test_transactions_that_are_open_or_aborted_raise_no_alarm(site, monkeypatch):
    monkeypatch.setattr(transactions, "_PATIENCE_SECONDS", 0)
    await site.serve(opening(), event("worker.joined", worker="A"))
    async with site.log.writer("the bus's") as writer:
        await writer.send([Record(TASKS, encode(added("aborted")))])
    async with site.log.writer("the bus's"), site.log.writer("a dead owner's") as writer:
        await writer.send([Record(topic, b"hidden") for topic in (site.topics.dead_letters, site.topics.routes)])
    async with site.service():
        await site.send(added("far", location=xy(400)), added("a"))
        await until(lambda: site.log.records[Partition(site.topics.routes, 0)][1:])
    said = await site.audit()
    assert said[0] == "Inbound: 4 records: 3 applied, 0 duplicate, 0 dead-lettered, 1 pending."
    assert said[-1].startswith("An open transaction hides")
    assert await site.violations() == []
    async with site.log.writer("a dead owner's"):
        assert await site.audit() == ["Inbound: 4 records: 3 applied, 0 duplicate, 1 dead-lettered."]


@pytest.mark.parametrize("events_are_gone", [False, True])
async def test_records_older_than_the_journal_are_counted_and_later_loss_is_found(site, monkeypatch, events_are_gone):
    old = added("a")
    with monkeypatch.context() as patch:
        patch.setattr(journal, "_MOST_RECORDS", 1)
        await site.serve(old, added("b"))
        await site.serve(added("c"))
        await site.serve()
    site.lose_beginning_of_journal()
    if events_are_gone:
        site.delete(site.topics.events, range(3))
    await site.pass_over(TASKS, encode(added("d")))
    await site.serve(old, added("e"))
    said = await site.audit()
    assert lost(said) == [f"{TASKS}[0]@3"]
    assert said[1:] == [
        "Inbound: 6 records: 1 applied, 1 duplicate, 0 dead-lettered, 3 not checked, 1 lost.",
        "3 could not be checked: older than what the journal holds.",
    ]


async def test_one_depots_audit_takes_in_records_whose_depot_cannot_be_read(site):
    await site.serve(added("a", depot=7), added("a"), added("b", location="nowhere"), added("b", depot=7, location=1))
    unread = [added("c"), added("c", depot=7), added("d", depot=7, location="nowhere"), added("d", location="nowhere")]
    await site.pass_over(TASKS, *map(encode, unread), b"not JSON")
    said = await site.audit("7")
    assert lost(said) == [f"{TASKS}[0]@{offset}" for offset in (5, 6, 8)]
    assert [line.endswith("its depot cannot be read") for line in said[:3]] == [False, False, True]
    assert said[3:] == [
        "Inbound: 5 records: 1 applied, 0 duplicate, 1 dead-lettered, 3 lost.",
        "Of those records, 1 had no depot that can be read, and may be this one's.",
    ]
