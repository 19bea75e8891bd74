"""`--verify` and `--export events` on days with corrections, night shifts and traffic over time."""

import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from consumers.day import traffic
from consumers.storage.formats import Decided
from meterroute.replay import export
from meterroute.replay.messages import Message
from meterroute.replay.verify import violations
from solver import Budget
from tests.kit import Day, at, encode, event, opening, xy
from tests.meterroute.replay.recording import TOMORROW, Recorder, history_of, period

MIDNIGHT = 16 * 60
TASK = {"task": "a", "location": xy(5)}
MORNING = [opening(), *(event("worker.joined", worker=worker) for worker in "AB"), event("task.added", **TASK)]
STARTED = event("task.started", 1, task="a", worker="A")
NEXT_DAY = opening(TOMORROW, day="2026-03-03")
NIGHT = [
    opening(),
    event("worker.joined", MIDNIGHT - 130, worker="N", shift=period(MIDNIGHT - 120, MIDNIGHT + 360), max_tasks=2),
    *(event("task.added", MIDNIGHT - 120, task=task, location=xy(x)) for x, task in enumerate("zab", 1)),
    event("task.completed", MIDNIGHT - 60, task="z", worker="N"),
    event("task.started", MIDNIGHT - 5, task="a", worker="N"),
    opening(MIDNIGHT, day="2026-03-03"),
]
CORRECTED = {
    "completed": [*MORNING, event("task.completed", 2, task="a", worker="A"), event("task.reopened", 3, **TASK)],
    "cancelled yesterday": [
        *MORNING,
        event("task.cancelled", 2, task="a"),
        NEXT_DAY,
        event("task.reopened", TOMORROW + 1, **TASK),
    ],
    "released": [*MORNING, STARTED, event("task.released", 2, task="a")],
    "rebooked": [
        *MORNING,
        event("task.failed", 2, task="a", worker="A"),
        event("task.added", 3, **TASK, window=period(60, 120)),
    ],
    "taken by a pin": [*MORNING, STARTED, event("task.added", 2, **TASK, worker="B")],
    "night shift": NIGHT,
}


def faults(history):
    return [fault.partition(": ")[2] for fault in violations(history, 3600)]


def decided_otherwise(history, change):
    """As if a faulty service had decided and published its last messages so: `change` edits the data of each."""
    decision = next(s.decision for s in reversed(history.steps) if isinstance(s, Decided) and s.decision.messages)

    def edited(text):
        message = json.loads(text)
        change(message["data"])
        return json.dumps(message)

    decision.routes = {w: route._replace(message=edited(route.message)) for w, route in decision.routes.items()}
    decision.plan_message = edited(decision.plan_message)
    history.messages[-len(decision.messages) :] = [Message.of(text.encode())[1] for text in decision.messages]
    return history


def played_again(history):
    day = Day(budget_rule=lambda *_: Budget(work=50))
    day.take(*map(json.loads, export.events(history)))
    return day


def drop(data):
    data["stops" if "worker" in data else "unassigned"] = []


def still_started(data):
    if data.get("worker") == "A":
        data["stops"] = [{"task": "a", "started": True}]
    elif "worker" in data:
        data["stops"] = []


def left_with_both(data):
    if data.get("worker") == "A":
        data["stops"] = [{"task": "a", "started": False}]


def swapped_for_the_next(data):
    if "worker" in data:
        data["stops"] = [{"task": "b", "started": False}, {"task": "a", "started": False}]
    else:
        data["unassigned"] = []


@pytest.mark.parametrize("name", CORRECTED)
def test_a_corrected_day_has_no_violation_and_plays_again(name):
    history = history_of(*CORRECTED[name])
    assert faults(history) == []
    assert played_again(history).placed == (["a", "b"] if name == "night shift" else ["a"])


@pytest.mark.parametrize(
    ("name", "fault", "said"),
    [
        *(
            (name, drop, "task 'a' is lost: it is open, but on no route and not unassigned")
            for name in ("completed", "cancelled yesterday", "rebooked", "night shift")
        ),
        ("released", still_started, "task 'a' is shown as started, but 'A' is not on it"),
        ("taken by a pin", still_started, "task 'a' is shown as started, but 'A' is not on it"),
        ("taken by a pin", left_with_both, "task 'a' is doubled: it is in 2 places"),
        ("night shift", swapped_for_the_next, "the started task 'a' was moved: it is not first for 'N'"),
    ],
)
def test_a_correction_that_the_service_got_wrong_is_named(name, fault, said):
    assert said in faults(decided_otherwise(history_of(*CORRECTED[name]), fault))


@pytest.mark.parametrize(("name", "then"), [("taken by a pin", still_started), ("night shift", swapped_for_the_next)])
def test_a_release_that_had_no_corrections_is_not_held_to_them(name, then):
    def as_released(data):
        then(data)
        data.pop("alerts", None)

    assert faults(decided_otherwise(history_of(*CORRECTED[name]), as_released)) == []


def test_an_exported_night_shift_keeps_its_worker_their_started_task_and_their_count():
    day = played_again(history_of(*NIGHT))
    assert (day.lists, day.unassigned, day.routes["N"]["stops"][0]["started"]) == ({"N": ["a"]}, {"b": "quota"}, True)


def test_yesterdays_traffic_is_exported_whatever_its_form():
    reports = [{"speed_kmh": 12}, {"level": "closed"}, {"level": "slow", "starts": at(TOMORROW + 60)}]
    sent = [event("traffic.changed", 5, area={"center": xy(x), "radius_km": 1}, **r) for x, r in enumerate(reports)]
    depot = played_again(history_of(*MORNING, *sent, NEXT_DAY)).depot
    assert [(r.level, r.speed_kmh) for r in traffic.in_force(depot)] == [(3, 12), (5, None), (2, None)]


def test_an_edit_of_a_task_that_ended_yesterday_does_not_open_it_in_the_export():
    events = [*MORNING, event("task.cancelled", 2, task="a"), NEXT_DAY, event("task.added", TOMORROW + 1, **TASK)]
    assert played_again(history_of(*events)).placed == []


tasks, workers = st.sampled_from("abc"), st.sampled_from("AN")
described = st.fixed_dictionaries(
    {"task": tasks, "location": st.builds(xy, st.integers(1, 9))},
    optional={"worker": workers, "urgent": st.booleans(), "window": st.just(period(MIDNIGHT, MIDNIGHT + 200))},
)
happenings = st.one_of(
    st.tuples(st.sampled_from(["added", "reopened"]), described),
    st.tuples(
        st.sampled_from(["started", "arrived", "completed", "failed"]),
        st.fixed_dictionaries({"task": tasks, "worker": workers}),
    ),
    st.tuples(st.sampled_from(["cancelled", "released"]), st.fixed_dictionaries({"task": tasks})),
)


@settings(max_examples=60)
@given(st.lists(st.tuples(st.integers(-100, 100), happenings), min_size=8, max_size=25), st.integers(0, 25))
def test_any_night_in_any_order_of_arrival_verifies_and_plays_to_the_same_open_tasks(night, before_opening):
    events = [event(f"task.{kind}", MIDNIGHT + minute, **data) for minute, (kind, data) in night]
    events.insert(before_opening, opening(MIDNIGHT, day="2026-03-03"))
    recorder = Recorder(budget_rule=lambda *_: Budget(work=50))
    for sent in [*MORNING, NIGHT[1], *events]:
        recorder.take(encode(sent))
    history = recorder.history
    assert faults(history) == []
    assert played_again(history).placed == sorted(task for held in history.latest().values() for task in held.tasks)
