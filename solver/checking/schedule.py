"""The times of a route, in plain Python. The checker uses this, and the search does not."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from solver.checking.prices import best_break
from solver.checking.timeline import Arrival, break_of, shift_of, timeline
from solver.problem import TOLERANCE, Problem

_ANY_TIME = (-math.inf, math.inf)


@dataclass(frozen=True)
class Schedule:
    """The earliest times of a worker who sets out when their shift begins."""

    starts: list[float]
    """The start of service at each stop."""
    end: float
    """The arrival at the worker's end."""
    duration: float
    """From departure to arrival, with departure put off as far as `Problem.longest` lets it be."""
    break_start: float | None = None
    break_before: int | None = None
    """The index of the stop that follows the break; the number of stops if it is taken on the way home."""


@dataclass(slots=True)
class _Visit:
    drive: float
    opens: float
    closes: float
    service: float


class _Break(NamedTuple):
    opens: float
    closes: float
    length: float


def schedule(problem: Problem, worker: int, route: Sequence[int]) -> Schedule:
    """Times `route`, a list of task nodes, for `worker`. A route that breaks a limit is timed all the same."""
    if problem.duration is None:
        raise ValueError("duration: needed for a schedule")
    if problem.time_priced:
        return _with_prices(problem, worker, route)
    departure, deadline = (0.0, math.inf) if problem.shifts is None else problem.shifts[worker].tolist()
    visits = _visits(problem, worker, route, deadline)
    times = _times(visits, departure)
    break_period = None if problem.breaks is None else _Break(*problem.breaks[worker].tolist())
    if break_period is None or break_period.length == 0 or break_period.closes < departure:
        waits = problem.windows is not None
        duration = _shortest_duration(visits, departure, times[-1]) if waits else times[-1] - departure
        return Schedule(times[:-1], times[-1], duration)
    if not route or times[-1] <= break_period.closes + TOLERANCE:
        return Schedule(times[:-1], times[-1], times[-1] - departure)

    leaves = [departure] + [time + visit.service for time, visit in zip(times[:-1], visits, strict=False)]
    leg = _leg_of_break(visits, leaves, break_period)
    resumes = max(leaves[leg] + visits[leg].drive, break_period.opens) + break_period.length
    times[leg:] = _times([replace(visits[leg], drive=0.0), *visits[leg + 1 :]], resumes)
    return Schedule(times[:-1], times[-1], times[-1] - departure, max(leaves[leg], break_period.opens), leg)


def _with_prices(problem: Problem, worker: int, route: Sequence[int]) -> Schedule:
    if not problem.task_at.keys() >= set(route):
        raise ValueError("route: holds a node that is not a task")
    leg = best_break(problem, worker, route)
    arrivals, departure = timeline(problem, worker, route, leg), shift_of(problem, worker)[0]
    *starts, end = (stop.begins for stop in arrivals)
    if leg is None:
        return Schedule(starts, end, duration_of(problem, worker, arrivals))
    leaves = arrivals[leg - 1].begins + arrivals[leg - 1].service if leg else departure
    return Schedule(starts, end, end - departure, max(leaves, problem.breaks.item(worker, 0)), leg)


def duration_of(problem: Problem, worker: int, arrivals: list[Arrival]) -> float:
    """As `Schedule.duration`, where time is priced."""
    departure, deadline = shift_of(problem, worker)
    if break_of(problem, worker) or problem.windows is None:
        return arrivals[-1].begins - departure
    closes = problem.windows[:, 1] + (0 if problem.grace is None else problem.grace)
    deadline += 0 if problem.overtime is None else problem.overtime[worker]
    visits = [_Visit(a.drive, 0, deadline if a.task is None else closes[a.task], a.service) for a in arrivals]
    return _shortest_duration(visits, departure, arrivals[-1].begins)


def _visits(problem: Problem, worker: int, route: Sequence[int], deadline: float) -> list[_Visit]:
    """The route's stops, and then the worker's end."""
    index, drive, windows, service = problem.task_at, problem.duration.item, problem.windows, problem.service
    here, visits = problem.starts.item(worker), []
    for node in route:
        if (task := index.get(node)) is None:
            raise ValueError("route: holds a node that is not a task")
        opens, closes = _ANY_TIME if windows is None else (windows.item(task, 0), windows.item(task, 1))
        visits.append(_Visit(drive(here, node), opens, closes, 0.0 if service is None else service.item(task)))
        here = node
    return [*visits, _Visit(drive(here, problem.ends.item(worker)), -math.inf, deadline, 0.0)]


def _times(visits: list[_Visit], now: float) -> list[float]:
    times = []
    for visit in visits:
        now = max(now + visit.drive, visit.opens)
        times.append(now)
        now += visit.service
    return times


def _shortest_duration(visits: list[_Visit], departure: float, end: float) -> float:
    """Leaving later takes out waiting, until there is none left or a window would be missed."""
    busy, latest_departure = 0.0, math.inf
    for visit in visits:
        busy += visit.drive
        latest_departure = min(latest_departure, visit.closes - busy)
        busy += visit.service
    return max(busy, end - max(latest_departure, departure))


def _leg_of_break(visits: list[_Visit], leaves: list[float], break_period: _Break) -> int:
    """The leg whose break keeps every window, if one does, and then gets the worker home soonest."""
    best_leg, late, free = 0, True, math.inf
    for leg, (visit, leave) in enumerate(zip(visits, leaves, strict=True)):
        start = max(free + visit.drive, visit.opens)
        late = late or start > visit.closes + TOLERANCE
        if leave <= break_period.closes + TOLERANCE:
            after_break = max(max(leave + visit.drive, break_period.opens) + break_period.length, visit.opens)
            late_after_break = after_break > visit.closes + TOLERANCE
            if (late_after_break, after_break) < (late, start):
                best_leg, late, start = leg, late_after_break, after_break
        free = start + visit.service
    return best_leg
