"""A traffic report. It is stored as a list, so its fields keep their order."""

from typing import NamedTuple

from consumers.travel.geo import Point


class Shape(NamedTuple):
    """A circle around one point, or a polygon with no radius."""

    points: tuple[Point, ...]
    radius_km: float = 0


class TrafficReport(NamedTuple):
    """The traffic level of a `leg`, a `shape`, an `osm_way` or a `path`. Reports compare by which is later."""

    time: float
    seq: int
    level: int
    until: float | None
    leg: tuple[str, str] | None = None
    distance_km: float | None = None
    shape: Shape | None = None
    osm_way: int | None = None
    path: tuple[Point, ...] | None = None
