"""What holds on any day, in any order of arrival. HUNT=20 draws twenty times as many days."""

import os

from hypothesis import given, settings
from hypothesis import strategies as st

from consumers.day.state import Depot
from consumers.storage import formats
from solver import Budget
from tests.consumers.day.oracle import Oracle, assert_rules_kept, shown_started
from tests.kit import Day, at, event, opening, period, xy


def examples(count):
    return settings(max_examples=count * int(os.environ.get("HUNT", "1")))


def kind(name, optional=None, **required):
    return st.tuples(st.just(name), st.fixed_dictionaries(required, optional=optional))


tasks, workers = st.sampled_from("abcdefg"), st.sampled_from("ABC")
places = st.builds(xy, st.integers(-9, 9), st.integers(-9, 9))
later, allowances = st.integers(0, 200).map(at), st.sampled_from([0, 10, 45])
periods = st.builds(lambda start, length: period(start, start + length), st.integers(0, 120), st.integers(0, 150))
skills = st.lists(st.sampled_from("xy"), max_size=2)
promises = {
    "window": periods,
    "urgent": st.booleans(),
    "service_minutes": st.sampled_from([0, 5, 40, 100]),
    "late_minutes": allowances,
    "kind": st.sampled_from(["read", "swap", ""]),
    "due": later | st.sampled_from(["2026-03-01", "2026-03-02", "2026-03-06", "soon"]),
}
needs = promises | {"priority": st.integers(0, 2), "skills": skills, "load": st.integers(0, 3), "worker": workers}


def described(name):
    return st.one_of(kind(name, fields, task=tasks, location=places) for fields in (None, promises, needs))


added = described("task.added")
hours = {
    "location": places,
    "end": places,
    "shift": periods | st.integers(60, 300).map(lambda end: period(0, end)),
    "break": periods.map(lambda period: period | {"minutes": 20}),
    "overtime_minutes": allowances,
}
counts = st.integers(0, 4)
limits = {"skills": skills, "capacity": counts, "ability": st.integers(1, 3), "quota": counts, "max_tasks": counts}
joined = kind("worker.joined", hours, worker=workers) | kind("worker.joined", hours | limits, worker=workers)
started = kind("task.started", task=tasks, worker=workers)
areas = st.fixed_dictionaries({"center": places, "radius_km": st.sampled_from([4, 30])})
levels = st.sampled_from([1, 2, 3, 4, "closed"])
spans = {"starts": st.integers(0, 100).map(at), "until": st.integers(100, 200).map(at)}
others = st.one_of(
    started,
    started.map(tuple),
    kind("task.arrived", task=tasks, worker=workers),
    kind("task.completed", task=tasks, worker=workers),
    kind("task.failed", {"retry_after": later}, task=tasks, worker=workers),
    kind("task.cancelled", task=tasks),
    described("task.reopened").map(tuple),
    kind("task.released", task=tasks),
    kind("worker.moved", worker=workers, location=places),
    kind("worker.paused", worker=workers, until=later),
    kind("worker.left", worker=workers),
    kind("weights.changed", time=st.just(0.9), energy=st.just(0.1)),
    kind("traffic.changed", {"until": later}, level=levels, from_=tasks, to=tasks),
    kind("traffic.changed", spans, level=levels, area=areas),
    kind("traffic.changed", spans, speed_kmh=st.sampled_from([0, 20, 90]), area=areas),
)
terms = {
    "balance": st.sampled_from(["strict", "time", "off"]),
    "stability": st.sampled_from([0, 1]),
    "margin": st.sampled_from([0, 3]),
    "late_minutes": allowances,
    "overtime_minutes": allowances,
    "learn": st.booleans(),
    "silent_minutes": st.sampled_from([1, 20]),
}


@st.composite
def days(draw, ties):
    """In order of time, the opening first."""
    morning = draw(st.lists(added, min_size=3, max_size=8)) + draw(st.lists(joined, min_size=1, max_size=3))
    rest = st.one_of(added.map(tuple), joined.map(tuple), others)
    happenings, step = morning + draw(st.lists(rest, min_size=5, max_size=30)), draw(st.sampled_from([1, 1, 6]))
    events = (event(name, step * (k // 4 if ties else k), **data) for k, (name, data) in enumerate(happenings))
    return [opening(**draw(st.fixed_dictionaries({}, optional=terms))), *events]


def quick_day():
    return Day(budget_rule=lambda *_: Budget(work=50))


@examples(200)
@given(days(ties=False), st.sets(st.integers(1, 40), max_size=3))
def test_every_open_task_is_in_one_place_and_the_rules_are_kept_across_restarts(events, restarts):
    day, oracle = quick_day(), Oracle()
    for count, next_event in enumerate(events, 1):
        published = [data for data in day.take(next_event) if "worker" in data]
        oracle.take(next_event)
        assert day.placed == oracle.open_tasks
        assert shown_started(day) == oracle.under_way
        assert_rules_kept(day, oracle, published)
        if count in restarts:
            day.restart()


@examples(40)
@given(days(ties=True), st.randoms(use_true_random=False))
def test_duplicates_change_nothing(events, rng):
    once, twice = quick_day(), quick_day()
    for count, next_event in enumerate(events, 1):
        assert twice.take(next_event) == once.take(next_event)
        assert twice.take(rng.choice(events[:count])) == []
    assert twice.depot == once.depot


@examples(120)
@given(st.booleans(), st.data())
def test_any_order_of_arrival_leaves_the_same_tasks_open_and_the_same_started(ties, data):
    events, day, oracle = data.draw(days(ties)), quick_day(), Oracle()
    day.take(*data.draw(st.permutations(events)))
    for next_event in events:
        oracle.take(next_event)
    assert day.placed == oracle.open_tasks
    if not ties:
        assert shown_started(day) == oracle.under_way
        assert sorted(task for task, reason in day.unassigned.items() if reason == "later_day") == oracle.given_up


def test_a_restart_does_not_share_the_work_afresh():
    day = Day().begin({"a": (1, 0), "b": (2, 0)}, "AB")
    before = day.depot.sharing
    day.restart()
    day.send("task.added", 1, task="c", location=xy(3))
    assert day.depot.sharing == before


@examples(30)
@given(days(ties=True))
def test_a_depot_that_is_stored_after_every_event_goes_on_as_one_that_is_not(events):
    kept, stored = quick_day(), quick_day()
    for next_event in events:
        assert stored.take(next_event) == kept.take(next_event)
        assert formats.load(Depot, formats.dump(kept.depot)) == kept.depot
        stored.restart()
        kept.offline.planners.clear()
