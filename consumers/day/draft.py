"""The planner's answer to a situation, before anything is published."""

from collections.abc import Sequence
from typing import NamedTuple

from consumers.day.situation import Situation, Unassigned
from consumers.day.state import TaskDescription
from consumers.travel.geo import Point


class PlannedStop(NamedTuple):
    task: str
    description: TaskDescription
    eta: float
    service_minutes: float
    """As expected of its worker."""
    deviation_minutes: float = 0
    """The standard deviation of the ETA."""

    @property
    def late_minutes(self) -> float:
        window = self.description.window
        return minutes_past(self.eta, window[1]) if window else 0


def minutes_past(time: float, limit: float) -> float:
    """To the second, as times are published."""
    return round(round(time - limit) / 60, 2) if time > limit + 0.5 else 0


class PlannedRoute(NamedTuple):
    stops: tuple[PlannedStop, ...]
    started: bool
    """Whether the first stop is a started task."""
    end: Point
    distance_km: float
    cost: float
    geometry: list[tuple[float, float]]
    ahead: Sequence[tuple[float, float]] = ()
    """The corners on the way to the first stop."""
    ways: tuple[int, ...] = ()
    """The streets of each later leg."""
    leave_at: float | None = None
    break_span: tuple[float, float] | None = None
    home_at: float | None = None
    arrived: bool = False
    """Whether the worker has reported their arrival at the started task."""


class Draft(NamedTuple):
    situation: Situation
    routes: dict[str, PlannedRoute]
    unassigned: dict[str, Unassigned]
    repriced: bool
    """Whether traffic or weights have changed what legs cost."""

    @property
    def cost(self) -> float:
        return sum(route.cost for route in self.routes.values())

    @property
    def changes_lists(self) -> bool:
        routes = ((self.routes[member.worker], member.previous) for member in self.situation.crew)
        return any(tuple(stop.task for stop in route.stops[route.started :]) != old for route, old in routes)
