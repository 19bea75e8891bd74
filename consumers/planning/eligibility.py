"""Who may serve what, and the true reason why a task is left out."""

import math
from collections.abc import Sequence
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from consumers.day.situation import Situation
from consumers.day.state import TaskDescription
from consumers.planning.starts import Start
from consumers.planning.tasks import Flags, Tasks
from schemas.messages import Reason
from solver import TOLERANCE, Problem

# From the first obstacle to the last. A task's reason is the last one at which any worker fails, the nearest miss.
_OBSTACLES: tuple[Reason, ...] = ("skills", "quota", "capacity", "window", "shift")
_SKILLS, _QUOTA, _CAPACITY, _WINDOW, _SHIFT, _NONE = range(6)


def may_serve(start: Start, description: TaskDescription) -> bool:
    return description.pinned in (None, start.member.worker) and start.member.skills.issuperset(description.skills)


def screen(tasks: Tasks, starts: Sequence[Start]) -> tuple[Tasks, Flags | None, dict[str, Reason]]:
    """Takes out the tasks that nobody could serve even with nothing else to do, so that they count in no share.

    Returns the rest, who may serve each of them (None if everyone may), and the reasons of those taken out.
    """
    if not starts or not tasks.names:
        return tasks.only(np.zeros(len(tasks.names), np.bool_)), None, dict.fromkeys(tasks.names, "no_worker")
    able = _able(tasks, starts)
    limited = tasks.load.any() or (tasks.closes < math.inf).any() or any(s.shift_end < math.inf for s in starts)
    if able is None and not limited:
        return tasks, None, {}
    best, present = _first_obstacles(tasks, starts, able).max(axis=0), {start.member.worker for start in starts}
    reasons: dict[str, Reason] = {}
    for row in np.flatnonzero(best != _NONE).tolist():
        pinned = tasks.descriptions[row].pinned
        reasons[tasks.names[row]] = "pinned" if pinned and pinned not in present else _OBSTACLES[best[row]]
        if best[row] == _SKILLS and any(may_serve(start, tasks.descriptions[row]) for start in starts):
            reasons[tasks.names[row]] = "no_worker"
    # The solver holds counts, loads and times itself, and is quicker when it need not look up who may serve what.
    allowed = None if able is None else able[:, best == _NONE]
    return tasks.only(best == _NONE), None if allowed is None or allowed.all() else allowed, reasons


def _able(tasks: Tasks, starts: Sequence[Start]) -> Flags | None:
    """For each worker and task, by skills, pins and silence. None if there are none."""
    silent = [index for index, start in enumerate(starts) if start.member.silent_since]
    if not (silent or any(task.pinned or task.skills for task in tasks.descriptions)):
        return None
    needs = {(task.pinned, task.skills): task for task in tasks.descriptions}
    column = {need: index for index, need in enumerate(needs)}
    able = np.array([[may_serve(start, task) for task in needs.values()] for start in starts], np.bool_)
    able = able[:, [column[task.pinned, task.skills] for task in tasks.descriptions]]
    for index in silent:
        held = set(starts[index].member.previous)
        able[index] &= [name in held or bool(task.pinned) for name, task in zip(*tasks[:2], strict=True)]
    return able


def _first_obstacles(tasks: Tasks, starts: Sequence[Start], able: Flags | None) -> NDArray[np.int8]:
    """For each worker and task. Driving is left out: in traffic, the direct leg is not always the quickest."""
    crew = [(start.ready, start.shift_end, start.member.overtime, start.capacity, start.pace) for start in starts]
    ready, end, overtime, capacity, pace = np.array(crew).T[:, :, None]
    obstacles = np.full((len(starts), len(tasks.names)), _NONE, np.int8)
    done = np.maximum(ready, tasks.opens) + pace * (60 * tasks.minutes)
    obstacles[done > end + overtime * tasks.may_use_overtime] = _SHIFT
    obstacles[tasks.closes + tasks.grace < ready] = _WINDOW
    obstacles[tasks.load > capacity + TOLERANCE] = _CAPACITY
    if able is not None:
        obstacles[~able] = _SKILLS
    return obstacles


def reasons_left_out(problem: Problem, routes: Sequence[Sequence[int]], left_out: Sequence[int]) -> list[Reason]:
    """Why each of these nodes fits in none of the routes."""
    index = problem.task_at
    tasks = np.array([index[node] for node in left_out], np.intp)
    best = np.zeros(len(tasks), np.intp)
    for worker, route in enumerate(routes):
        held = [index[node] for node in route]
        obstacle = np.full(len(tasks), _QUOTA)
        if len(route) < problem.most[worker]:
            if problem.timed:
                keeps_windows = _keeps_windows(problem, worker, held, tasks)
                obstacle[:] = np.where(keeps_windows & (problem.shifts[worker, 1] < math.inf), _SHIFT, _WINDOW)
            if problem.load is not None:
                obstacle[problem.load[tasks] + problem.load[held].sum() > problem.capacity[worker] + TOLERANCE] = (
                    _CAPACITY
                )
        if problem.allowed is not None:
            obstacle[~problem.allowed[worker, tasks]] = _SKILLS
        best = np.maximum(best, obstacle)
    return [_OBSTACLES[obstacle] for obstacle in best.tolist()]


def reasons_in_backlog(
    situation: Situation,
    tasks: Tasks,
    allowed: Flags | None,
    starts: Sequence[Start],
    searched: NDArray[np.intp],
    lists: Sequence[list[int]],
) -> dict[str, Reason]:
    """Of every task on no route that is not bound to a time of day, whether or not this search had it.

    `lists` index `searched`, which has the rows of `tasks` that it had.
    """
    waiting = ~(tasks.may_use_overtime | (tasks.opens > situation.clock))
    best = np.zeros(len(tasks.names), np.intp)
    for worker, start in enumerate(starts):
        held = searched[lists[worker]]
        waiting[held] = False
        obstacle = np.full(len(best), _QUOTA)
        if len(held) < start.share_terms.room:
            obstacle[:] = _SHIFT if start.shift_end < math.inf else _WINDOW
            obstacle[tasks.load + tasks.load[held].sum() > start.capacity + TOLERANCE] = _CAPACITY
        np.maximum(best, obstacle if allowed is None else obstacle * allowed[worker], out=best)
    names = compress(tasks.names, waiting.tolist())
    return dict(zip(names, map(_OBSTACLES.__getitem__, best[waiting].tolist()), strict=True))


def _keeps_windows(problem: Problem, worker: int, held: list[int], tasks: NDArray[np.intp]) -> Flags:
    """Whether each task has a place in the route at which every window is kept, were there no end to the shift."""
    if problem.windows is None:
        return np.ones(len(tasks), np.bool_)
    path = [problem.starts[worker], *problem.tasks[held], problem.ends[worker]]
    limits = problem.windows if problem.grace is None else problem.windows + np.outer(problem.grace, (0, 1))
    services = problem.service * (1 if problem.pace is None else problem.pace[worker])
    drives, windows, service = problem.duration[path[:-1], path[1:]], limits[held], services[held]
    leaves, latest = [problem.shifts[worker, 0]], [math.inf]
    for stop in range(len(held)):
        leaves.append(max(leaves[-1] + drives[stop], windows[stop, 0]) + service[stop])
        latest.append(min(windows[-1 - stop, 1], latest[-1] - drives[-1 - stop] - service[-1 - stop]))
    nodes, (opens, closes) = problem.tasks[tasks], limits[tasks].T
    begins = np.maximum(np.array(leaves)[:, None] + problem.duration[np.ix_(path[:-1], nodes)], opens)
    onward = begins + services[tasks] + problem.duration[np.ix_(nodes, path[1:])].T
    fits: Flags = ((begins <= closes) & (onward <= np.array(latest[::-1])[:, None])).any(axis=0)
    return fits
