"""A depot's traffic reports: how they are kept, which count when, and when they are forgotten."""

from itertools import pairwise

from consumers.day import queries
from consumers.day.digest import digest
from consumers.day.state import DEPOT, Depot
from consumers.travel.forecast import Forecast, place_of, report_key
from consumers.travel.geo import Point
from consumers.travel.speeds import nearest_level
from consumers.travel.traffic import Replaced, Shape, TrafficReport, precedence
from schemas import events
from schemas.events import TrafficChanged
from schemas.limits import Limits
from schemas.reading import Refusal

HOUR = 3600.0
_MOST_CLEAR_REPORTS = 2_000
_MOST_REPLACED = 6
# How long ago a van may have set out, or a late report have been stamped, and still meet the traffic of that time.
_LOOK_BACK = 6 * HOUR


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
    """Reports of the very same leg, area or road with the same `starts` share a key, and replace each other."""
    place = f"{digest(data.from_, data.to, _shape(data), _road(data)):x}"
    return report_key(place, data.starts.timestamp() if data.starts else None)


def apply_report(depot: Depot, data: events.TrafficChanged, time: float) -> None:
    leg = (data.from_, data.to) if data.from_ and data.to else None
    starts, until = (moment.timestamp() if moment else None for moment in (data.starts, data.until))
    speed = None if data.level else data.speed_kmh
    level = data.level or nearest_level(speed or 0)
    new = TrafficReport(
        time, depot.applied, level, until, leg, data.distance_km, _shape(data), *_road(data), starts, speed
    )
    reports, key = depot.legs if leg else depot.areas, traffic_key(data)
    if old := reports.get(key):
        new, lost = (new, old) if time >= old.time else (old, new)
        if starts is None:
            summary = Replaced(lost.time, lost.seq, lost.level, lost.until, lost.distance_km, lost.speed_kmh)
            new = new._replace(replaced=_shortened(sorted([*old.replaced, summary])))
    reports[key] = new


def _shortened(history: list[Replaced]) -> tuple[Replaced, ...]:
    """Repeats go first, so that a feed that says the same every minute does not lose when that began."""
    if len(history) <= _MOST_REPLACED:
        return tuple(history)
    for index, (first, second) in enumerate(pairwise(history)):
        longer = first._replace(until=second.until)
        unbroken = first.until is None or first.until >= second.time
        if unbroken and longer._replace(time=second.time, seq=second.seq) == second:
            return (*history[:index], longer, *history[index + 2 :])
    return tuple(history[1:])


def check_room(depot: Depot, data: TrafficChanged, limits: Limits) -> None:
    """Announced reports count as in force."""
    name = "from" if data.to else "area" if data.area else "road"
    reports, most = (depot.legs, limits.max_traffic_legs) if data.to else (depot.areas, limits.max_traffic_areas)
    if len(reports) < most or traffic_key(data) in reports:
        return
    if len(_in_force(reports, depot.clock)) >= most:
        raise Refusal(f"data.{name}: the depot is at its limit of {most} such traffic reports in force")


def has_expired(report: TrafficReport, clock: float) -> bool:
    return report.until is not None and report.until <= clock


def is_clear(report: TrafficReport, clock: float) -> bool:
    """Whether a report says no more than that the way is clear, from now on."""
    return has_expired(report, clock) or report.says_clear


def is_announced(report: TrafficReport, clock: float) -> bool:
    """Whether it has yet to begin."""
    return report.begins > clock


def in_force(depot: Depot) -> list[TrafficReport]:
    """The jams that hold now or are announced, in the order in which they begin."""
    jams = [*_in_force(depot.areas, depot.clock).values(), *_in_force(depot.legs, depot.clock).values()]
    return sorted(jams, key=precedence)


def _in_force(reports: dict[str, TrafficReport], clock: float) -> dict[str, TrafficReport]:
    overtaken = _overtaken(reports, clock)
    return {key: report for key, report in reports.items() if not is_clear(report, clock) and key not in overtaken}


def _overtaken(reports: dict[str, TrafficReport], clock: float) -> set[str]:
    """The reports that will never count again, because another of the same place has begun since."""
    if all(report.starts is None for report in reports.values()):
        return set()
    begun = sorted((precedence(report), key) for key, report in reports.items() if not is_announced(report, clock))
    return {key for _, key in begun} - set({place_of(key): key for _, key in begun}.values())


def names_known_places(depot: Depot, report: TrafficReport) -> bool:
    return all(end == DEPOT or end in depot.tasks for end in report.leg or ())


def forecast_of(depot: Depot, since: float) -> Forecast:
    """`since` is the earliest departure of a van that is under way, and no later than the clock."""
    assert depot.opening is not None
    geo = depot.opening.location.geo
    areas = {key: report for key, report in depot.areas.items() if all(point.geo == geo for point in _points(report))}
    return Forecast(queries.time_weight(depot), areas | depot.legs, since)


def _points(report: TrafficReport) -> tuple[Point, ...]:
    return report.shape.points if report.shape else report.path or ()


def expire(depot: Depot, past: float) -> None:
    """A spent report still overrules older ones that it covers, so it stays while one is in force or may yet come."""
    depot.legs = {
        key: report
        for key, report in depot.legs.items()
        if max(report.time, report.begins) >= past or names_known_places(depot, report)
    }
    lately = depot.clock - _LOOK_BACK
    oldest = min(
        [lately, *(jam.begins for reports in (depot.legs, depot.areas) for jam in _in_force(reports, lately).values())]
    )

    def recent(reports: dict[str, TrafficReport]) -> dict[str, TrafficReport]:
        jams, overtaken = _in_force(reports, depot.clock), _overtaken(reports, depot.clock)
        # An overtaken report goes before the one that overtook it, or it would count again.
        spent = sorted((key not in overtaken, report.time, key) for key, report in reports.items() if key not in jams)
        surplus = {key for _, _, key in spent[:-_MOST_CLEAR_REPORTS]} | _overtaken(reports, lately)
        return {
            key: _since(report, lately)
            for key, report in reports.items()
            if key not in surplus and report.begins >= oldest
        }

    depot.legs, depot.areas = recent(depot.legs), recent(depot.areas)


def _since(report: TrafficReport, moment: float) -> TrafficReport:
    return report._replace(replaced=()) if report.replaced and report.time < moment else report


def changes(depot: Depot) -> list[float | None]:
    """The moments at which the clock alone changes the traffic."""
    reports = [*depot.areas.values(), *depot.legs.values()]
    return [report.until for report in reports] + [report.starts for report in reports if report.starts]
