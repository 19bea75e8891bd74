"""A planned route as a phone gets it, and whether it differs enough from the last to be sent."""

from datetime import datetime
from operator import sub
from typing import Any
from zoneinfo import ZoneInfo

import orjson

from consumers.day.digest import digest
from consumers.day.draft import PlannedRoute
from consumers.day.situation import Situation
from consumers.day.state import PublishedRoute

NOTICEABLE_SECONDS = 5 * 60
"""How far a time moves before that alone is worth a message."""
# A worker who is waiting to set out would be late by all that their phone is out of date.
_NOTICEABLY_SOONER_SECONDS = 60


def differs(last: PublishedRoute | None, route: PlannedRoute, situation: Situation) -> bool:
    if last is None or not last.tasks:
        return bool(route.stops)
    tasks, _, etas, _, _ = zip(*route.stops, strict=True) if route.stops else [()] * 5
    if (last.day, last.started, last.tasks) != (situation.opening.day, route.started, tasks):
        return True
    moved = max(map(abs, map(sub, etas, last.etas))) >= NOTICEABLE_SECONDS
    if moved or _other_times_differ(last, route, situation.clock) or last.digest != _display_digest(route):
        return True
    # Corners drop off the front as the worker drives. Only one that was not there before is another way.
    return route.outline.corners != last.ahead and not set(route.outline.corners[1:]) <= set(last.ahead)


def _other_times_differ(last: PublishedRoute, route: PlannedRoute, clock: float) -> bool:
    """A time that has passed, or is not there, counts as now."""
    pairs = [(last.leave_at, route.leave_at), (last.break_end, route.break_span and route.break_span[1])]
    leaves, rests, home = (
        max(new or 0, clock) - max(old or 0, clock) for old, new in [*pairs, (last.home_at, route.home_at)]
    )
    sooner = not route.started and -leaves >= _NOTICEABLY_SOONER_SECONDS
    return sooner or max(abs(leaves), abs(rests), abs(home)) >= NOTICEABLE_SECONDS


def published_route(
    route: PlannedRoute, situation: Situation, revision: int, published: float, message: str, due: float | None
) -> PublishedRoute:
    tasks, etas = tuple(stop.task for stop in route.stops), tuple(stop.eta for stop in route.stops)
    shown = (tasks, route.started, etas, _display_digest(route), message, route.outline.corners)
    times = (route.leave_at, route.break_span and route.break_span[1], route.home_at, due, situation.seq)
    return PublishedRoute(revision, published, situation.opening.day, *shown, *times)


def report_due(last: PublishedRoute | None, route: PlannedRoute, clock: float, heard_seq: int) -> float | None:
    """Some phones report only completions, so nothing is due before the first stop is done and any break after it.

    The ETAs of a worker who does not set out move on with the clock, and that does not put their report off. Nor is a
    report that is overdue forgotten when their tasks expire or go to others.
    """
    awaited = last.report_due if last and heard_seq <= last.seq else None
    overdue = awaited if awaited and awaited <= clock else None
    if not route.stops or (overdue and not route.started):
        return overdue
    due = route.stops[0].eta + 60 * route.stops[0].service_minutes
    if route.break_span and route.stops[0].eta < route.break_span[1] and route.break_span[0] < due + 1:
        due += route.break_span[1] - route.break_span[0]
    if not (last and awaited) or route.started or last.started or (route.leave_at or 0) > clock:
        return due
    return awaited if last.tasks[:1] == (route.stops[0].task,) else max(due, awaited)


def _display_digest(route: PlannedRoute) -> int:
    late = [name for name, task, eta, _, _ in route.stops if task.window and eta > task.window[1] + 0.5]
    if (key := tuple(late)) not in (known := route.outline.digests):
        # Slices are plain tuples, which are written several times as fast as named ones.
        stops = [(task.location[:], task.details) for _, task, _, _, _ in route.stops]
        known[key] = digest(route.end[:], route.outline.ways, stops, late)
    return known[key]


def route_data(route: PlannedRoute, before: PublishedRoute | None, situation: Situation) -> dict[str, Any]:
    zone = ZoneInfo(situation.opening.timezone)

    def moment(time: float) -> datetime:
        return datetime.fromtimestamp(round(time), zone)

    old, new = dict.fromkeys(before.tasks if before else ()), dict.fromkeys(stop.task for stop in route.stops)
    return {
        "stops": [
            {
                "task": stop.task,
                "location": stop.description.location.as_location(),
                "eta": moment(stop.eta),
                "late_minutes": stop.late_minutes,
                "service_minutes": round(stop.service_minutes, 1),
                "started": route.started and index == 0,
                "details": orjson.Fragment(stop.description.details),
            }
            for index, stop in enumerate(route.stops)
        ],
        # Never rounded up, which would make the worker late.
        "leave_at": route.leave_at and moment((route.leave_at + 0.01) // 1),
        "break": route.break_span and {"start": moment(route.break_span[0]), "end": moment(route.break_span[1])},
        "home_at": route.home_at and moment(route.home_at),
        "distance_km": round(route.distance_km, 6),
        "cost": round(route.cost, 6),
        "geometry": {"type": "LineString", "coordinates": route.outline.geometry},
        "added": [task for task in new if task not in old],
        "removed": [task for task in old if task not in new],
        "reordered": [task for task in old if task in new] != [task for task in new if task in old],
    }
