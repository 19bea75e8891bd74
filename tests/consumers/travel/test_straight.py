import math
import random

import numpy as np
import pytest

from consumers.travel import TIME_COEFFICIENT, Conditions, Place
from consumers.travel.geo import Point
from consumers.travel.matrix import Matrix
from consumers.travel.straight import StraightLineRouter
from consumers.travel.traffic import Shape, TrafficReport
from tests.kit import COEFFICIENT, Day, at, event, xy

SQUARE = {"polygon": [xy(2, -1), xy(4, -1), xy(4, 1), xy(2, 1)]}


def one_way_trip():
    return Day().begin({"a": (10, 0)}, {"A": {"end": xy(10)}})


@pytest.mark.parametrize(("level", "minutes"), [(2, 20), (3, 60), (4, 200)])
def test_a_level_sets_a_legs_cost_and_time_in_one_direction(level, minutes):
    day = Day().begin({"a": (10, 0)}, "A")
    day.send("traffic.changed", level=level, from_="depot", to="a")
    assert (day.plan["cost"], day.etas("A")) == (pytest.approx(10 * COEFFICIENT[level] + 10), [minutes])


def test_weights_change_the_cost_and_the_best_order():
    day = Day().begin({"a": (10, 0), "b": (0, 10)}, "A", weights={"time": 0, "energy": 1})
    day.send("traffic.changed", level=3, from_="depot", to="a")
    day.send("traffic.changed", level=1, from_="depot", to="b", distance_km=40)
    assert (day.lists["A"], day.plan["cost"]) == (["a", "b"], pytest.approx(35 + math.hypot(10, 10)))
    day.send("weights.changed", 1, time=1, energy=0)
    assert (day.lists["A"], day.plan["cost"]) == (["b", "a"], pytest.approx(50 + math.hypot(10, 10)))
    assert day.send("weights.changed", 0, time=0, energy=1) == []


@pytest.mark.parametrize("area", [SQUARE, {"center": xy(3), "radius_km": 1}])
def test_an_area_slows_the_part_of_a_leg_inside_it_until_it_expires(area):
    day = one_way_trip()
    day.send("traffic.changed", level=3, area=area, until=at(30))
    assert (day.plan["cost"], day.etas("A")) == (pytest.approx(8 + 2 * 3.55), [20])
    day.send("worker.moved", 30, worker="A", location=xy(0))
    assert (day.plan["cost"], day.etas("A")) == (10, [40])


@pytest.mark.parametrize("step", [1, -1])
def test_the_latest_report_covering_a_place_counts_and_is_clear_once_expired(step):
    day = one_way_trip()
    reports = [
        event("traffic.changed", 0, level=4, area={"center": xy(0), "radius_km": 50}),
        event("traffic.changed", 1, level=2, from_="depot", to="a"),
        event("traffic.changed", 2, level=3, area=SQUARE, until=at(30)),
    ]
    day.take(*reports[::step])
    assert day.plan["cost"] == pytest.approx(8 * 1.65 + 2 * 3.55)
    day.take(event("worker.moved", 900, worker="A", location=xy(0)))
    assert day.plan["cost"] == pytest.approx(8 * 1.65 + 2)


def test_a_leg_from_a_completed_task_holds_for_the_worker_who_stands_there():
    day = Day().begin({"a": (10, 0), "b": (20, 0)}, {"A": {"end": xy(20)}})
    day.send("task.completed", task="a", worker="A")
    day.send("worker.moved", worker="A", location=xy(10))
    day.send("traffic.changed", level=2, from_="a", to="b")
    assert day.etas("A") == [20]


def random_conditions(rng, names):
    def point():
        return Point(rng.uniform(0, 10), rng.uniform(0, 10))

    shapes = [
        rng.choice([Shape((point(),), rng.uniform(1, 3)), Shape(tuple(point() for _ in range(5)))]) for _ in range(3)
    ]
    areas = tuple(TrafficReport(k, k, rng.randint(1, 4), None, shape=shape) for k, shape in enumerate(shapes))
    pairs = [tuple(rng.sample(names, 2)) for _ in range(len(names))]
    return Conditions(
        rng.random(), areas, {leg: TrafficReport(rng.uniform(-1, 3), 9, rng.randint(1, 4), None, leg) for leg in pairs}
    )


def covers(shape, x, y):
    if shape.radius_km:
        return math.dist(shape.points[0][:2], (x, y)) <= shape.radius_km
    angles = [math.atan2(p.y - y, p.x - x) for p in (*shape.points, shape.points[0])]
    return round(sum(math.remainder(turn, math.tau) for turn in np.diff(angles)) / math.tau) % 2 == 1


@pytest.mark.parametrize("seed", range(10))
def test_a_legs_time_equals_that_of_many_small_steps(seed):
    rng = random.Random(seed)
    conditions, ways = random_conditions(rng, []), StraightLineRouter(Point(0, 0))
    ways.set_conditions(conditions, [])
    a, b = (np.array([rng.uniform(0, 10), rng.uniform(0, 10)]) for _ in range(2))
    steps = [a + (b - a) * (k + 0.5) / 2000 for k in range(2000)]
    levels = [next((jam.level for jam in conditions.areas[::-1] if covers(jam.shape, *p)), 1) for p in steps]
    (leg,) = ways.legs([(Place(Point(*a)), Place(Point(*b)))])
    assert leg.minutes == pytest.approx(math.dist(a, b) * TIME_COEFFICIENT[levels].mean(), rel=0.01)


def test_a_matrix_kept_in_place_equals_legs_measured_afresh():
    rng, names = random.Random(1), [f"t{k}" for k in range(40)]
    matrix, places, conditions = Matrix(StraightLineRouter(Point(0, 0))), {}, Conditions(0.3, (), {})
    for _ in range(40):
        for name in rng.sample(names, 4):
            places[name] = Place(Point(rng.uniform(0, 10), rng.uniform(0, 10)), name)
        places.pop(rng.choice(names), None)
        other = random_conditions(rng, names)
        conditions = rng.choice([conditions, other, conditions._replace(legs=other.legs)])
        matrix.update(places, conditions)
        fresh = StraightLineRouter(Point(0, 0))
        fresh.set_conditions(conditions, [])
        legs = fresh.legs([(a, b) for a in places.values() for b in places.values()])
        cells = np.ix_(*[[matrix.nodes[name] for name in places]] * 2)
        np.testing.assert_allclose(matrix.cost[cells].ravel(), [leg.cost for leg in legs], rtol=1e-6)
        np.testing.assert_allclose(matrix.minutes[cells].ravel(), [leg.minutes for leg in legs], rtol=1e-6)


def test_a_report_on_a_road_leaves_straight_lines_be():
    ways, pair = StraightLineRouter(Point(0, 0)), (Place(Point(0, 0)), Place(Point(10, 0)))
    area = TrafficReport(2, 2, 2, None, shape=Shape((Point(5, 0),), 1))
    roads = (TrafficReport(0, 0, 4, None, osm_way=7), TrafficReport(1, 1, 4, None, path=(Point(0, 0), Point(10, 0))))
    ways.set_conditions(Conditions(1, (area,), {}), pair)
    assert not any(ways.set_conditions(Conditions(1, (*roads, area), {}), pair))
    assert ways.legs([pair])[0].minutes == pytest.approx(12)
