"""The paper's encoding: keys become ranks, and the ranks, cut by the quotas, are the routes."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from solver.paper.objective import Reals
from solver.paper.scoring import plan_costs


class KeyedPlans:
    """Plans of one instance, as functions of a particle. Node 0 is the depot and tasks are 1 to N.

    As printed, key i stands for place i of the plan, and its rank is the task served there. With `key_per_task`
    (ours), key i stands for task i, and its rank is that task's place.
    """

    def __init__(self, cost: Reals, quotas: Sequence[int], *, key_per_task: bool = False) -> None:
        self._ends_route = route_ends(cost, quotas)
        self._cost = np.ascontiguousarray(cost, dtype=np.float64)
        self._key_per_task = key_per_task

    def costs(self, particles: Reals) -> Reals:
        self._require_one_key_a_task(particles.shape[1])
        return plan_costs(np.ascontiguousarray(particles), self._cost, self._ends_route, self._key_per_task)

    def routes(self, keys: Reals) -> list[list[int]]:
        self._require_one_key_a_task(len(keys))
        order = np.argsort(keys, kind="stable") + 1 if self._key_per_task else ranks(keys)
        return cut(order.tolist(), self._ends_route)

    def _require_one_key_a_task(self, keys: int) -> None:
        if keys != len(self._ends_route):
            raise ValueError(f"a particle needs {len(self._ends_route)} keys, one a task, not {keys}")


def ranks(keys: Reals) -> NDArray[np.int64]:
    """The rank of each key, from 1 for the least. Of equal keys, the earlier ranks lower."""
    return np.argsort(np.argsort(keys, kind="stable")) + 1


def route_ends(cost: Reals, quotas: Sequence[int]) -> NDArray[np.bool_]:
    """For each place of a plan, whether its worker drives home after it."""
    if len(quotas) == 0 or min(quotas) < 1:
        raise ValueError(f"quotas must be one or more counts of at least 1, not {list(quotas)}")
    tasks = sum(quotas)
    if cost.shape != (tasks + 1, tasks + 1):
        raise ValueError(f"quotas add up to {tasks} tasks, so cost must be {tasks + 1} square, not {cost.shape}")
    ends = np.zeros(tasks, dtype=np.bool_)
    ends[np.cumsum(quotas) - 1] = True
    return ends


def cut(order: list[int], ends_route: NDArray[np.bool_]) -> list[list[int]]:
    stops = (np.flatnonzero(ends_route) + 1).tolist()
    return [order[start:stop] for start, stop in zip([0, *stops], stops, strict=False)]
