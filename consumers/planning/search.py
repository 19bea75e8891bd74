"""The rules that lie above one solve: serving comes before balance, and nobody waits for nothing."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from solver import WORK_PER_MS, Budget, Plan, Problem, change_price, check, plan_cost, schedule, solve

Routes = list[list[int]]

# Cost knows nothing of waiting, and would as soon send a worker to a four o'clock appointment first thing in the
# morning. A shorter wait than this is left alone.
_BEARABLE_WAIT_MINUTES = 20
_REORDERING = Budget(work=WORK_PER_MS)


class BrokenPlan(Exception):
    """The checker found a fault in the search's plan, which is therefore not published."""


def without_shares(problem: Problem, room: Sequence[int], balanced: bool) -> Problem:
    """Each worker may take all that their own limits allow. The ceilings become aims, missed as evenly as can be."""
    return replace(problem, least=problem.most if balanced else problem.least, most=room)


def is_feasible(problem: Problem, routes: Routes) -> bool:
    return not check(problem, plan_of(problem, routes))


def plan_of(problem: Problem, routes: Routes) -> Plan:
    served = {node for route in routes for node in route}
    return Plan(routes, [node for node in problem.tasks.tolist() if node not in served], plan_cost(problem, routes))


def best_plan(
    shared: Problem, free: Callable[[], Problem], previous: Routes, search: Callable[[Problem], Plan], wait_price: float
) -> Plan:
    """Keeps to the shares unless breaking them serves more. `wait_price` is the cost of a minute spent waiting."""
    problem, plan = shared, search(shared)
    if plan.unassigned and ((loose := free()).most > shared.most).any():
        other = search(loose)
        if _service(loose, other, previous) > _service(loose, plan, previous):
            problem, plan = loose, other
    if wait_price and problem.windows is not None:
        plan = _with_less_waiting(problem, plan, previous, wait_price)
    if violations := check(problem, plan):
        raise BrokenPlan(violations[:3])
    return plan


def _service(problem: Problem, plan: Plan, previous: Routes) -> list[tuple[int, int]]:
    """Higher is better: priority by priority, the tasks of the previous plan that are kept, and then the others."""
    levels = np.zeros(len(problem.tasks)) if problem.priority is None else problem.priority
    priority, held = dict(zip(problem.tasks.tolist(), levels.tolist(), strict=True)), set().union(*previous)
    left_out = Counter((priority[node], node in held) for node in plan.unassigned)
    return [(-left_out[level, True], -left_out[level, False]) for level in sorted(set(priority.values()), reverse=True)]


def _with_less_waiting(problem: Problem, plan: Plan, previous: Routes, price: float) -> Plan:
    """Reorders each route that waits long, where the time saved is worth the longer drive."""

    def worth(routes: Routes) -> float:
        waits = sum(_waiting(problem, worker, route) for worker, route in enumerate(routes))
        return plan_cost(problem, routes) + change_price(problem, previous, routes) + price * waits

    routes = [_reordered(problem, worker, route, previous[worker], price) for worker, route in enumerate(plan.routes)]
    # Otherwise the search and this reordering could undo each other for ever.
    same_tasks = set().union(*previous) == set().union(*routes)
    as_even = all(
        len(old) >= min(len(new), least) for old, new, least in zip(previous, routes, problem.least, strict=True)
    )
    if (
        routes != previous
        and same_tasks
        and as_even
        and is_feasible(problem, previous)
        and worth(previous) <= worth(routes)
    ):
        routes = previous
    return plan_of(problem, routes)


def _waiting(problem: Problem, worker: int, route: list[int]) -> float:
    """Minutes at doors before their appointments, or on a break."""
    if not route:
        return 0
    path = [problem.starts[worker], *route, problem.ends[worker]]
    busy = problem.duration[path[:-1], path[1:]].sum() + problem.service[np.isin(problem.tasks, route)].sum()
    return float(schedule(problem, worker, route).end - problem.shifts[worker, 0] - busy)


def _reordered(problem: Problem, worker: int, route: list[int], previous: list[int], price: float) -> list[int]:
    break_minutes = 0 if problem.breaks is None else problem.breaks[worker, 2]
    if len(route) < 2 or (waiting := _waiting(problem, worker, route)) < break_minutes + _BEARABLE_WAIT_MINUTES:
        return route
    own, (ready, _), end = np.isin(problem.tasks, route), problem.shifts[worker], schedule(problem, worker, route).end
    windows = problem.windows[own]
    soonest = max(
        end - waiting + break_minutes,
        (windows[:, 0] + problem.service[own] + problem.duration[problem.tasks[own], problem.ends[worker]]).max(),
    )
    if end - soonest < _BEARABLE_WAIT_MINUTES:
        return route

    def worth(order: list[int]) -> float:
        legs = pairwise([problem.starts[worker], *order, problem.ends[worker]])
        return float(sum(problem.cost[leg] for leg in legs)) + price * _waiting(problem, worker, order)

    alone = Problem(
        cost=problem.cost,
        duration=problem.duration,
        tasks=problem.tasks[own],
        service=problem.service[own],
        windows=windows,
        starts=problem.starts[[worker]],
        ends=problem.ends[[worker]],
        breaks=None if problem.breaks is None else problem.breaks[[worker]],
        reorder_price=problem.reorder_price,
    )
    known = previous if sorted(previous) == sorted(route) else route
    for deadline in sorted({soonest + _BEARABLE_WAIT_MINUTES / 2, (soonest + end) / 2}):
        hurried = solve(replace(alone, shifts=[(ready, deadline)]), _REORDERING, previous=[known])
        if not hurried.unassigned:
            return min(route, hurried.routes[0], key=worth)
    return route
