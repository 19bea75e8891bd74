"""The planner's answer to a situation, before anything is published."""

from collections.abc import Sequence, Set
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain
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


@dataclass
class Outline:
    """Where a route leads, without its times. A planner gives a route that has not changed the same one again."""

    paths: Sequence[Sequence[tuple[float, float]]]
    """The worker's own point, and then each leg's."""
    ahead: Sequence[tuple[float, float]] = ()
    """The corners on the way to the first stop."""
    ways: tuple[int, ...] = ()
    """The streets of each later leg."""
    digests: dict[tuple[str, ...], int] = field(default_factory=dict, compare=False)
    """Of what a phone shows, by the stops that are late. They are kept here since they take long to work out."""

    @property
    def geometry(self) -> list[tuple[float, float]]:
        return list(chain.from_iterable(self.paths))

    @cached_property
    def corners(self) -> tuple[int, ...]:
        """A number for each of `ahead`."""
        return tuple(round(x * 1e5) * 7919 % 2**20 + round(y * 1e5) for x, y in self.ahead)


class PlannedRoute(NamedTuple):
    stops: tuple[PlannedStop, ...]
    started: bool
    """Whether the first stop is a started task."""
    end: Point
    distance_km: float
    cost: float
    outline: Outline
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
    provisional: bool = False
    """It did not wait for new traffic to be priced. Another plan is due at once, and answers the traffic."""
    standing: Set[str] = frozenset()
    """The workers whose routes were not timed again, and stay as they are published."""

    @property
    def cost(self) -> float:
        return sum(route.cost for route in self.routes.values())

    @property
    def changes_lists(self) -> bool:
        routes = ((self.routes[member.worker], member.previous) for member in self.situation.crew)
        return any(tuple(stop.task for stop in route.stops[route.started :]) != old for route, old in routes)
