import pytest

from consumers.travel.roads.tags import restriction_of, traits_of
from tests.maps import tags


@pytest.mark.parametrize(
    ("text", "forward", "backward"),
    [
        ("", 40, 40),
        ("highway=residential", 25, 25),
        ("highway=service,service=parking_aisle", 10, 10),
        ("highway=track,motor_vehicle=yes", 10, 10),
        ("maxspeed=50", 40, 40),
        ("maxspeed=30 km/h", 24, 24),
        ("maxspeed=25 mph", 32.19, 32.19),
        ("maxspeed=25mph", 32.19, 32.19),
        ("maxspeed=DE:zone:30", 24, 24),
        ("maxspeed=CN:rural", 72, 72),
        ("maxspeed=70;50", 56, 56),
        ("maxspeed=signals", 40, 40),
        ("maxspeed=0", 40, 40),
        ("maxspeed=-5", 40, 40),
        ("maxspeed=70,maxspeed:backward=30", 56, 24),
        ("highway=service,maxspeed=100", 36, 36),
        ("maxspeed=80,surface=gravel", 30, 30),
        ("oneway=yes", 40, 0),
        ("oneway=1", 40, 0),
        ("oneway=-1", 0, 40),
        ("oneway=alternating", 40, 40),
        ("oneway=yes,oneway:motor_vehicle=no", 40, 40),
        ("oneway:bicycle=yes", 40, 40),
        ("junction=roundabout", 40, 0),
        ("junction=roundabout,oneway=no", 40, 40),
        ("highway=motorway,maxspeed=none", 104, 0),
        ("motor_vehicle:backward=no", 40, 0),
        ("access=no,motorcar=yes", 40, 40),
        ("highway=pedestrian,motor_vehicle=destination", 10, 10),
        *((text, 40, 40) for text in ("construction=no", "construction=minor", "construction=widening")),
        *((text, 40, 40) for text in ("proposed=no", "proposed=primary")),
        ("vehicle=agricultural;destination", 40, 40),
    ],
)
def test_tags_give_the_speed_in_each_direction(text, forward, backward):
    traits = traits_of({"highway": "tertiary"} | tags(text))
    assert (traits.forward_kmh, traits.backward_kmh) == pytest.approx((forward, backward), abs=0.01)


@pytest.mark.parametrize(
    "text",
    [
        *(f"highway={kind}" for kind in ("footway", "cycleway", "pedestrian", "construction", "track")),
        *("access=no", "access=yes,motor_vehicle=no", "vehicle=forestry", "access=no,bus=yes"),
        *("area=yes", "oneway=reversible", "service=emergency_access", "smoothness=impassable"),
        *("construction=yes", "construction=tertiary", "highway=construction,construction=primary,access=destination"),
        *("proposed=yes", "proposed=tertiary", "highway=proposed", "status=impassable", "abandoned=yes"),
    ],
)
def test_ways_that_a_van_cannot_use(text):
    assert traits_of({"highway": "tertiary"} | tags(text)) is None


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ("restriction=no_left_turn,except=bicycle", "no_left_turn"),
        ("restriction:motorcar=only_right_turn", "only_right_turn"),
        ("restriction=no_left_turn,except=psv; motorcar", None),
        ("restriction:hgv=no_left_turn", None),
        ("restriction=no_right_turn_on_red", None),
    ],
)
def test_which_restrictions_bind_a_van(text, kind):
    assert restriction_of(tags(text)) == kind
