"""The fault test in its short form, with short sessions, and what its seeds draw."""

from collections import Counter

import pytest

from benchmarks.service.faults.brokers import relayed_brokers
from benchmarks.service.faults.deployment import SetUp
from benchmarks.service.faults.kinds import FAULTS, Part
from benchmarks.service.faults.run import Recovery, Verdict, run
from benchmarks.service.faults.schedule import SEEDS, Schedule, schedule_of
from benchmarks.service.faults.summary import summary
from benchmarks.service.judge import Judge, Truth
from tests.kit import encode


@pytest.fixture(scope="module")
def brokers(java_and_jars, tmp_path_factory):
    with relayed_brokers(tmp_path_factory.mktemp("faults"), 1) as brokers:
        yield brokers


@pytest.fixture
def findings(brokers, tmp_path):
    def findings(*steps, **settings):
        schedule = Schedule(0, SetUp(), [tuple(step.split(" + ")) for step in steps])
        return run(brokers, schedule, tmp_path, session_seconds=2, idle_search=False, **settings).findings

    return findings


def test_nothing_is_lost_or_repeated_when_processes_and_servers_crash(findings):
    crashes = [name for name, fault in FAULTS.items() if fault.part == Part.PROCESS]
    assert findings(*crashes, "FLUSHALL", "Redis restart", "only broker killed", "everything killed") == []


def test_nothing_is_lost_or_repeated_when_the_network_fails(findings):
    steps = [
        "Kafka replies held, one process + Redis resets",
        "failover at one address, primary demoted",
        "Kafka resets, one process + Redis delay",
    ]
    assert findings(*steps) == []


def test_without_fencing_a_frozen_owner_repeats_revisions(findings):
    # Nothing but its timeout, of three deadlines, ends a transaction that the frozen process has open.
    found = findings("freeze", unfenced=True, deadline_seconds=5)
    assert any("is repeated" in finding for finding in found), found


def test_a_round_of_seeds_has_every_fault_several_times_and_each_seed_a_draw_of_its_own():
    schedules = [schedule_of(seed) for seed in range(SEEDS)]
    steps = [step for schedule in schedules for step in schedule.steps]
    times, alone = Counter(name for step in steps for name in step), Counter(steps)
    assert [name for name in FAULTS if times[name] < 3 or alone[name,] < 2] == []
    assert all(FAULTS[name].fits(s.set_up) for s in schedules for step in s.steps for name in step)
    assert len({tuple(schedule.steps) for schedule in schedules}) == SEEDS


@pytest.mark.parametrize(
    ("fault", "routes", "api", "found", "word"),
    [
        ("kill -9 when sent", 9.9, None, [], "meets"),
        ("kill -9 when sent", 10.1, None, [], "MISSES"),
        ("Sentinel failover, primary killed", 0.1, 10.1, [], "MISSES"),
        ("freeze", 1, None, ["d: tasks lost"], "FAIL: 7"),
    ],
)
def test_the_summary_fails_on_a_finding_or_a_missed_aim(fault, routes, api, found, word):
    recovery = Recovery(faults=(fault,), routes_seconds=routes, api_seconds=api)
    text, good = summary([Verdict(seed=7, set_up=SetUp(), findings=found, recoveries=[recovery])])
    assert word in text
    assert f"| {fault} | 1 | 0 |" in text
    assert good == (word == "meets")


def hearing(*messages):
    judge = Judge()
    for message in messages:
        judge.hear("routes" if "worker" in message else "plans", encode({"data": {"depot": "d", **message}}))
    return judge


def route(revision, worker):
    return {"worker": worker, "revision": revision, "caused_by": [], "stops": [{"task": "a", "started": False}]}


def test_the_judge_sees_a_task_lost_and_one_doubled():
    found = hearing(route(1, "A"), route(3, "B")).differences({"d": Truth({"a", "b"}, {"A", "B"})})
    assert found == ["d: tasks lost: ['b']", "d: tasks in two places: ['a']", "d: revisions missing: [2]"]


def test_the_judge_sees_a_revision_go_back():
    assert hearing(route(2, "A"), route(1, "A")).faults == ["d: the revision went back from 2 to 1"]


def test_the_judge_sees_an_event_applied_twice():
    judge = hearing(*({"revision": revision, "caused_by": ["e"], "unassigned": []} for revision in (1, 2)))
    assert judge.differences({"d": Truth(events={"e"})}) == ["d: events applied twice: ['e']"]
