"""Who may serve what, and the true reason why a task is left out."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from consumers.day.state import TaskDescription
from consumers.planning.starts import Start
from schemas.messages import Reason
from solver import TOLERANCE, Problem

Flags = NDArray[np.bool_]

# From the first obstacle to the last. A task's reason is the last one at which any worker fails, the nearest miss.
_OBSTACLES: tuple[Reason, ...] = ("skills", "quota", "capacity", "window", "shift")
_SKILLS, _QUOTA, _CAPACITY, _WINDOW, _SHIFT, _NONE = range(6)


def may_serve(start: Start, description: TaskDescription) -> bool:
    return description.pinned in (None, start.member.worker) and start.member.skills.issuperset(description.skills)


def screen(tasks: dict[str, TaskDescription], starts: Sequence[Start]) -> tuple[Flags | None, dict[str, Reason]]:
    """Takes out of `tasks` those that nobody could serve even with nothing else to do, so that they count in no share.

    Returns who may serve each of the rest (None if everyone may), and the reasons of those taken out.
    """
    if not starts:
        reasons: dict[str, Reason] = dict.fromkeys(tasks, "no_worker")
        tasks.clear()
        return None, reasons
    descriptions = list(tasks.values())
    plain = not any(
        description.pinned or description.skills or description.window or description.load
        for description in descriptions
    )
    if plain and all(start.shift_end == math.inf for start in starts):
        return None, {}
    obstacles, present = _first_obstacles(descriptions, starts), {start.member.worker for start in starts}
    best, reasons = obstacles.max(axis=0, initial=0), {}
    for (task, description), obstacle in zip(list(tasks.items()), best.tolist(), strict=True):
        if obstacle != _NONE:
            reasons[task] = (
                "pinned" if description.pinned and description.pinned not in present else _OBSTACLES[obstacle]
            )
            del tasks[task]
    # The solver holds counts, loads and times itself, and is quicker when it need not look up who may serve what.
    allowed = obstacles[:, best == _NONE] != _SKILLS
    return None if allowed.all() else allowed, reasons


def _first_obstacles(descriptions: Sequence[TaskDescription], starts: Sequence[Start]) -> NDArray[np.int8]:
    """For each worker and task. Driving is left out: in traffic, the direct leg is not always the quickest."""
    kinds = {(description.pinned, description.skills): description for description in descriptions}
    column = {kind: index for index, kind in enumerate(kinds)}
    able = np.array([[may_serve(start, description) for description in kinds.values()] for start in starts], np.bool_)
    able = able[:, [column[description.pinned, description.skills] for description in descriptions]]
    opens, closes = (
        np.array([description.window or (-math.inf, math.inf) for description in descriptions]).reshape(-1, 2).T
    )
    load, service = (
        np.array([(description.load, 60 * description.service_minutes) for description in descriptions])
        .reshape(-1, 2)
        .T
    )
    ready, end, capacity = np.array([(s.ready, s.shift_end, s.capacity) for s in starts]).T[:, :, None]
    failures = [~able, load > capacity + TOLERANCE, closes < ready, np.maximum(ready, opens) + service > end]
    return np.select(failures, [_SKILLS, _CAPACITY, _WINDOW, _SHIFT], _NONE).astype(np.int8)


def reasons_left_out(problem: Problem, routes: Sequence[Sequence[int]], left_out: Sequence[int]) -> list[Reason]:
    """Why each of these nodes fits in none of the routes. The problem's `most` are the workers' true limits."""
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


def _keeps_windows(problem: Problem, worker: int, held: list[int], tasks: NDArray[np.intp]) -> Flags:
    """Whether each task has a place in the route at which every window is kept, were there no end to the shift."""
    if problem.windows is None:
        return np.ones(len(tasks), np.bool_)
    path = [problem.starts[worker], *problem.tasks[held], problem.ends[worker]]
    drives, windows, service = problem.duration[path[:-1], path[1:]], problem.windows[held], problem.service[held]
    leaves, latest = [problem.shifts[worker, 0]], [math.inf]
    for stop in range(len(held)):
        leaves.append(max(leaves[-1] + drives[stop], windows[stop, 0]) + service[stop])
        latest.append(min(windows[-1 - stop, 1], latest[-1] - drives[-1 - stop] - service[-1 - stop]))
    nodes, (opens, closes) = problem.tasks[tasks], problem.windows[tasks].T
    begins = np.maximum(np.array(leaves)[:, None] + problem.duration[np.ix_(path[:-1], nodes)], opens)
    onward = begins + problem.service[tasks] + problem.duration[np.ix_(nodes, path[1:])].T
    fits: Flags = ((begins <= closes) & (onward <= np.array(latest[::-1])[:, None])).any(axis=0)
    return fits
