import random

import pytest

from tests.kit import Day, at, event, opening, period, ring, task, xy


def test_windows_set_the_order_and_the_eta_is_the_start_of_service():
    day = Day().begin({"near": task(10, window=period(100, 110)), "far": task(20, window=period(0, 30))}, "A")
    assert (day.lists, day.etas("A")) == ({"A": ["far", "near"]}, [20, 100])


def test_a_started_task_is_not_served_before_its_window():
    day = Day().begin({"a": task(10, window=period(60, 70))}, "A")
    day.send("task.started", task="a", worker="A")
    assert day.etas("A") == [60]


def test_nobody_waits_hours_at_a_door_with_other_work_to_do():
    """Going by `late` first is the shorter way to the worker's end."""
    tasks = {"late": task(1, window=period(360, 420))} | {f"t{k}": task(2 + k) for k in range(6)}
    day = Day().begin(tasks, {"A": {"end": xy(8)}})
    assert (day.lists["A"][-1], day.etas("A")[-1]) == ("late", 360)
    assert day.send("weights.changed", time=0.31, energy=0.69) == []


def test_a_shift_bounds_the_day_with_the_way_home():
    day = Day().begin({"a": task(10), "b": task(-10, priority=1)}, {"A": {"shift": period(60, 129)}})
    assert (day.lists, day.etas("A"), day.unassigned) == ({"A": ["b"]}, [70], {"a": "shift"})
    day.send("worker.joined", worker="A", shift=period(60, 130))
    assert (day.counts, day.unassigned) == ({"A": 2}, {})


def test_a_jam_that_overruns_a_shift_is_repaired_and_the_task_comes_back_after_it():
    day = Day().begin({"near": task(2), "far": task(30)}, {"A": {"shift": period(0, 150)}})
    day.send("traffic.changed", level=4, area={"center": xy(20), "radius_km": 5}, until=at(140))
    assert (day.lists, day.unassigned) == ({"A": ["near"]}, {"far": "shift"})
    day.send("traffic.changed", 30, level=1, area={"center": xy(20), "radius_km": 5})
    assert (day.counts, day.unassigned) == ({"A": 2}, {})


def test_a_shift_across_the_end_of_summer_time_has_its_true_length():
    day, now = Day(), {"time": "2026-10-25T02:00:00+02:00"}
    shift = {"start": "2026-10-25T02:00:00+02:00", "end": "2026-10-25T04:00:00+01:00"}
    day.take(
        opening(day="2026-10-25", timezone="Europe/Berlin") | now, event("worker.joined", worker="A", shift=shift) | now
    )
    day.take(event("task.added", task="a", location=xy(80)) | now)
    assert day.routes["A"]["stops"][0]["eta"] == "2026-10-25T02:20:00+01:00"


LUNCH = {"A": {"end": xy(40), "break": period(30, 60) | {"minutes": 30}}}
LINE = {"a": (10, 0), "b": (20, 0), "c": (30, 0)}


def test_a_break_is_left_free_within_its_period():
    assert Day().begin(LINE, LUNCH).etas("A") == [10, 65, 90]


def test_a_break_is_owed_once():
    day = Day().begin(LINE, LUNCH)
    day.send("task.completed", 30, task="a", worker="A")
    assert day.etas("A") == [70, 95]
    for minute in (45, 60):
        assert day.send("worker.moved", minute, worker="A", location=xy(10)) == []
    day.send("task.started", 60, task="b", worker="A")
    assert day.etas("A") == [70, 95]


def test_a_break_that_a_task_overran_is_had_after_it():
    day = Day().begin(LINE, LUNCH)
    day.send("task.started", 20, task="a", worker="A")
    assert day.etas("A") == [30, 85, 110]


def test_skills_come_before_shares():
    tasks = {name: task(*place, skills=["hv"]) for name, place in ring(6).items()} | {"any": task(1), "other": task(2)}
    day = Day().begin(tasks, {"A": {"skills": ["hv", "gas"]}, "B": {}, "C": {}})
    assert (sorted(day.lists["A"]), day.counts) == (sorted(ring(6)), {"A": 6, "B": 1, "C": 1})


def test_shares_hold_where_skills_allow_them():
    tasks = {f"t{k}": task(20 + k / 10, skills=["hv"] * (k < 3)) for k in range(10)} | {
        "odd": task(1, skills=["diving"])
    }
    assert Day().begin(tasks, {"A": {"skills": ["hv"]}, "B": {}}).counts == {"A": 5, "B": 5}


def test_a_missing_skill_is_the_reason_even_when_all_are_full():
    day = Day().begin(ring(3) | {"x": task(1, skills=["hv"])}, {"A": {"max_tasks": 2}})
    assert (day.unassigned.pop("x"), sorted(day.unassigned.values())) == ("skills", ["quota", "skills"])
    day.send("worker.joined", worker="B", skills=["hv"])
    assert (day.holder("x"), day.unassigned) == ("B", {})


def test_capacity_is_a_total_for_the_day_and_a_failed_visit_uses_none():
    tasks = {
        "a": task(1, load=2, priority=2),
        "b": task(2, load=2, priority=1),
        "c": task(3, load=2),
        "big": task(1, load=9),
    }
    day = Day().begin(tasks, {"A": {"capacity": 5}})
    day.send("task.completed", 1, task="a", worker="A")
    assert (day.lists, day.unassigned) == ({"A": ["b"]}, {"c": "capacity", "big": "capacity"})
    day.send("task.failed", 2, task="b", worker="A")
    assert day.lists == {"A": ["c"]}


def test_a_pinned_task_stays_with_its_worker_in_the_best_order():
    day = Day().begin({"a": (10, 0), "pinned": task(20, worker="A"), "c": task(30, worker="A")}, {"A": {"end": xy(40)}})
    assert day.lists == {"A": ["a", "pinned", "c"]}
    day.send("worker.joined", worker="B", location=xy(20), end=xy(20))
    assert day.lists == {"A": ["pinned", "c"], "B": ["a"]}
    day.send("worker.left", 1, worker="A")
    assert day.unassigned == {"pinned": "pinned", "c": "pinned"}


@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        (task(1, window=period(-60, -1)), "window"),
        (task(50, window=period(0, 30)), "window"),
        (task(-10, window=period(10, 20)), "window"),
        (task(1, window=period(300, 330)), "shift"),
        (task(100, window=period(0, 900)), "shift"),
        (task(1, window=period(24 * 60, 25 * 60)), "later_day"),
        (task(1, worker="nobody"), "pinned"),
    ],
)
def test_the_reason_is_the_true_one(fields, reason):
    day = Day().begin({"booked": task(10, window=period(10, 20))}, {"A": {"shift": period(0, 200)}})
    day.send("task.added", task="x", **fields)
    assert (day.lists, day.unassigned) == ({"A": ["booked"]}, {"x": reason})


def test_a_planned_task_gives_way_only_to_a_higher_priority():
    day = Day().begin({"far": task(40)}, {"A": {"shift": period(0, 100)}})
    for name in ("near1", "near2"):
        day.send("task.added", task=name, location=xy(-1))
    assert day.lists == {"A": ["far"]}
    day.send("task.added", task="near1", location=xy(-1), priority=1)
    assert (day.counts, day.unassigned) == ({"A": 2}, {"far": "shift"})


def test_tomorrows_appointment_is_planned_tomorrow():
    day = Day().begin({"a": task(10, window=period(25 * 60, 26 * 60))}, "A")
    day.take(opening(24 * 60, day="2026-03-03"), event("worker.joined", 24 * 60, worker="A"))
    assert day.etas("A") == [25 * 60]


def test_a_late_workers_appointment_is_handed_on():
    tasks = {"a": task(10, worker="A"), "booked": task(12, window=period(0, 60)), "b": task(-5, worker="B")}
    day = Day().begin(tasks, "AB", balance="off")
    day.send("task.started", 0, task="a", worker="A")
    assert day.holder("booked") == "A"
    day.send("worker.moved", 40, worker="A", location=xy(1))
    assert (day.etas("A"), day.lists["B"], day.etas("B")[0]) == ([49], ["booked", "b"], 52)


def test_an_urgent_task_is_next_for_whoever_can_begin_it_soonest_whatever_the_shares():
    day = Day().begin(
        {"a1": (10, 0), "a2": (11, 0), "b1": (-10, 0), "b2": (-11, 0)}, {"A": {"end": xy(12)}, "B": {"end": xy(-12)}}
    )
    day.send("task.added", task="a1", location=xy(10), service_minutes=60)
    day.take(event("task.started", task="a1", worker="A"), event("task.started", task="b1", worker="B"))
    for name in ("u1", "u2"):
        day.send("task.added", task=name, location=xy(9), urgent=True)
    assert (day.lists, day.etas("B")[:3]) == ({"A": ["a1", "a2"], "B": ["b1", "u1", "u2", "b2"]}, [10, 44, 59])
    day.send("task.completed", 25, task="b1", worker="B")
    day.send("task.started", 25, task="u1", worker="B")
    assert day.lists == {"A": ["a1", "a2"], "B": ["u1", "u2", "b2"]}


def test_an_urgent_task_keeps_to_skills_and_limits_and_displaces_another():
    day = Day().begin(
        {"a": task(30, worker="A")}, {"A": {"skills": ["hv"], "max_tasks": 1, "location": xy(30)}, "B": {}}
    )
    day.send("task.added", task="u", location=xy(1), urgent=True, skills=["hv"])
    assert (day.lists, day.unassigned) == ({"A": ["u"]}, {"a": "quota"})


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("balance", ["strict", "off"])
def test_ten_meters_in_one_building_are_one_visit(seed, balance):
    """On a line, the building is passed on the way out and again on the way back, so cost alone does not tell."""
    rng, day = random.Random(seed), Day(seed=seed).begin({}, "AB", balance=balance)
    tasks = [(f"m{k}", 5) for k in range(10)] + [(f"t{k}", rng.uniform(-9, 9)) for k in range(20)]
    for name, x in rng.sample(tasks, len(tasks)):
        day.send("task.added", task=name, location=xy(x))
    places = [index for index, name in enumerate(day.lists[day.holder("m0")]) if name.startswith("m")]
    assert places == list(range(places[0], places[0] + 10))
