"""A route's drives, waits and break where time is priced, in plain Python."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from typing import NamedTuple

from solver.problem import TOLERANCE, Problem


class Arrival(NamedTuple):
    """At a stop, or at the worker's end."""

    task: int | None
    """Its index in `Problem.tasks`."""
    drive: float
    break_wait: float
    """For the break's earliest start, on the way here."""
    door_wait: float
    begins: float
    service: float


def drive(problem: Problem, origin: int, target: int, departs: float) -> tuple[float, float]:
    """The time and the cost of a leg."""
    if problem.periods is None:
        return problem.duration.item(origin, target), problem.cost.item(origin, target)
    ends, layers, costs, durations = problem.periods
    now, left, cost = departs, 1.0, 0.0
    for period in range(bisect_right(ends, departs), len(layers)):
        whole = durations.item(layers.item(period), origin, target)
        room = ends.item(period) - now if period < len(ends) else math.inf
        part = left if left * whole <= room else room / whole
        now, left, cost = now + part * whole, left - part, cost + part * costs.item(layers.item(period), origin, target)
        if not left:
            break
    return now - departs, cost


def shift_of(problem: Problem, worker: int) -> list[float]:
    return [0.0, math.inf] if problem.shifts is None else list(problem.shifts[worker].tolist())


def break_of(problem: Problem, worker: int) -> list[float] | None:
    """Its earliest start, latest start and length, if the worker has one."""
    if problem.breaks is None:
        return None
    period: list[float] = problem.breaks[worker].tolist()
    return period if period[2] and period[1] >= shift_of(problem, worker)[0] else None


def timeline(problem: Problem, worker: int, route: Sequence[int], break_before: int | None) -> list[Arrival]:
    now, here = shift_of(problem, worker)[0], problem.starts.item(worker)
    pace = 1.0 if problem.pace is None else problem.pace.item(worker)
    index, windows, services, arrivals = problem.task_at, problem.windows, problem.service, []
    for place, node in enumerate([*route, problem.ends.item(worker)]):
        task = index[node] if place < len(route) else None
        earliest, _, length = problem.breaks[worker].tolist() if place == break_before else (-math.inf, 0.0, 0.0)
        driving = drive(problem, here, node, now + length if now >= earliest else now)[0]
        break_wait = max(0.0, earliest - now - driving)
        now += driving + break_wait + length
        door_wait = 0.0 if task is None or windows is None else max(0.0, windows.item(task, 0) - now)
        service = 0.0 if task is None or services is None else pace * services.item(task)
        arrivals.append(Arrival(task, driving, break_wait, door_wait, now + door_wait, service))
        now, here = now + door_wait + service, node
    return arrivals


def break_legs(problem: Problem, worker: int, route: Sequence[int]) -> list[int | None]:
    """Before which stops the break may come. Only None, where the worker owes none."""
    period = break_of(problem, worker)
    if period is None or not route or (arrivals := timeline(problem, worker, route, None))[-1].begins <= period[1]:
        return [None]
    return [leg for leg in range(len(route) + 1) if may_break(problem, worker, route, arrivals, leg)]


def may_break(problem: Problem, worker: int, route: Sequence[int], arrivals: list[Arrival], leg: int | None) -> bool:
    """Whether the break may come before that stop, or for None be left out."""
    period = break_of(problem, worker)
    if period is None or not route:
        return leg is None
    earliest, latest, length = period
    if leg is None:
        return arrivals[-1].begins <= latest + TOLERANCE
    if leg == 0 or (last := arrivals[leg - 1]).begins + last.service <= latest + TOLERANCE:
        return True
    if not problem.late_breaks or last.begins > latest + TOLERANCE:
        return False
    node, (ready, deadline) = route[leg - 1], shift_of(problem, worker)
    opens, closes = (-math.inf, math.inf) if problem.windows is None else problem.windows[last.task].tolist()
    there = ready + problem.duration.item(problem.starts[worker], node)
    after = max(there + length, earliest + length, opens)
    home = after + last.service + problem.duration.item(node, problem.ends[worker])
    fits_after = after <= closes - TOLERANCE and home <= deadline - TOLERANCE
    return bool(max(there, opens) + last.service > latest and not fits_after)


def overruns(problem: Problem, worker: int, arrivals: list[Arrival]) -> list[tuple[int, float]]:
    """The place of each stop, or of the end, that is reached after its hard limit, with that limit."""
    found, barred = [], False
    for place, (task, _, break_wait, door_wait, begins, _) in enumerate(arrivals):
        barred = barred and max(break_wait, door_wait) <= TOLERANCE / 2
        if task is None:
            overtime = 0.0 if barred or problem.overtime is None else problem.overtime.item(worker)
            limit = shift_of(problem, worker)[1] + overtime
        else:
            limit = math.inf if problem.windows is None else problem.windows.item(task, 1)
            limit += 0.0 if problem.grace is None else problem.grace.item(task)
            barred = barred or (problem.may_use_overtime is not None and not problem.may_use_overtime.item(task))
        if begins > limit + TOLERANCE:
            found.append((place, limit))
    return found
