"""Turns the previous plan, or none, into one that keeps every hard limit, with few and cheap moves."""

from math import inf

from solver.search.compiling import inlined, kernel
from solver.search.insertion import place_on_routes
from solver.search.routes import (
    aim_at_present_counts,
    allow,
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
from solver.search.state import NONE, SLACK, STRICT_STEP, Search
from solver.search.time_prices import is_late
from solver.search.timing import lateness, retime_touched

# Choosing which task leaves a route by where each could go is cubic at worst. After this much work (some 20 ms), the
# choice goes by what the route saves alone.
_LOOK_AHEAD_TICKS = 20_000_000


@kernel
def _place(s: Search, task: int, first_route: int, end_route: int) -> bool:
    """Puts a task at its cheapest place on some routes, if it has one."""
    place = place_on_routes(s, single(s, 0, task), first_route, end_route)
    if place != NONE:
        attach(s, task, task, place)
        retime_touched(s)
    return place != NONE


@kernel
def _accept(s: Search, task: int) -> None:
    """Keeps the edits. A task that was put beyond a ceiling had no other place, and stays there."""
    route = s.stops[task].route
    if s.with_ceilings and is_served(s, task) and s.routes[route].count > s.workers[route].most:
        allow(s, route, s.workers[route].most + 1)
    keep(s)


@kernel
def _violation(s: Search, route: int) -> float:
    state, worker = s.routes[route], s.workers[route]
    overload = state.load - worker.capacity
    broken = max(state.count - worker.most, 0) + lateness(s, route)
    return broken + overload if overload > SLACK and state.count else broken


@kernel
def _worst_task(s: Search, route: int) -> int:
    """The task whose going mends a route most. Among equals, one with a place elsewhere, and then the cheapest."""
    worst, least = NONE, (inf, 0, 0, 0, inf)
    task = s.stops[s.workers[route].start].next
    while is_task(s, task):
        detach(s, task, task)
        left = _violation(s, route)
        if left <= least[0] or worst == NONE:
            placed = s.ticks < _LOOK_AHEAD_TICKS and _place(s, task, 0, s.worker_count)
            retime_touched(s)
            uneven = s.totals.shortfall + 2 * s.totals.excess
            outcome = (left, 0 if placed else s.stop_data[task].rank + 1, s.totals.late_steps, uneven, s.totals.cost)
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


@kernel
def _clear_for(s: Search, task: int, route: int, below: int) -> bool:
    """Takes tasks of a rank under `below` off a route, the lowest first, until `task` fits there."""
    while True:
        lowest, rank, stop = task, below, s.stops[s.workers[route].start].next
        while is_task(s, stop):
            if s.stop_data[stop].rank < rank:
                lowest, rank = stop, s.stop_data[stop].rank
            stop = s.stops[stop].next
        if lowest == task:
            return False
        detach(s, lowest, lowest)
        if _place(s, task, route, route + 1):
            return True


@kernel
def _displace(s: Search, task: int, below: int) -> None:
    """Serves a task in place of one of a rank under `below`, or else of several."""
    victim, cleared, least = NONE, NONE, (below, -inf)
    for route in range(s.worker_count):
        possible = _clear_for(s, task, route, below)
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
        _clear_for(s, task, cleared, below)


@kernel
def _serve(s: Search, task: int, punctual: bool, lowest: int) -> bool:
    """Finds a task that is on no route a place, at the expense of lower ranks if need be. `lowest` is served."""
    s.punctual = punctual
    below = s.stop_data[task].rank & -2 if punctual else s.stop_data[task].rank
    if not _place(s, task, 0, s.worker_count) and below > lowest:
        _displace(s, task, below)
    s.punctual = False
    _accept(s, task)
    return is_served(s, task)


@kernel
def _release_if_late(s: Search, task: int) -> int:
    """Takes a late task off its route, and returns the stop that it followed; otherwise `NONE`."""
    route, place = s.stops[task].route, s.stops[task].prev
    lateness(s, route)
    if not is_late(s, task):
        return NONE
    detach(s, task, task)
    if lateness(s, route) > 0:
        undo(s)
        return NONE
    keep(s)
    return place


@kernel
def _serve_unassigned(s: Search) -> None:
    """Goes by falling rank, so a task that is displaced has its turn later. Late tasks are tried on time again."""
    lowest = s.stop_data[s.tasks[0]].rank
    for k in range(s.task_count):
        if is_served(s, s.tasks[k]):
            lowest = s.stop_data[s.tasks[k]].rank
    for k in range(s.task_count):
        task = s.tasks[k]
        if not is_served(s, task):
            if not (s.with_grace and _serve(s, task, True, lowest)):
                _serve(s, task, False, lowest)
        elif s.totals.late_steps:
            place = _release_if_late(s, task)
            if place != NONE and not _serve(s, task, True, lowest):
                attach(s, task, task, place)
                keep(s)


@inlined
def _short(s: Search, route: int) -> int:
    return max(s.workers[route].least - s.routes[route].count, 0)


@kernel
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
                if lateness(s, donor) == 0 and s.totals.late_steps <= s.kept.late_steps and not s.totals.excess:
                    chosen, least = task, (s.totals.shortfall, s.totals.cost)
            undo(s)
            task = s.stops[task].next
    if chosen != NONE:
        detach(s, chosen, chosen)
        _place(s, chosen, route, route + 1)
        keep(s)
    return chosen != NONE


@kernel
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


@kernel
def mend_routes(s: Search) -> bool:
    """Brings each route of the context vector within its limits. Says whether every task that had to go has a place."""
    s.strict, s.may_run_late = True, False
    s.count_weight, s.step_weight = s.strict_weight, STRICT_STEP * s.strict_weight
    placed = True
    for route in range(s.worker_count):
        while _violation(s, route) > 0:
            task = _worst_task(s, route)
            detach(s, task, task)
            placed &= _place(s, task, 0, s.worker_count)
            _accept(s, task)
    return placed


@kernel
def repair(s: Search) -> None:
    """Reads the previous plan from `Search.best_next`, and leaves the repaired one there."""
    restore_best(s)
    _release_forbidden(s)
    mend_routes(s)
    _serve_unassigned(s)
    _even_out(s)
    s.repaired = True
    aim_at_present_counts(s)
    save_best(s)
    restore_best(s)
