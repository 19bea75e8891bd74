"""Tasks as the page shows them: on their own, as stops of a route, and as visits that are over."""

import statistics
from datetime import date, datetime
from itertools import pairwise
from typing import Any

from pydantic_core import from_json, to_json

from consumers.day.state import Depot, PublishedRoute, TaskStage
from consumers.day.task_status import reports_of
from consumers.day.visits import MINUTES_PER_KM
from consumers.travel.geo import Point, distance_km
from meterroute.api.descriptions import version_of

Json = dict[str, Any]

# Over a shorter way, a drive's time says little of the speed.
_TELLING_KM = 0.2


def task_of(depot: Depot, name: str) -> Json:
    """Fields at their default are left out."""
    task = depot.tasks.get(name)
    if task is None or (description := task.description) is None:
        return {"task": name, "at": None, "minutes": 0}
    optional = {
        "window": description.window,
        "urgent": description.urgent,
        "pinned": description.pinned,
        "skills": description.skills,
        "priority": description.priority,
        "kind": description.kind,
        "due": description.due.isoformat() if isinstance(description.due, date) else description.due,
        "details": _details(from_json(description.details)),
    }
    return {
        "task": name,
        "at": description.location[:2],
        "minutes": description.service_minutes,
        "stage": task.status.stage.name.lower(),
        "version": version_of(depot, name),
        **{field: value for field, value in optional.items() if value},
    }


def _details(details: Any) -> list[tuple[str, str]]:
    """As text, since a browser would round a long number."""
    pairs = details.items() if isinstance(details, dict) else [("", details)]
    return [(name, value if isinstance(value, str) else to_json(value).decode()) for name, value in pairs]


def visit_of(depot: Depot, worker: str, name: str, ended: float) -> Json:
    """One that left its task to be done counts as failed, also once the task is rebooked or reopened."""
    drawn = task_of(depot, name) | {"time": ended, "failed": False}
    if (task := depot.tasks.get(name)) is None:
        return drawn
    if task.status.stage == TaskStage.CANCELLED:
        drawn["failed"] = reports_of(task).progress.stage == TaskStage.FAILED
    else:
        drawn["failed"] = (task.status.stage, task.status.worker) != (TaskStage.COMPLETED, worker)
    if task.trip and task.trip.worker == worker and 0 < (arrived := task.trip.arrived) <= ended:
        opens = task.description.window[0] if task.description and task.description.window else 0
        began = opens if arrived < opens < ended else arrived
        drawn["minutes"] = (ended - began) / 60
        if 0 < (set_out := task.trip.set_out) < arrived:
            # Many crews report their arrival only when the customer lets them in.
            drive_ends = set_out + 60 * MINUTES_PER_KM * task.trip.km if abs(arrived - opens) < 60 else arrived
            drawn["drive"] = (set_out, min(arrived, drive_ends))
    return drawn


def route_of(depot: Depot, published: PublishedRoute | None) -> Json:
    """From the message itself, so that the board shows what the phone has. An older release's has fewer fields."""
    if published is None or not published.tasks:
        return {"km": 0, "line": [], "stops": []}
    data = from_json(published.message)["data"]
    rest = data.get("break")
    route = {
        "km": data["distance_km"],
        "line": data["geometry"]["coordinates"],
        "stops": [_stop(depot, stop) | {"added": stop["task"] in data["added"]} for stop in data["stops"]],
        "leave_at": _seconds(data.get("leave_at")),
        "break": rest and (_seconds(rest["start"]), _seconds(rest["end"])),
        "home_at": _seconds(data.get("home_at")),
    }
    _add_drives(depot, route)
    return route


def _seconds(time: str | None) -> float | None:
    return datetime.fromisoformat(time).timestamp() if time else None


def _stop(depot: Depot, stop: Json) -> Json:
    task = task_of(depot, stop["task"])
    return task | {
        "eta": _seconds(stop["eta"]),
        "booked": task["minutes"],
        "minutes": stop.get("service_minutes", task["minutes"]),
        "late": stop.get("late_minutes", 0),
        "started": stop["started"],
    }


def _add_drives(depot: Depot, route: Json) -> None:
    """A route gives no time of arrival at a door that is not yet open. That drive is timed at the speed of the rest."""
    stops, geo = route["stops"], bool(depot.opening and depot.opening.location.geo)
    first = stops[0]
    trip = depot.tasks[first["task"]].trip if first["started"] and first["task"] in depot.tasks else None
    legs = [(first, trip.set_out, trip.km)] if trip and trip.set_out else []
    if not first["started"] and route["leave_at"]:
        first["drive"] = (route["leave_at"], first["eta"])
    for before, stop in pairwise(stops):
        leaves = before["eta"] + 60 * before["minutes"]
        if before["started"] and route["leave_at"]:
            leaves = max(leaves, route["leave_at"])
        if (rest := route["break"]) and rest[0] < leaves + 60 and before["eta"] < rest[1] <= stop["eta"]:
            leaves = max(leaves, rest[1])
        ends = [Point(each["at"][0], each["at"][1], geo) for each in (before, stop) if each["at"]]
        legs.append((stop, leaves, distance_km(*ends) if len(ends) == 2 else 0))
    paces = [(stop["eta"] - leaves) / km for stop, leaves, km in legs if km > _TELLING_KM and not _waits(stop)]
    seconds_a_km = statistics.median(paces) if paces else 60 * MINUTES_PER_KM
    for stop, leaves, km in legs:
        stop["drive"] = (leaves, min(stop["eta"], round(leaves + km * seconds_a_km)) if _waits(stop) else stop["eta"])


def _waits(stop: Json) -> bool:
    return "window" in stop and bool(stop["eta"] <= stop["window"][0] + 1)
