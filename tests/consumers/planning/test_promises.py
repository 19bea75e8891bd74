"""Appointments, due dates and overtime, and what gives way when not everything fits."""

import random
from itertools import pairwise

import pytest

from tests.kit import Day, at, event, opening, period, task, xy

DAY = 24 * 60


def shift(minutes, **fields):
    return {"shift": period(0, minutes), **fields}


def fillers(count, minutes=60, **fields):
    return {f"f{k}": task(2, k / 5, minutes, **fields) for k in range(count)}


def overrun(day, minute):
    day.visit("A", "first", started=0, arrived=4, completed=minute)
    return day


@pytest.mark.parametrize(
    ("of_day", "of_task", "kept"), [(20, None, True), (0, 7, True), (7, None, True), (6, None, False), (20, 0, False)]
)
def test_an_appointment_that_cannot_be_kept_is_begun_late_as_far_as_is_allowed(new_day, of_day, of_task, kept):
    tasks = {"first": task(4, 0, 30), "booked": task(9, window=period(40, 50), late_minutes=of_task), "far": task(12)}
    day = overrun(new_day().begin(tasks, "A", late_minutes=of_day), 52)
    if kept:
        assert (day.eta("booked"), day.stop("booked")["late_minutes"], day.alerts) == (57, 7, {("late", "booked"): 7})
    else:
        assert (day.unassigned, day.alerts) == ({"booked": "window"}, {})


@pytest.mark.parametrize("balance", ["strict", "time", "off"])
def test_on_time_beats_cheap(new_day, balance):
    crew = {"A": {"shift": period(45, 500)}, "B": {"location": xy(40), "end": xy(40)}}
    day = new_day().begin({"booked": task(2, window=period(0, 45))}, crew, late_minutes=60, balance=balance)
    assert (day.lists, day.eta("booked")) == ({"B": ["booked"]}, 38)


def test_nobody_is_made_late_to_fit_in_work_that_was_not_promised(new_day):
    tasks = {"booked": task(10, 0, 10, window=period(60, 65)), "any": task(1, 0, 60)}
    day = new_day().begin(tasks, {"A": shift(100)}, late_minutes=30)
    assert (day.eta("booked"), day.unassigned) == (60, {"any": "shift"})


SQUARE = {"a": task(4, 0, 40), "b": task(4, 4, 40), "booked": task(0, 4, 10, window=period(0, 93))}
SQUARE["later"] = task(-2, 2, window=period(100, 240))


def test_an_appointment_is_planned_with_room(new_day):
    assert new_day().begin(SQUARE, {"A": shift(500)}).eta("booked") == 4


@pytest.mark.parametrize("terms", [{"margin": 0}, {"stability": 0}])
def test_with_no_margin_the_last_minute_is_as_good_as_any(new_day, terms):
    day = new_day().begin(SQUARE, {"A": shift(500)}, **terms)
    assert (day.lists, day.eta("booked")) == ({"A": ["a", "b", "booked", "later"]}, 92)


def test_a_margin_may_be_asked_for_with_no_stability(new_day):
    assert new_day().begin(SQUARE, {"A": shift(500)}, stability=0, margin=1).eta("booked") == 4


@pytest.mark.parametrize("margin", [1, 100])
def test_a_margin_never_leaves_a_task_out(new_day, margin):
    tasks = {"a": task(10, window=period(0, 10)), "b": task(20, window=period(0, 35)), "c": task(10)}
    assert new_day().begin(tasks, {"A": shift(85)}, margin=margin).etas("A") == [10, 35, 60]


def test_after_an_overrun_other_work_goes_and_the_appointment_stays(new_day):
    tasks = {"first": task(4, 0, 30, window=period(0, 10)), "booked": task(7, 0, 40, window=period(100, 130))}
    day = new_day().begin(tasks | fillers(4, 25), {"A": shift(200)})
    assert day.unassigned == {}
    overrun(day, 60)
    assert (day.holder("booked"), day.counts, list(day.unassigned.values())) == ("A", {"A": 4}, ["shift"])


PROMISES = [
    {"window": period(60, 180)},
    {"window": period(-DAY, 300)},
    {"window": period(100, 120), "worker": "A"},
    {"due": at(200)},
    {"due": "2026-03-02"},
    {"due": at(-3 * DAY)},
]


@pytest.mark.parametrize("promise", PROMISES)
@pytest.mark.parametrize("other", [{}, {"window": period(0, 4 * DAY)}, {"due": "2026-03-03"}])
@pytest.mark.parametrize("comes_later", [False, True])
def test_a_promise_outweighs_any_number_of_other_tasks(promise, other, comes_later):
    promised = task(15, 0, 140, **promise)
    day = Day().begin(fillers(5, 50, **other) | ({} if comes_later else {"p": promised}), {"A": shift(290)})
    day.send("task.added", task="p", **promised)
    assert (day.holder("p"), day.counts) == ("A", {"A": 3})


def test_a_pinned_appointment_displaces_a_job_that_fills_the_day(new_day):
    day = new_day().begin({"long": task(3, 0, 400)}, {"A": shift(450)})
    day.send("task.added", task="pinned", **task(2, 0, 45, worker="A", window=period(150, 170)))
    assert (day.etas("A"), day.unassigned) == ([150], {"long": "shift"})


def test_urgency_outweighs_priority_and_priority_outweighs_promises(new_day):
    day = new_day().begin(fillers(3, 30, due=at(100)), {"A": shift(120)})
    day.send("task.added", task="important", **task(5, 0, 100, priority=1))
    assert day.lists == {"A": ["important"]}
    day.send("task.added", task="top", **task(5, 0, 100, priority=100))
    day.send("task.added", task="urgent", **task(5, 0, 100, urgent=True))
    assert day.lists == {"A": ["urgent"]}


@pytest.mark.parametrize(("held", "new"), [({}, {}), ({}, {"due": "2026-03-03"}), ({"due": at(90)}, {"due": at(60)})])
def test_a_task_on_a_route_does_not_give_way_to_several_of_its_own_rank(new_day, held, new):
    day = new_day().begin({"held": task(5, 0, 100, **held)}, {"A": shift(120)})
    for name, fields in fillers(3, 30, **new).items():
        day.send("task.added", task=name, **fields)
    assert day.lists == {"A": ["held"]}


def test_beyond_that_as_much_work_is_done_as_can_be(new_day):
    assert sorted(new_day().begin(fillers(3, 30) | {"long": task(1, 0, 100)}, {"A": shift(120)}).unassigned) == ["long"]


def test_of_two_tasks_the_one_that_is_due_sooner_is_done(new_day):
    tasks = {"near": task(1, 0, 60, due="2026-03-09"), "far": task(9, 0, 60, due="2026-03-04")}
    assert new_day().begin(tasks, {"A": shift(100)}).lists == {"A": ["far"]}


def test_of_two_tasks_the_one_that_has_waited_longer_is_done(new_day):
    day = new_day()
    day.send("task.added", -DAY, task="old", **task(9, 0, 60))
    assert day.begin({"new": task(1, 0, 60)}, {"A": shift(100)}).lists == {"A": ["old"]}


def test_a_due_time_bounds_nothing():
    day = Day().begin({"a": task(30, due=at(5)), "b": task(31, due="2020-01-01")}, "A")
    assert (day.counts, day.alerts, day.stop("a")["late_minutes"]) == ({"A": 2}, {}, 0)


@pytest.mark.parametrize("closes", [True, False])
@pytest.mark.parametrize("opens_first", [True, False])
def test_no_task_is_left_out_three_days_running_for_newer_ones(new_day, closes, opens_first):
    day, done = new_day(), []
    day.send("task.added", -60, task="long", **task(20, 0, 150))
    for number in range(3):
        begins, date = number * DAY, f"2026-03-0{2 + number}"
        morning = [event("task.added", begins - 30, task=f"{number}{n}", **f) for n, f in fillers(6, 30).items()]
        morning.append(event("worker.joined", begins - 20, worker="A", shift=period(begins, begins + 200)))
        morning.insert(0 if opens_first else len(morning), opening(begins - (40 if opens_first else 10), day=date))
        day.take(*morning)
        done.append(day.lists["A"])
        for name in day.lists["A"]:
            day.send("task.completed", begins + 190, task=name, worker="A")
        if closes:
            day.send("day.closed", begins + 300, day=date)
    assert "long" in done[2] + done[1] + done[0]


@pytest.mark.parametrize(
    ("fields", "of_day", "of_worker", "served"),
    [
        ({"urgent": True}, 20, None, True),
        ({"urgent": True}, 0, 10, True),
        ({"urgent": True}, 9, None, False),
        ({"urgent": True}, 20, 0, False),
        ({"window": period(0, 100)}, 20, None, True),
        ({"due": "2026-03-02"}, 20, None, True),
        ({"due": "2026-03-03"}, 20, None, False),
        ({"priority": 100}, 20, None, False),
    ],
)
def test_overtime_is_for_urgent_tasks_and_promises_only(new_day, fields, of_day, of_worker, served):
    day = new_day().begin({}, {"A": shift(100, overtime_minutes=of_worker)}, overtime_minutes=of_day)
    day.send("task.added", 60, task="t", **task(10, 0, 30, **fields))
    if served:
        assert (day.etas("A"), day.times("A"), day.alerts) == ([70], (60, None, 110), {("overtime", "A"): 10})
    else:
        assert day.unassigned == {"t": "shift"}


def test_other_work_does_not_push_a_promise_into_overtime(new_day):
    day = new_day().begin(fillers(2, 40) | {"p": task(2, 1, 40, due=at(100))}, {"A": shift(100)}, overtime_minutes=60)
    assert (day.holder("p"), day.counts, day.alerts) == ("A", {"A": 2}, {})


def test_a_break_that_an_urgent_task_pushes_back_counts_toward_the_overtime():
    crew = {"A": shift(100) | {"break": period(30, 60) | {"minutes": 30}}, "B": {"location": xy(-20)}}
    day = Day().begin({}, crew, overtime_minutes=10)
    day.send("task.added", task="u", **task(5, 0, 80, urgent=True))
    assert day.lists == {"B": ["u"]}


SPECIALIST = {"A": {"skills": ["gas"], "location": xy(2)}, "B": {}}


@pytest.mark.parametrize("stability", [0, 1])
@pytest.mark.parametrize("needs", [{"skills": ["gas"]}, {"worker": "A"}])
def test_an_urgent_task_goes_to_one_a_little_later_to_spare_a_promise(new_day, stability, needs):
    crew = SPECIALIST | {"C": {"skills": ["gas"], "location": xy(90)}}
    day = new_day().begin({"booked": task(7, window=period(10, 25), **needs)}, crew, stability=stability)
    day.send("task.added", task="leak", **task(4, 0, 50, urgent=True))
    assert (day.lists, day.eta("leak")) == ({"A": ["booked"], "B": ["leak"]}, 4)


def test_an_urgent_task_spares_an_appointment_that_is_late_already():
    crew = {"A": {"location": xy(2)}, "B": {}}
    day = Day().begin({"booked": task(22, window=period(0, 10), worker="A")}, crew, late_minutes=30)
    day.send("task.added", task="leak", **task(4, 0, 50, urgent=True))
    assert (day.lists, day.eta("booked")) == ({"A": ["booked"], "B": ["leak"]}, 20)


@pytest.mark.parametrize("order", [["any", "gas"], ["gas", "any"]])
def test_an_urgent_task_spares_the_only_holder_of_a_skill(new_day, order):
    day = new_day().begin({}, SPECIALIST)
    for name in order:
        day.send("task.added", task=name, **task(4, 0, 90, urgent=True, skills=["gas"] * (name == "gas")))
    assert (day.lists, day.eta("any"), day.eta("gas")) == ({"A": ["gas"], "B": ["any"]}, 4, 2)


def test_an_urgent_task_does_not_wait_long_for_the_sake_of_a_promise():
    day = Day().begin({"booked": task(7, window=period(10, 25))}, SPECIALIST | {"B": {"location": xy(-30)}})
    day.send("task.added", task="leak", **task(4, 0, 50, urgent=True))
    assert (day.lists, day.unassigned) == ({"A": ["leak"]}, {"booked": "window"})


def test_a_worker_sets_out_later_in_place_of_waiting_and_stays_free_for_new_orders():
    day = Day().begin({"booked": task(10, window=period(120, 240))}, "A")
    assert (day.etas("A"), day.times("A")) == ([120], (110, None, 145))
    day.send("task.added", 30, task="new", **task(-3))
    assert (day.etas("A"), day.times("A")) == ([33, 120], (30, None, 145))
    day.send("task.started", 30, task="new", worker="A")
    assert day.times("A") == (107, None, 145)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("balance", ["strict", "time", "off"])
def test_work_for_any_time_is_done_before_anyone_waits(new_day, seed, balance):
    rng = random.Random(seed)
    windows = [period(200, 320), period(380, 500), period(380, 500), *[None] * 12]
    tasks = {f"t{k}": task(rng.uniform(-6, 6), rng.uniform(-6, 6), 20, window=w) for k, w in enumerate(windows)}
    day = new_day().begin(tasks, {"A": shift(540), "B": shift(540)}, balance=balance)
    put_off = []
    for worker, names in day.lists.items():
        gaps = [later - eta for eta, later in pairwise([0, *day.etas(worker)])]
        first_wait = next((k for k, gap in enumerate(gaps) if gap > 70), len(names))
        put_off += [name for name in names[first_wait:] if not tasks[name]["window"]]
    # One that lies on the way between two appointments may be worth the driving that it saves.
    assert len(put_off) <= 1


@pytest.mark.parametrize("seed", range(4))
def test_a_house_is_served_beside_its_neighbour_on_a_street_that_is_driven_both_ways(new_day, seed):
    rng = random.Random(seed)
    day = new_day(seed=seed).begin({f"h{k}": task(k, 0, 10) for k in rng.sample(range(1, 8), 7)}, {"A": shift(500)})
    for k in (pair := rng.sample(range(1, 7), 2)):
        day.send("task.added", task=f"next to h{k}", **task(k + 0.03, 0, 10))
    order = day.lists["A"]
    assert [abs(order.index(f"h{k}") - order.index(f"next to h{k}")) for k in pair] == [1, 1]
    assert day.routes["A"]["distance_km"] == pytest.approx(14, abs=0.07)
