"""Basic particle swarm: one swarm over all keys, with velocities and a global best."""

import numpy as np

from solver.paper.jit import compiled
from solver.paper.objective import Objective, Reals, redraw_outside

# Ours: the customary settings. Inertia falls evenly over the run, and a step spans at most a fifth of the range.
FIRST_INERTIA = 0.9
LAST_INERTIA = 0.4
ATTRACTION = 2.0
TOP_SPEED = 0.4


def basic_pso(objective: Objective, swarm: int, rng: np.random.Generator) -> None:
    if swarm < 2:
        raise ValueError(f"swarm must be at least 2, not {swarm}")
    positions = objective.random_particles(swarm, rng)
    velocities = TOP_SPEED * objective.random_particles(swarm, rng)
    bests, best_costs = positions.copy(), objective(positions)
    draws = np.empty((2, *positions.shape))
    while not objective.spent:
        inertia = FIRST_INERTIA + (LAST_INERTIA - FIRST_INERTIA) * objective.used / objective.evaluations
        _fly(positions, velocities, bests, objective.best_keys, inertia, rng.random(out=draws))
        redraw_outside(positions, rng)
        costs = objective(positions)
        better = costs < best_costs
        bests[better], best_costs[better] = positions[better], costs[better]


@compiled
def _fly(positions: Reals, velocities: Reals, bests: Reals, global_best: Reals, inertia: float, draws: Reals) -> None:
    for particle in range(len(positions)):
        for i in range(len(global_best)):
            at = positions[particle, i]
            velocity = velocities[particle, i] * inertia
            velocity += ATTRACTION * draws[0, particle, i] * (bests[particle, i] - at)
            velocity += ATTRACTION * draws[1, particle, i] * (global_best[i] - at)
            velocities[particle, i] = min(max(velocity, -TOP_SPEED), TOP_SPEED)
            positions[particle, i] = at + velocities[particle, i]
