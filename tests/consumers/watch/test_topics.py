"""Any of the service's topics is deleted, made again, given more partitions or other settings."""

import asyncio
import contextlib
import random

import pytest
from structlog.testing import capture_logs

from consumers.errors import CannotServe
from consumers.log import Partition
from consumers.owner.loop import Owner
from consumers.storage.journal import JournalLost
from consumers.watch import topics as watch
from tests.consumers.accidents import crew, metric, on_phones, revisions_of, routes_of, tasks
from tests.consumers.running import until
from tests.kit import event

WHEN = pytest.mark.parametrize("running", [False, True], ids=["while stopped", "while running"])


@pytest.fixture(autouse=True)
def prompt_watch(monkeypatch):
    for name, seconds in (("_LOOK_SECONDS", 0.2), ("_SETTINGS_SECONDS", 0.5), ("_GRACE_SECONDS", 3)):
        monkeypatch.setattr(watch, name, seconds)


@contextlib.asynccontextmanager
async def after(site, accident, running, morning, depots=("d",), checkpointed=False):
    """A service that goes on after the accident has befallen it in the middle of a day."""
    async with contextlib.AsyncExitStack() as stack:
        service = await stack.enter_async_context(site.service())
        await site.send(*morning)
        for depot in depots:
            added = [e["data"]["task"] for e in morning if "task" in e["data"] and e["data"]["depot"] == depot]
            await on_phones(site, added, depot)
        await until(lambda: not checkpointed or service.context.owned[0].bookkeeping.intake)
        if not running:
            await stack.aclose()
        outcome = await asyncio.to_thread(accident)
        if asyncio.iscoroutine(outcome):
            await outcome
        yield service if running else await stack.enter_async_context(site.service())


@WHEN
async def test_a_new_events_topic_is_read_from_its_beginning_however_far_it_has_got(kafka_site, administrator, running):
    site = kafka_site

    def accident():
        administrator.recreate(site.topics.events)
        return site.send(*tasks(range(3, 18)))

    async with after(site, accident, running, [*crew(), *tasks(range(3))]) as service:
        await on_phones(site, range(18))
        assert metric(service, "rewinds_total", cause="topic_recreated") >= 1
    revisions = await revisions_of(site)
    assert revisions == list(range(1, len(revisions) + 1))


async def test_events_that_went_with_their_topic_unapplied_are_read_again_from_the_bus(
    kafka_site, administrator, monkeypatch
):
    site = kafka_site
    async with site.service() as service:
        await site.send(*crew(), *tasks("a"))
        await on_phones(site, "a")
        await until(lambda: (kept := service.context.owned[0].bookkeeping.intake) and sum(kept.event_ends) == 3)
        with monkeypatch.context() as stalled:
            stalled.setattr(Owner, "_apply_events", lambda _: None)
            await site.send(*tasks("bc"))
            await until(lambda: metric(service, "stalled_seconds", part="owner 0") > 0)
            assert metric(service, "lag_records", part="owner 0") == 2
            administrator.delete(site.topics.events)
            await until(lambda: not service.context.owned)
        await on_phones(site, "abc")
        await until(lambda: service.is_ready)
    assert len(await site.records(site.topics.events)) == 2


async def test_an_events_topic_made_with_too_few_partitions_gets_them_back(kafka_site, administrator):
    site, depots = kafka_site, ("d", "e", "f", "g")
    site.settings["partitions"] = 3
    morning = [e for depot in depots for e in (*crew(depot), *tasks("a", depot))]
    async with after(site, lambda: administrator.recreate(site.topics.events), True, morning, depots):
        await site.send(*(e for depot in depots for e in tasks("b", depot)))
        for depot in depots:
            await on_phones(site, "ab", depot)


@WHEN
async def test_more_partitions_in_events_and_journal_move_no_depot(kafka_site, administrator, running):
    site = kafka_site

    def accident():
        administrator.grow(site.topics.events, 5)
        administrator.grow(site.topics.journal, 3)

    async with after(site, accident, running, [*crew("b"), *tasks("a", "b")], ["b"]) as service:
        await until(lambda: metric(service, "topic_warnings") == 1)
        await site.send(*tasks("b", "b"))
        await on_phones(site, "ab", "b")
    assert {record.partition for record in await site.records(site.topics.events, site.topics.journal)} == {0}
    with pytest.raises(CannotServe, match=r"partitions is set to 5, .* among 1; .* repartition --partitions 5"):
        async with site.service(partitions=5):
            pass


@WHEN
@pytest.mark.parametrize("role", ["events", "dead_letters", "journal"])
async def test_a_policy_that_loses_work_is_refused(kafka_site, administrator, running, role):
    site, policy = kafka_site, "delete" if role == "journal" else "compact"
    topic = getattr(site.topics, role)
    with pytest.raises(CannotServe, match=rf"{topic} has cleanup\.policy={policy}, which"):
        async with after(
            site, lambda: administrator.configure(topic, cleanup_policy=policy), running, crew()[:1], ()
        ) as s:
            await until(lambda: not s.has_started)


@WHEN
async def test_a_deleted_journal_stops_the_service_and_leaves_redis_alone(kafka_site, administrator, redis, running):
    site = kafka_site
    with pytest.raises(JournalLost, match="meterroute restore"):
        async with after(
            site, lambda: administrator.delete(site.topics.journal), running, [*crew(), *tasks("ab")]
        ) as s:
            await until(lambda: not s.has_started)
    assert redis.hkeys(f"{{{site.settings['prefix']}:0}}:routes") == [b"d/A"]

    redis.flushall()
    with pytest.raises(JournalLost, match="meterroute restore"):
        async with site.service():
            pass


async def test_redis_is_left_alone_when_every_topic_and_group_has_gone(kafka_site, administrator, redis):
    site = kafka_site
    with pytest.raises(JournalLost, match="is empty, and Redis still holds its days"):
        async with after(site, lambda: administrator.delete(*site.topics), False, [*crew(), *tasks("a")]):
            pass
    assert redis.hkeys(f"{{{site.settings['prefix']}:0}}:days") == [b"d"]


async def test_a_journal_emptied_by_a_policy_that_cannot_be_read_is_refused(kafka_site, administrator, redis):
    site = kafka_site

    def accident():
        administrator.configure(site.topics.journal, cleanup_policy="delete", retention_ms=-1)
        administrator.delete_records(site.topics.journal)
        administrator.expire_offsets(f"{site.settings['prefix']}.owners")
        redis.flushall()

    with pytest.raises(JournalLost, match="is empty, and its records before offset"):
        async with after(site, accident, False, [*crew(), *tasks("a")]):
            pass


async def test_a_journal_that_has_lost_its_end_is_refused(site, redis):
    at = Partition(site.topics.journal, 0)
    async with site.service():
        await site.send(*crew(), *tasks("a"))
        await on_phones(site, "a")
        whole = len(site.log.records[at])
        await site.send(*tasks("b"))
        await on_phones(site, "ab")
    del site.log.records[at][whole:]
    with pytest.raises(JournalLost, match="has lost its last"):
        async with site.service():
            pass


@WHEN
async def test_a_new_routes_topic_gets_the_current_routes_and_a_new_plans_topic_a_plan(
    kafka_site, administrator, running
):
    site, before = kafka_site, {}

    async def accident():
        before.update(await routes_of(site))
        await asyncio.to_thread(administrator.recreate, site.topics.routes, 2)

    with capture_logs() as logs:
        async with after(site, accident, running, [*crew(workers="AB"), *tasks("ab")]):
            assert await on_phones(site, "ab") == before
            await asyncio.to_thread(administrator.recreate, site.topics.plans)
            await until(lambda: site.records(site.topics.plans))
    assert any("routes has cleanup.policy=delete with a retention" in log["event"] for log in logs)


@WHEN
async def test_routes_move_with_more_partitions_and_leave_nothing_behind(kafka_site, administrator, running):
    site, workers = kafka_site, "ABCDEF"
    morning = [*crew(workers=workers), *(e for w in workers for e in tasks(w, worker=w))]
    async with after(site, lambda: administrator.grow(site.topics.routes, 4), running, morning) as service:
        await until(lambda: metric(service, "routes_republished_total") == 6)
        await site.send(event("task.cancelled", 1, task="A"))
        await on_phones(site, workers[1:])
    last = {(record.key, record.partition): record.value for record in await site.records(site.topics.routes)}
    live = [place for place, value in last.items() if value]
    assert sorted(key for key, _ in live) == [f"d/{worker}".encode() for worker in workers]
    assert len({partition for _, partition in live}) > 1


@WHEN
async def test_a_new_or_grown_inbound_topic_is_read_from_its_beginning(kafka_site, administrator, running):
    site = kafka_site

    def accident():
        administrator.recreate(site.topics.tasks)
        administrator.grow(site.topics.workers, 4)
        return site.send(*tasks(range(3, 10)), event("worker.joined", worker="B"))

    async with after(site, accident, running, [*crew(), *tasks(range(3))], checkpointed=True) as service:
        await on_phones(site, range(10))
        await site.phones(lambda phones: "B" in phones.lists)
        assert metric(service, "rewinds_total", cause="topic_recreated") >= 1


async def test_deleted_topics_are_made_again_with_their_settings(kafka_site, administrator):
    site = kafka_site
    gone = site.topics.routes, site.topics.dead_letters, site.topics.control
    async with after(site, lambda: administrator.delete(*gone), True, [*crew(), *tasks("a")]) as service:
        await until(lambda: not service.is_ready)
        assert service.has_started
        await site.send(event("task.added", task="no location"), *tasks("b"))
        await until(lambda: service.is_ready)
        await on_phones(site, "ab")
        await until(lambda: site.records(site.topics.dead_letters))
        assert metric(service, "topic_warnings") == 0


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
async def test_two_processes_lose_no_task_of_a_stream_through_one_accident_after_another(
    kafka_site, administrator, seed
):
    site, rng, depots, sent = kafka_site, random.Random(seed), "defg", []
    site.settings["partitions"], topics = 2, site.topics
    accidents = [
        lambda: administrator.recreate(topics.events, rng.choice([1, 2, 3])),
        lambda: administrator.delete(topics.events),
        lambda: administrator.recreate(topics.routes, rng.choice([1, 3])),
        lambda: administrator.delete(topics.plans),
        lambda: administrator.recreate(topics.dead_letters),
        lambda: administrator.grow(topics.tasks, 5),
        lambda: administrator.grow(topics.journal, 4),
    ]
    rng.shuffle(accidents)

    async def stream():
        while not ended.is_set():
            sent.append(len(sent))
            await site.send(*(e for depot in depots for e in tasks(sent[-1:], depot, service_minutes=0)))
            await asyncio.sleep(0.3)

    async with site.service() as first, site.service() as second:
        await site.send(*(e for depot in depots for e in crew(depot, "AB")))
        ended = asyncio.Event()
        streaming = asyncio.create_task(stream())
        for accident in accidents:
            await asyncio.sleep(rng.uniform(0.5, 3))
            await asyncio.to_thread(accident)
            await asyncio.sleep(1)
            await until(lambda: first.is_ready and second.is_ready)
        ended.set()
        await streaming
        for depot in depots:
            await on_phones(site, sent, depot)
