"""The paper's family of instances: random points, random traffic in each direction, exact quotas."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from solver import Problem

SQUARE_KM = 50.0
LEVEL_COEFFICIENTS = (1.0, 1.65, 3.55, 8.8)  # Clear to severe, at the paper's weights of 0.3 and 0.7.
LEVEL_PROBABILITIES = (0.5, 0.3, 0.15, 0.05)  # Ours.

# The first three are the paper's, and the rest ours.
QUOTAS = {
    15: (5, 5, 5),
    50: (10,) * 5,
    100: (10, 10, 10, 10, 10, 18, 15, 6, 6, 5),
    300: (15,) * 20,
    1000: (20,) * 50,
    5000: (20,) * 250,
}

FIRST_PUBLISHED_SEED = 1000  # Lower seeds are for tuning.


@dataclass(frozen=True)
class Day:
    """Node 0 is the depot. Costs are whole thousandths of a km-equivalent, as the peers take only integers."""

    points: NDArray[np.float64]
    cost: NDArray[np.float64]
    quotas: tuple[int, ...]

    def problem(self) -> Problem:
        depot = [0] * len(self.quotas)
        tasks = np.arange(1, len(self.points))
        return Problem(cost=self.cost, tasks=tasks, starts=depot, ends=depot, least=self.quotas, most=self.quotas)


def paper_day(tasks: int, seed: int) -> Day:
    rng = np.random.default_rng([tasks, seed])
    points = rng.uniform(0.0, SQUARE_KM, (tasks + 1, 2))
    cost = np.empty((tasks + 1, tasks + 1))
    # Row by row, so that making a large day does not set the peak of memory that the benchmark reports.
    for row, point in zip(cost, points, strict=True):
        traffic = rng.choice(LEVEL_COEFFICIENTS, tasks + 1, p=LEVEL_PROBABILITIES)
        row[:] = np.rint(1000 * np.linalg.norm(points - point, axis=1) * traffic)
    return Day(points, cost, QUOTAS[tasks])
