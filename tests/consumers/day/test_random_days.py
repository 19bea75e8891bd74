"""What holds on any day, in any order of arrival."""

from hypothesis import given, settings
from hypothesis import strategies as st

from consumers.day.state import Depot
from consumers.storage import formats
from solver import Budget
from tests.kit import Day, at, event, minute_of, opening, xy

tasks, workers = st.sampled_from("abcdefg"), st.sampled_from("ABC")
places = st.builds(xy, st.integers(-9, 9), st.integers(-9, 9))
later = st.integers(0, 90).map(at)


def kind(name, optional=None, **required):
    return st.tuples(st.just(name), st.fixed_dictionaries(required, optional=optional))


periods = st.builds(
    lambda start, length: {"start": at(start), "end": at(start + length)}, st.integers(0, 90), st.integers(0, 120)
)
skills = st.lists(st.sampled_from("xy"), max_size=2)
needs = {
    "priority": st.integers(0, 2),
    "window": periods,
    "skills": skills,
    "urgent": st.booleans(),
    "load": st.integers(0, 3),
    "worker": workers,
}
added = kind("task.added", task=tasks, location=places) | kind("task.added", needs, task=tasks, location=places)
rests = periods.map(lambda period: period | {"minutes": 20})
limits = {"skills": skills, "capacity": st.integers(0, 5), "shift": periods, "break": rests}
joined = kind(
    "worker.joined",
    {"location": places, "ability": st.integers(1, 3), "quota": st.integers(0, 4), "max_tasks": st.integers(0, 4)}
    | limits,
    worker=workers,
)
started = kind("task.started", task=tasks, worker=workers)
others = st.one_of(
    started,
    started,
    kind("task.arrived", task=tasks, worker=workers),
    kind("task.completed", task=tasks, worker=workers),
    kind("task.failed", {"retry_after": later}, task=tasks, worker=workers),
    kind("task.cancelled", task=tasks),
    kind("worker.moved", worker=workers, location=places),
    kind("worker.paused", worker=workers, until=later),
    kind("worker.left", worker=workers),
    kind("weights.changed", time=st.just(0.9), energy=st.just(0.1)),
    kind("traffic.changed", {"until": later}, level=st.integers(1, 4), from_=tasks, to=tasks),
    kind(
        "traffic.changed",
        level=st.integers(1, 4),
        area=st.fixed_dictionaries({"center": places, "radius_km": st.just(4)}),
    ),
)


@st.composite
def days(draw, ties):
    """In order of time, the opening first."""
    morning = draw(st.lists(added, min_size=3, max_size=8)) + draw(st.lists(joined, min_size=1, max_size=3))
    happenings = morning + draw(st.lists(st.one_of(added, joined, others, others, others), min_size=5, max_size=30))
    return [opening(), *(event(name, k // 4 if ties else k, **data) for k, (name, data) in enumerate(happenings))]


def quick_day():
    return Day(budget_rule=lambda *_: Budget(work=50))


def open_tasks(events):
    def of(*types):
        return {e["data"]["task"] for e in events if e["type"].removeprefix("meterroute.task.") in types}

    return sorted(of("added") - of("completed", "cancelled"))


def under_way(events):
    """Who is on which task, by going through the events in order of time."""
    doing, present = {}, set()
    for e in events:
        name, worker, task = e["type"].rpartition(".")[2], e["data"].get("worker"), e["data"].get("task")
        if name in ("started", "arrived", "completed", "failed", "cancelled"):
            doing = {w: t for w, t in doing.items() if t != task}
        if name in ("started", "arrived"):
            doing[worker] = task
        if name == "joined":
            present.add(worker)
        if name == "left":
            present.discard(worker)
            doing.pop(worker, None)
    return {worker: task for worker, task in doing.items() if worker in present and task in open_tasks(events)}


def shown_started(day):
    stops = [
        (w, k, stop) for w, route in day.routes.items() for k, stop in enumerate(route["stops"]) if stop["started"]
    ]
    assert all(index == 0 for _, index, _ in stops)
    return {worker: stop["task"] for worker, _, stop in stops}


def assert_rules_kept(day, events):
    """By the published routes alone. An ETA may be stale by as much as is not worth a message."""
    jobs = {e["data"]["task"]: e["data"] for e in events if e["type"].endswith("task.added")}
    crew = {e["data"]["worker"]: e["data"] for e in events if e["type"].endswith("worker.joined")}
    retried = {e["data"]["task"] for e in events if "retry_after" in e["data"]}
    for name, route in day.routes.items():
        worker, planned = crew[name], [stop for stop in route["stops"] if not stop["started"]]
        assert len(planned) <= min(worker.get("quota", 99), worker.get("max_tasks", 99))
        assert sum(jobs[stop["task"]].get("load", 0) for stop in planned) <= worker.get("capacity", 99)
        for stop in planned:
            job = jobs[stop["task"]]
            assert job.get("worker", name) == name
            assert set(job.get("skills", ())) <= set(worker.get("skills", ()))
            for period in filter(None, [worker.get("shift"), stop["task"] not in retried and job.get("window")]):
                assert minute_of(period["start"]) - 5 < minute_of(stop["eta"]) < minute_of(period["end"]) + 5


@settings(max_examples=200)
@given(days(ties=False))
def test_every_open_task_is_in_one_place_and_started_tasks_stay_first(events):
    day = quick_day()
    for count, next_event in enumerate(events, 1):
        day.take(next_event)
        assert day.placed == open_tasks(events[:count])
        assert shown_started(day) == under_way(events[:count])
        assert_rules_kept(day, events[:count])


@settings(max_examples=60)
@given(days(ties=True), st.randoms(use_true_random=False))
def test_duplicates_change_nothing(events, rng):
    once, twice = quick_day(), quick_day()
    for count, next_event in enumerate(events, 1):
        assert twice.take(next_event) == once.take(next_event)
        assert twice.take(rng.choice(events[:count])) == []
    assert twice.depot == once.depot


@settings(max_examples=120)
@given(st.booleans(), st.data())
def test_any_order_of_arrival_leaves_the_same_tasks_open(ties, data):
    events, day = data.draw(days(ties)), quick_day()
    day.take(*data.draw(st.permutations(events)))
    assert day.placed == open_tasks(events)
    assert ties or shown_started(day) == under_way(events)


@settings(max_examples=30)
@given(days(ties=True))
def test_a_depot_is_stored_whole(events):
    day = quick_day()
    day.take(*events)
    assert formats.load(Depot, formats.dump(day.depot)) == day.depot
