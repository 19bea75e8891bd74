"""What each seed draws: its set-up, its faults and their order."""

import random
from collections import Counter
from typing import NamedTuple

from benchmarks.service.faults.deployment import SetUp
from benchmarks.service.faults.kinds import FAULTS, Part

SEEDS = 30
"""Seeds are drawn in rounds of this many, and each round has every kind of fault several times."""

_SINGLE_FAULTS = {1: 3, 3: 2}
"""By the number of brokers. The faults of three take longer."""

Step = tuple[str, ...]
"""The faults that strike at once."""


class Schedule(NamedTuple):
    seed: int
    set_up: SetUp
    steps: list[Step]


def set_up_of(seed: int) -> SetUp:
    three = seed % 5 == 4
    return SetUp(3 if three else 1, sentinel=seed % 4 == 3, positions=1000 if seed % 3 == 1 and not three else 0)


def schedule_of(seed: int) -> Schedule:
    """A seed draws among the faults that the earlier seeds of its round have had least."""
    alone, paired = Counter[str](), Counter[str]()
    for each in range(seed - seed % SEEDS, seed + 1):
        rng, set_up = random.Random(each), set_up_of(each)
        names = [name for name, fault in FAULTS.items() if fault.fits(set_up)]
        rng.shuffle(names)
        singles = sorted(names, key=lambda name: (alone[name], _chances(name)))[: _SINGLE_FAULTS[set_up.brokers]]
        others = sorted((n for n in names if n not in singles and FAULTS[n].part != Part.ALL), key=lambda n: paired[n])
        pair = others[0], next(name for name in others if FAULTS[name].part != FAULTS[others[0]].part)
        alone.update(singles)
        paired.update(pair)
        steps: list[Step] = [pair, *((name,) for name in singles)]
        rng.shuffle(steps)
    return Schedule(seed, set_up, steps)


def _chances(name: str) -> int:
    """How many seeds of a round the fault fits."""
    return sum(FAULTS[name].fits(set_up_of(seed)) for seed in range(SEEDS))
