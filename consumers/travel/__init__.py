"""What it costs to get from place to place.

A `Router` answers for one traffic. `times.TravelTimes` answers for a `forecast`, from a router for each traffic in it.
"""

from collections.abc import Mapping, Sequence, Set
from typing import NamedTuple, Protocol, Self

import numpy as np
from numpy.typing import NDArray

from consumers.travel.geo import Point
from consumers.travel.traffic import TrafficReport

# By traffic level, from the paper; there is no level 0. Clear is 60 km/h, so the time coefficient is minutes a km.
TIME_COEFFICIENT = np.array([0.0, 1.0, 2.0, 6.0, 20.0])
ENERGY_COEFFICIENT = np.array([0.0, 1.0, 1.5, 2.5, 4.0])
SHUT = 10_000.0
"""A router's minutes and cost for a leg that closed roads leave no way to drive."""


class Place(NamedTuple):
    point: Point
    name: str | None = None
    """What a traffic report on a leg calls it."""


Pair = tuple[Place, Place]


class Conditions(NamedTuple):
    time_weight: float
    areas: tuple[TrafficReport, ...]
    """Reports on areas and on roads, in rising `precedence`."""
    legs: dict[tuple[str, str], TrafficReport]


class Table(NamedTuple):
    """From each origin (a row) to each destination (a column)."""

    cost: NDArray[np.float32]
    minutes: NDArray[np.float32]


class Leg(NamedTuple):
    km: float
    minutes: float
    cost: float
    path: Sequence[tuple[float, float]]
    """The points after the origin, the destination last."""
    way: int = 0
    """A fingerprint of the streets driven, the same in every process; 0 where there are none."""


class Affected(NamedTuple):
    """A leg can have changed only if it leaves one of `origins` or arrives at one of `destinations`."""

    origins: Set[Place]
    destinations: Set[Place] = frozenset()


class Router(Protocol):
    """One depot's travel costs. One thread uses it at a time."""

    def set_conditions(self, conditions: Conditions, places: Sequence[Place]) -> Affected:
        """Takes new traffic and weights. Returns those of `places` whose legs may have changed."""

    def reaches(self, place: Place) -> bool:
        """Whether a van can get near it. `table` and `legs` have finite answers for other places too."""

    def table(self, origins: Sequence[Place], destinations: Sequence[Place]) -> Table: ...

    def legs(self, pairs: Sequence[Pair]) -> list[Leg]: ...


class Revised(NamedTuple):
    """Some cells of a table."""

    rows: NDArray[np.intp]
    columns: NDArray[np.intp]
    figures: Table


Cover = tuple[str, ...]
"""The keys of the reported areas and roads that something lies in."""


class Course(NamedTuple):
    """A leg's path, cut into stretches in each of which one report counts at a time."""

    leg: Leg
    """Its minutes and cost hold only if no report is on the leg or covers any of it."""
    km: Sequence[float] = ()
    """Of each stretch. On a straight line it is the share of the whole, since a report may change the length."""
    pace: Sequence[float] = ()
    """Minutes a km when clear."""
    covers: Sequence[Cover] = ()
    ways_out: Sequence[Cover] = ()
    """Of the roads that leave the origin. On roads the first and the last stretch join a place to its road."""
    ways_in: Sequence[Cover] = ()
    """Of the roads that lead to the destination."""


class TimedRouter(Router, Protocol):
    """What `TravelTimes` needs besides."""

    follows_roads: bool
    """If not, a leg's path is the same in any traffic, and nothing is ever shut."""

    def copy(self) -> Self:
        """A router in the same traffic, for the same thread."""

    def changed_legs(self, places: Sequence[Place], before: Conditions) -> Revised | None:
        """The legs among `places` that may be other than they were `before`. None if it is better to table them all."""

    def cut_off(self, places: Sequence[Place]) -> list[bool]:
        """Whether closed roads leave no way from the depot to each."""

    def clear_legs(self, pairs: Sequence[Pair], regions: Mapping[str, TrafficReport]) -> dict[Pair, Leg]:
        """Some or all of those that no region covers any part of. A leg is much quicker to make than a course."""

    def courses(self, pairs: Sequence[Pair], regions: Mapping[str, TrafficReport]) -> list[Course]:
        """`regions` has a report for each area and road to cut the paths by. It is not changed afterwards."""
