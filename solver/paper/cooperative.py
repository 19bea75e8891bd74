"""PSO-SSD and CCPSO2: sub-swarms over random groups of keys, scored within a context vector.

The context vector holds every group's best values, so it is the best particle found so far.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from solver.paper.jit import compiled
from solver.paper.objective import Objective, Reals, redraw_outside

PSO_SSD_GROUP_SIZES = (1, 2, 5, 10, 20, 50)
CCPSO2_GROUP_SIZES = (2, 5, 10, 50, 100, 250)
CAUCHY_SHARE = 0.5

Group = NDArray[np.int64]


def pso_ssd(objective: Objective, swarm: int, rng: np.random.Generator, *, fresh_swarms: bool = False) -> None:
    """Particle swarm with solution space decomposition (Tang and Fang).

    With `fresh_swarms` (ours), each new decomposition starts from random sub-swarms; only the context is kept.
    """
    positions, bests = _first_swarm(objective, swarm, rng)
    while not objective.spent:
        groups = random_groups(objective.dimension, _draw_size(PSO_SSD_GROUP_SIZES, objective, rng), rng)
        if fresh_swarms:
            positions, bests = objective.random_particles(swarm, rng), objective.random_particles(swarm, rng)
        best_costs = [_in_context(objective, group, bests) for group in groups]
        cost_before = np.inf
        while objective.best_cost < cost_before:
            cost_before = objective.best_cost
            for group, costs in zip(groups, best_costs, strict=True):
                _update_bests(objective, group, positions, bests, costs)
                moved = gaussian_move(bests[:, group], objective.best_keys[group], rng)
                positions[:, group] = redraw_outside(moved, rng)


def ccpso2(objective: Objective, swarm: int, rng: np.random.Generator) -> None:
    """Cooperatively coevolving particle swarms (Li and Yao 2012)."""
    positions, bests = _first_swarm(objective, swarm, rng)
    size = _draw_size(CCPSO2_GROUP_SIZES, objective, rng)
    while not objective.spent:
        cost_before = objective.best_cost
        for group in random_groups(objective.dimension, size, rng):
            # Every cycle has new groups, so the personal bests are scored anew.
            costs = _in_context(objective, group, bests)
            _update_bests(objective, group, positions, bests, costs)
            positions[:, group] = redraw_outside(ring_move(bests[:, group], costs, rng), rng)
        if objective.best_cost >= cost_before:
            size = _draw_size(CCPSO2_GROUP_SIZES, objective, rng)


def gaussian_move(bests: Reals, global_best: Reals, rng: np.random.Generator) -> Reals:
    """Samples midway between the personal and the global best, as widely as they lie apart."""
    return (bests + global_best) / 2 + rng.standard_normal(bests.shape) * np.abs(bests - global_best)


def ring_move(bests: Reals, costs: Reals, rng: np.random.Generator) -> Reals:
    """Samples each key by Cauchy around the personal best, or by Gauss around the best of three on a ring."""
    particles = np.arange(len(bests))
    ring = (particles[:, None] + np.array([0, -1, 1])) % len(bests)
    local = bests[ring[particles, costs[ring].argmin(axis=1)]]
    spread = np.abs(bests - local)
    around_own = bests + rng.standard_cauchy(bests.shape) * spread
    around_local = local + rng.standard_normal(bests.shape) * spread
    return np.asarray(np.where(rng.random(bests.shape) <= CAUCHY_SHARE, around_own, around_local))


def random_groups(dimension: int, size: int, rng: np.random.Generator) -> list[Group]:
    """The last group is smaller where `size` does not divide `dimension` (ours)."""
    return np.split(rng.permutation(dimension), range(size, dimension, size))


def _draw_size(sizes: Sequence[int], objective: Objective, rng: np.random.Generator) -> int:
    return int(rng.choice([size for size in sizes if size <= objective.dimension] or [objective.dimension]))


def _first_swarm(objective: Objective, swarm: int, rng: np.random.Generator) -> tuple[Reals, Reals]:
    """Positions and personal bests. Scoring the bests gives the first context vector."""
    if swarm < 2:
        raise ValueError(f"swarm must be at least 2, not {swarm}")
    positions, bests = objective.random_particles(swarm, rng), objective.random_particles(swarm, rng)
    objective(bests)
    return positions, bests


def _in_context(objective: Objective, group: Group, particles: Reals) -> Reals:
    return objective(_filled_in(objective.best_keys, group, particles))


def _update_bests(objective: Objective, group: Group, positions: Reals, bests: Reals, best_costs: Reals) -> None:
    _keep_better(group, positions, _in_context(objective, group, positions), bests, best_costs)


@compiled
def _filled_in(context: Reals, group: Group, particles: Reals) -> Reals:
    filled = np.empty_like(particles)
    for particle in range(len(particles)):
        for i in range(len(context)):
            filled[particle, i] = context[i]
        for i in group:
            filled[particle, i] = particles[particle, i]
    return filled


@compiled
def _keep_better(group: Group, positions: Reals, costs: Reals, bests: Reals, best_costs: Reals) -> None:
    for particle in range(len(costs)):
        if costs[particle] < best_costs[particle]:
            best_costs[particle] = costs[particle]
            for i in group:
                bests[particle, i] = positions[particle, i]
