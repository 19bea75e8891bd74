import random
import statistics
from collections import Counter

import pytest

from consumers.travel.geo import Point
from meterroute.simulation.days import add_orders, add_rush_hours, book_appointments
from meterroute.simulation.job_times import JobTimes
from meterroute.simulation.scenario import Scenario
from schemas.events import TaskAdded
from tests.kit import EIGHT, xy


def order(task, kind=None):
    return TaskAdded(depot="d", task=task, location=xy(0), service_minutes=30, kind=kind)


@pytest.mark.parametrize("shape", ["lognormal", "gamma"])
def test_job_times_scatter_by_a_third_around_the_booked_time(shape):
    times = JobTimes(1, 1 / 3, shape)
    ratios = [times.minutes(order(number), "A") / 30 for number in range(4000)]
    assert (statistics.mean(ratios), statistics.stdev(ratios)) == pytest.approx((1, 1 / 3), abs=0.02)


def test_a_tasks_luck_is_the_same_whoever_does_it_and_whenever():
    times, again = (JobTimes.drawn(3, ["k", "l"], "AB") for _ in range(2))
    first = times.minutes(order("t", "k"), "A")
    again.minutes(order("other"), "A")
    assert again.minutes(order("t", "k"), "B") == pytest.approx(first * times.workers["B"] / times.workers["A"])
    assert sorted(times.kinds.values()) == pytest.approx([0.975, 1.225])
    assert JobTimes.drawn(3, ["k"], "AB", scatter=0).minutes(order("t", "k"), "A") == 30


@pytest.mark.parametrize("seed", range(5))
def test_appointments_fill_the_hours_evenly_and_open_after_they_are_booked(seed):
    scenario, rng = Scenario("d", Point(0, 0), EIGHT), random.Random(seed)
    add_orders(scenario, [{"task": number} for number in range(100)], rng)
    book_appointments(scenario, 0.45, rng)
    booked = [(minute, scenario.minute_of(d["window"]["start"])) for minute, _, d in scenario.script if "window" in d]
    assert (sum(event.minute > 0 for event in scenario.script), len(booked)) == (30, 45)
    assert all(minute == 0 or opens >= minute + 45 for minute, opens in booked)
    assert max(Counter(opens for _, opens in booked).values()) <= 8


@pytest.mark.parametrize(("announced", "known"), [(True, [0, 0]), (False, [0, 450])])
def test_a_rush_hour_is_reported_in_the_morning_or_as_it_begins(announced, known):
    scenario = Scenario("d", Point(0, 0), EIGHT)
    add_rush_hours(scenario, {"center": xy(0), "radius_km": 5}, announced)
    assert [(minute, "starts" in data) for minute, _, data in scenario.script] == [(m, announced) for m in known]
