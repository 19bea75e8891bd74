import random

import pytest

from consumers.travel.datum import from_wgs84, to_wgs84
from consumers.travel.geo import Point, distance_km

BEIJING = Point(116.404, 39.915, True)


# The figures that the coordtransform library publishes for this point.
def test_gcj02_agrees_with_a_published_value():
    assert from_wgs84(BEIJING, "gcj02")[:2] == pytest.approx((116.41024449916938, 39.91640428150164), abs=1e-9)


def test_bd09_agrees_with_a_published_value():
    baidu = from_wgs84(to_wgs84(BEIJING, "gcj02"), "bd09")
    assert baidu[:2] == pytest.approx((116.41036949371029, 39.92133699351021), abs=1e-9)


@pytest.mark.parametrize("datum", ["gcj02", "bd09"])
def test_a_point_comes_back_to_within_a_millimetre(datum):
    rng = random.Random(1)
    for _ in range(200):
        point = Point(rng.uniform(74, 135), rng.uniform(18, 53), True)
        assert distance_km(to_wgs84(from_wgs84(point, datum), datum), point) < 1e-6


@pytest.mark.parametrize(
    ("point", "datum"), [(BEIJING, "wgs84"), (Point(-76.6, 39.3, True), "gcj02"), (Point(116, 39), "bd09")]
)
def test_wgs84_points_abroad_and_points_on_the_plane_stay_put(point, datum):
    assert (from_wgs84(point, datum), to_wgs84(point, datum)) == (point, point)


def test_an_unknown_datum_is_an_error():
    with pytest.raises(ValueError, match="nad27"):
        to_wgs84(BEIJING, "nad27")
