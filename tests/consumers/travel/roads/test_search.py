"""The hierarchy against plain searches, on random towns."""

import heapq
import math
import random
from collections import defaultdict
from itertools import product

import numpy as np
import pytest

from consumers.errors import CannotServe
from consumers.travel import ENERGY_COEFFICIENT, TIME_COEFFICIENT, Conditions, Place
from consumers.travel.geo import distance_km
from consumers.travel.matrix import Matrix
from consumers.travel.roads import RoadRouter
from consumers.travel.traffic import Shape, TrafficReport
from tests.maps import Town

SIZE = 7


def random_town(rng):
    """Returns it with its drives (from, to, way, km/h) and its forbidden turns (way, corner, way)."""
    town, drives = Town(), []
    for a in product(range(SIZE), repeat=2):
        for b in [(a[0] + 1, a[1]), (a[0], a[1] + 1), (a[0] + 1, a[1] + 1)]:
            edge = any(a[axis] == b[axis] in (0, SIZE - 1) for axis in (0, 1))
            if max(b) < SIZE and (edge or rng.random() < 0.7):
                limit, oneway = rng.choice([20, 50, 90]), None if edge else rng.choice([None, "yes", "-1"])
                way = town.street(a, b, maxspeed=str(limit), oneway=oneway)
                drives += [(*ends, way, 0.8 * limit) for ends, no in [((a, b), "-1"), ((b, a), "yes")] if oneway != no]
    turns = [
        (x[2], x[1], y[2]) for x in drives for y in drives if x[1] == y[0] and 0 < min(x[1]) <= max(x[1]) < SIZE - 1
    ]
    forbidden = rng.sample([turn for turn in turns if turn[0] != turn[2]], 40)
    for turn in forbidden:
        town.restrict("no_left_turn", *turn)
    return town, drives, set(forbidden)


def dijkstra(town, drives, forbidden, levels, start):
    leaving, best, seen, queue = defaultdict(list), {}, set(), [(0, start, 0)]
    for drive in drives:
        leaving[drive[0]].append(drive)
    while queue:
        cost, corner, by = heapq.heappop(queue)
        if (corner, by) not in seen:
            seen.add((corner, by))
            best.setdefault(corner, cost)
            for _, end, way, kmh in leaving[corner]:
                level = levels.get(way, 1)
                pace = max(60 / kmh, TIME_COEFFICIENT[level] if level > 1 else 0)
                step = distance_km(town.point(*corner), town.point(*end)) * (
                    0.3 * pace + 0.7 * ENERGY_COEFFICIENT[level]
                )
                if (by, corner, way) not in forbidden:
                    heapq.heappush(queue, (cost + step, end, way))
    return best


@pytest.mark.parametrize("seed", range(3))
def test_costs_equal_dijkstras_as_jams_come_and_go(tmp_path, seed):
    rng = random.Random(seed)
    town, drives, forbidden = random_town(rng)
    road_map, levels = town.load(tmp_path), {}
    roads = RoadRouter(road_map, town.home)
    off_road_km = road_map.index.stops(np.array([town.point(*corner)[:2] for corner in town.nodes])).km
    corners = [corner for corner, km in zip(town.nodes, off_road_km, strict=True) if km < 0.001]
    assert len(corners) > 40
    places = [Place(town.point(*corner)) for corner in corners]
    for _ in range(4):
        levels |= {rng.choice(drives)[2]: rng.randint(1, 4) for _ in range(15)}
        jams = tuple(TrafficReport(way, way, level, None, osm_way=way) for way, level in sorted(levels.items()))
        roads.set_conditions(Conditions(0.3, jams, {}), [])
        plain = [dijkstra(town, drives, forbidden, levels, corner) for corner in corners]
        expected = [[best.get(corner, math.inf) for corner in corners] for best in plain]
        np.testing.assert_allclose(roads.table(places, places).cost, expected, rtol=1e-4)
        np.testing.assert_allclose(
            [leg.cost for leg in roads.legs(list(product(places, places)))], np.ravel(expected), rtol=1e-4
        )


@pytest.mark.parametrize("seed", range(5))
def test_a_matrix_and_legs_kept_in_place_equal_those_worked_out_afresh(tmp_path, seed):
    rng, names = random.Random(seed), [f"t{k}" for k in range(20)]
    town, drives, _ = random_town(rng)
    road_map = town.load(tmp_path)
    matrix, places, jams, time_weight = Matrix(RoadRouter(road_map, town.home)), {}, [], 0.3

    def point():
        return town.point(rng.uniform(-0.5, SIZE), rng.uniform(-0.5, SIZE))

    for step in range(30):
        places |= {name: Place(point(), name) for name in rng.sample(names, 2)}
        places.pop(rng.choice(names), None)
        a, b, way, _ = rng.choice(drives)
        kinds = {"osm_way": way, "path": (town.point(*a), town.point(*b)), "shape": Shape((point(),), rng.random() * 2)}
        kind = rng.choice([*kinds.items(), ("leg", tuple(rng.sample([*places, "x", "y"], 2)))])
        jams = sorted(
            [
                *rng.sample(jams, min(len(jams), 8)),
                TrafficReport(rng.random(), step, rng.randint(1, 5), None, **dict([kind])),
            ]
        )
        time_weight = rng.choice([time_weight] * 9 + [0, 1])
        conditions = Conditions(time_weight, tuple(j for j in jams if not j.leg), {j.leg: j for j in jams if j.leg})
        matrix.update(places, conditions)

        fresh, pairs = RoadRouter(road_map, town.home), list(product(places.values(), repeat=2))
        fresh.set_conditions(conditions, [])
        legs, cells = fresh.legs(pairs), np.ix_(*[[matrix.nodes[name] for name in places]] * 2)
        np.testing.assert_allclose(
            [leg.cost for leg in matrix.router.legs(pairs)], [leg.cost for leg in legs], rtol=1e-6
        )
        assert [leg[3:] for leg in matrix.router.legs(pairs)] == [leg[3:] for leg in legs]
        np.testing.assert_allclose(matrix.cost[cells].ravel(), [leg.cost for leg in legs], rtol=1e-5)
        np.testing.assert_allclose(matrix.minutes[cells].ravel(), [leg.minutes for leg in legs], rtol=1e-5)


def test_every_leg_is_finite_however_badly_a_town_is_mapped(tmp_path):
    """Streets double back, repeat nodes and end at barriers, and restrictions name ways that are not there."""
    rng, corners, usable = random.Random(1), list(product((0, 0.1, 0.2), repeat=2)), 0
    for _ in range(40):
        town = Town()
        for _ in range(rng.randint(1, 8)):
            tags = {"oneway": rng.choice([None, "yes"]), "access": rng.choice([None, None, "private"])}
            town.street(*rng.choices(corners, k=rng.randint(1, 5)), **tags)
        town.node(rng.choice(corners), barrier="bollard")
        for kind in rng.choices(["no_u_turn", "no_left_turn", "only_straight_on"], k=25):
            town.restrict(kind, rng.randint(1, 8), rng.choice(corners), rng.randint(1, 8))
        try:
            roads = RoadRouter(town.load(tmp_path), town.home)
        except CannotServe:
            continue
        usable += 1
        places = [Place(town.point(x + step, y + step / 2)) for x, y in corners for step in (0, 0.03)]
        cost = roads.table(places, places).cost
        assert cost.max() < 10
        np.testing.assert_allclose([leg.cost for leg in roads.legs(list(product(places, places)))], cost.ravel(), 1e-6)
    assert usable > 25


def test_of_two_ways_that_cost_the_same_a_table_and_a_leg_both_take_the_quicker(tmp_path):
    town = Town()
    for limit in ("50", "75", "25"):
        town.street((0, 0), (2, 0), maxspeed=limit)
    roads, (a, b) = RoadRouter(town.load(tmp_path), town.home), (Place(town.point(east)) for east in (0, 2))
    roads.set_conditions(Conditions(0, (), {}), [])
    minutes = [roads.table([a], [b, b]).minutes[0, 0], roads.table([a, a], [b]).minutes[0, 0]]
    assert [*minutes, roads.legs([(a, b)])[0].minutes] == pytest.approx([2, 2, 2], abs=0.001)


def test_a_jam_up_a_side_street_touches_only_the_place_there(tmp_path):
    town = Town()
    town.grid(5, 5)
    side_street = town.street((5, 5), (6, 5))
    places = [Place(town.point(x + 0.5, x)) for x in range(6)]
    roads = RoadRouter(town.load(tmp_path), town.home)
    roads.set_conditions(Conditions(0.3, (), {}), places)
    (before,) = roads.legs([(places[0], places[3])])
    affected = roads.set_conditions(Conditions(0.3, (TrafficReport(0, 0, 4, None, osm_way=side_street),), {}), places)
    assert affected == ({places[5]}, {places[5]})
    assert roads.legs([(places[0], places[3])])[0] is before


def test_a_leg_outlasts_jams_that_come_and_go_elsewhere_and_not_one_on_its_way(tmp_path):
    town = Town()
    main, detour = town.street((0, 0), (1, 0), (2, 0)), town.street((0, 0), (0, 1), (2, 1), (2, 0))
    roads, pair = RoadRouter(town.load(tmp_path), town.home), (Place(town.point(0.2)), Place(town.point(1.8)))

    def leg_behind(*ways):
        roads.set_conditions(Conditions(0.3, tuple(TrafficReport(0, 0, 4, None, osm_way=w) for w in ways), {}), [])
        return roads.legs([pair])[0]

    direct = leg_behind()
    assert leg_behind(detour) is direct
    assert leg_behind() is direct
    assert [leg_behind(main).km, leg_behind().km] == pytest.approx([4.4, 1.6], abs=0.01)
