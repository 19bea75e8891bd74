"""Solves a problem of a few tasks exactly, by dynamic programming over the sets of tasks.

Time limits are left out of the tables. If the optimum without them keeps them, it is the optimum with them too.
"""

from math import inf

from solver.search.compiling import inlined, kernel
from solver.search.native import Array, Int32, Struct, is_raised
from solver.search.routes import (
    attach,
    detach,
    handover_price,
    is_served,
    keep,
    may_serve,
    restore_best,
    save_best,
    succession_price,
    surplus,
    undo,
)
from solver.search.state import NONE, SLACK, Search
from solver.search.timing import retime_touched


class Tables(Struct):
    """A set is a bit mask over `Search.tasks`. W is the number of workers, T of tasks."""

    search: Array[Search]
    sizes: Array[Int32]
    """The number of tasks in each set."""
    arcs: Array[float]
    """T x T."""
    paths: Array[float]
    """2**T x T: the cheapest way from one worker's start through a set, by its last task."""
    tours: Array[float]
    """2**T: that worker's cheapest route through a set."""
    shortfalls: Array[float]
    costs: Array[float]
    shares: Array[Int32]
    """(W + 1) x 2**T, all three: the best way for the first w workers to serve a set, and the last one's part of it."""
    alike_from: int
    """This worker and those after are interchangeable and must serve every task left, so their order is fixed."""
    solved: bool


@inlined
def _leg(s: Search, stop: int, following: int) -> float:
    return s.cost[s.stops[stop].node * s.nodes + s.stops[following].node] + succession_price(s, stop, following)


@kernel
def _best_last(s: Search, tables: Tables, tasks: int, then: int) -> tuple[int, float]:
    """The task of a set at which to end it, before going on to the stop `then`, and the cost up to there."""
    best, least = NONE, inf
    for k in range(s.task_count):
        if tasks >> k & 1:
            cost = tables.paths[tasks * s.task_count + k] + _leg(s, s.tasks[k], then)
            if cost < least:
                best, least = k, cost
    return best, least


@kernel
def _fill_tours(s: Search, tables: Tables, route: int, within: int) -> None:
    """Costs one worker's route through each subset of `within`."""
    worker, count = s.workers[route], s.task_count
    tables.tours[0] = _leg(s, worker.start, worker.end)
    tasks = within & -within
    while tasks:
        tables.tours[tasks] = inf
        if tables.sizes[tasks] <= worker.most:
            load, price, members = 0.0, 0.0, tasks
            while members:
                last = tables.sizes[(members & -members) - 1]
                members &= members - 1
                task, rest = s.tasks[last], tasks ^ (1 << last)
                load += s.stop_data[task].load
                price += inf if s.restricted and not may_serve(s, route, task) else handover_price(s, route, task)
                least, others = inf if rest else _leg(s, worker.start, task), rest
                while others:
                    before = tables.sizes[(others & -others) - 1]
                    others &= others - 1
                    least = min(least, tables.paths[rest * count + before] + tables.arcs[before * count + last])
                tables.paths[tasks * count + last] = least
            if load <= worker.capacity + SLACK:
                tables.tours[tasks] = price + _best_last(s, tables, tasks, worker.end)[1]
        tasks = (tasks - within) & within


@inlined
def _offer(tables: Tables, at: int, shortfall: float, cost: float, share: int) -> None:
    if cost < inf and (shortfall, cost) < (tables.shortfalls[at], tables.costs[at]):
        tables.shortfalls[at], tables.costs[at], tables.shares[at] = shortfall, cost, share


@kernel
def _add_worker(s: Search, tables: Tables, route: int, fewest: int) -> None:
    """Extends each set that the workers before can serve by each share of this one, to `fewest` tasks or more."""
    worker, sets = s.workers[route], 1 << s.task_count
    for served in range(sets):
        shortfall, cost = tables.shortfalls[route * sets + served], tables.costs[route * sets + served]
        if cost == inf or is_raised(s.interrupt):
            continue
        free = (sets - 1) ^ served
        bound = free & -free if route >= tables.alike_from else 0
        chosen, smallest = free ^ bound, fewest - tables.sizes[served]
        while True:
            share = chosen | bound
            if smallest <= tables.sizes[share] <= worker.most:
                short = max(worker.least - tables.sizes[share], 0)
                over = surplus(worker, tables.sizes[share])
                at = (route + 1) * sets + (served | share)
                _offer(tables, at, shortfall + short * short + over * over, cost + tables.tours[share], share)
            if chosen == 0 or smallest >= tables.sizes[free]:
                break
            chosen = (chosen - 1) & (free ^ bound)


@kernel
def _rank_gain(s: Search, tasks: int, other: int) -> int:
    """Above 0 if the set `tasks` is worth more than the set `other`, and 0 if the two are worth the same."""
    gain = 0
    for k in range(s.task_count):
        if gain and s.stop_data[s.tasks[k]].rank != s.stop_data[s.tasks[k - 1]].rank:
            break
        gain += (tasks >> k & 1) - (other >> k & 1)
    return gain


@kernel
def _adopt(s: Search, tables: Tables, served: int) -> bool:
    """Replaces the routes by the best ones through a set, and says whether those are on time."""
    for k in range(s.task_count):
        if is_served(s, s.tasks[k]):
            detach(s, s.tasks[k], s.tasks[k])
    for route in range(s.worker_count - 1, -1, -1):
        share, then = tables.shares[((route + 1) << s.task_count) + served], s.workers[route].end
        served ^= share
        _fill_tours(s, tables, route, share)
        while share:
            last = _best_last(s, tables, share, then)[0]
            share, then = share ^ (1 << last), s.tasks[last]
            attach(s, then, then, s.workers[route].start)
    retime_touched(s)
    return s.totals.late_routes == 0


@kernel
def solve_exactly(tables: Tables) -> None:
    """Starts from a repaired plan, and leaves it as it is unless the optimum is strictly better."""
    s = tables.search[0]
    count, sets, present, room = s.task_count, 1 << s.task_count, 0, 0
    for tasks in range(1, sets):
        tables.sizes[tasks] = tables.sizes[tasks >> 1] + (tasks & 1)
    for k in range(count * count):
        tables.arcs[k] = _leg(s, s.tasks[k // count], s.tasks[k % count])
    for k in range(count):
        present |= is_served(s, s.tasks[k]) << k
    for route in range(s.worker_count):
        room += s.workers[route].most
    # With one rank, or nothing left out, no plan that serves fewer tasks than the present one can be better.
    one_rank = s.stop_data[s.tasks[0]].rank == s.stop_data[s.tasks[count - 1]].rank
    fewest = tables.sizes[present] if one_rank or present == sets - 1 else 0
    for route in range(s.worker_count):
        room -= s.workers[route].most
        if is_raised(s.interrupt):
            return
        if route <= tables.alike_from:
            _fill_tours(s, tables, route, sets - 1)
        _add_worker(s, tables, route, fewest - room)
    if is_raised(s.interrupt):
        return

    best, least = NONE, (float(s.best.shortfall), s.best.cost - s.tie)
    for tasks in range(sets):
        outcome = (tables.shortfalls[s.worker_count * sets + tasks], tables.costs[s.worker_count * sets + tasks])
        if outcome[1] < inf:
            gain = _rank_gain(s, tasks, present if best == NONE else best)
            if gain > 0 or (gain == 0 and outcome < least):
                best, least = tasks, outcome
    tables.solved = best == NONE or _adopt(s, tables, best)
    if tables.solved:
        keep(s)
        save_best(s)
        restore_best(s)
    else:
        undo(s)
