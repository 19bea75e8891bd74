"""What it costs to get from place to place. `Router` is all that the planner knows of it."""

from collections.abc import Sequence, Set
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from consumers.travel.geo import Point
from consumers.travel.traffic import TrafficReport

# By traffic level, from the paper; there is no level 0. Clear is 60 km/h, so the time coefficient is minutes a km.
TIME_COEFFICIENT = np.array([0.0, 1.0, 2.0, 6.0, 20.0])
ENERGY_COEFFICIENT = np.array([0.0, 1.0, 1.5, 2.5, 4.0])


class Place(NamedTuple):
    point: Point
    name: str | None = None
    """What a traffic report on a leg calls it."""


class Conditions(NamedTuple):
    time_weight: float
    areas: tuple[TrafficReport, ...]
    """Reports on areas and on roads, oldest first."""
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

    def legs(self, pairs: Sequence[tuple[Place, Place]]) -> list[Leg]: ...
