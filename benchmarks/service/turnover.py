"""Working days of a utility whose size stays the same, while its tasks, workers and depots come and go."""

import itertools
import random
from collections import deque
from datetime import datetime, timedelta
from enum import Enum, auto
from typing import Any

from benchmarks.service.client import Json, event

DEPOTS = 20
HOURS = (7, 9, 11, 13, 17)
"""When the events of a day are sent: its opening, three rounds of visits, and its closing."""

_WORKERS, _DAYS_A_WORKER_STAYS = 5, 15
_PASSING_DEPOTS, _DAYS_A_DEPOT_STAYS = 4, 8
_MORNING_TASKS = 18


class Departure(Enum):
    CLOSED = auto()
    NOT_CLOSED = auto()
    """Its tasks have ended, but its workers never sign off and its day is never closed."""
    TASKS_OPEN = auto()


class Utility:
    def __init__(self, first_day: datetime) -> None:
        self._first_day, self._rng, self._numbers = first_day, random.Random(0), itertools.count()
        self._departures = itertools.cycle(Departure)
        self._depots = [self._new_depot() for _ in range(DEPOTS)]

    def events(self, day: int, hour: int) -> list[Json]:
        now, events = self._first_day + timedelta(days=day, hours=hour), []
        for place, depot in enumerate(self._depots):
            if hour == HOURS[0]:
                if (day + place) % (_DAYS_A_WORKER_STAYS // _WORKERS) == 0:
                    depot.crew.append(self._id("worker"))
                while len(depot.open) < _MORNING_TASKS:
                    depot.open.append(self._id("task"))
                events += depot.morning(now)
            elif hour != HOURS[-1]:
                events += depot.visits(now)
            elif place < _PASSING_DEPOTS and (day + 1 + 2 * place) % _DAYS_A_DEPOT_STAYS == 0:
                events += depot.depart(now, next(self._departures))
                self._depots[place] = self._new_depot()
            else:
                events += depot.cancel(now, 1) + depot.close(now)
        return events + (self._mistyped(now) if hour == HOURS[1] else [])

    def _id(self, kind: str) -> str:
        """All are of one length, so that longer ids are not taken for growth."""
        return f"{kind}-{next(self._numbers):06}"

    def _new_depot(self) -> "_Depot":
        return _Depot(self._id("depot"), [self._id("worker") for _ in range(_WORKERS)], self._rng)

    def _mistyped(self, now: datetime) -> list[Json]:
        place = {"x": 1, "y": 1}
        return [
            event("worker.moved", now, depot=self._id("depto"), worker=self._id("worker"), location=place),
            event("task.cancelled", now, depot=self._id("depto"), task=self._id("task")),
            event("task.added", now, depot=self._id("depto"), task=self._id("task"), location=place),
        ]


class _Depot:
    def __init__(self, name: str, crew: list[str], rng: random.Random) -> None:
        self._name, self._rng = name, rng
        self.crew = deque(crew, maxlen=_WORKERS)
        self.open: deque[str] = deque()
        self._carried = 0

    def _event(self, kind: str, time: datetime, /, **data: Any) -> Json:
        return event(kind, time, depot=self._name, **data)

    def _place(self) -> dict[str, float]:
        return {"x": round(self._rng.uniform(0, 20), 3), "y": round(self._rng.uniform(0, 20), 3)}

    def morning(self, now: datetime) -> list[Json]:
        # With no end, it would rightly stay in force, and the jams of sixty days would add up.
        jam = {"level": 3, "area": {"center": self._place(), "radius_km": 2}, "until": now + timedelta(hours=3)}
        return [
            self._event("day.opened", now, day=f"{now:%Y-%m-%d}", timezone="UTC", location={"x": 10, "y": 10}),
            *(self._event("worker.joined", now, worker=worker) for worker in self.crew),
            *(self._add(now, task) for task in list(self.open)[self._carried :]),
            self._event("traffic.changed", now, **jam),
        ]

    def _add(self, now: datetime, task: str) -> Json:
        kind, details = self._rng.choice(("read", "replace")), {"meter": f"{self._rng.randrange(10**12):012}"}
        return self._event("task.added", now, task=task, location=self._place(), kind=kind, details=details)

    def visits(self, now: datetime) -> list[Json]:
        events = []
        for worker in self.crew:
            task, arrived = self.open.popleft(), now + timedelta(minutes=20)
            done = arrived + timedelta(minutes=self._rng.randint(10, 25))
            events.append(self._event("worker.moved", now, worker=worker, location=self._place()))
            for kind, time in (("started", now), ("arrived", arrived), ("completed", done)):
                events.append(self._event(f"task.{kind}", time, task=task, worker=worker))
        return events

    def cancel(self, now: datetime, count: int) -> list[Json]:
        return [self._event("task.cancelled", now, task=self.open.pop()) for _ in range(count)]

    def close(self, now: datetime) -> list[Json]:
        self._carried = len(self.open)
        left = [self._event("worker.left", now, worker=worker) for worker in self.crew]
        return [*left, self._event("day.closed", now, day=f"{now:%Y-%m-%d}")]

    def depart(self, now: datetime, how: Departure) -> list[Json]:
        cancelled = [] if how == Departure.TASKS_OPEN else self.cancel(now, len(self.open))
        return cancelled + (self.close(now) if how == Departure.CLOSED else [])
