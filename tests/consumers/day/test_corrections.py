"""Undoing and rebooking, and phones that are wrong about the time or the place."""

from itertools import permutations

import pytest

from schemas.reading import Refusal
from tests.kit import Day, at, event, period, task, xy
from tests.maps import Town

TWO = {"a": task(4), "b": task(7)}
DAY = 24 * 60


def in_every_order(*events, tasks=TWO, crew="A"):
    for order in permutations(events):
        day = Day().begin(tasks, crew)
        day.take(*order)
        yield day


def report(name, minute, worker="A", about="b", **fields):
    return event(f"task.{name}", minute, task=about, worker=worker, **fields)


def edit(minute, name="added", **fields):
    return event(f"task.{name}", minute, task="b", **TWO["b"] | fields)


@pytest.mark.parametrize("end", ["completed", "cancelled", "failed"])
def test_a_reopened_task_is_open_again_with_its_new_description(end):
    again = edit(9, "reopened", window=period(300, 400), details={"door": 3})
    for day in in_every_order(report("started", 1), report(end, 5), again):
        assert (day.placed, day.eta("b"), day.stop("b")["started"]) == (["a", "b"], 300, False)
        assert day.stop("b")["details"] == {"door": 3}


@pytest.mark.parametrize("minute", [9, 12])
def test_an_end_that_is_not_stamped_before_the_reopening_counts(minute):
    for day in in_every_order(report("completed", 5), edit(9, "reopened"), report("completed", minute)):
        assert day.placed == ["a"]


def test_done_on_the_wrong_job_does_not_leave_the_worker_standing_there():
    for day in in_every_order(report("completed", 1), edit(6, "reopened"), report("started", 7)):
        assert (day.lists, day.etas("A"), day.stop("b")["started"]) == ({"A": ["b", "a"]}, [14, 32], True)


@pytest.mark.parametrize("limit", [{"max_tasks": 2}, {"quota": 2}, {"capacity": 2}])
@pytest.mark.parametrize("end", ["completed", "failed"])
def test_a_visit_that_is_undone_uses_up_no_limit(limit, end):
    events = (report("started", 0), report(end, 9), edit(10, "reopened", load=1))
    for day in in_every_order(*events, tasks={name: TWO[name] | {"load": 1} for name in TWO}, crew={"A": limit}):
        assert day.counts == {"A": 2}


def test_a_failed_visit_uses_no_load_once_its_task_is_rebooked():
    day = Day().begin({"b": task(7, load=3)}, {"A": {"capacity": 3}})
    day.take(report("failed", 9), edit(10, load=3, window=period(60, 90)))
    assert day.etas("A") == [60]


def test_a_task_can_be_reopened_days_later_or_without_ever_having_been_known():
    day = Day().begin(TWO, "A")
    day.take(report("completed", 9), event("day.opened", 5 * DAY, day="2026-03-07", timezone="UTC", location=xy(0)))
    day.take(edit(5 * DAY, "reopened"), event("task.reopened", 5 * DAY, task="new", location=xy(1)))
    assert day.placed == ["a", "b", "new"]


def test_a_reopening_is_refused_at_the_limit_of_open_tasks():
    day = Day({"max_open_tasks": 2}).begin(TWO, "A")
    day.take(report("completed", 9), event("task.added", 9, task="c", location=xy(1)))
    with pytest.raises(Refusal, match="limit of 2 open tasks"):
        day.take(edit(10, "reopened"))


def test_reopening_a_task_that_is_under_way_only_describes_it_anew():
    for day in in_every_order(report("started", 0), edit(3, "reopened", service_minutes=50)):
        assert (day.stop("b")["started"], day.stop("b")["service_minutes"]) == (True, 50)


@pytest.mark.parametrize("begun", ["started", "arrived"])
def test_a_released_task_is_planned_anew(begun):
    for day in in_every_order(report(begun, 1), event("task.released", 8, task="b")):
        assert (day.counts, day.stop("b")["started"]) == ({"A": 2}, False)
        day.take(report("started", 9))
        assert day.stop("b")["started"]


@pytest.mark.parametrize(("end", "unassigned"), [("completed", {}), ("failed", {"b": "later_day"})])
def test_a_release_undoes_no_end(end, unassigned):
    for day in in_every_order(report("started", 1), report(end, 5), event("task.released", 8, task="b")):
        assert (day.lists, day.unassigned) == ({"A": ["a"]}, unassigned)


@pytest.mark.parametrize("retry_after", [None, at(400)])
@pytest.mark.parametrize(("change", "eta"), [({"window": period(200, 260)}, 200), ({"urgent": True}, 30)])
def test_a_new_window_or_urgency_rebooks_a_failed_visit(retry_after, change, eta):
    events = (edit(2, priority=1), report("failed", 10, retry_after=retry_after), edit(30, **change))
    for day in in_every_order(*events):
        assert day.eta("b") == eta


@pytest.mark.parametrize("was", [{}, {"urgent": True}, {"window": period(0, 500)}])
@pytest.mark.parametrize("change", [{}, {"priority": 9}, {"details": "ring twice"}, {"worker": "A"}])
def test_any_other_edit_does_not(was, change):
    for day in in_every_order(edit(2, **was), report("failed", 10), edit(30, **was | change)):
        assert day.unassigned == {"b": "later_day"}


def test_a_rebooking_outlasts_any_number_of_later_edits_but_not_another_failure():
    day = Day().begin(TWO, "A")
    day.take(report("failed", 10), *(edit(20 + k, window=period(200, 260), priority=k) for k in range(30)))
    assert day.eta("b") == 200
    day.take(report("failed", 205))
    assert day.unassigned == {"b": "later_day"}


def test_a_pin_takes_a_task_from_one_who_has_set_out():
    pause = event("worker.paused", 2, worker="A", until=at(300))
    for day in in_every_order(report("started", 1), pause, edit(3, worker="B"), crew="AB"):
        assert (day.holder("b"), day.stop("b")["started"]) == ("B", False)


@pytest.mark.parametrize(
    "events",
    [
        (report("started", 1), report("arrived", 8), edit(9, worker="B")),
        (edit(1, worker="B"), report("started", 2)),
        (report("started", 1), edit(2, worker="A")),
    ],
    ids=["arrived", "pinned before", "pinned to them"],
)
def test_a_pin_that_takes_nothing(events):
    for day in in_every_order(*events, crew="AB"):
        assert (day.holder("b"), day.stop("b")["started"]) == ("A", True)


def two_districts(place=xy):
    tasks = {f"{side}{k}": {"location": place(x, k)} for side, x in (("e", 6), ("w", -6)) for k in range(3)}
    tasks["e0"]["window"] = tasks["w0"]["window"] = period(15, 30)
    day = Day().begin(tasks, {"E": {"location": place(3)}, "W": {"location": place(-3)}}, location=place(0))
    day.send("worker.moved", 5, worker="E", location=place(3))
    return day


@pytest.mark.parametrize("place", [xy, Town().location], ids=["plane", "globe"])
def test_impossible_positions_move_nothing_until_one_agrees_with_another(place):
    day = two_districts(place)
    for minute, where in [(6, (-30, 0)), (6.5, (3, 0)), (7, (-30, 0)), (7.5, (3, 40))]:
        assert day.send("worker.moved", minute, worker="E", location=place(*where)) == []
    day.send("worker.moved", 8, worker="E", location=place(3, 40.5))
    assert day.holder("e0") != "E"


@pytest.mark.parametrize(("km", "counts"), [(19.9, True), (20.5, False)])
def test_the_limit_is_200_km_an_hour(km, counts):
    day = Day().begin({"a": task(40)}, "A")
    day.send("worker.moved", 0, worker="A", location=xy(0))
    day.send("worker.moved", 6, worker="A", location=xy(km))
    assert day.etas("A") == [pytest.approx(46 - km * counts)]


@pytest.mark.parametrize("ahead", [40, 3 * DAY])
def test_a_fast_phone_moves_nobody_elses_day_and_overrules_no_later_report(ahead):
    day = two_districts()
    before = day.lists
    day.take(event("task.started", 6 + ahead, task="e0", worker="E") | {"recordedtime": at(6)})
    assert (day.lists, day.eta("w0"), day.eta("e0")) == (before, 15, 15)
    day.send("task.released", 7, task="e0")
    assert not day.stop("e0")["started"]


def test_a_slow_clock_or_a_late_upload_undoes_no_later_fact():
    day = Day().begin(TWO | {"c": task(9)}, "A")
    day.send("worker.moved", 60, worker="A", location=xy(8))
    day.take(report("started", 60, about="c"))
    day.visit("A", "a", started=0, arrived=4, completed=19)
    day.send("worker.moved", 21, worker="A", location=xy(5))
    day.take(report("started", 22))
    assert (day.lists, day.etas("A"), day.stop("c")["started"]) == ({"A": ["c", "b"]}, [61, 78], True)
