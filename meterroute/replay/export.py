"""A day as events that `play` takes, and its routes as GeoJSON and CSV."""

import csv
import io
from collections.abc import Iterator
from datetime import datetime
from itertools import groupby
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from pydantic_core import to_json

from consumers.day import queries
from consumers.day.state import Depot, TaskStage
from consumers.storage.formats import Applied
from consumers.travel.datum import to_wgs84
from consumers.travel.geo import Point
from meterroute.replay.history import History
from meterroute.replay.origins import Origins
from schemas.events import TrafficChanged
from schemas.messages import cloud_event


def events(history: History, origins: Origins | None = None) -> Iterator[str]:
    """The last day's events, and the earlier ones that bear on it: tasks carried over, night shifts and traffic."""
    depot = history.depot()
    assert depot.opening is not None
    zone, applied = ZoneInfo(depot.opening.timezone), history.events(since_forgotten=True)
    # A task comes with all of its events or none. Without yesterday's cancellation, today's edit would open it.
    tasks = {name for name, task in depot.tasks.items() if not task.status.final}
    tasks |= {event.data["task"] for event in applied if "task" in event.data and _is_of_the_day(event, depot)}
    for event in applied:
        if event.data["task"] in tasks if "task" in event.data else _is_of_the_day(event, depot):
            line = cloud_event(event.type, event.id, datetime.fromtimestamp(event.time, zone), event.data, event.source)
            origin = origins and origins.of(event)
            yield to_json(line | {"record": origin} if origin else line).decode()


def _is_of_the_day(event: Applied, depot: Depot) -> bool:
    assert depot.opening is not None
    if "day" in event.data:
        return bool(event.data["day"] == depot.opening.day.isoformat())
    worker = depot.workers.get(event.data.get("worker") or "")
    begins = queries.day_begins_for(depot, worker) if worker else depot.opening.begins
    # However old, a traffic report may hold still, be announced for today, or overrule one that does.
    return event.time >= begins or event.type == TrafficChanged.TYPE


class StopRow(NamedTuple):
    """A stop, made or still planned."""

    worker: str
    task: str
    status: str
    time: str
    point: Point
    details: str


def _stop_rows(history: History, depot: Depot) -> Iterator[StopRow]:
    assert depot.opening is not None
    zone, routes = ZoneInfo(depot.opening.timezone), history.latest()
    added = (step.data for step in history.steps if isinstance(step, Applied) and "location" in step.data)
    details = {data["task"]: to_json(data.get("details") or {}).decode() for data in added if "task" in data}
    for name in sorted(depot.workers.keys() | set(filter(None, routes))):
        visits = depot.workers[name].visits if name in depot.workers else {}
        for task, visit in sorted(visits.items(), key=lambda item: item[1]):
            if visit.time >= depot.opening.begins and (point := queries.task_location(depot, task)):
                status = depot.tasks[task].status
                outcome = "completed" if (status.stage, status.worker) == (TaskStage.COMPLETED, name) else "failed"
                yield StopRow(
                    name,
                    task,
                    outcome,
                    datetime.fromtimestamp(visit.time, zone).isoformat(),
                    point,
                    details.get(task, "{}"),
                )
        for stop in routes[name].data["stops"] if name in routes else ():
            place = stop["location"]
            point = Point(place["lon"], place["lat"], True) if "lat" in place else Point(place["x"], place["y"])
            yield StopRow(
                name,
                stop["task"],
                "started" if stop["started"] else "planned",
                stop["eta"],
                point,
                to_json(stop["details"]).decode(),
            )


def table(history: History) -> str:
    """With a byte-order mark, without which Excel garbles Chinese."""
    depot, text = history.depot(), io.StringIO()
    assert depot.opening is not None
    writer, geo = csv.writer(text), depot.opening.location.geo
    writer.writerow(
        ["depot", "day", "worker", "stop", "task", "status", "time", *(("lat", "lon") if geo else "xy"), "details"]
    )
    for worker, rows in groupby(_stop_rows(history, depot), lambda row: row.worker):
        for number, row in enumerate(rows, 1):
            names = [_as_text(history.name), depot.opening.day, _as_text(worker), number, _as_text(row.task)]
            writer.writerow([*names, row.status, row.time, *row.point.as_location().values(), _as_text(row.details)])
    return "\ufeff" + text.getvalue()


def _as_text(cell: str) -> str:
    """A spreadsheet would run these as formulas."""
    return (
        "'" + cell if cell.startswith(("\t", "\r", "\n")) or cell.lstrip().startswith(tuple("=+-@＝＋－＠")) else cell
    )


def geojson(history: History) -> str:
    """In WGS84, as GeoJSON must be: each stop, each worker's line through the stops made, and their route ahead."""
    depot, features = history.depot(), []
    assert depot.opening is not None
    datum, geo = depot.opening.datum, depot.opening.location.geo

    def add(kind: str, points: list[Any], **properties: object) -> None:
        placed = [to_wgs84(Point(point[0], point[1], geo), datum)[:2] for point in points]
        geometry = {"type": kind, "coordinates": placed[0] if kind == "Point" else placed}
        features.append({"type": "Feature", "geometry": geometry, "properties": {"depot": history.name, **properties}})

    for worker, group in groupby(_stop_rows(history, depot), lambda row: row.worker):
        rows = list(group)
        for number, row in enumerate(rows, 1):
            add("Point", [row.point], worker=worker, stop=number, task=row.task, status=row.status, time=row.time)
        if len(made := [row.point for row in rows if row.status in ("completed", "failed")]) > 1:
            add("LineString", made, worker=worker, status="visited")
    for name, route in history.latest().items():
        if name is not None and route.tasks:
            add(
                "LineString",
                route.data["geometry"]["coordinates"],
                worker=name,
                status="planned",
                revision=route.revision,
            )
    return to_json({"type": "FeatureCollection", "features": features}).decode() + "\n"
