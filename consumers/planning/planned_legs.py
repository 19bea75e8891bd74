"""Where to search after a change of traffic. One jam on a main road changes some leg from nearly every task."""

from itertools import chain

import numpy as np

from consumers.travel.matrix import Singles
from consumers.travel.times import TravelTimes
from solver import Plan, Problem

_ENOUGH_NODES = 100


class PlannedLegs:
    """The legs of the last plan, and what each then cost at its dearest time of day."""

    def __init__(self) -> None:
        self._origins = self._targets = np.zeros(0, np.intp)
        self._costs: Singles = np.zeros(0, np.float32)

    def note(self, problem: Problem, plan: Plan, travel: TravelTimes) -> None:
        starts, ends = problem.starts.tolist(), problem.ends.tolist()
        origins = ([start, *route] for start, route in zip(starts, plan.routes, strict=True))
        targets = ([*route, end] for end, route in zip(ends, plan.routes, strict=True))
        self._origins, self._targets = (np.fromiter(chain.from_iterable(side), np.intp) for side in (origins, targets))
        self._costs = self._dearest(travel)

    def worth_a_search(self, repriced: list[int], travel: TravelTimes) -> list[int]:
        """Of many nodes whose legs changed: those whose planned leg did, and a sample of the rest if those are few."""
        if len(repriced) <= _ENOUGH_NODES:
            return repriced
        hit: list[int] = self._origins[self._dearest(travel) != self._costs].tolist()
        others = np.linspace(0, len(repriced) - 1, max(0, _ENOUGH_NODES - len(hit))).astype(np.intp)
        return [*hit, *map(repriced.__getitem__, others.tolist())]

    def _dearest(self, travel: TravelTimes) -> Singles:
        layers = travel.periods.cost if travel.periods else travel.cost[None]
        return np.asarray(layers[:, self._origins, self._targets].max(axis=0))
