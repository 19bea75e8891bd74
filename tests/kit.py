"""What tests build days from."""

import itertools
import json
import math
from datetime import UTC, datetime, timedelta

from consumers.day.state import Depot
from consumers.planning.offline import OfflinePlanner
from consumers.storage import formats
from schemas.limits import Limits
from schemas.messages import PlanRevised, RouteRevised
from schemas.reading import read_event

EIGHT = datetime.fromisoformat("2026-03-02T08:00:00+08:00")
COEFFICIENT = {1: 1, 2: 1.65, 3: 3.55, 4: 8.8}
_ids = itertools.count(1)


def at(minute):
    return (EIGHT + timedelta(minutes=minute)).isoformat()


def minute_of(text):
    return (datetime.fromisoformat(text) - EIGHT).total_seconds() / 60


def today():
    """The wall clock's minute, and the fields that open its day where it is about noon, so that the date holds."""
    now = datetime.now(UTC)
    return minute_of(now.isoformat()), {"day": f"{now:%Y-%m-%d}", "timezone": f"Etc/GMT{now.hour - 12:+d}"}


def xy(x, y=0):
    return {"x": x, "y": y}


def period(start, end):
    return {"start": at(start), "end": at(end)}


def task(x, y=0, minutes=None, **fields):
    return {"location": xy(x, y), **fields} | ({} if minutes is None else {"service_minutes": minutes})


def event(kind, minute=0, /, depot="d", **data):
    """A trailing underscore lets a field be a Python keyword."""
    data = {name.rstrip("_"): value for name, value in data.items()}
    envelope = {"specversion": "1.0", "id": f"e{next(_ids)}", "source": "/test", "type": f"meterroute.{kind}"}
    return envelope | {"time": at(minute), "data": {"depot": depot, **data}}


def opening(minute=0, **data):
    return event("day.opened", minute, **{"day": "2026-03-02", "timezone": "Asia/Shanghai", "location": xy(0)} | data)


def encode(message):
    return json.dumps(message, ensure_ascii=False).encode()


class Phones:
    """What a reader of one depot's outbound messages holds. It checks each against the contract."""

    def __init__(self):
        self.routes, self.plan, self.revisions = {}, None, {}
        self.ever_alerted = set()

    def hear(self, message):
        data = message["data"]
        is_route = message["type"] == RouteRevised.TYPE
        (RouteRevised if is_route else PlanRevised).model_validate(data)
        assert data["revision"] > self.revisions.get(data.get("worker"), 0)
        self.revisions[data.get("worker")] = data["revision"]
        if is_route:
            self.routes[data["worker"]] = data
        else:
            self.plan = data
            self.ever_alerted.update(self.alerts)

    @property
    def lists(self):
        return {w: [stop["task"] for stop in r["stops"]] for w, r in sorted(self.routes.items()) if r["stops"]}

    @property
    def unassigned(self):
        return {item["task"]: item["reason"] for item in self.plan["unassigned"]} if self.plan else {}

    @property
    def counts(self):
        return {worker: len(tasks) for worker, tasks in self.lists.items()}

    @property
    def placed(self):
        """Every task on a route or unassigned, as often as it is."""
        return sorted([*itertools.chain(*self.lists.values()), *self.unassigned])

    def etas(self, worker):
        return [minute_of(stop["eta"]) for stop in self.routes[worker]["stops"]]

    def stop(self, task):
        return next(stop for route in self.routes.values() for stop in route["stops"] if stop["task"] == task)

    def eta(self, task):
        return minute_of(self.stop(task)["eta"])

    def times(self, worker):
        """When they set out, their break, and when they are home."""
        route = self.routes[worker]
        rest = route["break"] and (minute_of(route["break"]["start"]), minute_of(route["break"]["end"]))
        return route["leave_at"] and minute_of(route["leave_at"]), rest, minute_of(route["home_at"])

    @property
    def alerts(self):
        """The minutes of each, by its kind and its task, or else its worker."""
        return {(a["kind"], a.get("task") or a["worker"]): a.get("minutes") for a in self.plan["alerts"]}

    def holder(self, task):
        return next((worker for worker, tasks in self.lists.items() if task in tasks), None)


class Day(Phones):
    """A depot with an offline planner. Each call returns the data of the messages that it caused."""

    def __init__(self, limits=None, **offline):
        super().__init__()
        self.limits = Limits(**limits or {})
        self.offline = OfflinePlanner(self.limits, **offline)

    @property
    def depot(self):
        return self.offline.depots["d"]

    def take(self, *events):
        texts = [text for e in events for text in self.offline.take(read_event(encode(e), (), self.limits))]
        messages = [json.loads(text) for text in texts]
        for message in messages:
            self.hear(message)
        return [message["data"] for message in messages]

    def send(self, kind, minute=0, /, **data):
        return self.take(event(kind, minute, **data))

    def begin(self, tasks, workers, **day):
        """`tasks` and `workers` map ids to fields; a task may be just (x, y), and workers just a string of letters."""
        for task, fields in tasks.items():
            self.send("task.added", task=task, **fields if isinstance(fields, dict) else {"location": xy(*fields)})
        for worker in workers:
            self.send("worker.joined", worker=worker, **workers[worker] if isinstance(workers, dict) else {})
        self.take(opening(**day))
        return self

    def visit(self, worker, task, **minutes):
        """Reports, as in `started=0, completed=20`."""
        for report, minute in minutes.items():
            self.send(f"task.{report}", minute, task=task, worker=worker)

    def restart(self):
        """Keeps only what is stored."""
        self.offline.depots["d"] = formats.load(Depot, formats.dump(self.depot))
        self.offline.planners.clear()

    def work(self, worker, minute):
        """The worker starts and completes their next task."""
        task = self.lists[worker][0]
        self.send("task.started", minute, task=task, worker=worker)
        self.send("task.completed", minute, task=task, worker=worker)
        return task


def ring(count, radius=5):
    angles = (2 * math.pi * k / count for k in range(count))
    return {f"t{k}": (radius * math.cos(angle), radius * math.sin(angle)) for k, angle in enumerate(angles)}
