"""One worker and their van: where they are, and what they make of the route on their phone."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from consumers.travel import Leg
from consumers.travel.geo import Point
from meterroute.simulation.faults import Handset
from meterroute.simulation.published import Route, Stop

_AT_ONCE_MINUTES = 1
"""A break that is planned so soon after setting out is had before."""
_ETA_STEP_MINUTES = 5
"""An ETA may be out by this much before a route is published for it."""
_ENOUGH_OF_A_BREAK = 0.8


class Lunch(NamedTuple):
    earliest: float
    latest: float
    """The latest start."""
    minutes: float


class Departure(NamedTuple):
    """What a free worker means to do next."""

    minute: float
    task: str | None
    """None to stay where they are, for the break."""
    break_: tuple[float, float] | None = None
    """With a task, it interrupts the drive or the wait at the door."""


@dataclass
class Trip:
    task: str
    leg: Leg
    left: float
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
    name: str
    place: Point
    """Where it is, or is on the way to."""
    handset: Handset
    shift: tuple[float, float]
    last_departure: float
    """After this they set out for nothing, whatever their phone shows."""
    lunch: Lunch | None
    """The break that they are still owed."""
    route: Route = field(default_factory=Route)
    """The last that reached their phone."""
    finished: set[str] = field(default_factory=set)
    """The tasks that they pass over while that route still shows them."""
    told: list[tuple[str, dict[str, Any]]] = field(default_factory=list)
    """What the worker will do once the task in hand is done: pause, leave or come back."""

    trip: Trip | None = None
    activity: Iterator[float] | None = None
    """The visit in hand. It yields each minute at which there is more to do."""
    due: float = math.inf
    free_since: float = 0
    rests_until: float = 0
    present: bool = True
    leaves_for_home: float | None = None
    """Kept, since it takes many legs to work out."""

    done: int = 0
    km: float = 0
    working_minutes: float = 0
    """Driving and service."""
    home_at: float = 0
    missed_break: bool = False

    def next_stop(self) -> Stop | None:
        return next((stop for stop in self.route.stops if stop.task not in self.finished), None)

    def next_departure(self, now: float, visit: Callable[[str, float], tuple[float, float]]) -> Departure | None:
        """`visit` gives what a worker can tell of a task: the drive to it from a minute on, and its booked time."""
        if (stop := self.next_stop()) is None:
            return None
        ready = max(now, self.free_since, self.rests_until, self.shift[0])
        leaves = max(ready, self.route.leave_at or ready)
        break_ = self._planned_break(ready) if self.route.plans_break else self._chosen_break(stop, ready, visit)
        if break_ and break_[0] <= leaves + _AT_ONCE_MINUTES:
            return Departure(max(ready, break_[0]), None, break_)
        if leaves > self.last_departure:
            return None
        on_the_way = break_ and stop.eta is not None and break_[0] < stop.eta - _AT_ONCE_MINUTES
        return Departure(leaves, stop.task, break_ if on_the_way else None)

    def note_rest(self, start: float, end: float) -> None:
        """Time with nothing to do counts as the break, if there is enough of it in one piece."""
        if (lunch := self.lunch) is None:
            return
        start = max(start, lunch.earliest)
        if end - start >= _ENOUGH_OF_A_BREAK * lunch.minutes:
            self.lunch = None

    def _planned_break(self, ready: float) -> tuple[float, float] | None:
        if self.lunch is None or self.route.break_ is None:
            return None
        start, end = self.route.break_
        return max(start, ready), max(start, ready) + end - start

    def _chosen_break(
        self, stop: Stop, ready: float, visit: Callable[[str, float], tuple[float, float]]
    ) -> tuple[float, float] | None:
        """When the next ETA leaves room for it, or else at the last chance."""
        if (lunch := self.lunch) is None:
            return None
        start = max(self.free_since, lunch.earliest)
        if (end := start + lunch.minutes) <= ready:
            return None
        drive, service = visit(stop.task, ready)
        eta = ready + drive if stop.eta is None else stop.eta
        has_room = eta >= max(start, self.free_since + drive) + lunch.minutes - _ETA_STEP_MINUTES
        last_chance = ready >= lunch.earliest and max(eta, ready + drive) + service > lunch.latest
        return (start, end) if has_room or last_chance else None
