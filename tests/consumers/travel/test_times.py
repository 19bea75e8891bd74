"""Traffic over time, on straight lines."""

import math
import random
from itertools import product

import numpy as np
import pytest

from consumers.travel import Place
from consumers.travel.geo import Point
from consumers.travel.routers import RouterFactory
from consumers.travel.speeds import coefficients
from consumers.travel.straight import StraightLineRouter
from tests.consumers.travel.reports import (
    HORIZON,
    assert_first_in_first_out,
    assert_layers_are_fresh_tables,
    at,
    circle,
    forecast,
    jam,
    minute_of,
    random_jam,
    traffic_at,
)

A, B, C = Place(Point(0, 0), "a"), Place(Point(10, 0), "b"), Place(Point(0, 10), "c")
PLACES = {"a": A, "b": B, "c": C}
TOWN, MIDDLE = circle(0, 0, 50), circle(5, 0, 1)
RUSH_HOURS = (jam(2, 30, 90, shape=TOWN), jam(2, 540, 660, shape=TOWN))


def times_of(*reports, clock=0):
    times = RouterFactory().travel_times(A.point)
    times.set_forecast(forecast(*reports), at(clock), HORIZON)
    return times


@pytest.mark.parametrize(
    ("departs", "minutes", "jammed_km"), [(0, 10, 0), (20, 10, 0), (26, 16, 6), (50, 20, 10), (82, 14, 4), (90, 10, 0)]
)
def test_the_speed_changes_in_mid_leg(departs, minutes, jammed_km):
    leg = times_of(*RUSH_HOURS).leg(A, B, at(departs))
    assert leg[:3] == pytest.approx((10, minutes, 10 + 0.65 * jammed_km))


def test_a_jam_counts_if_it_holds_when_the_van_gets_there():
    times = times_of(jam(3, 4, 10, shape=MIDDLE))
    assert [times.leg(A, B, at(minute)).minutes for minute in (-2, 0, 6)] == pytest.approx([10, 15, 10])


def test_the_report_that_began_last_counts_and_leaves_the_place_clear():
    times = times_of(jam(3, 30, 60, time=-50, shape=TOWN), jam(2, time=-10, shape=circle(0, 0, 60)))
    assert [times.leg(A, B, at(minute)).minutes for minute in (0, 30, 200)] == pytest.approx([20, 35, 10])


@pytest.mark.parametrize(
    ("report", "minutes", "energy"),
    [({"speed_kmh": 15}, 40, 2), ({"speed_kmh": 120}, 5, 1), ({"speed_kmh": 0}, 600, 4), ({}, 200, 4)],
)
def test_a_speed_or_a_closure_sets_the_pace_and_the_energy(report, minutes, energy):
    times = times_of(jam(2 if report else 5, shape=TOWN, **report))
    times.update(PLACES)
    expected, cell = pytest.approx((minutes, 0.3 * minutes + 7 * energy)), (times.nodes["a"], times.nodes["b"])
    assert times.leg(A, B, at(0))[1:3] == expected
    assert (times.minutes[cell], times.cost[cell]) == expected
    assert times.reaches(B)


def test_a_reported_length_holds_for_the_part_driven_before_it_ends():
    times = times_of(jam(1, until=10, leg=("a", "b"), distance_km=20))
    assert times.leg(A, B, at(0))[:2] == pytest.approx((15, 15))
    assert times.leg(B, A, at(0))[:2] == (10, 10)


@pytest.mark.parametrize(
    ("arrive_by", "not_before", "departs"), [(25, 0, 15), (42, 0, 26), (96, 0, 82), (200, 0, 190), (25, 20, 20)]
)
def test_the_latest_departure(arrive_by, not_before, departs):
    found = times_of(*RUSH_HOURS).latest_departure(A, B, at(arrive_by), at(not_before))
    assert at(departs) - 1 <= found <= at(departs)


def test_traffic_is_steady_until_a_report_begins_or_ends():
    times = times_of(*RUSH_HOURS)
    assert [minute_of(times.steady_until(at(minute))) for minute in (0, 30, 100, 660)] == [30, 90, 540, math.inf]


@pytest.mark.parametrize(
    "reports", [(), (jam(3, shape=MIDDLE),), (jam(3, 2000, shape=TOWN), jam(3, -9, 0, shape=MIDDLE))]
)
def test_one_traffic_until_the_horizon_has_no_periods(reports):
    times = times_of(*reports)
    times.update(PLACES)
    assert times.periods is None


def test_two_rush_hours_share_a_layer_which_stays_as_the_clock_passes():
    times = times_of(*RUSH_HOURS)
    times.update(PLACES)
    before = times.periods
    assert (list(map(minute_of, before.ends)), before.layer) == ([30, 90, 540, 660], [0, 1, 0, 1, 0])
    times.set_forecast(forecast(*RUSH_HOURS), at(45), HORIZON)
    changes = times.update(PLACES | {"d": Place(Point(3, 4))})
    assert (changes.placed, changes.repriced, times.periods.layer) == ([times.nodes["d"]], [], [1, 0, 1, 0])
    assert times.periods.minutes is before.minutes
    assert times.periods.minutes[:, times.nodes["a"], times.nodes["d"]].tolist() == [5, 10]
    times.set_forecast(forecast(*RUSH_HOURS), at(660), HORIZON)
    assert (times.update(PLACES).repriced, times.periods) == ([], None)


def test_a_jam_or_its_prolonging_reprices_the_rows_and_legs_that_cross_it():
    times = times_of()
    times.update(PLACES)
    aside = times.leg(A, C, at(0))
    for until in (20, 40):
        times.set_forecast(forecast(jam(3, until=until, shape=MIDDLE)), at(0), HORIZON)
        assert times.update(PLACES).repriced == [times.nodes["a"], times.nodes["b"]]
        assert times.leg(A, B, at(20)).minutes == pytest.approx(10 if until == 20 else 20)
        assert times.leg(A, C, at(0)) is aside


def test_among_hundreds_of_jams_the_rush_hour_keeps_its_period_and_the_near_ones_are_short():
    rng = random.Random(1)
    jams = [
        jam(3, until=rng.uniform(1, 900), shape=circle(rng.random() * 10, rng.random() * 10, 0.3)) for _ in range(300)
    ]
    times = times_of(*jams, RUSH_HOURS[1])
    times.update(PLACES)
    ends = list(map(minute_of, times.periods.ends))
    assert len(times.periods.cost) <= 8
    assert {540, 660} < set(ends)
    assert ends[0] < ends[-3] - ends[-4]
    times.set_forecast(forecast(*jams, RUSH_HOURS[1]), at(ends[0]), HORIZON)
    times.update(PLACES)
    assert set(ends[1:]) <= set(map(minute_of, times.periods.ends))


def test_more_places_get_fewer_layers(monkeypatch):
    monkeypatch.setattr("consumers.travel.times._MOST_CELLS", 3 * 40**2)
    times = times_of(*(jam(3, until=10 * k, shape=circle(k, 0, 1)) for k in range(1, 7)))
    times.update(PLACES)
    assert len(times.periods.cost) == 7
    times.update({k: Place(Point(k, 0)) for k in range(40)})
    assert len(times.periods.cost) == 3


def random_place(rng, name=None):
    return Place(Point(rng.uniform(0, 10), rng.uniform(0, 10)), name)


def random_report(rng, names="ab"):
    shape = circle(rng.randrange(2, 9, 3), rng.randrange(2, 9, 3), rng.choice([2, 4]))
    return random_jam(rng, range(1, 6), **rng.choice([{"shape": shape}] * 3 + [{"leg": tuple(rng.sample(names, 2))}]))


def in_small_steps(reports, a, b, departs, steps=3000):
    now, energy, km = departs, 0, math.dist(a.point[:2], b.point[:2]) / steps
    for point in np.linspace(a.point[:2], b.point[:2], 2 * steps + 1)[1::2].tolist():
        around = [
            report
            for report in reports
            if report.leg == (a.name, b.name)
            or (report.shape and math.dist(report.shape.points[0][:2], point) <= report.shape.radius_km)
        ]
        pace, energy_a_km = coefficients(report) if (report := traffic_at(around, now)) else (1, 1)
        now, energy = now + 60 * km * pace, energy + km * energy_a_km
    return (now - departs) / 60, 0.3 * (now - departs) / 60 + 0.7 * energy


@pytest.mark.parametrize("seed", range(10))
def test_a_leg_equals_a_drive_in_small_steps_and_leaving_later_never_arrives_earlier(seed):
    rng = random.Random(seed)
    reports, a, b = [random_report(rng) for _ in range(10)], random_place(rng, "a"), random_place(rng, "b")
    times = times_of(*reports)
    for minute in (0, 25, 50):
        expected = in_small_steps(reports, a, b, at(minute))
        assert times.leg(a, b, at(minute))[1:3] == pytest.approx(expected, rel=0.02)
    assert_first_in_first_out(times, a, b, np.arange(0, 150, 0.25).tolist())


@pytest.mark.parametrize("seed", range(5))
def test_layers_and_legs_kept_through_a_day_equal_those_worked_out_afresh(seed):
    rng, times, reports, places, weight = random.Random(seed), times_of(), [], {}, 0.3
    for clock in range(0, 120, 3):
        places |= {name: random_place(rng, name) for name in rng.sample("abcdefgh", rng.choice([0, 0, 3]))}
        places.pop(rng.choice("abcdefghijklmnop"), None)
        reports = rng.choice([reports, [*rng.sample(reports, min(2, len(reports))), random_report(rng, "abcd")]])
        weight = rng.choice([weight] * 9 + [rng.random()])
        known, fresh = forecast(*reports, time_weight=weight), times_of()
        for each in (times, fresh):
            each.set_forecast(known, at(clock), HORIZON)
        pairs = list(product(places.values(), repeat=2))
        for departs in ([at(clock)] * len(pairs), [at(rng.uniform(0, 120)) for _ in pairs]):
            kept, new = ([leg[:3] for leg in each.legs(pairs, departs)] for each in (times, fresh))
            np.testing.assert_allclose(kept, new, atol=1e-6)
        if places and rng.random() < 0.7:
            times.update(places)
            assert_layers_are_fresh_tables(times, known, at(clock), StraightLineRouter(A.point))
