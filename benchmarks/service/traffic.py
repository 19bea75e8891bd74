"""Depots that produce events, and a stopwatch on each event that should change a route."""

import math
import random
import threading
import time
from collections import deque
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from typing import Any

import orjson

from benchmarks.service.client import Client, Json, event
from benchmarks.service.processes import eventually


class MadeUpDepot:
    """Today's day, on the paper's 50 km square. Its workers drive all the time, so each report moves one by 50 m."""

    def __init__(self, name: str, tasks: int, workers: int) -> None:
        self._name, self._rng, self._size = name, random.Random(name), tasks
        self._open: deque[int] = deque()
        self._added = 0
        self._home: dict[str, float] = {"x": 25, "y": 25}
        self._positions = [self._place() for _ in range(workers)]

    def _place(self) -> dict[str, float]:
        return {"x": round(self._rng.uniform(0, 50), 3), "y": round(self._rng.uniform(0, 50), 3)}

    def _event(self, kind: str, **data: Any) -> Json:
        return event(kind, datetime.now(UTC), depot=self._name, **data)

    def morning(self) -> list[Json]:
        crew = [self._event("worker.joined", worker=w, location=at) for w, at in enumerate(self._positions)]
        return [*crew, *(self.add() for _ in range(self._size))]

    def opening(self) -> Json:
        return self._event("day.opened", day=f"{datetime.now(UTC):%Y-%m-%d}", timezone="UTC", location=self._home)

    def add(self) -> Json:
        self._added += 1
        self._open.append(self._added)
        details = {"meter": f"{self._added:012}", "job": "Replace meter"}
        return self._event("task.added", task=self._added, location=self._place(), details=details)

    def cancel(self) -> Json:
        return self._event("task.cancelled", task=self._open.popleft())

    def change(self) -> Json:
        return self.cancel() if len(self._open) > self._size else self.add()

    def move(self) -> Json:
        worker = self._rng.randrange(len(self._positions))
        at = self._positions[worker]
        self._step(at, *self._rng.choice(((-0.05, 0), (0.05, 0), (0, -0.05), (0, 0.05))))
        return self._event("worker.moved", worker=worker, location=at)

    def _step(self, at: dict[str, float], east_km: float, north_km: float) -> None:
        at |= {"x": at["x"] + east_km, "y": at["y"] + north_km}


class BookedDepot(MadeUpDepot):
    """A town's day with appointments, kinds, shifts, breaks and yesterday's reports to learn from.

    Without `time_rules`, it leaves out what a release with no forecast and no shares by time would misread or refuse.
    """

    def __init__(self, name: str, tasks: int, workers: int, time_rules: bool = True, seed: int | None = None) -> None:
        super().__init__(name, tasks, workers)
        if seed is not None:
            self._rng = random.Random(seed)
        self._time_rules, self._began = time_rules, datetime.now(UTC)

    def _place(self) -> dict[str, float]:
        return {"x": round(self._rng.uniform(15, 35), 3), "y": round(self._rng.uniform(15, 35), 3)}

    def _period(self, start: float, end: float) -> dict[str, str]:
        return {name: self._at(hours).isoformat() for name, hours in (("start", start), ("end", end))}

    def _at(self, hours: float) -> datetime:
        return self._began + timedelta(hours=hours)

    def morning(self) -> list[Json]:
        hours = {"shift": self._period(0, 9), "break": self._period(3.5, 5.5) | {"minutes": 30}}
        events = [self._event("worker.joined", worker=w, **hours) for w in range(len(self._positions))]
        events += [self.add() for _ in range(self._size)]
        for start, end in ((0.2, 1.5), (8, 10)) if self._time_rules else ():
            starts, until = self._period(start, end).values()
            area = {"center": {"x": 25, "y": 25}, "radius_km": 7}
            events.append(self._event("traffic.changed", level="slow", area=area, starts=starts, until=until))
        return [*self._yesterday(), *events]

    def _yesterday(self) -> list[Json]:
        events = [self._day(self._at(-25))]
        for number in range(8 * len(self._positions)):
            task, arrives = {"depot": self._name, "task": f"done-{number}"}, self._at(-24.9)
            done, worker = arrives + timedelta(minutes=self._rng.uniform(10, 22)), number // 8
            events += [
                event("task.added", self._at(-25), **task, location=self._place(), kind=f"kind {number % 5}"),
                event("task.arrived", arrives, **task, worker=worker),
                event("task.completed", done, **task, worker=worker),
            ]
        return events

    def _day(self, time: datetime) -> Json:
        rules = {"balance": "time", "late_minutes": 30, "overtime_minutes": 30} if self._time_rules else {}
        day = {"day": f"{time:%Y-%m-%d}", "timezone": "UTC", "location": {"x": 25, "y": 25}}
        return event("day.opened", time, depot=self._name, **day, **rules)

    def opening(self) -> Json:
        return self._day(datetime.now(UTC))

    def add(self) -> Json:
        added = super().add()
        added["data"]["kind"] = f"kind {self._rng.randrange(5)}"
        if self._rng.random() < 0.45:
            opens = self._rng.randrange(7)
            added["data"]["window"] = self._period(opens, opens + 2)
        return added


class Stopwatch(threading.Thread):
    """From handing an event to the producer until a `read_committed` reader has a route that it caused."""

    def __init__(self, client: Client) -> None:
        super().__init__(daemon=True)
        self.client = client
        self.waiting: dict[str, float] = {}
        self.seconds: dict[str, float] = {}
        self.answered: dict[str, float] = {}
        """When each event last caused a route."""
        self._routes: dict[object, bytes] = {}
        self._reading = True
        self.start()

    def run(self) -> None:
        while self._reading:
            for record in self.client.poll(0.1, ["routes"]):
                now, route = time.perf_counter(), orjson.loads(record.value() or b"")["data"]
                self._routes[record.key()] = record.value() or b""
                self.answered |= dict.fromkeys(route["caused_by"], now)
                for cause in route["caused_by"]:
                    if (sent := self.waiting.get(cause)) is not None:
                        self.seconds[cause] = now - sent
                        del self.waiting[cause]

    @property
    def cost(self) -> float:
        """Of all the routes on the phones."""
        return sum(route.get("cost", 0) for route in self._latest())

    def lines_of(self, depot: str) -> list[list[list[float]]]:
        return [route["geometry"]["coordinates"] for route in self._latest() if route["depot"] == depot]

    def _latest(self) -> list[Json]:
        return [orjson.loads(value)["data"] for value in self._routes.copy().values()]

    def time(self, message: Json) -> str:
        self.waiting[message["id"]] = time.perf_counter()
        self.client.queue(message)
        return str(message["id"])

    def wait(self) -> None:
        eventually(lambda: not self.waiting, lambda: time.sleep(0.002), lambda: f"{len(self.waiting)} unanswered")

    def open_days(self, depots: list[MadeUpDepot], applied: Callable[[], float] = lambda: math.inf) -> None:
        """Returns when all are planned. Topics overtake each other, so days open only once the rest is `applied`."""
        mornings = [message for depot in depots for message in depot.morning()]
        self.client.send(*mornings)
        eventually(lambda: applied() >= len(mornings), lambda: time.sleep(0.5))
        for depot in depots:
            self.time(depot.opening())
        self.wait()

    def close(self) -> None:
        self._reading = False
        self.join()
        self.client.close()
