"""A depot as the page draws it. Points are [x, y] or [lon, lat], in the depot's datum, and times seconds since 1970."""

from typing import Any

from pydantic_core import from_json, to_json

from consumers.day import queries, traffic
from consumers.day.state import DEPOT, Depot, Opening, PublishedRoute, TaskStage
from consumers.travel.datum import from_wgs84
from consumers.travel.geo import Point
from consumers.travel.routers import RouterFactory
from consumers.travel.traffic import TrafficReport

Json = dict[str, Any]
_MOST_JAMS = 500


def view_of(depot: Depot, routers: RouterFactory) -> Json:
    opening = depot.opening
    if opening is None:
        return {"depot": depot.id, "day": None, "open": depot.open_tasks}
    workers = [_worker(depot, opening, name) for name, worker in sorted(depot.workers.items()) if worker.profile]
    reports = sorted(
        report
        for reports in (depot.areas, depot.legs)
        for report in reports.values()
        if not traffic.is_clear(report, depot.clock)
    )
    return {
        "depot": depot.id,
        "day": opening.day,
        "closed": not queries.is_open(depot),
        "timezone": opening.timezone,
        "clock": depot.clock,
        "home": opening.location[:2],
        "geo": opening.location.geo,
        "datum": opening.datum,
        "roads": routers.map_for(opening.location, opening.datum) is not None,
        "revision": depot.revision,
        "cost": depot.planned_cost,
        "open": depot.open_tasks,
        "workers": workers,
        "unassigned": [_task(depot, task) | {"reason": reason} for task, reason in sorted(depot.unassigned.items())],
        "jams": [_jam(depot, opening, report, routers) for report in reports[-_MOST_JAMS:]],
        "feed": [item._asdict() | {"changes": [c._asdict() for c in item.changes]} for item in reversed(depot.feed)],
    }


def _task(depot: Depot, name: str) -> Json:
    description = depot.tasks[name].description if name in depot.tasks else None
    if description is None:
        return {"task": name, "at": None, "minutes": 0}
    return {
        "task": name,
        "at": description.location[:2],
        "minutes": description.service_minutes,
        "window": description.window,
        "urgent": description.urgent,
    }


def _worker(depot: Depot, opening: Opening, name: str) -> Json:
    worker, last_route = depot.workers[name], depot.routes.get(name)
    position = (
        worker.position if worker.position and worker.position.time >= queries.on_duty_since(depot, worker) else None
    )
    point = (position and queries.locate(depot, position)) or opening.location
    started = depot.tasks.get(queries.started_task(depot, name) or "")
    if not (queries.is_open(depot) and queries.is_present(depot, worker)):
        doing = "away"
    elif queries.paused_until(worker) > depot.clock:
        doing = "paused"
    else:
        doing = "free" if started is None else "working" if started.status.stage == TaskStage.ARRIVED else "driving"
    visits = sorted((visit.time, task) for task, visit in worker.visits.items() if visit.time >= opening.begins)
    failed = {task for _, task in visits if task in depot.tasks and depot.tasks[task].status.stage == TaskStage.FAILED}
    return {
        "id": name,
        "doing": doing,
        "at": point[:2] if doing != "away" and point.geo == opening.location.geo else None,
        "pause": (worker.pause[0], queries.paused_until(worker)) if queries.paused_until(worker) else None,
        "shift": worker.profile and worker.profile.shift,
        "done": [_task(depot, task) | {"time": time, "failed": task in failed} for time, task in visits],
        **_route(depot, last_route),
    }


def _route(depot: Depot, last_route: PublishedRoute | None) -> Json:
    """From the message itself, so that the board shows what the phone has."""
    if last_route is None:
        return {"revision": 0, "km": 0, "line": [], "stops": []}
    data = from_json(last_route.message)["data"]
    stops = [
        _task(depot, stop["task"])
        | {
            "eta": eta,
            "started": stop["started"],
            "details": _details(stop["details"]),
            "added": stop["task"] in data["added"],
        }
        for stop, eta in zip(data["stops"], last_route.etas, strict=True)
    ]
    return {
        "revision": last_route.revision,
        "km": data["distance_km"],
        "line": data["geometry"]["coordinates"] if stops else [],
        "stops": stops,
    }


def _details(details: Any) -> list[tuple[str, str]]:
    """As text, since a browser would round a long number."""
    pairs = details.items() if isinstance(details, dict) else [("", details)]
    return [(name, value if isinstance(value, str) else to_json(value).decode()) for name, value in pairs]


def _jam(depot: Depot, opening: Opening, report: TrafficReport, routers: RouterFactory) -> Json:
    drawn: Json = {"level": report.level, "until": report.until}
    if report.shape:
        return drawn | {"points": [point[:2] for point in report.shape.points], "radius_km": report.shape.radius_km}
    if report.osm_way is not None and (road_map := routers.map_for(opening.location, opening.datum)):
        return drawn | {"lines": [in_datum(line, opening.datum) for line in road_map.way_lines(report.osm_way)]}
    ends = [opening.location if end == DEPOT else queries.task_location(depot, end) for end in report.leg or ()]
    return drawn | {"lines": [[point[:2] for point in report.path or ends if point]]}


def in_datum(line: list[tuple[float, float]], datum: str) -> list[tuple[float, float]]:
    return line if datum == "wgs84" else [from_wgs84(Point(x, y, True), datum)[:2] for x, y in line]
