"""What the dispatcher is told, and who is called silent."""

import pytest

from tests.kit import Day, at, event, period, task, xy


def ping(day, *minutes, worker="B", x=-5):
    for minute in minutes:
        day.send("worker.moved", minute, worker=worker, location=xy(x))


def test_a_started_task_that_a_jam_makes_late_is_alerted_until_the_jam_clears():
    day = Day().begin({"a": task(15, window=period(0, 60))}, "A")
    day.send("task.started", task="a", worker="A")
    area = {"center": xy(8), "radius_km": 2}
    day.send("traffic.changed", 2, level=4, area=area)
    assert day.plan["alerts"] == [{"kind": "late", "task": "a", "worker": "A", "minutes": 31}]
    assert (day.eta("a"), day.stop("a")["late_minutes"]) == (91, 31)
    day.send("traffic.changed", 3, level=1, area=area)
    assert (day.alerts, day.eta("a")) == ({}, 15)


def test_an_appointment_behind_a_long_job_is_at_risk_until_that_is_done():
    tasks = {"long": task(5, 0, 100, window=period(0, 60)), "next": task(6, window=period(60, 111))}
    day = Day().begin(tasks, "A")
    assert day.alerts == {("at_risk", "next"): 5}
    day.visit("A", "long", started=0, arrived=5, completed=70)
    assert day.alerts == {}


@pytest.mark.parametrize(("window_ends", "alerts"), [(300, {("at_risk", "a"): 1}), (3 * 24 * 60, {})])
def test_the_end_of_a_shift_is_a_risk_only_to_an_appointment_that_must_be_done_today(window_ends, alerts):
    day = Day().begin({"a": task(20, 0, 30, window=period(0, window_ends))}, {"A": {"shift": period(0, 71)}})
    assert (day.eta("a"), day.alerts) == (20, alerts)


def test_an_appointment_that_nobody_has_time_for_is_at_risk_until_its_window_ends():
    tomorrow = period(1500, 1600)
    day = Day().begin({"far": task(50, window=period(0, 30)), "tomorrow": task(5, window=tomorrow)}, "B")
    assert [(alert["kind"], alert["task"], alert.get("worker")) for alert in day.plan["alerts"]] == [
        ("at_risk", "far", None)
    ]
    ping(day, 31)
    assert day.alerts == {}


def test_an_alert_does_not_flicker_as_an_eta_wavers():
    day, seen = Day().begin({"a": task(40, window=period(0, 70))}, "A", late_minutes=30), []
    day.send("task.started", task="a", worker="A")
    for minute in range(1, 29):
        ping(day, minute, worker="A", x=minute % 2)
        seen.append(bool(day.alerts))
    assert (seen[0], seen[-1], seen) == (False, True, sorted(seen))


def test_an_overrun_comes_once_with_a_plan_of_its_own_and_goes_with_the_task():
    day, plans = Day().begin({"a": task(5, 0, 30)}, "A"), []
    day.visit("A", "a", started=0, arrived=5)
    for minute in range(6, 120):
        before = day.alerts
        ping(day, minute, worker="A", x=5)
        plans += [minute] * (day.alerts.keys() != before.keys())
    assert (len(plans), 45 < plans[0] < 100, list(day.alerts)) == (1, True, [("overrun", "a")])
    day.visit("A", "a", completed=120)
    assert day.alerts == {}


def crew_day(first=None, a=None, **terms):
    """A is to begin with `first`, 5 km out. B stands by on the other side."""
    tasks = {"first": (first or task(5, 0, 20)) | {"worker": "A"}}
    return Day().begin(tasks, {"A": a or {}, "B": {"location": xy(-5), "end": xy(-5)}}, **terms)


def was_silent(day):
    return sorted(worker for kind, worker in day.ever_alerted if kind == "silent")


@pytest.mark.parametrize("sets_out", [True, False])
@pytest.mark.parametrize("allowed", [45, 20, 90])
def test_a_worker_is_silent_so_long_after_their_report_was_due(sets_out, allowed):
    day = crew_day(silent_minutes=allowed)
    if sets_out:
        day.visit("A", "first", started=0)
    ping(day, *range(4, 25 + allowed, 4), 24 + allowed)
    assert was_silent(day) == []
    ping(day, 25 + allowed)
    assert day.alerts["silent", "A"] == allowed


@pytest.mark.parametrize("balance", ["strict", "time", "off"])
@pytest.mark.parametrize("reports", [(30, 90, 150), (100,), range(10, 180, 10)])
def test_a_silent_worker_gets_no_new_work_and_loses_their_promises_until_they_report(new_day, balance, reports):
    tasks = {"first": task(5), "booked": task(6, window=period(200, 300)), "any": task(6, 1)}
    tasks |= {"theirs": task(6, 2, window=period(200, 400), skills=["gas"])}
    day = new_day().begin(tasks, {"A": {"skills": ["gas"]}}, balance=balance)
    day.visit("A", "first", started=0)
    day.send("worker.joined", 1, worker="B", location=xy(-25), end=xy(-25), shift=period(180, 600))
    ping(day, *reports, x=-25)
    held = set(day.lists["A"])
    day.send("task.added", 180, task="leak", **task(5, 1, urgent=True))
    day.restart()
    day.send("task.added", 180, task="new", **task(5, 0.5))
    assert [day.holder(name) for name in ("leak", "new", "booked", "theirs")] == ["B", "B", "B", "A"]
    assert set(day.lists["A"]) <= held
    day.visit("A", "first", completed=181)
    assert (("silent", "A") in day.alerts, day.holder("leak")) == (False, "A")


@pytest.mark.parametrize(
    ("first", "fields", "quiet_until"),
    [
        (task(5, 0, 200), {}, 245),
        (task(5, 0, 20, window=period(240, 300)), {}, 300),
        (task(5, 0, 20), {"shift": period(120, 500)}, 185),
        (task(5, 0, 20), {"break": period(0, 60) | {"minutes": 60}}, 125),
    ],
    ids=["a long job", "a late first appointment", "a late shift", "a break"],
)
def test_nothing_is_due_before_the_first_job_can_be_done(first, fields, quiet_until):
    day = crew_day(first, fields)
    ping(day, *range(5, quiet_until + 1, 5))
    assert was_silent(day) == []
    ping(day, quiet_until + 10)
    assert was_silent(day) == ["A"]


def test_a_report_that_ends_the_silence_of_an_emptied_list_leaves_nothing_due():
    day = crew_day(task(5, 0, 20, window=period(0, 40)))
    ping(day, *range(5, 80, 5))
    assert (day.lists, list(day.alerts)) == ({}, [("silent", "A")])
    ping(day, 80, worker="A")
    ping(day, *range(85, 200, 5))
    assert day.alerts == {}


def test_a_pause_is_not_silence():
    day = crew_day()
    day.send("worker.paused", 1, worker="A", until=at(200))
    ping(day, *range(5, 260, 5))
    assert was_silent(day) == []


def test_a_worker_with_nothing_to_do_is_not_silent():
    day = crew_day()
    day.visit("A", "first", completed=25)
    ping(day, *range(30, 300, 10))
    assert was_silent(day) == []


def lists_of(minutes, count):
    sides = {"A": 2, "B": -2, "C": 3}
    tasks = {f"{w}{k}": task(x, 0, minutes, worker=w) for w, x in sides.items() for k in range(count)}
    return Day().begin(tasks, "ABC", learn=False)


def finish(day, worker, minute, **envelope):
    day.take(event("task.completed", minute, task=day.lists[worker][0], worker=worker) | envelope)


@pytest.mark.parametrize("apart", [0, 7])
@pytest.mark.parametrize("minutes", [20, 100])
def test_phones_that_report_only_completions_are_not_silent(apart, minutes):
    day = lists_of(minutes, 4)
    for done in range(minutes + 3, 4 * minutes, minutes):
        for k, worker in enumerate("ABC"):
            finish(day, worker, done + k * apart)
        for minute in range(done + 20, done + minutes, 20):
            day.send("worker.moved", minute, worker="office", location=xy(0))
    assert was_silent(day) == []


def test_a_phone_whose_clock_is_behind_is_not_silent():
    day = lists_of(30, 6)
    for minute in range(33, 180, 30):
        for worker, behind in zip("ABC", (0, 0, 90), strict=True):
            finish(day, worker, minute - behind)
    assert was_silent(day) == []


def test_an_outage_whose_reports_come_afterwards_phone_by_phone_is_not_silence():
    day = lists_of(30, 8)
    day.send("task.added", 150, task="order", **task(1))
    for worker in "ABC":
        for minute in range(33, 180, 30):
            finish(day, worker, minute, recordedtime=at(180))
    assert was_silent(day) == []


def test_an_outage_whose_reports_are_lost_is_not_silence_but_a_phone_that_stays_away_is():
    day = lists_of(30, 8)
    for worker, minute in [("A", 180), ("A", 200), ("B", 210), ("A", 224)]:
        finish(day, worker, minute)
    assert was_silent(day) == []
    finish(day, "B", 240)
    assert was_silent(day) == ["C"]
