"""A situation in the solver's terms. Its times are minutes from the depot's clock."""

import math
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from consumers.day.crew import task_place
from consumers.day.shares import share_out
from consumers.day.situation import Situation
from consumers.day.state import TaskDescription
from consumers.planning.eligibility import Flags
from consumers.planning.starts import Start
from consumers.travel import Place
from consumers.travel.geo import distance_km
from consumers.travel.matrix import Matrix
from solver import Problem

# The prices of change at a stability of 1, in mean legs of the published plan, so that they suit a town centre and a
# county alike.
HANDOVER_PRICE = 0.30
FIRST_STOP_PRICE = 0.10
REORDER_PRICE = 0.02
_SHORTEST_MEAN_LEG = 0.2
_ABOVE_EVERY_PRIORITY = 101
# A worker who has moved less than this since the last search is not worth another.
_WORTH_A_SEARCH_KM = 0.1


def start_key(worker: str) -> Hashable:
    return ("start", worker)


def places_of(situation: Situation, matrix: Matrix) -> dict[Hashable, Place]:
    """Those of the crew, and of the tasks that a road leads to.

    A task's key is its id. Workers who end at one place share its node.
    """
    places: dict[Hashable, Place] = {}
    known = matrix.places
    for task, description in situation.tasks.items():
        if (old := known.get(task)) and old.point is description.location:
            places[task] = old
        elif matrix.router.reaches(new := task_place(task, description)):
            places[task] = new
    for member in situation.crew:
        old, new = known.get(key := start_key(member.worker)), member.start
        places[key] = old if old and _is_about(old, new) else new
        places[member.end] = member.end
    return places


def _is_about(old: Place, new: Place) -> bool:
    return old.name is None and new.name is None and distance_km(old.point, new.point) < _WORTH_A_SEARCH_KM


def problem_of(
    situation: Situation,
    tasks: dict[str, TaskDescription],
    starts: Sequence[Start],
    allowed: Flags | None,
    matrix: Matrix,
) -> Problem:
    """Each worker's counts are the floor and the ceiling of their share. A rule that nothing uses is left out."""
    nodes, descriptions = matrix.nodes, tasks.values()
    counts = share_out(len(tasks), [start.share_terms for start in starts], situation.opening.balanced)
    priorities = [description.priority + _ABOVE_EVERY_PRIORITY * description.urgent for description in descriptions]
    loaded = any(start.capacity < math.inf for start in starts) and any(
        description.load for description in descriptions
    )
    return Problem(
        cost=matrix.cost,
        duration=matrix.minutes,
        tasks=[nodes[task] for task in tasks],
        service=[description.service_minutes for description in descriptions],
        starts=[start.node for start in starts],
        ends=[nodes[start.member.end] for start in starts],
        least=[least for least, _ in counts],
        most=[most for _, most in counts],
        allowed=allowed,
        priority=priorities if len(set(priorities)) > 1 else None,
        load=[description.load for description in descriptions] if loaded else None,
        capacity=[start.capacity for start in starts] if loaded else None,
        **_times(situation.clock, tasks, starts),
        **_prices_of_change(situation),
    )


def _times(clock: float, tasks: dict[str, TaskDescription], starts: Sequence[Start]) -> dict[str, Any]:
    windowed, breaks = (
        any(description.window for description in tasks.values()),
        any(start.break_period for start in starts),
    )
    if not (windowed or breaks or any(start.shift_end < math.inf for start in starts)):
        return {}

    def minutes(periods: list[tuple[float, float]]) -> Any:
        return (np.array(periods) - clock) / 60

    times = {"shifts": minutes([(start.ready, max(start.ready, start.shift_end)) for start in starts])}
    if windowed:
        times["windows"] = minutes([description.window or (clock, math.inf) for description in tasks.values()])
    if breaks:
        periods = minutes([start.break_period[:2] if start.break_period else (clock, clock) for start in starts])
        times["breaks"] = np.column_stack(
            [periods, [start.break_period.seconds / 60 if start.break_period else 0 for start in starts]]
        )
    return times


def _prices_of_change(situation: Situation) -> dict[str, Any]:
    planned = sum(len(member.previous) for member in situation.crew)
    if not planned or not situation.stability:
        return {}
    mean_leg = max(situation.planned_cost / (planned + len(situation.crew)), _SHORTEST_MEAN_LEG)
    unit = situation.stability * mean_leg
    return {
        "handover_price": HANDOVER_PRICE * unit,
        "first_stop_price": FIRST_STOP_PRICE * unit,
        "reorder_price": REORDER_PRICE * unit,
    }
