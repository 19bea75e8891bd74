"""Gives a repaired plan what it needs to be searched: the swarm, the neighbour lists and the first penalties."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from solver.driver.neighbours import Neighbours
from solver.driver.presets import Preset
from solver.problem import Problem
from solver.search.native import StructBuffer
from solver.search.random_numbers import NORMALS
from solver.search.state import WIDTH, Tuning
from solver.search.swarm import PARTICLES
from solver.settings import Settings

# In mean legs: the first penalty for a mean load or a mean drive too much, for a wrong count and for a step of grace.
_ROUTE_PENALTY, _COUNT_PENALTY, _STEP_PENALTY = 1.0, 0.55, 0.2
# So many mean loads or mean drives too much pay twice the rate of a slight violation.
_DOUBLING_LOADS, _DOUBLING_DRIVES = 4.0, 40.0

# The same in every solve, since seeding a generator takes longer than a small repair. The seed varies what is sampled.
_SCATTERED_KEYS = np.random.default_rng(0).uniform(-1, 1, (509, PARTICLES)).astype(np.float32)


def set_parameters(
    search: StructBuffer, problem: Problem, lists: Neighbours, preset: Preset, settings: Settings, seed: int
) -> None:
    tasks = len(problem.tasks)
    sizes = np.array(preset.sizes if settings.group_size is None else [settings.group_size], np.int32)
    keys = _first_keys(problem)
    mean_leg = (
        max(float(search["best"]["cost"] - search["best"]["time_price"]), 0.0) / (tasks + len(problem.starts)) or 1.0
    )
    mean_load = 1.0 if problem.load is None else float(problem.load.mean()) or 1.0
    mean_drive = float(search["stops"]["drive"][problem.tasks].sum()) / tasks or 1.0
    # A larger plan answers a change of penalty more slowly, and steering it fast makes it swing.
    count_rate = preset.count_rate * (100 / tasks) ** 0.3
    # A few tasks have so few orders that only overlooking places often reaches every plan.
    blink = min(max(15 / tasks**2, preset.blink), 0.3)
    tuning = preset._asdict() | {"count_rate": count_rate, "swarm": settings.swarm}
    search["workers"]["load_penalty"] = _ROUTE_PENALTY * mean_leg / mean_load
    search["workers"]["time_penalty"] = _ROUTE_PENALTY * mean_leg / mean_drive
    search.set(
        width=min(WIDTH, tasks - 1),
        before=lists.before,
        after=lists.after,
        random=(int(seed) + 1) * 0x9E3779B97F4A7C15 % 2**63,
        normals=NORMALS,
        personal_keys=keys,
        global_keys=keys[:, 0].copy(),
        sizes=sizes,
        size_count=len(sizes),
        size=sizes[0],
        tuning=tuple(map(tuning.__getitem__, Tuning.__annotations__)),
        blink=int(blink * 2**32),
        # Tasks that all stand at a few addresses have legs of zero between them, and must still be shaken.
        least_scale=0.1 * mean_leg,
        mean_load=mean_load,
        mean_drive=mean_drive,
        count_penalty=_COUNT_PENALTY * mean_leg,
        step_penalty=_STEP_PENALTY * mean_leg,
        load_curve=1 / (_DOUBLING_LOADS * mean_load),
        time_curve=1 / (_DOUBLING_DRIVES * mean_drive),
        seeds=np.empty(tasks, np.int32),
    )


def _first_keys(problem: Problem) -> NDArray[np.float32]:
    """Nodes x particles. Pairs of particles begin with the far, the heavy and the tightly windowed tasks first."""
    keys = _SCATTERED_KEYS.take(np.arange(len(problem.cost)), axis=0, mode="wrap")
    urgencies: list[NDArray[Any]] = [-problem.cost[problem.starts[0], problem.tasks]]
    if problem.load is not None:
        urgencies.append(-problem.load)
    if problem.windows is not None:
        urgencies.append(problem.windows[:, 1] - np.maximum(problem.windows[:, 0], 0))
    evenly = np.arange(len(problem.tasks))[:, None] * (2 / len(problem.tasks)) - 1
    for pair, urgency in enumerate(urgencies):
        keys[problem.tasks[np.argsort(urgency, kind="stable")], 2 * pair : 2 * pair + 2] = evenly
    return keys
