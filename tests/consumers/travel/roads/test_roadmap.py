import random

import pytest

from consumers.travel import Place
from consumers.travel.geo import Point
from consumers.travel.roads import RoadRouter
from tests.maps import Town

TOWN = Town()
AVENUE = TOWN.street((0, 0), (1, 0), (2, 0), highway="primary")
LANE = TOWN.street((1, 0), (1, 1), (2, 1), (2, 0), highway="residential", oneway="yes")
ISLAND = TOWN.street((0, 4), (0.5, 4))
RIVER = TOWN.street((0, -1), (2, -1), highway=None, waterway="river")
WORLD = (-180, -90, 180, 90)


@pytest.fixture(scope="module")
def road_map(tmp_path_factory):
    return TOWN.load(tmp_path_factory.mktemp("map"))


def test_a_map_covers_what_lies_near_its_roads_but_not_its_islands(road_map):
    points = [TOWN.point(0.5, -0.9), TOWN.point(0.5, -1.1), TOWN.point(0, 4), Point(*TOWN.home[:2]), Point(0, 0, True)]
    assert [road_map.covers(point) for point in points] == [True, False, False, False, False]


def test_ways_by_id_and_by_place(road_map):
    assert [road_map.has_way(way) for way in (AVENUE, ISLAND, RIVER, 99, 10**30)] == [True, True, False, False, False]
    assert [road_map.way_near(TOWN.point(*km)) for km in [(0.5, 0.2), (1.1, 0.5), (5, 5)]] == [AVENUE, LANE, None]
    assert [TOWN.km(line) for line in road_map.way_lines(AVENUE)] == [[(0, 0), (1, 0), (2, 0)]]
    assert road_map.way_lines(99) == []


@pytest.mark.parametrize(
    ("path", "matches"),
    [
        ([(0.2, 0.02), (0.8, -0.02)], True),
        ([(1, 0.2), (1, 0.8)], True),
        ([(1, 0), (9, 0)], True),
        ([(1, 0.8), (1, 0.2)], False),
        ([(0.5, -0.02), (0.5, 0.02)], False),
        ([(0.2, 0.1), (0.8, 0.1)], False),
        ([(0.2, 0), (0.2, 0)], False),
        ([(0, 0), (250, 0)], False),
    ],
)
def test_a_path_matches_where_it_follows_a_road_in_a_legal_direction(road_map, path, matches):
    assert road_map.matches([TOWN.point(*km) for km in path]) is matches


def test_an_outline_drops_minor_roads_first_and_keeps_to_its_box(road_map):
    def drawn(box, most):
        return [(rank, TOWN.km(line)) for rank, line in road_map.outline(box, most)]

    avenue, island = (1, [(0, 0), (1, 0), (2, 0)]), (3, [(0, 4), (0.5, 4)])
    assert drawn(WORLD, 9) == [avenue, island, (4, [(1, 0), (1, 1), (2, 1), (2, 0)])]
    assert drawn(WORLD, 8) == [avenue, island]
    assert drawn((*TOWN.point(-1, 3)[:2], *TOWN.point(1, 5)[:2]), 100) == [island]
    assert drawn(WORLD, 0) == drawn((0, 0, 1, 1), 100) == []


def test_rivers_are_kept_for_drawing(road_map):
    assert [TOWN.km(water.line) for water in road_map.waters] == [[(0, -1), (2, -1)]]


def test_random_places_can_be_reached_and_can_be_kept_near_a_point(road_map):
    roads = RoadRouter(road_map, TOWN.home)
    places = road_map.random_places(random.Random(1), 50)
    assert {road_map.way_near(point) for point in places} == {AVENUE, LANE}
    assert all(roads.reaches(Place(point)) for point in places)
    near = road_map.random_places(random.Random(1), 50, TOWN.home, 0.5)
    assert max(east for east, _ in TOWN.km(point[:2] for point in near)) < 0.6
