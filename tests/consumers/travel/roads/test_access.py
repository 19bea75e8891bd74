"""Who may pass, tag by tag, and the way that a van then takes."""

import pytest

from consumers.travel.roads.access import Access, passage_of
from consumers.travel.roads.tags import traits_of
from tests.consumers.travel.roads.driving import Depot, about, loop
from tests.maps import Town, tags

PUBLIC, DESTINATION, PRIVATE, LOCKED, CLOSED = Access
PRIVATE_GATE, LOCKED_GATE = tags("barrier=gate,access=private"), tags("barrier=gate,locked=yes")


def cases(by_access):
    return pytest.mark.parametrize(
        ("text", "access"), [(text, access) for access, texts in by_access.items() for text in texts.split()]
    )


@cases(
    {
        PUBLIC: """access=permissive access=no,vehicle=yes vehicle=no,motor_vehicle=yes motor_vehicle=no,motorcar=yes
            motorcar=no,goods=yes hgv=no foot=private access=unknown highway=track,access=yes
            highway=pedestrian,motor_vehicle=yes""",
        DESTINATION: """access=destination access=no,motor_vehicle=delivery vehicle=no,delivery=yes
            motor_vehicle=private;delivery highway=track,motor_vehicle=destination highway=pedestrian,vehicle=delivery
            highway=pedestrian,access=delivery highway=pedestrian,delivery=yes highway=cycleway,motorcar=destination
            oneway=yes,motor_vehicle:forward=destination""",
        PRIVATE: """access=private access=Private access=customers access=yes,motorcar=permit
            access=private,motor_vehicle=unknown highway=track,access=private highway=footway,motor_vehicle=private""",
        CLOSED: """access=private,vehicle=no motor_vehicle=yes,goods=no highway=pedestrian,access=yes
            highway=pedestrian,access=private highway=footway,access=destination highway=busway
            highway=steps,motor_vehicle=yes highway=track,motor_vehicle=agricultural
            highway=pedestrian,access=destination,motor_vehicle=no highway=pedestrian,motor_vehicle=yes,area=yes""",
    }
)
def test_who_may_drive_along_a_way(text, access):
    traits = traits_of({"highway": "tertiary"} | tags(text))
    assert (traits.access if traits else CLOSED) is access


@cases(
    {
        PUBLIC: """highway=crossing barrier=cattle_grid barrier=kerb barrier=kerb,kerb=raised,highway=crossing
            barrier=gate barrier=bump_gate barrier=gate,locked=no barrier=gate,access=no,motorcar=yes
            barrier=bollard,motorcar=yes barrier=bollard,bollard=rising barrier=chain,access=yes foot=no
            highway=crossing,access=no amenity=parking,access=private""",
        DESTINATION: "motor_vehicle=destination barrier=lift_gate,access=delivery barrier=bollard,vehicle=delivery",
        PRIVATE: """access=private barrier=entrance,access=private barrier=gate,access=private
            barrier=chain,access=private barrier=bollard,access=private barrier=yes,access=permit
            barrier=gate,access=no,motor_vehicle=private amenity=parking_entrance,access=customers""",
        LOCKED: "barrier=gate,locked=yes barrier=gate,access=yes,locked=yes barrier=chain,access=private,locked=yes",
        CLOSED: """access=no access=yes,motor_vehicle=no highway=traffic_signals,vehicle=no barrier=entrance,access=no
            barrier=gate,motor_vehicle=no barrier=gate,access=no,locked=yes barrier=bollard barrier=chain barrier=yes
            barrier=bollard,access=permissive barrier=bollard,locked=yes barrier=bollard,motorcar=unknown
            barrier=block,access=private barrier=kissing_gate,access=private barrier=stile,access=yes
            barrier=kerb,kerb=raised""",
    }
)
def test_who_may_pass_a_node(text, access):
    passage = passage_of(tags(text))
    assert (passage.access if passage else PUBLIC) is access


@pytest.mark.parametrize(
    ("text", "km", "minutes"),
    [
        *((text, 4, 4) for text in ("barrier=bollard", "access=no", "motorcar=no", "access=private")),
        *((text, 4, 4) for text in ("barrier=gate,access=private", "barrier=gate,locked=yes")),
        ("barrier=gate", 2, 2 + 20 / 60),
        ("highway=traffic_signals", 2, 2 + 8 / 60),
    ],
)
def test_a_barrier_closes_a_street_and_a_gate_or_a_signal_delays_it(tmp_path, text, km, minutes):
    town = loop()
    town.node((1, 0), **tags(text))
    assert Depot(town, tmp_path).leg((0, 0), (2, 0))[:2] == about((km, minutes))


@pytest.mark.parametrize("text", ["access=private", "access=destination", "highway=pedestrian,vehicle=delivery"])
def test_a_road_for_visitors_is_no_short_cut_but_its_meters_are_reached(tmp_path, text):
    depot = Depot(loop(**tags(text)), tmp_path)
    assert depot.leg((-1, 0), (3, 0)).km == about(6)
    assert depot.leg((-1, 0), (1.5, 0)).km == depot.leg((1.5, 0), (-1, 0)).km == about(2.5)


@pytest.mark.parametrize("text", ["barrier=chain,access=private", "barrier=gate,locked=yes", "access=private"])
@pytest.mark.parametrize("road", [None, "private"])
def test_a_meter_behind_a_gate_is_reached(tmp_path, text, road):
    town = loop()
    town.street((1, 0), (1, -0.1), (1, -2), access=road)
    town.node((1, -0.1), **tags(text))
    depot = Depot(town, tmp_path)
    assert depot.reaches((1, -2))
    assert depot.leg((0, 0), (1, -2)).km == depot.leg((1, -2), (0, 0)).km == about(3)


@pytest.mark.parametrize("gate", [PRIVATE_GATE, LOCKED_GATE])
def test_a_meter_beside_a_gate_is_reached_and_left_on_its_own_side(tmp_path, gate):
    town = loop()
    town.node((1, 0), **gate)
    depot = Depot(town, tmp_path)
    for start, end, km in [((-1, 0), (1.2, 0), 5.8), ((0.8, 0), (1.2, 0), 5.6), ((0, 0), (0.9, 0), 0.9)]:
        assert depot.leg(start, end).km == depot.leg(end, start).km == about(km)


def compound(west, east, road=None):
    """Between gates at 0.2 km and 1.8 km of the direct street, with a yard off its middle."""
    town = Town()
    town.street((-1, 0), (0, 0), (0, 1), (2, 1), (2, 0), (3, 0))
    town.street((0, 0), (0.2, 0), (1, 0), (1.8, 0), (2, 0), access=road)
    town.street((1, 0), (1, -1), access=road)
    town.node((0.2, 0), **west)
    town.node((1.8, 0), **east)
    return town


@pytest.mark.parametrize(
    "town",
    [
        compound(PRIVATE_GATE, PRIVATE_GATE),
        compound({}, {}, "private"),
        compound(PRIVATE_GATE, PRIVATE_GATE, "private"),
        compound(PRIVATE_GATE, {}, "private"),
    ],
    ids=["gates", "ways", "both", "ways and one gate"],
)
def test_a_compound_is_entered_by_its_nearest_gate_and_not_crossed(tmp_path, town):
    depot = Depot(town, tmp_path)
    assert depot.leg((-1, 0), (3, 0)).km == depot.leg((3, 0), (-1, 0)).km == about(6)
    for outside in [(-1, 0), (3, 0)]:
        assert depot.leg(outside, (1, -1)).km == depot.leg((1, -1), outside).km == about(3)


@pytest.mark.parametrize("road", [None, "private"])
def test_a_locked_gate_is_used_only_where_there_is_no_other(tmp_path, road):
    depot = Depot(compound(LOCKED_GATE, PRIVATE_GATE, road), tmp_path)
    assert depot.leg((-1, 0), (1, -1)).km == depot.leg((1, -1), (-1, 0)).km == about(7)


def test_a_private_road_is_no_short_cut_to_a_street_for_local_traffic(tmp_path):
    town = Town()
    town.street((-1, 0), (0, 0), (0, 1), (2, 1))
    town.street((0, 0), (2, 0), access="private")
    town.street((2, 1), (2, 0), (3, 0), access="destination")
    depot = Depot(town, tmp_path)
    assert depot.leg((-1, 0), (3, 0)).km == depot.leg((3, 0), (-1, 0)).km == about(6)


@pytest.mark.parametrize(
    ("side_road", "gate", "km_into_it"),
    [
        ("highway=service", PRIVATE_GATE, 5.6),
        ("access=private", PRIVATE_GATE, 1.4),
        ("access=private", LOCKED_GATE, 5.6),
    ],
)
def test_a_gate_drawn_on_a_junction_bars_only_the_side_road(tmp_path, side_road, gate, km_into_it):
    """The side road's other end has no gate."""
    town = loop()
    town.street((1, 0), (1, -0.5), (3, -0.5), (3, 0), **tags(side_road))
    town.node((1, 0), **gate)
    depot = Depot(town, tmp_path)
    assert depot.leg((0, 0), (2, 0)).km == about(2)
    assert depot.leg((0, 0), (1, -0.4)).km == about(km_into_it)
