"""Points on the plane or on the globe."""

import math
from typing import NamedTuple

from schemas.fields import Location

EARTH_KM = 6371.0088


class Point(NamedTuple):
    """Kilometres on the plane or, where `geo` is set, longitude and latitude in degrees."""

    x: float
    y: float
    geo: bool = False

    @classmethod
    def of(cls, location: Location) -> "Point":
        lat = location.lat
        # The named tuple's own constructor takes three times as long.
        return tuple.__new__(cls, (location.x, location.y, False) if lat is None else (location.lon, lat, True))

    def as_location(self) -> dict[str, float]:
        return {"lat": self.y, "lon": self.x} if self.geo else {"x": self.x, "y": self.y}


def distance_km(a: Point, b: Point) -> float:
    """The straight line, or the great circle. Points of different kinds are infinitely far apart."""
    if a.geo != b.geo:
        return math.inf
    if not a.geo:
        return math.hypot(a.x - b.x, a.y - b.y)
    north, east = math.sin(math.radians(b.y - a.y) / 2), math.sin(math.radians(b.x - a.x) / 2)
    haversine = north**2 + math.cos(math.radians(a.y)) * math.cos(math.radians(b.y)) * east**2
    return 2 * EARTH_KM * math.asin(min(1.0, math.sqrt(haversine)))


def project(point: Point, origin: Point) -> tuple[float, float, float]:
    """Kilometres east of, north of and above `origin`.

    The first two make a flat map that is true to 0.1% within 300 km, at the poles and the date line too.
    """
    if not point.geo:
        return point.x - origin.x, point.y - origin.y, 0.0
    lat, lat0, turn = math.radians(point.y), math.radians(origin.y), math.radians(point.x - origin.x)
    outward = math.cos(lat) * math.cos(turn)
    return (
        EARTH_KM * math.cos(lat) * math.sin(turn),
        EARTH_KM * (math.cos(lat0) * math.sin(lat) - math.sin(lat0) * outward),
        EARTH_KM * (math.sin(lat0) * math.sin(lat) + math.cos(lat0) * outward - 1),
    )


def surely_within(depot: Point, limit_km: float) -> float:
    """A point of the depot's kind is within the limit if its two coordinates differ by no more than this in all."""
    return math.degrees(limit_km / EARTH_KM) if depot.geo else limit_km


def location_error(point: Point, depot: Point, limit_km: float) -> str | None:
    """Why a point cannot belong to this depot, with the likely cause; None if it can."""
    if point.geo != depot.geo:
        kinds = ("lat and lon", "x and y") if point.geo else ("x and y", "lat and lon")
        return "is in {}, but this depot uses {}".format(*kinds)
    if (km := distance_km(point, depot)) <= limit_km:
        return None
    cause = f"is {km:.0f} km from the depot; the limit is {limit_km:g} km"
    if point.geo and distance_km(Point(point.y, point.x, True), depot) <= limit_km:
        return cause + "; lat and lon are probably swapped"
    if point.geo and any(
        distance_km(Point(point.x * sign, point.y * -sign, True), depot) <= limit_km for sign in (1, -1)
    ):
        return cause + "; a minus sign is probably missing or wrong"
    return cause


def offset(point: Point, east_km: float, north_km: float) -> Point:
    """A point nearby, to about a decimetre."""
    if not point.geo:
        return Point(round(point.x + east_km, 4), round(point.y + north_km, 4))
    east = math.degrees(east_km / EARTH_KM / math.cos(math.radians(point.y)))
    return Point(round(point.x + east, 6), round(point.y + math.degrees(north_km / EARTH_KM), 6), True)
