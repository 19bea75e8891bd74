"""SaDE, self-adaptive differential evolution (Qin and Suganthan 2005), without its quasi-Newton polish.

The polish follows a gradient, and a cost of ranks has none.
"""

import numpy as np
from numpy.typing import NDArray

from solver.paper.jit import compiled
from solver.paper.objective import Objective, Reals, redraw_outside

SCALE_MEAN, SCALE_DEVIATION, SCALE_LIMIT = 0.5, 0.3, 2.0
FIRST_CROSSOVER_MEAN, CROSSOVER_DEVIATION = 0.5, 0.1

# In generations.
CROSSOVER_KEPT_FOR = 5
CROSSOVER_LEARNED_EVERY = 25
STRATEGY_LEARNED_EVERY = 50


def sade(objective: Objective, swarm: int, rng: np.random.Generator) -> None:
    if swarm < 4:
        raise ValueError(f"swarm must be at least 4 for differential evolution, not {swarm}")
    population = objective.random_particles(swarm, rng)
    costs = objective(population)
    random_share, crossover_mean = 0.5, FIRST_CROSSOVER_MEAN
    tries, successes = np.zeros(2), np.zeros(2)
    good_rates: list[float] = []
    generation = 0
    while not objective.spent:
        if generation % CROSSOVER_KEPT_FOR == 0:
            rates = rng.normal(crossover_mean, CROSSOVER_DEVIATION, swarm).clip(0.0, 1.0)
        toward_best = rng.random(swarm) > random_share
        scales, others = _scales(swarm, rng), three_others(swarm, rng)
        # Binomial crossover takes at least one key from the mutant.
        draws = rng.random(population.shape)
        draws[np.arange(swarm), rng.integers(objective.dimension, size=swarm)] = 0.0
        trials = _breed(population, int(costs.argmin()), toward_best, scales, others, rates, draws)
        redraw_outside(trials, rng)
        trial_costs = objective(trials)
        survives = trial_costs <= costs
        population[survives], costs[survives] = trials[survives], trial_costs[survives]

        generation += 1
        tries += np.bincount(toward_best, minlength=2)
        successes += np.bincount(toward_best[survives], minlength=2)
        good_rates += rates[survives].tolist()
        if generation % CROSSOVER_LEARNED_EVERY == 0 and good_rates:
            crossover_mean, good_rates = float(np.mean(good_rates)), []
        if generation % STRATEGY_LEARNED_EVERY == 0:
            random_share = learned_share(successes, tries, random_share)
            tries, successes = np.zeros(2), np.zeros(2)


def learned_share(successes: Reals, tries: Reals, share: float) -> float:
    """The first strategy's part of the two rates of success; unchanged where the counts say nothing."""
    first, second = successes * tries[::-1]
    return float(first / (first + second)) if first + second else share


def three_others(swarm: int, rng: np.random.Generator) -> NDArray[np.int64]:
    """For each member (a column), three members that differ from it and from each other."""
    return _skip_taken(np.array([rng.integers(swarm - taken, size=swarm) for taken in range(1, 4)]))


@compiled
def _skip_taken(picks: NDArray[np.int64]) -> NDArray[np.int64]:
    """Each pick counts among the members that are neither its column's own nor picked above it."""
    for member in range(picks.shape[1]):
        first = picks[0, member] + (picks[0, member] >= member)
        second, third = picks[1, member], picks[2, member]
        low, high = min(member, first), max(member, first)
        second += second >= low
        second += second >= high
        for taken in (min(low, second), max(low, min(high, second)), max(high, second)):
            third += third >= taken
        picks[0, member], picks[1, member], picks[2, member] = first, second, third
    return picks


def _scales(swarm: int, rng: np.random.Generator) -> Reals:
    scales = rng.normal(SCALE_MEAN, SCALE_DEVIATION, swarm)
    while (outside := (scales <= 0) | (scales > SCALE_LIMIT)).any():
        scales[outside] = rng.normal(SCALE_MEAN, SCALE_DEVIATION, np.count_nonzero(outside))
    return scales


@compiled
def _breed(
    population: Reals,
    best: int,
    toward_best: NDArray[np.bool_],
    scales: Reals,
    others: NDArray[np.int64],
    rates: Reals,
    draws: Reals,
) -> Reals:
    """Mutates by "current to best/2" where `toward_best`, and by "rand/1" elsewhere, and crosses over."""
    trials = np.empty_like(population)
    for member in range(len(population)):
        own, leader, scale, rate = population[member], population[best], scales[member], rates[member]
        plus, minus = population[others[1, member]], population[others[2, member]]
        base, pull = (own, scale) if toward_best[member] else (population[others[0, member]], 0.0)
        for i in range(len(own)):
            kept, mutant = own[i], base[i] + pull * (leader[i] - own[i]) + scale * (plus[i] - minus[i])
            trials[member, i] = mutant if draws[member, i] <= rate else kept
    return trials
