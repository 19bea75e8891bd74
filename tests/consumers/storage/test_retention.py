"""Personal data goes when the manual says, with days scaled to seconds."""

import asyncio
import math
import time
import zlib

import pytest
from structlog.testing import capture_logs

from consumers.day.state import Depot, Sample
from consumers.log import policies
from consumers.settings import Settings
from consumers.storage.formats import Expired, Forgotten, Snapshot
from consumers.storage.partition_state import PartitionState, keep_revisions
from consumers.storage.retention import Retention
from tests.commands import run
from tests.consumers.accidents import crew, metric, on_phones, tasks
from tests.consumers.running import until
from tests.kit import Day, event, xy

DAY = 24 * 3600


@pytest.mark.parametrize(
    ("audit", "bound"),
    [
        pytest.param(10, math.inf, id="at all"),
        # The manual's five steps of a tenth each, and a sixth for the broker's own rounds.
        pytest.param(60, 96, id="within the stated bound", marks=pytest.mark.slow),
    ],
)
async def test_a_quiet_partition_keeps_nothing_of_a_finished_day(kafka_site, redis, audit, bound):
    site, marks = kafka_site, (b"Mrs Marker", b"7.654321")
    site.settings["audit_days"] = audit / DAY

    async def holders():
        records = await site.records(*site.topics)
        values = [
            (r.topic, zlib.decompress(r.value) if r.topic == site.topics.journal else r.value)
            for r in records
            if r.value
        ]
        values += [("Redis", value) for key in redis.scan_iter("*s") for value in redis.hvals(key)]
        return {holder for holder, value in values if any(mark in value for mark in marks)}

    async with site.service() as service:
        await site.send(*crew(), event("worker.moved", worker="A", location=xy(7.654321)))
        await site.send(*tasks("a", details={"name": "Mrs Marker"}))
        await on_phones(site, "a")
        await site.send(event("task.completed", 30, task="a", worker="A"), event("day.closed", 60, day="2026-03-02"))
        await on_phones(site, "")
        topics, ended = site.topics, time.time()
        assert await holders() >= {topics.tasks, topics.workers, topics.events, topics.routes, topics.journal}

        async def gone():
            await asyncio.sleep(0.3)
            return not await holders()

        await until(gone)
        assert time.time() - ended < bound
        print(f"gone after {(time.time() - ended) / audit:.2f} audit periods")
        await until(lambda: metric(service, "forgotten_depots_total") == 1)


def test_a_silent_depot_loses_its_traces_and_then_all_but_its_open_tasks():
    day = Day().begin({"done": (1, 0), "open": {"location": xy(2), "skills": ["hv"]}}, {"A": {"end": xy(9)}, "B": {}})
    day.visit(day.holder("done"), "done", started=0, completed=20)
    day.send("worker.left", 30, worker="B")
    depot = day.depot
    depot.routes.clear()
    state = PartitionState(Snapshot(depots={"d": depot}))
    retention = Retention(state.depots, Settings())
    retention.hear("d", depot.clock)

    def after(days):
        for step in retention.due(depot.clock + days * DAY):
            state.take(step)
        homes = [worker.profile.end is not None for worker in depot.workers.values()]
        return list(depot.tasks), any(worker.position for worker in depot.workers.values()), homes, len(depot.ended)

    assert after(2.9) == (["done", "open"], True, [True, False], 0)
    assert after(3.1) == (["open"], False, [True], 1)
    assert after(30.1) == (["open"], False, [False], 0)
    assert retention.due(depot.clock + 90 * DAY) == []
    day.send("task.cancelled", 40, task="open")
    depot.routes.clear()
    retention.hear("d", depot.clock)
    assert retention.due(depot.clock + 30.1 * DAY) == [Forgotten("d", [])]


def test_pace_samples_follow_a_shorter_audit_period():
    now = time.time()
    depot = Depot("d", clock=now, samples=tuple(Sample(now - days * DAY, "t", None, "A", 1, 1) for days in (8, 6)))
    state = PartitionState(Snapshot(depots={"d": depot}))
    (step,) = Retention(state.depots, Settings(audit_days=7)).due(now)
    state.take(step)
    assert (type(step), [sample.time for sample in depot.samples]) == (Expired, [now - 6 * DAY])


def test_a_forgotten_depots_revision_outlives_the_list_of_names():
    state = PartitionState(Snapshot(depots={"d": Depot("d", revision=70)}))
    state.take(Forgotten("d", []))
    keep_revisions(state.bookkeeping, {f"other {k}": 80 for k in range(2000)})
    state.take(Expired("d", "traces"))
    assert (len(state.bookkeeping.revisions), state.depots["d"].revision) == (2000, 70)


async def test_mistyped_depots_keep_out_none_that_opens_and_are_forgotten(site):
    async with site.service(max_partition_depots=2, audit_days=3 / DAY) as service:
        await site.send(*(event("worker.moved", depot=name, worker="A", location=xy(1)) for name in ("dd", "D")))
        await until(lambda: service.owned_depot("D"))
        await site.send(*crew(), *tasks("a"))
        await on_phones(site, "a")
        await until(lambda: list(service.context.owned[0].depots) == ["d"])


async def test_a_lowered_audit_period_is_warned_of_until_it_is_applied(kafka_site, kafka):
    site = kafka_site
    site.settings["topic_tasks"] = f"bus-{site.settings['prefix']}"
    async with site.service():
        pass
    with capture_logs() as logs:
        async with site.service(audit_days=7) as service:
            warned = {log["topic"] for log in logs if "outlasts AUDIT_DAYS=7" in log["event"]}
            assert warned == set(site.topics) - {site.topics.tasks}
            settings = {key: site.settings[key] for key in ("prefix", "topic_tasks")}
            done = await asyncio.to_thread(run, "topics", "--apply", kafka=kafka.address, audit_days=7, **settings)
            assert f"{site.topics.events}: set segment.ms=60480000 retention.ms={7000 * DAY}" in done.stdout
            await until(lambda: metric(service, "topic_warnings") == 0)
    (theirs,) = (await site.log.describe([site.settings["topic_tasks"]])).values()
    assert theirs.config["retention.ms"] == str(30_000 * DAY)
    assert policies.findings(await site.log.describe(site.topics), Settings(**site.settings, audit_days=7)) == []
