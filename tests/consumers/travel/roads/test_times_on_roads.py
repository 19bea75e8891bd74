"""Traffic over time and closures, on roads."""

import random
from itertools import pairwise, product

import numpy as np
import pytest

from consumers.travel import SHUT, Place
from consumers.travel.roads import RoadRouter
from consumers.travel.routers import RouterFactory
from consumers.travel.speeds import coefficients
from consumers.travel.traffic import Shape
from schemas.fields import CLOSED
from tests.consumers.travel.reports import (
    HORIZON,
    assert_first_in_first_out,
    assert_layers_are_fresh_tables,
    at,
    forecast,
    jam,
    random_jam,
    traffic_at,
)
from tests.maps import Town

DIRECT, ROUND, WEST, EAST, LANE = 1, 2, 3, 4, 5


def about(value):
    return pytest.approx(value, rel=1e-3, abs=2e-3)


class Depot:
    """A direct street of 2 km and a way round of 4 km, a street to the west, and two in a row to the east."""

    def __init__(self, folder):
        self.town = town = Town()
        town.street((0, 0), (2, 0))
        town.street((2, 0), (2, 1), (0, 1), (0, 0))
        town.street((-1, 0), (0, 0))
        town.street((2, 0), (3, 0))
        town.street((3, 0), (4, 0))
        self.times = RouterFactory(town.load(folder)).travel_times(town.point(-1))

    def place(self, east):
        return Place(self.town.point(east), str(east))

    def traffic(self, *reports, clock=0):
        self.times.set_forecast(forecast(*reports), at(clock), HORIZON)

    def leg(self, start, end, minute=0):
        """The km and the minutes."""
        return self.times.leg(self.place(start), self.place(end), at(minute))[:2]

    def minutes(self, start, end):
        """By the matrices, in each period."""
        self.times.update({east: self.place(east) for east in (start, end)})
        cell, periods = (self.times.nodes[start], self.times.nodes[end]), self.times.periods
        return [periods.minutes[layer][cell] for layer in periods.layer] if periods else [self.times.minutes[cell]]

    def reached(self):
        return [east for east in (-0.5, 1, 2, 2.5, 3, 4) if self.times.reaches(self.place(east))]


@pytest.fixture
def depot(tmp_path):
    return Depot(tmp_path)


@pytest.mark.parametrize(("speed_kmh", "minutes"), [(40, 3), (120, 2)])
def test_a_reported_speed_is_never_above_the_roads_own(depot, speed_kmh, minutes):
    depot.traffic(jam(1, osm_way=DIRECT, speed_kmh=speed_kmh))
    assert (depot.leg(0, 2), depot.minutes(0, 2)) == (about((2, minutes)), about([minutes]))


def test_the_speed_changes_in_mid_street(depot):
    depot.traffic(jam(3, until=3, osm_way=EAST))
    assert depot.leg(2, 4) == about((2, 4.5))


@pytest.mark.parametrize("level", [4, CLOSED])
def test_a_van_goes_round_only_if_it_would_meet_the_jam(depot, level):
    depot.traffic(jam(level, 30, 60, osm_way=DIRECT))
    legs = [depot.leg(-1, 3, minute) for minute in (26, 29.5, 45, 59.5, 60)]
    assert legs == [about(leg) for leg in [(4, 4), (6, 6), (6, 6), (4, 4), (4, 4)]]
    assert depot.minutes(-1, 3) == about([4, 6, 4])


def test_a_van_that_set_out_before_a_jam_was_reported_did_not_go_round_it(depot):
    depot.traffic(jam(3, time=2.25, osm_way=DIRECT), clock=3)
    assert depot.leg(-1, 3) == about((4, 2.25 + 4.5 + 1))


def test_with_no_way_round_a_van_waits_for_the_reopening(depot):
    depot.traffic(jam(CLOSED, until=30, osm_way=EAST))
    assert [depot.leg(0, 4), depot.leg(4, 0), depot.leg(2, 4)] == [about((4, 32)), about((4, 33)), about((2, 32))]
    assert (depot.minutes(0, 4), depot.minutes(4, 0)) == (about([SHUT, 4]), about([SHUT, 4]))
    assert depot.reached() == [-0.5, 1, 2, 2.5, 3, 4]
    assert depot.times.latest_departure(depot.place(0), depot.place(4), at(32.01), at(0)) == pytest.approx(
        at(28), abs=2
    )


@pytest.mark.parametrize("until", [None, 1000])
def test_a_place_cut_off_until_the_horizon_is_not_reached_and_still_has_an_eta(depot, until):
    depot.traffic(jam(CLOSED, until=until, osm_way=EAST))
    assert depot.reached() == [-0.5, 1, 2]
    assert depot.leg(0, 4) == about((4, 1002 if until else 2 + 24 * 60 + 20 + 1))
    depot.traffic()
    assert (len(depot.reached()), depot.leg(0, 4)) == (6, about((4, 4)))


def test_a_place_is_reached_if_it_is_open_before_a_closure(depot):
    depot.traffic(jam(CLOSED, 30, osm_way=EAST))
    assert len(depot.reached()) == 6
    depot.traffic(jam(CLOSED, 30, osm_way=EAST), clock=30)
    assert len(depot.reached()) == 3


def test_a_van_inside_a_closure_drives_out_at_a_crawl_but_to_no_stop_within_it(depot):
    depot.traffic(jam(CLOSED, until=600, osm_way=EAST), jam(CLOSED, until=600, osm_way=LANE))
    assert (depot.leg(3.5, 0), depot.minutes(3.5, 0)) == (about((3.5, 32)), about([32, 3.5]))
    assert (depot.leg(4, 0), depot.minutes(4, 0)) == (about((4, 42)), about([42, 4]))
    assert (depot.leg(3.5, 2.5), depot.minutes(3.5, 2.5)) == (about((1, 601)), about([SHUT, 1]))
    assert (depot.leg(3.5, 4), depot.minutes(3.5, 4)) == (about((0.5, 600.5)), about([SHUT, 0.5]))


def test_a_van_in_an_open_side_street_of_a_closed_road_waits(tmp_path):
    town = Town()
    town.grid(5, 5)
    closed = [town.street((5, 0), (6, 0)), town.street((6, 0), (7, 0))]
    town.street((6, 0), (6, -1))
    times = RouterFactory(town.load(tmp_path)).travel_times(town.home)
    times.set_forecast(forecast(*(jam(CLOSED, until=100, osm_way=way) for way in closed)), at(0), HORIZON)
    places = [Place(town.point(*km)) for km in [(6, -0.5), (6.5, 0), (0, 0)]]
    times.update(dict(enumerate(places)))
    assert times.periods.minutes[times.periods.layer[0], :2, 2].tolist() == about([SHUT, 35])
    assert [times.leg(place, places[2], at(0)).minutes for place in places[:2]] == about([106, 35])


def test_a_van_that_a_closure_overtakes_drives_on(depot):
    depot.traffic(jam(CLOSED, 2.5, osm_way=EAST))
    assert depot.leg(0, 4) == about((4, 2.5 + 10 + 1))


def test_a_closed_area_or_path_closes_only_what_it_covers(depot):
    depot.traffic(jam(CLOSED, shape=Shape((depot.town.point(1),), 0.2)))
    assert [depot.leg(0, 0.5), depot.leg(0.5, 1.5)] == [about((0.5, 0.5)), about((5, 5))]
    assert depot.reached() == [-0.5, 2, 2.5, 3, 4]
    depot.traffic(jam(CLOSED, path=(depot.town.point(0), depot.town.point(2))))
    assert [depot.leg(-1, 3), depot.leg(3, -1)] == [about((6, 6)), about((4, 4))]


def test_nobody_sets_out_on_a_closed_leg(depot):
    depot.traffic(jam(CLOSED, until=30, leg=("0", "2")))
    assert [depot.leg(0, 2), depot.leg(2, 0), depot.leg(0, 3)] == [about((2, 32)), about((2, 2)), about((3, 3))]
    assert (depot.minutes(0, 2), len(depot.reached())) == (about([SHUT, 2]), 6)


def test_a_short_closure_among_many_jams_is_still_driven_round(depot):
    jams = [jam(2, 10 * k, 10 * k + 5, osm_way=LANE, speed_kmh=10 + k) for k in range(40)]
    closures = [jam(CLOSED, 60 * k, 60 * k + 20, osm_way=DIRECT) for k in range(12)]
    depot.traffic(*jams, *closures)
    assert [depot.leg(0, 2, 60 * k + 1) for k in range(12)] == [about((4, 4))] * 12


class Grid:
    def __init__(self, folder, seed):
        self.rng, self.town = random.Random(seed), Town()
        self.ways = self.town.grid(3, 3)
        self.road_map = self.town.load(folder)

    def times(self, known, clock=0):
        times = RouterFactory(self.road_map).travel_times(self.town.home)
        times.set_forecast(known, at(clock), HORIZON)
        return times

    def place(self, name=None):
        east, north = (self.rng.choice([self.rng.randint(0, 3), self.rng.uniform(0, 3)]) for _ in range(2))
        return Place(self.town.point(east, north), name)

    def report(self):
        side, way = self.rng.choice(list(self.ways.items()))
        places = {
            "osm_way": way,
            "path": tuple(self.town.point(*corner) for corner in side),
            "shape": Shape((self.place().point,), self.rng.uniform(0.2, 1.5)),
            "leg": tuple(self.rng.sample("abc", 2)),
        }
        return random_jam(self.rng, [1, 2, 3, 4, CLOSED, CLOSED], **dict([self.rng.choice(list(places.items()))]))


@pytest.mark.parametrize("seed", range(4))
def test_a_leg_equals_a_drive_along_its_path_in_small_steps(tmp_path, seed):
    grid = Grid(tmp_path, seed)
    reports = [random_jam(grid.rng, [1, 2, 3, 4], osm_way=grid.rng.choice([*grid.ways.values()])) for _ in range(60)]
    known = forecast(*reports)
    times, a, b = grid.times(known), Place(grid.town.point(0, 0)), Place(grid.town.point(3, 3))
    for minute in range(0, 100, 7):
        leg, now = times.leg(a, b, at(minute)), at(minute)
        for side in pairwise([(0, 0), *grid.town.km(leg.path)]):
            own = [report for report in reports if report.osm_way == grid.ways[tuple(sorted(side))]]
            for _ in range(1000):
                now += 0.06 * max(1, coefficients(report)[0] if (report := traffic_at(own, now)) else 1)
        arrives = at(minute + leg.minutes)
        held_back = arrives > now and min(abs(arrives - moment) for moment in known.moments) < 0.01
        assert held_back or arrives == pytest.approx(now, abs=5)


@pytest.mark.parametrize(("seed", "count"), list(product(range(4), [3, 25])))
def test_leaving_later_never_arrives_earlier(tmp_path, seed, count):
    grid = Grid(tmp_path, seed)
    times = grid.times(forecast(*(grid.report() for _ in range(count))), clock=40)
    for _ in range(8):
        assert_first_in_first_out(times, grid.place("a"), grid.place("b"), np.arange(0, 150, 0.5).tolist())


@pytest.mark.parametrize("seed", range(4))
def test_layers_and_legs_kept_through_a_day_equal_those_worked_out_afresh(tmp_path, seed):
    grid, reports, weight = Grid(tmp_path, seed), [], 0.3
    rng, times, places = grid.rng, grid.times(forecast()), {name: grid.place(name) for name in "abcde"}
    for clock in range(0, 100, 5):
        places |= {name: grid.place(name) for name in rng.sample("abcdef", rng.choice([0, 0, 2]))}
        reports = rng.choice([reports, [*rng.sample(reports, min(2, len(reports))), grid.report()]])
        weight = rng.choice([weight] * 9 + [rng.random()])
        known = forecast(*reports, time_weight=weight, since=clock)
        times.set_forecast(known, at(clock), HORIZON)
        fresh, pairs = grid.times(known, clock), list(product(places.values(), repeat=2))
        for departs in ([at(clock)] * len(pairs), [at(rng.uniform(clock, 120)) for _ in pairs]):
            kept, new = ([leg[:3] for leg in each.legs(pairs, departs)] for each in (times, fresh))
            np.testing.assert_allclose(kept, new, atol=1e-3)
        assert list(map(times.reaches, places.values())) == list(map(fresh.reaches, places.values()))
        if rng.random() < 0.7:
            times.update(places)
            assert_layers_are_fresh_tables(times, known, at(clock), RoadRouter(grid.road_map, grid.town.home))
