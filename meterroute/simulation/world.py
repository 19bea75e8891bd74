"""Crews who work through whatever lists they are given, a minute at a time, and report what they do."""

from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import timedelta
from typing import Any, NamedTuple

import numpy as np
import orjson

from consumers.day import rules
from consumers.day.state import Depot
from consumers.day.traffic import conditions_of
from consumers.travel import Leg, Place, Router
from consumers.travel.geo import Point
from meterroute.simulation.scenario import Scenario
from schemas.events import Event, TaskAdded
from schemas.limits import Limits
from schemas.messages import cloud_event
from schemas.reading import read_event

LONGEST_DAY_MINUTES = 11 * 60
_GRACE_MINUTES = 1
_SOURCE = "/meterroute/demo"

Lists = Mapping[str, Sequence[str]]


class Report(NamedTuple):
    event: Event
    structured: bytes


@dataclass
class Trip:
    task: str
    leg: Leg
    left: float
    arrives: float
    ends: float
    origin: Point
    reached: bool = False

    def position(self, minute: float) -> Point:
        corners = np.array([self.origin[:2], *self.leg.path])
        along = np.cumsum([0, *np.hypot(*np.diff(corners, axis=0).T)])
        there = along[-1] * min(1, (minute - self.left) / max(self.leg.minutes, 1e-9))
        x, y = (round(float(np.interp(there, along, axis)), 6) for axis in corners.T)
        return Point(x, y, self.origin.geo)


@dataclass
class Van:
    place: Point
    trip: Trip | None = None
    rests_until: float = 0
    present: bool = True
    told: list[tuple[str, dict[str, Any]]] = field(default_factory=list)
    """What the worker will do once the task in hand is done: pause, leave or come back."""
    done: int = 0
    km: float = 0


class World:
    """A drive is timed and costed under the traffic at its start."""

    def __init__(self, scenario: Scenario, router: Router, tracked: bool = False) -> None:
        """With `tracked`, vans report their position every minute that they drive."""
        self.scenario, self._router, self._tracked = scenario, router, tracked
        self.minute = -1
        self.vans: dict[str, Van] = {}
        self.open: dict[str, TaskAdded] = {}
        self.ordered: set[str] = set()
        self.cancelled: set[str] = set()
        self.kept: set[str] = set()
        """The appointments that were kept."""
        self.cost = 0.0
        self.over = False
        self._script = deque(sorted(scenario.script, key=lambda happening: happening.minute))
        self._facts = Depot(scenario.depot)
        self._reports: list[Report] = []
        self._limits = Limits()

    @property
    def done(self) -> int:
        return sum(van.done for van in self.vans.values())

    @property
    def missed(self) -> int:
        """Appointments that were met late, or not at all."""
        booked = {data["task"] for _, kind, data in self.scenario.script if kind == "task.added" and "window" in data}
        return len(booked - self.kept - self.cancelled)

    @property
    def km(self) -> float:
        return sum(van.km for van in self.vans.values())

    def step(self, lists: Lists) -> list[Report]:
        """Workers who are free set out for the first task of their list, and a minute passes."""
        set_out = [self._set_out(name, van, lists.get(name, ())) for name, van in self.vans.items()]
        self.minute += 1
        while self._script and self._script[0].minute <= self.minute:
            self.happen(*self._script.popleft()[1:])
        for name, van in self.vans.items():
            self._work(name, van)
        busy = (
            any(set_out)
            or self._reports
            or any(van.trip or van.rests_until >= self.minute for van in self.vans.values())
        )
        if not busy and (not self._script or self.minute >= LONGEST_DAY_MINUTES):
            self._end_day()
        reports, self._reports = self._reports, []
        return reports

    def happen(self, kind: str, data: dict[str, Any]) -> None:
        if kind.startswith("worker.") and data["worker"] in self.vans:
            self.vans[data["worker"]].told.append((kind, data))
            return
        if kind == "task.cancelled":
            if data["task"] not in self.open or any(v.trip and v.trip.task == data["task"] for v in self.vans.values()):
                return
            del self.open[data["task"]]
            self.cancelled.add(data["task"])
        said = self._report(self.minute, kind, **data).data
        if isinstance(said, TaskAdded) and (said.task in self.open or said.task not in self.ordered):
            self.open[said.task] = said
            self.ordered.add(said.task)
        elif kind == "worker.joined":
            self.vans[data["worker"]] = Van(self.scenario.home)

    def send_home(self, name: str) -> None:
        """At once, whatever they are in the middle of."""
        van = self.vans[name]
        van.trip, van.told = None, [("worker.left", {"worker": name})]

    def _set_out(self, name: str, van: Van, tasks: Sequence[str]) -> bool:
        if van.trip or not van.present or van.rests_until > self.minute or self.minute >= LONGEST_DAY_MINUTES:
            return False
        if not tasks or (order := self.open.get(tasks[0])) is None:
            return False
        origin, leg = van.place, self._drive(van, Point.of(order.location))
        arrives = self.minute + leg.minutes
        if order.window:
            opens, closes = (
                (end - self.scenario.begins).total_seconds() / 60 for end in (order.window.start, order.window.end)
            )
            arrives = max(arrives, opens)
            if arrives <= closes + _GRACE_MINUTES:
                self.kept.add(order.task)
        service = order.service_minutes * self.scenario.pace.get(order.task, 1)
        van.trip = Trip(order.task, leg, self.minute, arrives, arrives + service, origin)
        self._report(self.minute, "task.started", task=order.task, worker=name)
        return True

    def _work(self, name: str, van: Van) -> None:
        if (trip := van.trip) and not trip.reached and trip.arrives <= self.minute:
            trip.reached = True
            self._report(trip.arrives, "task.arrived", task=trip.task, worker=name)
        elif trip and not trip.reached and self._tracked:
            self._report(self.minute, "worker.moved", worker=name, location=trip.position(self.minute).as_location())
        if trip and trip.ends <= self.minute:
            self._report(trip.ends, "task.completed", task=trip.task, worker=name)
            del self.open[trip.task]
            van.trip, van.done = None, van.done + 1
        if van.told and not van.trip:
            kind, data = van.told.pop(0)
            if kind == "worker.paused" and data["until"] <= self.scenario.at(self.minute):
                return
            self._report(self.minute, kind, **data)
            if kind == "worker.paused":
                van.rests_until = (self._facts.workers[name].pause[1] - self.scenario.begins.timestamp()) / 60
            else:
                van.present = kind == "worker.joined"
            if not van.present:
                self._drive(van, self.scenario.home)

    def _drive(self, van: Van, to: Point) -> Leg:
        rules.advance(self._facts, self.scenario.begins.timestamp() + 60 * self.minute)
        self._router.set_conditions(conditions_of(self._facts), [])
        (leg,) = self._router.legs([(Place(van.place), Place(to))])
        van.place, van.km, self.cost = to, van.km + leg.km, self.cost + leg.cost
        return leg

    def _end_day(self) -> None:
        for van in self.vans.values():
            self._drive(van, self.scenario.home)
        self._report(self.minute, "day.closed", day=self.scenario.begins.date().isoformat())
        self.over = True

    def _report(self, minute: float, kind: str, /, **data: Any) -> Event:
        time = self.scenario.begins + timedelta(seconds=round(60 * minute))
        data["depot"] = self.scenario.depot
        structured = orjson.dumps(cloud_event(f"meterroute.{kind}", f"e{self._facts.applied + 1}", time, data, _SOURCE))
        event = read_event(structured, (), self._limits)
        rules.apply(self._facts, event)
        self._reports.append(Report(event, structured))
        return event
