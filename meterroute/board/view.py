"""A depot as the page draws it. Points are [x, y] or [lon, lat], in the depot's datum, and times seconds since 1970."""

from datetime import datetime
from typing import Any

from pydantic_core import from_json, to_json

from consumers.day import learning, queries
from consumers.day.state import Depot, FeedItem, Opening, PublishedRoute, TaskStage
from consumers.day.task_status import reports_of
from consumers.travel.routers import RouterFactory
from meterroute.board.activity import activity_of
from meterroute.board.alerts import alerts_of
from meterroute.board.jams import jams_of

Json = dict[str, Any]


def view_of(depot: Depot, routers: RouterFactory) -> Json:
    opening = depot.opening
    if opening is None:
        return {"depot": depot.id, "day": None, "open": depot.open_tasks}
    workers = [_worker(depot, opening, name) for name, worker in sorted(depot.workers.items()) if worker.profile]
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
        "alerts": alerts_of(depot),
        "jams": jams_of(depot, opening, routers),
        "learned": _learned(depot) if opening.learn else None,
        "feed": [_feed_item(item) for item in reversed(depot.feed)],
    }


def _feed_item(item: FeedItem) -> Json:
    changes, alerts = [change._asdict() for change in item.changes], [alert._asdict() for alert in item.alerts]
    return item._asdict() | {"changes": changes, "alerts": alerts}


def _learned(depot: Depot) -> Json:
    durations = learning.learn(depot.samples)
    return {
        "kinds": [
            {"kind": kind, "booked": booked, "minutes": booked * factor, "visits": samples}
            for kind, (factor, samples, booked) in sorted(durations.kinds.items(), key=lambda item: item[0] or "")
        ],
        "workers": [
            {"worker": worker, "pace": factor, "visits": samples}
            for worker, (factor, samples, _) in sorted(durations.workers.items())
        ],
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
    route, begins = _route(depot, last_route), queries.day_begins_for(depot, worker)
    doing, until = activity_of(depot, name, route.get("leave_at"), route.get("break"))
    visits = sorted((visit.time, task) for task, visit in worker.visits.items() if visit.time >= begins)
    return {
        "id": name,
        "doing": doing,
        "until": until,
        "at": point[:2] if doing != "away" and point.geo == opening.location.geo else None,
        "pause": (worker.pause[0], queries.paused_until(worker)) if queries.paused_until(worker) else None,
        "shift": worker.profile and worker.profile.shift,
        "done": [_visit(depot, name, task, time) for time, task in visits],
        **route,
    }


def _visit(depot: Depot, worker: str, name: str, ended: float) -> Json:
    """One that left its task to be done counts as failed, also once the task is rebooked or reopened."""
    drawn = _task(depot, name) | {"time": ended, "failed": False}
    if (task := depot.tasks.get(name)) is None:
        return drawn
    if task.status.stage == TaskStage.CANCELLED:
        drawn["failed"] = reports_of(task).progress.stage == TaskStage.FAILED
    else:
        drawn["failed"] = (task.status.stage, task.status.worker) != (TaskStage.COMPLETED, worker)
    if task.trip and task.trip.worker == worker and 0 < (began := task.trip.arrived) <= ended:
        opens = task.description.window[0] if task.description and task.description.window else 0
        drawn["minutes"] = (ended - (opens if began < opens < ended else began)) / 60
    return drawn


def _route(depot: Depot, last_route: PublishedRoute | None) -> Json:
    """From the message itself, so that the board shows what the phone has. An older release's has fewer fields."""
    if last_route is None:
        return {"revision": 0, "km": 0, "line": [], "stops": []}
    data = from_json(last_route.message)["data"]
    stops = [_stop(depot, stop) | {"added": stop["task"] in data["added"]} for stop in data["stops"]]
    times = data if stops else {}
    rest = times.get("break")
    return {
        "revision": last_route.revision,
        "km": data["distance_km"],
        "line": data["geometry"]["coordinates"] if stops else [],
        "stops": stops,
        "leave_at": _seconds(times.get("leave_at")),
        "break": rest and (_seconds(rest["start"]), _seconds(rest["end"])),
        "home_at": _seconds(times.get("home_at")),
    }


def _seconds(time: str | None) -> float | None:
    return datetime.fromisoformat(time).timestamp() if time else None


def _stop(depot: Depot, stop: Json) -> Json:
    task = _task(depot, stop["task"])
    return task | {
        "eta": _seconds(stop["eta"]),
        "booked": task["minutes"],
        "minutes": stop.get("service_minutes", task["minutes"]),
        "late": stop.get("late_minutes", 0),
        "started": stop["started"],
        "details": _details(stop["details"]),
    }


def _details(details: Any) -> list[tuple[str, str]]:
    """As text, since a browser would round a long number."""
    pairs = details.items() if isinstance(details, dict) else [("", details)]
    return [(name, value if isinstance(value, str) else to_json(value).decode()) for name, value in pairs]
