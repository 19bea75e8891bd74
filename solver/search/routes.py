"""Edits of the linked routes. Each keeps the totals right and is logged, so that it can be kept or undone."""

from math import inf

from solver.search.compiling import inlined, kernel
from solver.search.penalties import load_penalty_added
from solver.search.state import NONE, SLACK, Piece, Search, Worker
from solver.search.timing import lateness, retime_touched


@inlined
def is_task(s: Search, stop: int) -> bool:
    return stop < s.nodes


@inlined
def is_served(s: Search, stop: int) -> bool:
    return s.stops[stop].route != s.worker_count


@inlined
def may_serve(s: Search, route: int, task: int) -> bool:
    return s.allowed[route * s.allowed_stride + s.stop_data[task].task]


@inlined
def handover_price(s: Search, route: int, task: int) -> float:
    data = s.stop_data[task]
    return data.keeping_price if data.old_route == route else data.handover_price


@inlined
def succession_price(s: Search, stop: int, following: int) -> float:
    """Of a visit, and of change. A task may be followed by a new task for nothing, and a worker's start may not."""
    data, price = s.stop_data[stop], s.stop_data[following].visit_price
    if price > 0 and s.cost[s.stops[stop].node * s.nodes + following] <= s.walking_cost:
        price = 0.0
    if following == data.old_next or (is_task(s, stop) and s.stop_data[following].old_route == NONE):
        return price
    return price + data.succession_price


@inlined
def _log(s: Search, stop: int) -> None:
    s.changed[s.changed_count] = stop
    s.changed_count += 1


@inlined
def link(s: Search, stop: int, following: int) -> None:
    here, there = s.stops[stop], s.stops[following]
    arc = here.node * s.nodes + there.node
    leg = s.cost[arc]
    if s.priced:
        leg += succession_price(s, stop, following)
    if s.timed:
        here.drive = s.duration[arc]
    s.totals.cost += leg - here.leg
    here.leg = leg
    here.next = following
    here.next_node = there.node
    there.prev = stop
    _log(s, stop)
    _log(s, following)


@inlined
def cut_after(s: Search, stop: int) -> None:
    """Drops the leg that leaves a detached stop."""
    s.totals.cost -= s.stops[stop].leg
    s.stops[stop].leg = 0.0


@inlined
def surplus(worker: Worker, count: int) -> int:
    """The tasks beyond a worker's ceiling. Those beyond `Worker.most` count as excess instead."""
    return max(min(count, worker.most) - worker.ceiling, 0)


@kernel
def allow(s: Search, route: int, tasks: int) -> None:
    """Sets `Worker.most` to so many tasks, but no lower than the ceiling and no higher than the limit."""
    worker, count = s.workers[route], s.routes[route].count
    s.totals.excess -= max(count - worker.most, 0)
    s.totals.shortfall -= surplus(worker, count) ** 2
    worker.most = min(max(worker.ceiling, tasks), worker.limit)
    s.totals.excess += max(count - worker.most, 0)
    s.totals.shortfall += surplus(worker, count) ** 2
    recount(s, route, 0, 0.0)


@inlined
def recount(s: Search, route: int, tasks: int, load: float) -> None:
    """Gives a route so many more tasks and so much more load."""
    worker, state, totals = s.workers[route], s.routes[route], s.totals
    if not worker.touched:
        worker.touched = True
        s.touched[s.touched_count] = route
        s.touched_count += 1
    worker.stale = True
    old, new = state.count, state.count + tasks
    was_short, short = max(worker.least - old, 0), max(worker.least - new, 0)
    totals.excess += max(new - worker.most, 0) - max(old - worker.most, 0)
    totals.shortfall += short * short - was_short * was_short
    state.count = new
    state.rate = (new >= worker.most) - max(2 * min(short, worker.shortfall_cap) - 1, 0) if worker.limit else inf
    if worker.most > worker.ceiling:
        totals.shortfall += surplus(worker, new) ** 2 - surplus(worker, old) ** 2
        state.rate += 2 * surplus(worker, new) + 1 if new >= worker.ceiling else 0
    if s.loaded:
        totals.load_penalty += load_penalty_added(s, route, load)
        totals.overloaded -= state.load > worker.capacity + SLACK
        state.load += load
        totals.overloaded += state.load > worker.capacity + SLACK


@inlined
def _transfer(s: Search, first: int, last: int, route: int, sign: int) -> None:
    """Books the stops from `first` to `last` onto a route (sign 1) or off it (sign -1)."""
    label = route if sign > 0 else s.worker_count
    stop, size, load = first, 0, 0.0
    while True:
        s.stops[stop].route = label
        _log(s, stop)
        size += 1
        if s.loaded:
            load += s.stop_data[stop].load
        if s.priced:
            s.totals.cost += sign * handover_price(s, route, stop)
            s.totals.handovers += sign * (s.stop_data[stop].old_route != route and s.stop_data[stop].handover_price > 0)
        if s.restricted and not may_serve(s, route, stop):
            s.totals.forbidden += sign
        if stop == last:
            break
        stop = s.stops[stop].next
    s.ticks += 20 + 4 * size
    recount(s, route, sign * size, sign * load)


@kernel
def detach(s: Search, first: int, last: int) -> None:
    """Takes consecutive tasks off their route and closes the gap. They stay linked to each other."""
    link(s, s.stops[first].prev, s.stops[last].next)
    cut_after(s, last)
    _transfer(s, first, last, s.stops[first].route, -1)


@kernel
def attach(s: Search, first: int, last: int, place: int) -> None:
    """Puts detached, linked tasks after the stop `place`."""
    following = s.stops[place].next
    link(s, place, first)
    link(s, last, following)
    _transfer(s, first, last, s.stops[place].route, 1)


@inlined
def single(s: Search, slot: int, task: int) -> Piece:
    """Fills a slot of `Search.pieces` with one task."""
    piece = s.pieces[slot]
    piece.first = task
    piece.last = task
    piece.size = 1
    piece.rank = s.stop_data[task].rank & -2 if s.strict else 0
    piece.load = s.stop_data[task].load if s.loaded else 0.0
    piece.service = s.stop_data[task].service if s.time_priced else 0.0
    return piece


@kernel
def keep(s: Search) -> None:
    """Makes the edited plan the context vector."""
    retime_touched(s)
    for k in range(s.changed_count):
        stop = s.changed[k]
        s.kept_stops[stop] = s.stops[stop]
    for k in range(s.touched_count):
        route = s.touched[k]
        s.kept_routes[route] = s.routes[route]
        s.workers[route].touched = False
        s.workers[route].unsaved = True
        s.workers[route].measured = False
    s.kept = s.totals
    s.changed_count = 0
    s.touched_count = 0


@kernel
def undo(s: Search) -> None:
    """Goes back to the context vector."""
    for k in range(s.changed_count):
        stop = s.changed[k]
        s.stops[stop] = s.kept_stops[stop]
    for k in range(s.touched_count):
        route = s.touched[k]
        s.routes[route] = s.kept_routes[route]
        s.workers[route].touched = False
        s.workers[route].stale = True
    s.totals = s.kept
    s.changed_count = 0
    s.touched_count = 0


@kernel
def list_unassigned(s: Search) -> None:
    for k in range(s.unassigned_count):
        s.is_unassigned[s.unassigned[k]] = False
    s.unassigned_count = 0
    for k in range(s.task_count):
        if not is_served(s, s.tasks[k]):
            s.unassigned[s.unassigned_count] = s.tasks[k]
            s.is_unassigned[s.tasks[k]] = True
            s.unassigned_count += 1
    s.ticks += s.task_count


@kernel
def save_best(s: Search) -> None:
    """Makes the context vector the best plan."""
    for route in range(s.worker_count):
        worker = s.workers[route]
        if worker.unsaved:
            worker.unsaved = False
            stop = worker.start
            while stop != worker.end:
                s.best_next[stop] = s.stops[stop].next
                stop = s.stops[stop].next
    s.best = s.totals


@kernel
def clear_route(s: Search, route: int) -> None:
    """Takes every task off a route, and leaves them unlinked."""
    worker = s.workers[route]
    task = s.stops[worker.start].next
    if is_task(s, task):
        detach(s, task, s.stops[worker.end].prev)
        while is_task(s, task):
            cut_after(s, task)
            task = s.stops[task].next


@kernel
def revert_to_best(s: Search) -> None:
    """Makes the best plan the context vector, by rebuilding the routes that differ."""
    for route in range(s.worker_count):
        if s.workers[route].unsaved:
            clear_route(s, route)
    for route in range(s.worker_count):
        stop = s.workers[route].start
        while s.workers[route].unsaved and is_task(s, s.best_next[stop]):
            attach(s, s.best_next[stop], s.best_next[stop], stop)
            stop = s.best_next[stop]
    retime_touched(s)
    s.totals.cost = s.best.cost
    keep(s)
    for route in range(s.worker_count):
        s.workers[route].unsaved = False
    s.ticks += 2 * s.worker_count
    if s.unassigned_count:
        list_unassigned(s)


@kernel
def restore_best(s: Search) -> None:
    """Rebuilds every route from `Search.best_next`, which may be new, and adds up the totals afresh."""
    for route in range(s.worker_count):
        s.workers[route].unsaved = True
    revert_to_best(s)
    cost, shortfall = 0.0, 0
    for route in range(s.worker_count):
        worker = s.workers[route]
        link(s, s.stops[worker.end].prev, worker.end)
        recount(s, route, 0, 0.0)
        if s.repaired and s.with_ceilings:
            allow(s, route, s.routes[route].count)
        lateness(s, route)
        cost += s.routes[route].time_price
        shortfall += max(worker.least - s.routes[route].count, 0) ** 2 + surplus(worker, s.routes[route].count) ** 2
        stop = worker.start
        while stop != worker.end:
            cost += s.stops[stop].leg + handover_price(s, route, stop)
            stop = s.stops[stop].next
    s.totals.cost, s.totals.shortfall, s.totals.excess = cost, shortfall, 0
    for route in range(s.worker_count):
        s.totals.excess += max(s.routes[route].count - s.workers[route].most, 0)
    keep(s)
    s.best = s.totals
    list_unassigned(s)


@kernel
def aim_at_present_counts(s: Search) -> None:
    """Lets the decoder see the true gain of evening out the shortfalls that the plan has now."""
    for route in range(s.worker_count):
        worker = s.workers[route]
        worker.shortfall_cap = max(worker.least - s.routes[route].count, 0) + 1
        allow(s, route, s.routes[route].count)
    keep(s)
