"""What tests build days from."""

import itertools
import json
import math
from datetime import datetime, timedelta

from consumers.planning.offline import OfflinePlanner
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


def xy(x, y=0):
    return {"x": x, "y": y}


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

    def work(self, worker, minute):
        """The worker starts and completes their next task."""
        task = self.lists[worker][0]
        self.send("task.started", minute, task=task, worker=worker)
        self.send("task.completed", minute, task=task, worker=worker)
        return task


def ring(count, radius=5):
    angles = (2 * math.pi * k / count for k in range(count))
    return {f"t{k}": (radius * math.cos(angle), radius * math.sin(angle)) for k, angle in enumerate(angles)}
