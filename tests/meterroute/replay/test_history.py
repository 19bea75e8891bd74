"""History across what operators and Kafka do to a depot and its topics, on the embedded log."""

import asyncio
import json
from contextlib import asynccontextmanager

import pytest

from consumers.admin.backup import from_journal
from consumers.admin.restoring import repartition, restore
from consumers.log import Record
from consumers.log.commands import Command
from consumers.log.topics import INTAKE, partition_of
from consumers.owner.inbox import Inbox
from consumers.settings import Settings
from consumers.storage import journal
from consumers.storage.redis_cache import RedisCache
from consumers.travel.routers import RouterFactory
from meterroute.board.past import PastDays
from meterroute.replay import export
from meterroute.replay.history import History
from meterroute.replay.report import day_report, state
from meterroute.replay.task_report import task_report
from tests.consumers.accidents import crew
from tests.consumers.running import until
from tests.kit import EIGHT, event, opening, xy
from tests.meterroute.replay.auditing import Audited, added, lost

WORKERS = "ABCDEF"


def minute(count):
    return EIGHT.timestamp() + 60 * count


async def begin_day(site):
    await site.serve(*crew(workers=WORKERS), *(added(worker.lower(), worker=worker) for worker in WORKERS))


async def command(site, action):
    async with site.log.writer() as writer:
        await writer.send([Command(action, "d").record(site.topics.events, 0)])
    await site.serve()


async def history(site, depot="d"):
    """Nothing that the service has done is a fault, and `--depot` changes nothing."""
    assert await site.violations() == await site.violations(depot) == []
    for said in (await site.audit(), await site.audit(depot)):
        assert said[0].endswith("dead-lettered."), said
    alone, among_all = (await site.histories(depot))[depot], (await site.histories())[depot]
    assert list(day_report(alone)) == list(day_report(among_all))
    return alone


async def on_board(past, time):
    return (await PastDays([past], RouterFactory()).update(past.name, "", time)).decode()


async def test_a_forgotten_depot_is_told_as_it_last_was_and_begins_afresh_when_it_comes_back(site):
    await begin_day(site)
    await command(site, "forget_with_tasks")
    gone = await history(site)
    assert state(gone)["routes"] == {}
    assert list(day_report(gone))[-1] == "The depot has since been forgotten, and its routes withdrawn."
    assert list(task_report(gone, "a"))[-1].endswith("the depot was forgotten, and the task with it")
    assert len(list(export.events(gone))) == 13
    assert '"F"' in await on_board(gone, minute(0))

    await site.serve(
        opening(30), event("worker.joined", 30, worker="G"), event("task.added", 30, task="a", location=xy(2))
    )
    back = await history(site)
    assert state(back)["routes"] == state(back.until(minute(30)))["routes"] == {"G": ["a"]}
    assert state(back)["revision"] > state(gone)["revision"]
    assert len(state(back.until(minute(29)))["routes"]) == len(back.until(minute(29)).depot().tasks) == 6
    assert "held by G, at" in list(task_report(back, "a"))[-1]
    assert len(list(export.events(back))) == 3
    assert ('"F"' in await on_board(back, minute(29)), '"F"' in await on_board(back, minute(30))) == (True, False)


async def test_the_messages_of_a_forgotten_depot_outlast_its_journal(site, monkeypatch):
    await begin_day(site)
    await command(site, "forget_with_tasks")
    monkeypatch.setattr(journal, "_MOST_RECORDS", 1)
    await site.serve(added("x", depot="other"))
    site.lose_beginning_of_journal()
    assert ((await site.histories())["d"].steps, await site.violations()) == ([], [])


async def test_revisions_that_go_on_from_another_journals(site, valkey):
    site.log.durable = True
    await begin_day(site)
    before = state(await history(site))
    outbound = {"topic_routes": site.topics.routes, "topic_plans": site.topics.plans}
    new = Audited(site.log, valkey, prefix="new", **outbound)
    await begin_day(new)
    assert state(await history(new))["revision"] > before["revision"]

    forged = json.loads((await site.records(site.topics.routes))[0].value)
    forged["data"]["worker"] = "Z"
    await site.put(site.topics.routes, json.dumps(forged).encode())
    assert "the route of 'Z' is not what the service decided" in (await new.violations())[0]


async def test_routes_that_are_published_again_or_moved_are_no_fault_and_a_plain_repeat_is(site):
    await begin_day(site)
    before = await history(site)
    await command(site, "republish")
    async with site.log.admin() as admin:
        await admin.grow(site.topics.routes, 3)
    await site.serve()
    routes = await site.records(site.topics.routes)
    assert {record.value is None for record in routes} == {True, False}
    assert list(day_report(await history(site))) == list(day_report(before))

    await site.serve(*(event("task.cancelled", 30, task=worker.lower()) for worker in WORKERS))
    after = await history(site)
    assert state(after)["routes"] == {worker: [] for worker in WORKERS}
    assert state(after.until(minute(29))) == state(before)
    assert after.withdrawn == {}

    async with site.log.writer() as writer:
        await writer.send([Record(site.topics.routes, routes[0].value, routes[0].key, (), 2)])
    assert "goes back" in (await site.violations())[0]


@pytest.mark.parametrize("role", ["routes", "plans", "events"])
async def test_a_topic_that_was_made_again(site, role):
    topic = getattr(site.topics, role)
    await begin_day(site)
    site.make_again(topic)
    assert bool(await site.violations()) == (role != "events")
    await site.serve(event("task.cancelled", 30, task="a"))
    assert state(await history(site))["routes"] == {worker: [worker.lower()] * (worker != "A") for worker in WORKERS}


@asynccontextmanager
async def operating(site):
    """What the operator's commands take first."""
    settings = Settings(**site.settings)
    cache = RedisCache(settings)
    yield site.log, settings, cache
    await cache.close()


async def test_a_depots_history_goes_on_in_other_partitions_with_the_events_that_were_still_unread(site):
    depots = ("d", "east", "west")
    assert {partition_of(depot, 3) for depot in depots} == {0, 1, 2}
    await site.serve(*(e for depot in depots for e in (*crew(depot), added("a", depot=depot))))
    for count, unread, later in ((3, "b", "c"), (2, "d", "e")):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(Inbox, "take", lambda _: [])
            async with site.service():
                await site.send(*(added(unread, depot=depot) for depot in depots))
                await until(lambda: site.has_read(INTAKE, site.topics.tasks))
        async with operating(site) as arguments:
            await repartition(*arguments, count)
        site.settings["partitions"] = count
        for depot in depots:
            assert (await site.audit(depot))[0].endswith("0 dead-lettered, 1 pending.")
        await site.serve(*(added(later, depot=depot) for depot in depots))
    for depot in depots:
        past = await history(site, depot)
        assert sorted(state(past)["routes"]["A"]) == sorted(past.depot().tasks) == list("abcde")
        assert len(past.events()) == 7
        assert len(list(task_report(past, "a"))) == 3


@pytest.mark.parametrize("journal_is_lost", [False, True])
async def test_a_restore_and_the_events_that_are_applied_again_after_it(site, journal_is_lost):
    await site.serve(*crew(), added("a"))
    saved = await from_journal(site.log, Settings(**site.settings))
    await site.serve(event("task.completed", 10, task="a", worker="A"), added("b"))
    before = state(await history(site))
    if journal_is_lost:
        site.make_again(site.topics.journal)
    async with operating(site) as arguments:
        await restore(*arguments, saved, True)
    assert (await site.violations(), ", 2 pending" in (await site.audit())[0]) == ([], True)

    await site.serve(added("c"))
    past = (await site.histories())["d"]
    assert (await site.violations(), state(past)["revision"] > before["revision"]) == ([], True)
    assert sorted(state(past)["routes"]["A"]) == ["b", "c"]
    assert (await site.audit())[0] == "Inbound: 6 records: " + (
        "3 applied, 0 duplicate, 0 dead-lettered, 3 not checked."
        if journal_is_lost
        else "6 applied, 0 duplicate, 0 dead-lettered."
    )
    assert [line for line in day_report(past) if line.startswith(f"Events: {3 if journal_is_lost else 6},")]
    assert ("restored from a backup" in "".join(task_report(past, "a"))) == (not journal_is_lost)


async def test_what_a_restore_undid_and_the_events_topic_no_longer_holds_is_lost(site):
    await site.serve(added("a"))
    saved = await from_journal(site.log, Settings(**site.settings))
    await site.serve(added("b"))
    site.delete(site.topics.events, range(2))
    async with operating(site) as arguments:
        await restore(*arguments, saved, True)
    await site.serve(added("c"))
    assert lost(await site.audit()) == ["meterroute.tasks[0]@1"]


async def test_revisions_may_jump_at_a_restore(site):
    await site.serve(*crew(), added("a"))
    saved = await from_journal(site.log, Settings(**site.settings))
    for topic in (site.topics.routes, site.topics.plans):
        site.make_again(topic)
    async with operating(site) as arguments:
        await restore(*arguments, saved, True)
    await site.serve(added("b"))
    assert state(await history(site))["revision"] > 10_000


def test_a_history_is_not_written_out_as_asyncio_ends():
    async def read():
        return {"d": History("d", steps=["a large step"])}

    assert "a large step" not in repr(asyncio.run(read()))
