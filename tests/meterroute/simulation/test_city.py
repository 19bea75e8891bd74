import random

import numpy as np
import pytest

from consumers.travel import Place
from consumers.travel.geo import Point, project
from consumers.travel.roads import RoadRouter
from meterroute.simulation.city import made_up_city
from tests.maps import WUHAN


def flat(line):
    return np.array([project(Point(*point, True), WUHAN)[:2] for point in line])


def crossings(line, river):
    def sides(a, b):
        along, to = np.diff(a, axis=0)[:, None], b[None] - a[:-1, None]
        left = along[..., 0] * to[..., 1] > along[..., 1] * to[..., 0]
        return left[:, 1:] != left[:, :-1]

    return int((sides(line, river) & sides(river, line).T).sum())


@pytest.mark.parametrize("seed", range(3))
def test_the_city_has_a_river_with_five_bridges_and_one_way_streets(seed):
    city = made_up_city(WUHAN, seed)
    lines = [flat(line) for _, line in city.outline((-180, -90, 180, 90), 10**6)]
    assert np.ptp(np.concatenate(lines), axis=0) == pytest.approx((18, 14), abs=2)
    (river,) = (flat(water.line) for water in city.waters)
    assert sum(crossings(line, river) for line in lines) == 5

    roads, places = RoadRouter(city, WUHAN), [Place(point) for point in city.random_places(random.Random(seed), 100)]
    assert city.covers(WUHAN)
    assert all(map(roads.reaches, places))
    cost = roads.table(places, places).cost
    assert 0.1 < np.abs(cost - cost.T).max() < 3


def test_a_seed_gives_its_own_city_every_time():
    first, again, other = (made_up_city(WUHAN, seed).waters for seed in (1, 1, 2))
    assert first == again != other
