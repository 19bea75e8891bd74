"""How long jobs really take. Only the simulated crews know it."""

import math
import random
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

from schemas.events import TaskAdded

Shape = Literal["lognormal", "gamma"]

_KIND_FACTORS, _WORKER_FACTORS = (0.85, 1.35), (0.85, 1.2)
_OVERRUN_SHARE, _OVERRUN_FACTOR = 0.03, 2.2
_GAMMA_SCATTER = 0.8
"""The part of the scatter that is left to the gamma draw. The overruns bring the whole back to about what was asked."""


@dataclass(frozen=True)
class JobTimes:
    """The booked time x a factor of the kind x a factor of the worker x a draw with a mean of 1."""

    seed: int = 0
    scatter: float = 0
    """The draw's standard deviation."""
    shape: Shape = "lognormal"
    """`gamma` has a shorter tail, but for rare long overruns."""
    kinds: dict[str, float] = field(default_factory=dict)
    workers: dict[str, float] = field(default_factory=dict)

    @classmethod
    def drawn(
        cls, seed: int, kinds: Sequence[str], workers: Sequence[str], scatter: float = 1 / 3, shape: Shape = "lognormal"
    ) -> "JobTimes":
        """With no scatter, every job takes its booked time."""
        if not scatter:
            return cls()
        rng = random.Random(f"{seed}/factors")
        return cls(seed, scatter, shape, _dealt(kinds, _KIND_FACTORS, rng), _dealt(workers, _WORKER_FACTORS, rng))

    def minutes(self, order: TaskAdded, worker: str) -> float:
        steady = self.kinds.get(order.kind or "", 1) * self.workers.get(worker, 1)
        return order.service_minutes * steady * self._draw(order.task)

    def _draw(self, task: str) -> float:
        """It depends on the task alone, so that two planners meet the same luck whatever they choose."""
        if not self.scatter:
            return 1
        rng = random.Random(f"{self.seed}/job/{task}")
        if self.shape == "lognormal":
            variance = math.log1p(self.scatter**2)
            return rng.lognormvariate(-variance / 2, math.sqrt(variance))
        variance = (_GAMMA_SCATTER * self.scatter) ** 2
        overrun = _OVERRUN_FACTOR if rng.random() < _OVERRUN_SHARE else 1
        return rng.gammavariate(1 / variance, variance) * overrun / (1 + _OVERRUN_SHARE * (_OVERRUN_FACTOR - 1))


def _dealt(names: Sequence[str], bounds: tuple[float, float], rng: random.Random) -> dict[str, float]:
    """Evenly spaced, so that every depot has its slow and its quick ones, whatever the seed."""
    low, high = bounds
    factors = [low + (high - low) * (index + 0.5) / len(names) for index in range(len(names))]
    rng.shuffle(factors)
    return dict(zip(names, factors, strict=True))
