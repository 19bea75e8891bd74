"""What a plan pays for time and for visits, worked out from the problem alone."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from solver.checking.timeline import Arrival, break_legs, break_of, drive, overruns, shift_of, timeline
from solver.problem import GRACE_STEPS, LATE_STEPS, TOLERANCE, Problem

Routes = Sequence[Sequence[int]]


def time_price(problem: Problem, routes: Routes, breaks: Sequence[int | None] | None = None) -> float:
    """As `Plan.time_price`. Without `breaks`, each break lies where it is best."""
    if not problem.time_priced:
        return 0.0
    legs = breaks or [best_break(problem, worker, route) for worker, route in enumerate(routes)]
    return sum(_route_price(problem, worker, route, legs[worker]) for worker, route in enumerate(routes))


def visit_price(problem: Problem, routes: Routes) -> float:
    if problem.visit_price is None:
        return 0.0
    legs = (leg for start, route in zip(problem.starts, routes, strict=True) for leg in pairwise([start, *route]))
    driven = (leg for leg in legs if problem.cost.item(leg) > problem.walking_cost)
    return float(sum(problem.visit_price[problem.task_at[node]] for _, node in driven))


def best_break(problem: Problem, worker: int, route: Sequence[int]) -> int | None:
    """Tries the break on every leg that may hold it."""

    def standing(leg: int | None) -> tuple[int, int, float]:
        arrivals = timeline(problem, worker, route, leg)
        price = round(_route_price(problem, worker, route, leg), 6)
        return len(overruns(problem, worker, arrivals)), late_steps(problem, arrivals), price

    legs = break_legs(problem, worker, route)
    return legs[0] if len(legs) == 1 else min(legs, key=standing)


def late_steps(problem: Problem, arrivals: list[Arrival]) -> int:
    steps = 0
    for stop in arrivals[:-1] if problem.grace is not None and problem.windows is not None else ():
        late, grace = stop.begins - problem.windows[stop.task, 1] - TOLERANCE / 2, problem.grace[stop.task]
        if late > 0 and grace > 0:
            steps += LATE_STEPS + math.ceil(GRACE_STEPS * min(late / grace, 1))
    return steps


def _of(array: Any, index: int | None, default: float = 0.0) -> float:
    return default if array is None else float(array[index])


def _route_price(problem: Problem, worker: int, route: Sequence[int], leg: int | None) -> float:
    arrivals = timeline(problem, worker, route, leg)
    price = _traffic(problem, worker, route, arrivals, leg) + _imbalance(problem, worker, arrivals)
    if not route:
        return price
    price += _risk(problem, worker, arrivals) + (problem.waiting_price or 0) * _waiting(problem, worker, arrivals)
    price += (problem.overtime_price or 0) * max(0, arrivals[-1].begins - shift_of(problem, worker)[1])
    delay = _of(problem.start_delay, worker)
    for stop in arrivals[:-1]:
        delay += stop.drive + stop.break_wait + stop.door_wait
        price += _of(problem.delay_price, stop.task) * delay
        price += _of(problem.overdue_price, stop.task) * max(0, stop.begins - _of(problem.due, stop.task, math.inf))
        delay += stop.service * problem.service_delays
    return price


def _traffic(problem: Problem, worker: int, route: Sequence[int], arrivals: list[Arrival], leg: int | None) -> float:
    leaves = [shift_of(problem, worker)[0], *(stop.begins + stop.service for stop in arrivals[:-1])]
    if leg is not None and leaves[leg] >= problem.breaks[worker, 0]:
        leaves[leg] += problem.breaks[worker, 2]
    legs = pairwise([problem.starts[worker], *route, problem.ends[worker]])
    return float(
        sum(drive(problem, a, b, at)[1] - problem.cost.item(a, b) for (a, b), at in zip(legs, leaves, strict=True))
    )


def _imbalance(problem: Problem, worker: int, arrivals: list[Arrival]) -> float:
    deviation = abs(sum(stop.drive + stop.service for stop in arrivals) - _of(problem.work_target, worker))
    beyond = max(0, deviation - problem.balance_limit)
    return _of(problem.balance_price, worker) * (deviation**2 - beyond**2)


def _risk(problem: Problem, worker: int, arrivals: list[Arrival]) -> float:
    price, deviation = 0.0, _of(problem.start_deviation, worker)
    for stop in arrivals:
        deviation = math.hypot(deviation, problem.drive_deviation * stop.drive)
        deviation = max(0, deviation - (stop.break_wait + stop.door_wait) / 2)
        wanted = problem.slack_time + problem.slack_deviations * deviation
        if stop.task is None:
            full, slack = problem.shift_risk_price or 0, shift_of(problem, worker)[1] - stop.begins
        else:
            closes = math.inf if problem.windows is None else problem.windows[stop.task, 1]
            full, slack = _of(problem.risk_price, stop.task), _of(problem.risk_until, stop.task, closes) - stop.begins
            deviation = math.hypot(deviation, _of(problem.pace, worker, 1) * _of(problem.service_deviation, stop.task))
        if slack < wanted:
            price += full * (1 - slack / wanted) ** 2 if slack > 0 else full
    return price


def _waiting(problem: Problem, worker: int, arrivals: list[Arrival]) -> float:
    """A worker who has a break sets out when their shift begins."""
    waits, can_put_off = 0.0, math.inf
    for stop in arrivals:
        waits += stop.break_wait + stop.door_wait
        if stop.task is None:
            can_put_off = min(can_put_off, waits + shift_of(problem, worker)[1] - stop.begins)
        elif problem.windows is not None:
            can_put_off = min(can_put_off, waits + problem.windows[stop.task, 1] - stop.begins)
    return waits if break_of(problem, worker) else max(0, waits - max(0, can_put_off))
