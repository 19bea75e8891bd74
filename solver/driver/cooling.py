"""Shares a budget among rounds of cooling, and says where each round looks. Temperatures are in typical legs."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from solver.driver.presets import Preset
from solver.problem import Problem
from solver.search.native import StructBuffer, dtype_of
from solver.search.state import Round

_WARM_HOT = 1.4
_POLISH_HOT, _FROZEN = 0.25, 0.03
_MOST_COOLINGS = 64
# Heating a warm plan fully pays only with this much time a task. With less, it would end worse than it began.
_REHEATING_NS = 3_000_000

# In a large plan a gain in one place is lost among the thermal noise of all others. Small regions, each cooled by
# itself and kept only if it gained, collect those gains.
_LARGE = 150
_REGION = 14
_REGION_HOT, _REGION_COLD = 0.7, 0.07
_REGION_NS = 50_000  # For each task of a region.
_MOST_REGIONS = 8192
# The most of a warm start's budget that goes to the change: as a rule, and with less than this much time a task.
_NEAR_SHARE, _THIN_NEAR_SHARE, _THIN_NS = 0.35, 0.9, 10_000

# Finding the task nearest to a node reads a row of the matrix.
_MOST_OTHER_NODES = 32


class _Phase(NamedTuple):
    share: float
    rounds: int
    hot: float
    cold: float
    region: int = 0
    focused: bool = False
    continues: bool = False
    lenient: bool = False


def focus_tasks(problem: Problem, search: StructBuffer, focus: Iterable[int]) -> NDArray[np.int32]:
    """The tasks in `focus`, the nearest task to each other node in it, and the tasks that the repair relinked."""
    tasks, nodes = problem.tasks, len(problem.cost)
    wanted = np.zeros(nodes, np.bool_)
    wanted[[node for node in focus if 0 <= node < nodes]] = True
    relinked = search["best_next"][tasks] != search["stop_data"]["old_next"][tasks]
    near = wanted[tasks] | (relinked & (search["stops"]["route"][tasks] < len(problem.starts)))
    wanted[tasks] = False
    for node in np.flatnonzero(wanted)[:_MOST_OTHER_NODES]:
        near[problem.cost[node, tasks].argmin()] = True
    return np.asarray(tasks[near], np.int32)


def cold_rounds(tasks: int, nanoseconds: float, preset: Preset) -> NDArray[Any]:
    """Whole coolings, a polish of the best, and regions."""
    regional = preset.regional_share if tasks > _LARGE else 0.0
    whole = 1 - regional - preset.polish_share
    coolings = _coolings(tasks, whole * nanoseconds, preset)
    return _rounds(
        _Phase(whole, coolings, _hot(tasks, preset.hot), preset.cold, lenient=True),
        _Phase(preset.polish_share, 1, _POLISH_HOT * preset.heat, _FROZEN),
        _regions(regional, nanoseconds, _REGION, preset.heat),
    )


def warm_rounds(tasks: int, nanoseconds: float, preset: Preset, focused: int) -> NDArray[Any]:
    """Around the `focused` tasks at a change, then the whole plan as hot as time allows, then random regions."""
    heat = preset.heat
    region = min(_REGION + 4 * focused, tasks)
    # With a few steps for each task, a search that is spread over the whole plan finds next to nothing.
    most_near = _NEAR_SHARE if nanoseconds > tasks * _THIN_NS else _THIN_NEAR_SHARE
    near = min(most_near, 64 * region * _REGION_NS / nanoseconds) if focused else 0.0
    whole = (1 - near) * min(max(nanoseconds / (tasks * 1e6), 0.1 if tasks > _LARGE else 0.6), 0.75)
    coolings = _coolings(tasks, whole * nanoseconds, preset)
    warmth = 1.0 if coolings > 1 else min(max((whole * nanoseconds / (tasks * _REHEATING_NS)) ** 0.6, 0.07), 1.0)
    return _rounds(
        _regions(near, nanoseconds, region, heat)._replace(focused=True),
        _Phase(whole, coolings, _hot(tasks, _WARM_HOT) * heat * warmth, _FROZEN),
        _regions(1 - near - whole, nanoseconds, _REGION, heat),
    )


def _hot(tasks: int, usual: float) -> float:
    """With a handful of tasks, the mean of their few legs says little of what a move costs."""
    return max(usual, 16 / tasks)


def _coolings(tasks: int, nanoseconds: float, preset: Preset) -> int:
    return int(min(max(nanoseconds / (preset.cooling_ns * tasks**3), 1), _MOST_COOLINGS))


def _regions(share: float, nanoseconds: float, region: int, heat: float) -> _Phase:
    rounds = int(min(max(share * nanoseconds / (region * _REGION_NS), 1), _MOST_REGIONS)) if share else 0
    return _Phase(share, rounds, _REGION_HOT * heat, _REGION_COLD * heat, region)


def _rounds(*phases: _Phase) -> NDArray[Any]:
    kinds = [(share / max(count, 1), *cooling) for share, count, *cooling in phases]
    rounds = np.array(kinds, dtype_of(Round)).repeat([phase.rounds for phase in phases])
    rounds["until"] = np.minimum(rounds["until"].cumsum(), 1.0)
    return rounds
