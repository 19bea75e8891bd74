"""A traffic report. It is stored as a list, so its fields keep their order."""

from typing import NamedTuple

from consumers.travel.geo import Point


class Shape(NamedTuple):
    """A circle around one point, or a polygon with no radius."""

    points: tuple[Point, ...]
    radius_km: float = 0


class Replaced(NamedTuple):
    """What an earlier report of the same place said."""

    time: float
    seq: int
    level: int
    until: float | None
    distance_km: float | None
    speed_kmh: float | None


class TrafficReport(NamedTuple):
    """The traffic on a `leg`, a `shape`, an `osm_way` or a `path`."""

    time: float
    seq: int
    level: int
    until: float | None
    leg: tuple[str, str] | None = None
    distance_km: float | None = None
    shape: Shape | None = None
    osm_way: int | None = None
    path: tuple[Point, ...] | None = None
    starts: float | None = None
    speed_kmh: float | None = None
    """If given, it counts, and `level` is only the nearest one, to be shown."""
    replaced: tuple[Replaced, ...] = ()
    """Oldest first. A van that set out before this report is timed by them."""

    @property
    def begins(self) -> float:
        return self.time if self.starts is None else self.starts

    @property
    def says_clear(self) -> bool:
        return self.level == 1 and self.distance_km is None and self.speed_kmh is None


def precedence(report: TrafficReport) -> tuple[float, float, int]:
    """Of the reports that cover a place and have begun, the greatest counts."""
    return report.begins, report.time, report.seq
