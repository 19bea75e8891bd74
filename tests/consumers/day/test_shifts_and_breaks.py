"""Night shifts, and breaks as they are lived."""

from datetime import datetime, timedelta
from itertools import permutations

import pytest

from tests.kit import EIGHT, Day, at, event, opening, period, task, xy

LUNCH = {"A": {"shift": period(0, 540), "break": period(240, 300) | {"minutes": 30}}}


@pytest.mark.parametrize("evening", ["2026-03-02T22:00+01:00", "2026-03-28T22:00+01:00", "2026-10-24T22:00+02:00"])
@pytest.mark.parametrize("opens", [120, 270])
def test_a_night_shift_outlasts_the_next_days_opening_also_when_the_clocks_change(evening, opens):
    dusk = datetime.fromisoformat(evening)
    zero, day = (dusk - EIGHT).total_seconds() / 60, Day()

    def span(start, end):
        return period(zero + start, zero + end)

    def open_day(minute, days):
        day.take(opening(zero + minute, day=f"{dusk + timedelta(days):%Y-%m-%d}", timezone="Europe/Berlin"))

    open_day(-900, 0)
    day.send("worker.joined", zero - 890, worker="D", shift=span(-840, -300))
    rest = span(330, 370) | {"minutes": 30}
    day.send("worker.joined", zero - 10, worker="N", shift=span(0, 480), break_=rest, max_tasks=3)
    for name, start in [("a", 30), ("b", 110), ("c", 400)]:
        day.send("task.added", zero - 5, task=name, **task(5, 0, 200 if name == "b" else 20, window=span(start, start)))
    day.visit("N", "a", started=zero + 25, completed=zero + 50)
    day.visit("N", "b", started=zero + 105, arrived=zero + 110)
    open_day(opens, 1)
    day.restart()
    day.send("task.added", zero + 280, task="fourth", **task(5))
    assert (day.lists, day.stop("b")["started"], day.unassigned) == ({"N": ["b", "c"]}, True, {"fourth": "quota"})
    assert (day.eta("c") - zero, day.times("N")[1]) == (400, (zero + 330, zero + 360))
    assert day.routes["N"]["day"] == f"{dusk + timedelta(1):%Y-%m-%d}"
    open_day(24 * 60 + 120, 2)
    assert day.lists == {}


def test_a_worker_with_no_shift_or_an_ended_one_must_join_again():
    day = Day().begin({"a": task(5)}, {"A": {}, "B": {"shift": period(0, 900)}})
    day.take(opening(960, day="2026-03-03"))
    assert day.unassigned == {"a": "no_worker"}


@pytest.mark.parametrize("balance", ["strict", "time", "off"])
@pytest.mark.parametrize("minutes", [280, 400])
def test_a_job_too_long_for_either_side_of_the_break_has_it_right_after(new_day, balance, minutes):
    day = new_day().begin({"long": task(6, 0, minutes)}, LUNCH | {"B": LUNCH["A"]}, balance=balance)
    done = 6 + minutes
    assert (day.eta("long"), day.times(day.holder("long"))) == (6, (0, (done, done + 30), done + 36))


def test_a_job_that_fits_after_the_break_does_not_push_it_back():
    day = Day().begin({}, LUNCH)
    day.send("task.added", 200, task="a", **task(5, 0, 120))
    assert (day.eta("a"), day.times("A")[1]) == (270, (240, 270))


def report(name, minute, about="job"):
    return event(f"task.{name}", minute, task=about, worker="A")


def after(*events, minute, job=None, urgent=False):
    """The break and the ETA of a task 1 km beyond the job, which is added last."""
    day = Day().begin({"job": job or task(3, 0, 45, urgent=urgent)}, LUNCH)
    day.take(*events)
    day.send("task.added", minute, task="next", **task(4))
    return day.times("A")[1], day.eta("next")


@pytest.mark.parametrize("urgent", [False, True])
def test_a_break_that_was_not_had_stays_owed_in_any_order_of_arrival(urgent):
    ping = event("worker.moved", 320, worker="A", location=xy(3))
    for events in permutations([report("started", 215), report("arrived", 218), ping, report("completed", 340)]):
        assert after(*events, minute=340, urgent=urgent) == ((340, 370), 371)


def test_a_break_stays_owed_through_one_job_after_another():
    first = [report("started", 230, "first"), report("completed", 310, "first")]
    for events in permutations([*first, report("started", 310), report("completed", 360)]):
        assert after(*events, minute=360) == ((360, 390), 391)


def test_a_gap_between_tasks_is_the_break_in_any_order_of_arrival():
    first = [report("started", 200, "first"), report("completed", 245, "first")]
    for events in permutations([*first, report("started", 275), report("completed", 325)]):
        assert after(*events, minute=325) == (None, 326)


def test_what_is_left_of_a_break_shrinks_while_the_worker_is_free():
    assert after(report("started", 215), report("completed", 340), minute=350) == ((350, 370), 371)


@pytest.mark.parametrize(("booked", "owed"), [(45, None), (120, (340, 370))])
def test_with_only_completions_the_time_that_the_job_does_not_explain_is_the_break(booked, owed):
    events = [report("completed", 215, "first"), report("completed", 340)]
    assert after(*events, minute=340, job=task(3, 0, booked))[0] == owed


@pytest.mark.parametrize(("resumes", "owed"), [(245, (340, 370)), (280, None)])
def test_a_pause_is_the_break_only_if_it_is_not_cut_short(resumes, owed):
    pause = event("worker.paused", 240, worker="A", until=at(290))
    back = event("worker.joined", resumes, worker="A", **LUNCH["A"])
    for events in permutations([pause, back, report("completed", 340)]):
        assert after(report("started", 215), *events, minute=340)[0] == owed


@pytest.mark.parametrize("correction", ["released", "cancelled"])
def test_time_on_a_job_that_is_then_called_off_is_not_a_break(correction):
    events = [report("started", 215), report("arrived", 218), event(f"task.{correction}", 320, task="job")]
    assert after(*events, minute=320)[0] == (320, 350)


def test_a_wait_for_an_appointment_is_the_break():
    day = Day().begin({"job": task(3, 0, 45, window=period(280, 290)), "next": task(4, window=period(300, 400))}, LUNCH)
    day.take(report("started", 230))
    for minute in (235, 260, 275):
        day.send("worker.moved", minute, worker="A", location=xy(3))
        assert day.etas("A") == [280, 326]
    day.take(report("arrived", 280), report("completed", 325))
    assert (day.etas("A"), day.times("A")[1]) == ([326], None)
