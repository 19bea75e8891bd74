"""A depot's traffic reports: how they are kept, which count when, and when they are forgotten."""

from consumers.day import queries
from consumers.day.digest import digest
from consumers.day.state import DEPOT, Depot
from consumers.travel import Conditions
from consumers.travel.geo import Point
from consumers.travel.traffic import Shape, TrafficReport
from schemas import events
from schemas.events import TrafficChanged
from schemas.limits import Limits
from schemas.reading import Refusal

HOUR = 3600.0
_MOST_CLEAR_REPORTS = 2_000


def _shape(data: events.TrafficChanged) -> Shape | None:
    if data.area is None:
        return None
    corners = [data.area.center] if data.area.center else data.area.polygon or []
    return Shape(tuple(Point.of(corner) for corner in corners), data.area.radius_km or 0)


def _road(data: events.TrafficChanged) -> tuple[int | None, tuple[Point, ...] | None]:
    if data.road is None:
        return None, None
    return data.road.osm_way, tuple(map(Point.of, data.road.path)) if data.road.path else None


def traffic_key(data: events.TrafficChanged) -> str:
    """Reports of the very same leg, area or road share a key, and replace each other."""
    return f"{digest(data.from_, data.to, _shape(data), _road(data)):x}"


def apply_report(depot: Depot, data: events.TrafficChanged, time: float) -> None:
    leg = (data.from_, data.to) if data.from_ and data.to else None
    until = data.until.timestamp() if data.until else None
    reports, key = depot.legs if leg else depot.areas, traffic_key(data)
    if key not in reports or time >= reports[key].time:
        reports[key] = TrafficReport(
            time, depot.applied, data.level or 1, until, leg, data.distance_km, _shape(data), *_road(data)
        )


def check_room(depot: Depot, data: TrafficChanged, limits: Limits) -> None:
    name = "from" if data.to else "area" if data.area else "road"
    reports, most = (depot.legs, limits.max_traffic_legs) if data.to else (depot.areas, limits.max_traffic_areas)
    if len(reports) < most or traffic_key(data) in reports:
        return
    if sum(not is_clear(report, depot.clock) for report in reports.values()) >= most:
        raise Refusal(f"data.{name}: the depot is at its limit of {most} such traffic reports in force")


def has_expired(report: TrafficReport, clock: float) -> bool:
    return report.until is not None and report.until <= clock


def is_clear(report: TrafficReport, clock: float) -> bool:
    """Whether a report now says no more than that the way is clear."""
    return has_expired(report, clock) or (report.level == 1 and report.distance_km is None)


def names_known_places(depot: Depot, report: TrafficReport) -> bool:
    return all(end == DEPOT or end in depot.tasks for end in report.leg or ())


def conditions_of(depot: Depot) -> Conditions:
    """The traffic now. An expired report counts as clear, and still overrules older ones."""
    assert depot.opening is not None

    def now(report: TrafficReport) -> TrafficReport:
        return report._replace(level=1, distance_km=None) if has_expired(report, depot.clock) else report

    geo = depot.opening.location.geo
    areas = [now(report) for report in depot.areas.values() if all(point.geo == geo for point in _points(report))]
    legs = {report.leg: now(report) for report in depot.legs.values() if report.leg}
    return Conditions(queries.time_weight(depot), tuple(sorted(areas)), legs)


def _points(report: TrafficReport) -> tuple[Point, ...]:
    return report.shape.points if report.shape else report.path or ()


def expire(depot: Depot, past: float) -> None:
    """A spent report still overrules older ones that it covers, so it stays while one is in force or may yet come."""
    depot.legs = {
        key: report for key, report in depot.legs.items() if report.time >= past or names_known_places(depot, report)
    }
    in_force = [
        report
        for reports in (depot.legs, depot.areas)
        for report in reports.values()
        if not is_clear(report, depot.clock)
    ]
    oldest = min([depot.clock - 6 * HOUR, *(report.time for report in in_force)])

    def recent(reports: dict[str, TrafficReport]) -> dict[str, TrafficReport]:
        spent = sorted((report.time, key) for key, report in reports.items() if is_clear(report, depot.clock))
        surplus = {key for _, key in spent[:-_MOST_CLEAR_REPORTS]}
        return {key: report for key, report in reports.items() if report.time >= oldest and key not in surplus}

    depot.legs, depot.areas = recent(depot.legs), recent(depot.areas)


def changes(depot: Depot) -> list[float | None]:
    """The moments at which the clock alone changes the traffic."""
    return [report.until for reports in (depot.areas, depot.legs) for report in reports.values()]
