"""China's map coordinates. GCJ-02 warps WGS84 by some hundreds of metres, and Baidu's BD-09 warps GCJ-02 again."""

import numpy as np
from numpy.typing import NDArray

from consumers.travel.geo import Point

Floats = NDArray[np.float64]

# GCJ-02 gives its shift in metres on the Krasovsky ellipsoid, and is the same as WGS84 outside a box around China.
_AXIS_M, _ECCENTRICITY_SQUARED = 6378245.0, 0.00669342162296594323
_SOUTH_WEST, _NORTH_EAST = (72.004, 0.8293), (137.8347, 55.8271)
# Neither warp has an inverse in closed form. Each round of correction gains over a digit; five leave under 1 mm.
_ROUNDS = 5


def to_wgs84(point: Point, datum: str) -> Point:
    return _converted(point, all_to_wgs84(np.array([point[:2]]), datum))


def from_wgs84(point: Point, datum: str) -> Point:
    return _converted(point, all_from_wgs84(np.array([point[:2]]), datum))


def all_from_wgs84(points: Floats, datum: str) -> Floats:
    """Rows of longitude and latitude."""
    if datum == "wgs84":
        return points
    shifted = points + _gcj02_shift(points) * _in_china(points)
    return shifted + _bd09_shift(shifted) if _is_baidu(datum) else shifted


def all_to_wgs84(points: Floats, datum: str) -> Floats:
    if datum == "wgs84":
        return points
    shifted = points
    for _ in range(_ROUNDS if _is_baidu(datum) else 0):
        shifted = points - _bd09_shift(shifted)
    true, warped = shifted, _in_china(shifted)
    for _ in range(_ROUNDS):
        true = shifted - _gcj02_shift(true) * warped
    return true


def _converted(point: Point, rows: Floats) -> Point:
    """A point on the plane has no datum."""
    return Point(float(rows[0, 0]), float(rows[0, 1]), True) if point.geo else point


def _is_baidu(datum: str) -> bool:
    if datum not in ("gcj02", "bd09"):
        raise ValueError(f"unknown datum {datum!r}")
    return datum == "bd09"


def _in_china(points: Floats) -> NDArray[np.bool_]:
    return np.asarray(((points >= _SOUTH_WEST) & (points <= _NORTH_EAST)).all(axis=1, keepdims=True))


def _gcj02_shift(points: Floats) -> Floats:
    def waves(degrees: Floats, *terms: tuple[float, float]) -> Floats:
        heights, periods = np.array(terms).T
        return np.asarray(np.sin(2 * np.pi * degrees[:, None] / periods) @ heights * 2 / 3)

    x, y = points[:, 0] - 105, points[:, 1] - 35
    shared, root = waves(x, (20, 1 / 3), (20, 1)) + 0.1 * x * y, np.sqrt(np.abs(x))
    east = shared + 300 + x + 2 * y + 0.1 * (x * x + root) + waves(x, (20, 2), (40, 6), (150, 24), (300, 60))
    north = shared - 100 + 2 * x + 3 * y + 0.2 * (y * y + root) + waves(y, (20, 2), (40, 6), (160, 24), (320, 60))
    latitude = np.radians(points[:, 1])
    flattening = 1 - _ECCENTRICITY_SQUARED * np.sin(latitude) ** 2
    parallel_radius = _AXIS_M * np.cos(latitude) / np.sqrt(flattening)
    meridian_radius = _AXIS_M * (1 - _ECCENTRICITY_SQUARED) / flattening**1.5
    return np.column_stack([np.degrees(east / parallel_radius), np.degrees(north / meridian_radius)])


def _bd09_shift(points: Floats) -> Floats:
    """A ripple in the polar form of (longitude, latitude), and a fixed step to the north-east."""
    x, y = points.T
    radius = np.hypot(x, y) + 2e-5 * np.sin(np.radians(3000 * y))
    angle = np.arctan2(y, x) + 3e-6 * np.cos(np.radians(3000 * x))
    return np.column_stack([radius * np.cos(angle) + 0.0065 - x, radius * np.sin(angle) + 0.006 - y])
