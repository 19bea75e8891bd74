"""Turns the previous plan, or none, into one that keeps every hard limit, with few and cheap moves."""

from math import inf

from solver.search.insertion import place_on_routes
from solver.search.native import inlined, kernel, merged
from solver.search.routes import (
    aim_at_present_counts,
    attach,
    detach,
    is_served,
    is_task,
    keep,
    may_serve,
    restore_best,
    save_best,
    single,
    undo,
)
from solver.search.state import NONE, SLACK, Search
from solver.search.timing import lateness

# Choosing which task leaves a route by where each could go is cubic at worst. After this much work (some 20 ms), the
# choice goes by what the route saves alone.
_LOOK_AHEAD_TICKS = 20_000_000


@kernel
def _place(s: Search, task: int, first_route: int, end_route: int) -> bool:
    """Puts a task at its cheapest place on some routes, if it has one."""
    place = place_on_routes(s, single(s, 0, task), first_route, end_route)
    if place != NONE:
        attach(s, task, task, place)
    return place != NONE


@kernel
def _violation(s: Search, route: int) -> float:
    state, worker = s.routes[route], s.workers[route]
    overload = state.load - worker.capacity
    broken = max(state.count - worker.most, 0) + lateness(s, route)
    return broken + overload if overload > SLACK and state.count else broken


@merged
def _worst_task(s: Search, route: int) -> int:
    """The task whose going mends a route most. Among equals, one with a place elsewhere, and then the cheapest."""
    worst, least = NONE, (inf, 0, 0, inf)
    task = s.stops[s.workers[route].start].next
    while is_task(s, task):
        detach(s, task, task)
        left = _violation(s, route)
        if left <= least[0] or worst == NONE:
            placed = s.ticks < _LOOK_AHEAD_TICKS and _place(s, task, 0, s.worker_count)
            outcome = (left, 0 if placed else s.stop_data[task].rank + 1, s.totals.shortfall, s.totals.cost)
            if outcome < least or worst == NONE:
                worst, least = task, outcome
        undo(s)
        task = s.stops[task].next
    return worst


@inlined
def _release_forbidden(s: Search) -> None:
    for k in range(s.task_count if s.restricted else 0):
        task = s.tasks[k]
        if is_served(s, task) and not may_serve(s, s.stops[task].route, task):
            detach(s, task, task)
    keep(s)


@merged
def _mend(s: Search, route: int) -> None:
    while _violation(s, route) > 0:
        task = _worst_task(s, route)
        detach(s, task, task)
        _place(s, task, 0, s.worker_count)
        keep(s)


@kernel
def _clear_for(s: Search, task: int, route: int) -> bool:
    """Takes tasks of lower rank off a route, the lowest first, until `task` fits there."""
    while True:
        lowest, stop = task, s.stops[s.workers[route].start].next
        while is_task(s, stop):
            if s.stop_data[stop].rank < s.stop_data[lowest].rank:
                lowest = stop
            stop = s.stops[stop].next
        if lowest == task:
            return False
        detach(s, lowest, lowest)
        if _place(s, task, route, route + 1):
            return True


@merged
def _displace(s: Search, task: int) -> None:
    """Serves a task in place of one of lower rank, or else of several."""
    victim, cleared, least = NONE, NONE, (s.stop_data[task].rank, -inf)
    for route in range(s.worker_count):
        possible = _clear_for(s, task, route)
        undo(s)
        if not possible:
            continue
        cleared, stop = route, s.stops[s.workers[route].start].next
        while is_task(s, stop):
            if s.stop_data[stop].rank <= least[0]:
                detach(s, stop, stop)
                if _place(s, task, route, route + 1) and (s.stop_data[stop].rank, s.totals.cost) < least:
                    victim, least = stop, (s.stop_data[stop].rank, s.totals.cost)
                undo(s)
            stop = s.stops[stop].next
    if victim != NONE:
        route = s.stops[victim].route
        detach(s, victim, victim)
        _place(s, task, route, route + 1)
    elif cleared != NONE:
        _clear_for(s, task, cleared)


@merged
def _serve_unassigned(s: Search) -> None:
    """Goes by falling rank, so a task that is displaced has its turn later."""
    lowest = s.stop_data[s.tasks[0]].rank
    for k in range(s.task_count):
        if is_served(s, s.tasks[k]):
            lowest = s.stop_data[s.tasks[k]].rank
    for k in range(s.task_count):
        task = s.tasks[k]
        if not is_served(s, task):
            if not _place(s, task, 0, s.worker_count) and s.stop_data[task].rank > lowest:
                _displace(s, task)
            keep(s)


@inlined
def _short(s: Search, route: int) -> int:
    return max(s.workers[route].least - s.routes[route].count, 0)


@merged
def _top_up(s: Search, route: int) -> bool:
    """Moves to a route the cheapest task that its own route needs less, if there is one."""
    chosen, least = NONE, (s.totals.shortfall, -inf)
    for donor in range(s.worker_count):
        spare = s.routes[donor].count > s.workers[donor].least
        if not spare and _short(s, donor) + 1 >= _short(s, route):
            continue
        task = s.stops[s.workers[donor].start].next
        while is_task(s, task):
            detach(s, task, task)
            if _place(s, task, route, route + 1) and (s.totals.shortfall, s.totals.cost) < least:  # noqa: SIM102
                if lateness(s, donor) == 0:
                    chosen, least = task, (s.totals.shortfall, s.totals.cost)
            undo(s)
            task = s.stops[task].next
    if chosen != NONE:
        detach(s, chosen, chosen)
        _place(s, chosen, route, route + 1)
        keep(s)
    return chosen != NONE


@merged
def _even_out(s: Search) -> None:
    """Tops up the route that is shortest of its `least`, until none can be."""
    while s.totals.shortfall > s.least_shortfall:
        neediest, need = NONE, 0
        for route in range(s.worker_count):
            if _short(s, route) > need and not s.marks[s.workers[route].start]:
                neediest, need = route, _short(s, route)
        if neediest == NONE:
            return
        s.marks[s.workers[neediest].start] = not _top_up(s, neediest)


@merged
def repair(s: Search) -> None:
    """Reads the previous plan from `Search.best_next`, and leaves the repaired one there."""
    s.strict = True
    s.count_weight = s.strict_weight
    restore_best(s)
    _release_forbidden(s)
    for route in range(s.worker_count):
        _mend(s, route)
    _serve_unassigned(s)
    _even_out(s)
    aim_at_present_counts(s)
    save_best(s)
    restore_best(s)
