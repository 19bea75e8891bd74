import pytest

from consumers.travel.geo import Point
from consumers.travel.traffic import Shape
from tests.consumers.travel.roads.driving import Depot, about, loop
from tests.kit import COEFFICIENT
from tests.maps import Town

DIRECT, ROUND = [(1, 0), (2, 0)], [(0, 1), (2, 1), (2, 0)]


def test_a_one_way_street_is_driven_one_way(tmp_path):
    depot = Depot(loop(oneway="yes"), tmp_path)
    assert depot.way((0, 0), (2, 0)) == DIRECT
    assert depot.way((2, 0), (0, 0)) == [(2, 1), (0, 1), (0, 0)]
    assert depot.leg((0.4, 0), (0.7, 0))[:3] == about((0.3, 0.3, 0.3))
    assert depot.leg((0.7, 0), (0.4, 0))[:3] == about((5.7, 5.7, 5.7))


def test_a_roundabout_is_driven_round(tmp_path):
    town = Town()
    town.street((0, 0), (1, -1), (2, 0), (1, 1), (0, 0), junction="roundabout")
    town.street((-1, 0), (0, 0))
    town.street((1, 1), (1, 2))
    assert Depot(town, tmp_path).way((-1, 0), (1, 2)) == [(0, 0), (1, -1), (2, 0), (1, 1), (1, 2)]


def test_a_ring_with_no_junction_is_driven_across_its_start(tmp_path):
    town = Town()
    town.street((0, 0), (1, 0), (1, 1), (0, 1), (0, 0))
    assert Depot(town, tmp_path).way((0.2, 0), (0, 0.3)) == [(0, 0), (0, 0.3)]


def test_the_weights_choose_between_a_short_road_and_a_quick_one(tmp_path):
    depot = Depot(loop(maxspeed="25"), tmp_path)
    assert depot.leg((0, 0), (2, 0))[:3] == about((2, 6, 0.3 * 6 + 0.7 * 2))
    depot.traffic(time_weight=1)
    assert depot.leg((0, 0), (2, 0))[:3] == about((4, 4, 4))


@pytest.mark.parametrize(("kind", "to"), [("no_left_turn", "north"), ("only_straight_on", "east")])
def test_a_forbidden_turn_is_driven_round_and_binds_nobody_else(tmp_path, kind, to):
    town = Town()
    west, north = town.street((-1, 0), (0, 0)), town.street((0, 0), (0, 1))
    east = town.street((0, 0), (1, 0), (1, 1), (0, 1))
    town.restrict(kind, west, (0, 0), {"north": north, "east": east}[to])
    depot = Depot(town, tmp_path)
    assert depot.way((-0.5, 0), (0, 0.5)) == [(0, 0), (1, 0), (1, 1), (0, 1), (0, 0.5)]
    for start, end in [((0, 0.5), (-0.5, 0)), ((0.5, 0), (0, 0.5)), ((-1, 0), (0, 0)), ((0, 0), (0, 1))]:
        assert depot.leg(start, end).km == about(1)


def test_an_only_turn_into_a_closed_road_is_ignored(tmp_path):
    town = loop()
    town.restrict("only_right_turn", 3, (0, 0), town.street((0, 0), (0, -1), access="no"))
    assert Depot(town, tmp_path).leg((-1, 0), (2, 0)).km == about(3)


def test_a_place_is_reached_from_the_nearest_point_of_a_road_at_a_driveways_pace(tmp_path):
    depot = Depot(loop(), tmp_path)
    assert depot.way((0.31, -0.1), (1.52, 0.2)) == [(0.31, 0), (1, 0), (1.52, 0), (1.52, 0.2)]
    assert depot.leg((0.31, -0.1), (1.52, 0.2))[:2] == about((1.51, 1.21 + 4 * 0.3))


@pytest.mark.parametrize(
    ("corners", "tags"),
    [
        ([(0.5, -0.3), (1.5, -0.3)], {}),
        ([(0, 0), (0, -0.3), (1.5, -0.3)], {"oneway": "yes"}),
        ([(0, 0), (0, -0.3), (1.5, -0.3)], {"oneway": "-1"}),
        ([(0, 0), (0, -0.2), (2, -0.2), (2, 0)], {"highway": "motorway"}),
        ([(0, 0), (0, -0.2), (2, -0.2), (2, 0)], {"tunnel": "yes"}),
    ],
)
def test_no_place_snaps_to_an_island_a_trap_a_motorway_or_a_tunnel(tmp_path, corners, tags):
    town = loop()
    town.street(*corners, **tags)
    depot = Depot(town, tmp_path, at=(1, -0.3))
    assert depot.way((0, 0), (0.9, -0.3)) == [(0.9, 0), (0.9, -0.3)]


def test_a_van_on_a_motorway_drives_on_along_it(tmp_path):
    town = loop()
    town.street((0, 0), (0, -0.2), (2, -0.2), (2, 0), highway="motorway")
    assert Depot(town, tmp_path).way((1, -0.2), (2, 0)) == [(2, -0.2), (2, 0)]


def test_each_depot_keeps_to_its_own_part_of_a_map(tmp_path):
    town = loop()
    town.street((0, 5), (7, 5))
    assert [Depot(town, tmp_path, at=at).reaches((1, 5)) for at in [(0, 0), (0, 5)]] == [False, True]


def test_a_place_far_from_any_road_is_not_reached_but_has_finite_legs(tmp_path):
    depot = Depot(loop(), tmp_path)
    assert (depot.reaches((1, -0.45)), depot.reaches((1, -0.55))) == (True, False)
    assert depot.leg((0, -200), (2, 0))[:2] == about((202, 202 + 3 * 0.5))
    assert depot.leg((0, -200), (0, -201)).km == about(1)


def test_places_in_one_building_are_no_drive_apart(tmp_path):
    depot = Depot(loop(oneway="yes"), tmp_path)
    assert depot.leg((1.5, 0.05), (1.5, 0.05))[:3] == depot.leg((1.5, 0), (1.5, 0))[:3] == (0, 0, 0)
    assert depot.leg((1.51, 0.05), (1.5, 0.05)).km == about(0.01)


def test_a_jam_is_sat_out_until_the_way_round_is_cheaper(tmp_path):
    depot = Depot(loop(), tmp_path)
    clear = depot.leg((0, 0), (2, 0))
    depot.traffic((2, {"osm_way": 1}))
    slow = depot.leg((0, 0), (2, 0))
    assert slow[:3] == depot.leg((2, 0), (0, 0))[:3] == about((2, 4, 2 * COEFFICIENT[2]))
    depot.traffic((3, {"osm_way": 1}))
    assert depot.way((0, 0), (2, 0)) == ROUND
    assert 0 != clear.way == slow.way != depot.leg((0, 0), (2, 0)).way
    depot.traffic()
    assert depot.leg((0, 0), (2, 0)) == clear


def test_a_jam_never_speeds_a_slow_road_up(tmp_path):
    depot = Depot(loop(maxspeed="25"), tmp_path)
    depot.traffic((2, {"osm_way": 1}))
    assert depot.leg((0, 0), (1, 0))[:3] == about((1, 3, 0.3 * 3 + 0.7 * 1.5))


@pytest.mark.parametrize("datum", ["wgs84", "gcj02", "bd09"])
def test_a_path_jams_its_own_stretch_direction_and_street(tmp_path, datum):
    town = loop()
    town.street((0, 0), (0, -0.02), (1, -0.02))
    depot = Depot(town, tmp_path, datum)
    depot.traffic((2, {"path": (depot.point((0.5, 0.005)), depot.point((1.5, -0.005)))}))
    assert depot.leg((0, 0), (2, 0)).minutes == pytest.approx(3, abs=0.1)
    assert depot.leg((2, 0), (0, 0)).minutes == about(2)
    assert depot.leg((0.1, -0.02), (1, -0.02)).minutes == about(0.9)


@pytest.mark.parametrize("datum", ["wgs84", "gcj02", "bd09"])
@pytest.mark.parametrize(("corners", "radius"), [([(1, 0)], 0.3), ([(0.7, -1), (1.3, -1), (1.3, 0.1), (0.7, 0.1)], 0)])
def test_an_area_slows_the_road_inside_it_in_the_depots_own_datum(tmp_path, datum, corners, radius):
    depot = Depot(loop(), tmp_path, datum)
    shape = {"shape": Shape(tuple(map(depot.point, corners)), radius)}
    depot.traffic((2, shape))
    assert depot.way((0, 0), (2, 0)) == DIRECT
    assert depot.leg((0, 0), (2, 0)).minutes == pytest.approx(2.6, abs=0.05)
    depot.traffic((4, shape))
    assert depot.way((0, 0), (2, 0)) == ROUND


def test_the_latest_report_on_a_road_counts_even_when_it_says_clear(tmp_path):
    depot = Depot(loop(), tmp_path)
    everywhere = {"shape": Shape((depot.point((0, 0)),), 10)}
    for jams, minutes in [
        ([(2, everywhere), (1, {"osm_way": 1})], 2 + 2),
        ([(1, {"osm_way": 1}), (2, everywhere)], 6),
        ([(4, {"osm_way": 1}), (1, everywhere)], 3),
    ]:
        depot.traffic(*jams)
        assert depot.leg((0, 0), (3, 0)).minutes == about(minutes)


def test_a_report_on_a_leg_holds_in_one_direction_until_a_later_one_covers_a_road(tmp_path):
    depot = Depot(loop(), tmp_path)
    leg = (3, {"leg": ("(0, 0)", "(3, 0)")})
    depot.traffic((2, {"osm_way": 4}), leg)
    assert depot.leg((0, 0), (3, 0))[:3] == about((3, 18, 3 * COEFFICIENT[3]))
    assert depot.leg((3, 0), (0, 0)).minutes == about(4)
    depot.traffic((2, {"osm_way": 4}), leg, (1, {"osm_way": 1}))
    assert depot.leg((0, 0), (3, 0)).minutes == about(2 + 6)


@pytest.mark.parametrize("home", [Point(-58.4, -34.6, True), Point(25.7, 71.1, True), Point(179.995, -16.8, True)])
def test_a_leg_is_as_long_anywhere_on_the_globe(tmp_path, home):
    depot = Depot(loop(home), tmp_path)
    assert depot.way((0.2, 0), (2, 0)) == DIRECT
    assert depot.leg((0.2, 0), (2, 0)).km == about(1.8)
