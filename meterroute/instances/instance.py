"""What a file of any format is read as."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from meterroute.instances.impossible import refuse_impossible
from solver import Problem

MOST_NODES = 10_001
MOST_VEHICLES = 2_000


@dataclass(frozen=True)
class Instance:
    problem: Problem
    """The depots come first, from node 0, and the other nodes follow in the order of their ids."""
    open_fleet: bool
    """Whether the file sets no number of vehicles, so that those of `problem` are only enough to choose from."""


def checked(problem: Problem, ids: NDArray[np.int64], scale: float, open_fleet: bool = False) -> Instance:
    """Refuses a problem that is plainly impossible. `ids` holds the file's id of each task."""
    refuse_impossible(problem, ids, scale)
    return Instance(_counts_for_unit_loads(problem), open_fleet)


def _counts_for_unit_loads(problem: Problem) -> Problem:
    """Where every demand is 1, a capacity is a count of tasks, which is the simpler rule."""
    if problem.load is None or (problem.load != 1).any():
        return problem
    return replace(problem, most=np.floor(problem.capacity), load=None, capacity=None)
