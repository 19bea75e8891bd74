"""Judges a run from the outbound topics alone."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field

import orjson

from benchmarks.service.client import Json


@dataclass
class Truth:
    """What the events sent to one depot add up to."""

    open: set[str] = field(default_factory=set)
    present: set[str] = field(default_factory=set)
    started: dict[str, str] = field(default_factory=dict)
    events: set[str] = field(default_factory=set)
    """The ids of all but position reports, of which a depot remembers only the latest."""


@dataclass
class Seen:
    routes: dict[str, Json] = field(default_factory=dict)
    plan: Json = field(default_factory=lambda: {"revision": 0, "unassigned": [], "caused_by": []})
    revisions: Counter[int] = field(default_factory=Counter)
    tasks: set[str] = field(default_factory=set)
    """Every task that was ever published."""
    answers: Counter[str] = field(default_factory=Counter)
    """How many plans name each event as a cause."""


class Judge:
    def __init__(self) -> None:
        self.depots: dict[str, Seen] = defaultdict(Seen)
        self.faults: list[str] = []

    def hear(self, topic: str, value: bytes) -> None:
        """The topics must be new, so that each depot's revisions begin at 1 and none is published again."""
        if topic.endswith("dead-letters"):
            self.faults.append(f"a good event is in dead letters: {value[:200]!r}")
            return
        data = orjson.loads(value)["data"]
        name, revision, worker = data["depot"], data["revision"], data.get("worker")
        seen = self.depots[name]
        before = seen.routes.get(worker, {"revision": 0}) if worker else seen.plan
        if revision < before["revision"]:
            self.faults.append(f"{name}: the revision went back from {before['revision']} to {revision}")
        if seen.revisions[revision]:
            self.faults.append(f"{name}: revision {revision} is repeated")
        seen.revisions[revision] += 1
        seen.tasks.update(item["task"] for item in data["stops" if worker else "unassigned"])
        if worker:
            seen.routes[worker] = data
        else:
            seen.plan = data
            seen.answers.update(data["caused_by"])

    def differences(self, truths: dict[str, Truth]) -> list[str]:
        """Between what the phones hold now and what they should."""
        found = []
        for name, truth in truths.items():
            seen = self.depots[name]
            stops = [(worker, stop) for worker, route in seen.routes.items() for stop in route["stops"]]
            placed = Counter([stop["task"] for _, stop in stops] + [item["task"] for item in seen.plan["unassigned"]])
            started = {worker: stop["task"] for worker, stop in stops if stop["started"]}
            wrong = {
                "tasks lost": truth.open - placed.keys(),
                "ended tasks still planned": placed.keys() - truth.open,
                "tasks in two places": {task for task, count in placed.items() if count > 1},
                "events applied twice": {event for event in truth.events if seen.answers[event] > 1},
                "routes of absent workers": {worker for worker, _ in stops} - truth.present,
                "started tasks wrong": started.items() ^ truth.started.items(),
                "revisions missing": set(range(1, max(seen.revisions, default=0))) - seen.revisions.keys(),
            }
            found += [f"{name}: {what}: {sorted(items)[:5]}" for what, items in wrong.items() if items]
        return found
