"""Judges a plan by the problem alone, in float64. It shares no code with the search."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import StrEnum
from itertools import chain, pairwise

import numpy as np

from solver.checking.prices import best_break
from solver.checking.schedule import duration_of, schedule
from solver.checking.timeline import may_break, overruns, timeline
from solver.plan import Plan
from solver.problem import TOLERANCE, Problem

Routes = Sequence[Sequence[int]]


class Rule(StrEnum):
    """The hard rules. `least` is not one: see `shortfall`."""

    ROUTES = "routes"
    UNKNOWN = "unknown"
    MISSING = "missing"
    REPEATED = "repeated"
    MOST = "most"
    CAPACITY = "capacity"
    ALLOWED = "allowed"
    WINDOW = "window"
    SHIFT = "shift"
    LONGEST = "longest"
    COST = "cost"
    BREAK = "break"


@dataclass(frozen=True)
class Violation:
    """A broken rule. A break that does not fit shows as the window or the shift that it overruns."""

    rule: Rule
    detail: str
    worker: int | None = None
    node: int | None = None

    def __str__(self) -> str:
        return f"{self.rule}: {self.detail}"


def check(problem: Problem, plan: Plan) -> list[Violation]:
    """Every hard rule that `plan` breaks; none if it may be published."""
    if len(plan.routes) != len(problem.starts):
        return [Violation(Rule.ROUTES, f"{len(plan.routes)} routes for {len(problem.starts)} workers")]
    index = problem.task_at
    found = list(_placement(index, plan))
    if any(violation.rule is Rule.UNKNOWN for violation in found):
        return found
    for worker, route in enumerate(plan.routes):
        if route:
            tasks = [index[node] for node in route]
            found += _limits(problem, worker, route, tasks)
            if problem.time_priced:
                leg = plan.breaks[worker] if plan.breaks else best_break(problem, worker, route)
                found += _priced_times(problem, worker, route, leg)
            elif problem.timed:
                found += _times(problem, worker, route, tasks)
    cost = plan_cost(problem, plan.routes)
    if not math.isclose(plan.cost, cost, rel_tol=1e-9, abs_tol=1e-9):
        found.append(Violation(Rule.COST, f"the plan says {plan.cost}, and its legs add up to {cost}"))
    return found


def plan_cost(problem: Problem, routes: Routes) -> float:
    """The cost of all legs, from each worker's start to their end."""
    origins: list[int] = []
    targets: list[int] = []
    for start, route, end in zip(problem.starts.tolist(), routes, problem.ends.tolist(), strict=True):
        origins += [start, *route]
        targets += [*route, end]
    return float(problem.cost[origins, targets].sum(dtype=np.float64))


def shortfall(problem: Problem, routes: Routes) -> list[int]:
    """How many tasks each worker lacks of their `least`."""
    least = [0] * len(routes) if problem.least is None else problem.least.tolist()
    return [max(0, count - len(route)) for count, route in zip(least, routes, strict=True)]


def change_price(problem: Problem, previous: Routes, routes: Routes) -> float:
    """What `routes` pay for differing from `previous`, leaving out of that the nodes that are no longer tasks."""
    index = problem.task_at
    before = [[node for node in route if node in index] for route in previous]
    owner = {node: worker for worker, route in enumerate(before) for node in route}
    successor = {node: after for route in before for node, after in pairwise(route)}
    price = 0.0
    for worker, (old, new) in enumerate(zip(before, routes, strict=True)):
        if problem.first_stop_price is not None and old and old[0] not in new[:1]:
            price += problem.first_stop_price[worker]
        for node, after in pairwise([*new, None]):
            if problem.handover_price is not None and node in owner and owner[node] != worker:
                price += problem.handover_price[index[node]]
            if problem.keeping_price is not None and node in owner and owner[node] == worker:
                price += problem.keeping_price[index[node]]
            if node in successor and after != successor[node] and (after is None or after in owner):
                price += problem.reorder_price or 0.0
    return float(price)


def _placement(index: dict[int, int], plan: Plan) -> Iterator[Violation]:
    listed = list(chain(*plan.routes, plan.unassigned))
    if len(listed) == len(index) and not index.keys() - listed:
        return
    places = Counter(listed)
    for node, count in places.items():
        if node not in index:
            yield Violation(Rule.UNKNOWN, f"node {node} is not a task", node=node)
        elif count > 1:
            yield Violation(Rule.REPEATED, f"node {node} is in {count} places", node=node)
    for node in sorted(index.keys() - places.keys()):
        yield Violation(Rule.MISSING, f"node {node} is on no route and not unassigned", node=node)


def _limits(problem: Problem, worker: int, route: list[int], tasks: list[int]) -> Iterator[Violation]:
    if problem.most is not None and len(route) > problem.most[worker]:
        yield Violation(Rule.MOST, f"worker {worker} has {len(route)} tasks, over {problem.most[worker]}", worker)
    if problem.load is not None and problem.capacity is not None:
        load, capacity = problem.load[tasks].sum(), problem.capacity[worker]
        if load > capacity + TOLERANCE:
            yield Violation(Rule.CAPACITY, f"worker {worker} carries {load:g}, over {capacity:g}", worker)
    if problem.allowed is not None:
        for stop in np.flatnonzero(~problem.allowed[worker, tasks]):
            yield Violation(Rule.ALLOWED, f"worker {worker} may not serve node {route[stop]}", worker, route[stop])


def _priced_times(problem: Problem, worker: int, route: list[int], leg: int | None) -> Iterator[Violation]:
    arrivals = timeline(problem, worker, route, leg if problem.breaks is not None else None)
    if not (0 <= (leg or 0) <= len(route) and may_break(problem, worker, route, arrivals, leg)):
        yield Violation(Rule.BREAK, f"worker {worker} has no break within its period", worker)
    for place, limit in overruns(problem, worker, arrivals):
        when = f"at {arrivals[place].begins:g}, after {limit:g}"
        if place < len(route):
            yield Violation(Rule.WINDOW, f"node {route[place]} is begun {when}", worker, route[place])
        else:
            yield Violation(Rule.SHIFT, f"worker {worker} is back {when}", worker)
    if problem.longest is not None:
        duration, longest = duration_of(problem, worker, arrivals), problem.longest[worker]
        if duration > longest + TOLERANCE:
            yield Violation(Rule.LONGEST, f"worker {worker} is out for {duration:g}, over {longest:g}", worker)


def _times(problem: Problem, worker: int, route: list[int], tasks: list[int]) -> Iterator[Violation]:
    times = schedule(problem, worker, route)
    if problem.windows is not None:
        for node, start, closes in zip(route, times.starts, problem.windows[tasks, 1].tolist(), strict=True):
            if start > closes + TOLERANCE:
                yield Violation(Rule.WINDOW, f"node {node} is begun at {start:g}, after {closes:g}", worker, node)
    if problem.shifts is not None and times.end > (ends := problem.shifts[worker, 1]) + TOLERANCE:
        yield Violation(Rule.SHIFT, f"worker {worker} is back at {times.end:g}, after {ends:g}", worker)
    if problem.longest is not None and times.duration > (longest := problem.longest[worker]) + TOLERANCE:
        yield Violation(Rule.LONGEST, f"worker {worker} is out for {times.duration:g}, over {longest:g}", worker)
