"""How long tasks are expected to take, as the reports have shown."""

import pytest

from tests.kit import Day, opening, task

DAY = 24 * 60


class Crew:
    """Works tasks of 20 booked minutes, one after another, each a minute's drive from the last."""

    def __init__(self, **terms):
        self.day, self.now, self.count = Day().begin({}, "AB", **terms), 0, 0
        self.at = {"A": 0, "B": 0}

    def works(self, *minutes, worker="A", kind="swap", reports=("started", "arrived", "completed"), end="completed"):
        for taken in minutes:
            self.count, self.at[worker] = self.count + 1, 1 - self.at[worker]
            name, times = f"t{self.count}", {"started": self.now, "arrived": self.now + 1}
            self.day.send("task.added", self.now, task=name, **task(self.at[worker], 0, 20, kind=kind, worker=worker))
            self.now += 1 + taken
            self.day.visit(worker, name, **{report: times[report] for report in reports[:-1]} | {end: self.now})
        return self

    def expects(self, worker="A", kind="swap", booked=20):
        self.count += 1
        self.day.send("task.added", self.now, task=self.count, **task(0, 0, booked, kind=kind, worker=worker))
        minutes = self.day.stop(str(self.count))["service_minutes"]
        self.day.send("task.cancelled", self.now, task=self.count)
        return minutes

    def sleeps(self, days, **terms):
        self.now, self.at = days * DAY, {"A": 0, "B": 0}
        self.day.take(opening(self.now, day=f"2026-{3 + (days + 1) // 31:02}-{(days + 1) % 31 + 1:02}", **terms))
        for worker in "AB":
            self.day.send("worker.joined", self.now, worker=worker)
        self.day.restart()
        return self


def about(minutes):
    return pytest.approx(minutes, rel=0.06)


@pytest.mark.parametrize(
    "reports", [("started", "arrived", "completed"), ("started", "completed"), ("arrived", "completed")]
)
@pytest.mark.parametrize("minutes", [12, 30])
def test_a_kind_is_expected_to_take_what_it_has_taken(reports, minutes):
    crew = Crew().works(*[minutes - 2, minutes + 2] * 4, reports=reports)
    assert [crew.expects(), crew.expects(booked=40), crew.expects(kind="read")] == about([minutes, 2 * minutes, 20])


def test_the_etas_use_it():
    crew = Crew().works(*[30] * 8)
    for name in "xy":
        crew.day.send("task.added", crew.now, task=name, **task(0, 0, 20, kind="swap", worker="A"))
    assert crew.day.etas("A")[1] - crew.now == about(30)


def test_a_slow_worker_is_slow_at_other_kinds_too_and_slows_nobody_else():
    crew = Crew().works(*[20] * 8).works(*[30] * 8, worker="B")
    assert [crew.expects("A"), crew.expects("B")] == about([20, 30])
    assert crew.expects("B", "read") / crew.expects("A", "read") == about(1.5)


@pytest.mark.parametrize("minutes", [(60, 60), (20, 20, 150), (20, 20, 20, 150), (*[20] * 6, 180), (*[20] * 6, 0.2)])
def test_two_samples_or_a_slip_with_a_button_bend_nothing(minutes):
    assert Crew().works(*minutes).expects() == pytest.approx(20, abs=0.2)


def test_failed_visits_and_bare_completions_teach_nothing():
    assert Crew().works(*[5] * 6, end="failed").works(*[50] * 6, reports=["completed"]).expects() == 20


def test_a_completion_that_is_undone_teaches_nothing():
    crew = Crew().works(*[40] * 4)
    assert crew.expects() > 30
    crew.day.send("task.reopened", crew.now + 1, task="t4", **task(0))
    assert crew.expects() == 20


def test_it_lasts_across_days_and_restarts_for_thirty_days():
    crew = Crew().works(*[30] * 8)
    assert [crew.sleeps(days).expects() for days in (1, 29, 31)] == about([30, 30, 20])
    assert crew.day.depot.samples == ()


def test_a_depot_that_does_not_learn_keeps_no_samples_and_uses_none():
    crew = Crew(learn=False).works(*[30] * 8)
    assert (crew.expects(), crew.day.depot.samples) == (20, ())
    assert crew.sleeps(1).works(*[30] * 8).sleeps(2, learn=False).expects() == 20
