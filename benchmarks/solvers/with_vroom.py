"""VROOM. It has no seed, and no limit on a route's whole duration."""

import math
import time
from collections.abc import Sequence
from datetime import timedelta
from typing import Any

import numpy as np
import vroom

from benchmarks.solvers.answer import Answer, Routes, checked_cost, load_limits, whole
from solver import Problem

# About how long exploration levels 1 to 5 take, in runs of level 0.
_EFFORTS = (2.5, 4.5, 7, 12, 18)


def supports(problem: Problem) -> bool:
    return problem.longest is None


def run(problem: Problem, budgets: Sequence[float], seed: int) -> list[Answer]:
    return [_best_level(problem, seconds) for seconds in budgets]


def _best_level(problem: Problem, seconds: float) -> Answer:
    """A timeout is split among a level's searches, so a level that it cuts short does worse than a lower one.

    The lowest level runs first, and shows which can finish. VROOM is charged only for the better of the two runs.
    """
    lowest = _solve(problem, 0, seconds)
    level = sum(effort * lowest.seconds <= seconds for effort in _EFFORTS)
    answers = [lowest, _solve(problem, level, seconds)] if level else [lowest]
    return min(answers, key=lambda answer: checked_cost(problem, answer.routes) or math.inf)


def _solve(problem: Problem, level: int, seconds: float) -> Answer:
    model = _model(problem)
    began = time.perf_counter()
    solution = model.solve(exploration_level=level, nb_threads=1, timeout=timedelta(seconds=seconds))
    elapsed = time.perf_counter() - began
    routes: Routes = [[] for _ in problem.starts]
    for stop in solution.routes.query("type == 'job'").itertuples():
        routes[stop.vehicle_id].append(int(stop.id))
    return Answer(routes, elapsed)


def _model(problem: Problem) -> Any:
    limits = load_limits(problem)
    model = vroom.Input()
    model.set_costs_matrix("car", whole(problem.cost))
    model.set_durations_matrix("car", whole(problem.duration if problem.timed else problem.cost))
    for worker, (start, end) in enumerate(zip(problem.starts.tolist(), problem.ends.tolist(), strict=True)):
        vehicle: dict[str, Any] = {"capacity": [int(room[worker]) for _, room in limits]}
        if problem.shifts is not None:
            vehicle["time_window"] = vroom.TimeWindow(*whole(problem.shifts[worker]).tolist())
        if problem.allowed is not None:
            vehicle["skills"] = set(np.flatnonzero(problem.allowed[worker]).tolist())
        # The binding's default distance limit would keep VROOM from its faster search for single tours.
        model.add_vehicle(vroom.Vehicle(worker, start=start, end=end, max_distance=None, **vehicle))
    for task, node in enumerate(problem.tasks.tolist()):
        job: dict[str, Any] = {"delivery": vroom.Amount([int(taken[task]) for taken, _ in limits])}
        if problem.service is not None:
            job["default_service"] = int(whole(problem.service[task]))
        if problem.windows is not None:
            job["time_windows"] = [vroom.TimeWindow(*whole(problem.windows[task]).tolist())]
        if problem.allowed is not None:
            job["skills"] = {task}
        model.add_job(vroom.Job(node, location=node, **job))
    return model
