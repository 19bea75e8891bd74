"""The traffic that holds now or is announced, as the page draws it."""

from typing import Any

from consumers.day import queries, traffic
from consumers.day.state import DEPOT, Depot, Opening
from consumers.travel.datum import from_wgs84
from consumers.travel.geo import Point
from consumers.travel.routers import RouterFactory
from consumers.travel.traffic import TrafficReport

_MOST_JAMS = 500


def jams_of(depot: Depot, opening: Opening, routers: RouterFactory) -> list[dict[str, Any]]:
    """The latest of those that hold now, and then the announced ones in the order in which they begin."""
    reports = traffic.in_force(depot)
    announced = [report for report in reports if traffic.is_announced(report, depot.clock)]
    current = reports[: len(reports) - len(announced)]
    return [
        {
            "level": report.level,
            "speed_kmh": report.speed_kmh,
            "starts": report.starts if traffic.is_announced(report, depot.clock) else None,
            "until": report.until,
            "leg": report.leg,
            **_place(depot, opening, report, routers),
        }
        for report in [*reversed(current), *announced][:_MOST_JAMS]
    ]


def _place(depot: Depot, opening: Opening, report: TrafficReport, routers: RouterFactory) -> dict[str, Any]:
    if report.shape:
        return {"points": [point[:2] for point in report.shape.points], "radius_km": report.shape.radius_km}
    if report.osm_way is not None:
        return {"lines": way_lines(opening, report.osm_way, routers), "osm_way": report.osm_way}
    ends = [opening.location if end == DEPOT else queries.task_location(depot, end) for end in report.leg or ()]
    return {"lines": [[point[:2] for point in report.path or ends if point]]}


def way_lines(opening: Opening, osm_way: int, routers: RouterFactory) -> list[list[tuple[float, float]]]:
    road_map = routers.map_for(opening.location, opening.datum)
    return [in_datum(line, opening.datum) for line in road_map.way_lines(osm_way)] if road_map else []


def in_datum(line: list[tuple[float, float]], datum: str) -> list[tuple[float, float]]:
    return line if datum == "wgs84" else [from_wgs84(Point(x, y, True), datum)[:2] for x, y in line]
