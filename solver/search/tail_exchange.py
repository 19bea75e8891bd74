"""Rejoins the routes at a near task. A subspace then forms around the cut that this opens, to mend it.

Insertion alone moves a long stretch of a route only through many poor plans in between. These moves do it at once.
"""

from math import inf

from solver.search.compiling import inlined, kernel
from solver.search.penalties import load_penalty_added
from solver.search.random_numbers import below, uniform
from solver.search.routes import attach, detach, is_task
from solver.search.state import NONE, WIDTH, Search, Worker
from solver.search.timing import lateness

_NEIGHBOURS = 8
# In typical legs: what finding a new place for a skipped stretch is taken to cost, and the most that a cut is taken to
# cost once mended.
_SKIP_PRICE = 1.0
_REPAIRED_CUT = 1.5
# The share of the penalties at which a crossing back is judged.
_CROSS_PENALTY_SHARE = 0.7


@kernel
def _measure_tails(s: Search, route: int) -> None:
    worker = s.workers[route]
    stop, count, load = worker.end, 0, 0.0
    while stop != worker.start:
        stop = s.stops[stop].prev
        s.tails[stop].count = count
        s.tails[stop].load = load
        count += 1
        if s.loaded:
            load += s.stop_data[stop].load
    worker.measured = True
    s.ticks += 2 * count


@inlined
def _tail_count(s: Search, stop: int) -> int:
    """How many tasks follow a stop in the context vector."""
    if not s.workers[s.stops[stop].route].measured:
        _measure_tails(s, s.stops[stop].route)
    return s.tails[stop].count


@inlined
def _penalty_change(s: Search, route: int, tasks: int, load: float) -> float:
    """What the penalties of a route would grow by, with so many more tasks and so much more load."""
    state, worker = s.routes[route], s.workers[route]
    old, new = state.count, state.count + tasks
    outside = max(max(new - worker.most, worker.least - new), 0) - max(max(old - worker.most, worker.least - old), 0)
    return s.count_penalty * outside + (load_penalty_added(s, route, load) if s.loaded else 0.0)


@inlined
def _arc(s: Search, stop: int, other: int) -> float:
    """The cost from a stop to what follows another."""
    return s.cost[s.stops[stop].node * s.nodes + s.stops[other].next_node]


@inlined
def _reaches(s: Search, stop: int, other: int) -> bool:
    """Whether a worker coming from a stop is in time for what follows another."""
    lateness(s, s.stops[stop].route)
    lateness(s, s.stops[other].route)
    drive = s.duration[s.stops[stop].node * s.nodes + s.stops[other].next_node]
    return s.times[stop].leaves + drive <= s.times[s.stops[other].next].due


@kernel
def exchange_tails(s: Search, one: int, other: int) -> None:
    """Swaps what follows two stops of different routes. Each worker keeps their own end."""
    first, last = s.stops[one].next, s.stops[s.workers[s.stops[one].route].end].prev
    other_first, other_last = s.stops[other].next, s.stops[s.workers[s.stops[other].route].end].prev
    if is_task(s, first):
        detach(s, first, last)
    if is_task(s, other_first):
        detach(s, other_first, other_last)
        attach(s, other_first, other_last, one)
    if is_task(s, first):
        attach(s, first, last, other)


@inlined
def is_two_way(s: Search, task: int) -> bool:
    """Whether the leg after a task costs about the same backward, so that reversing near it may pay."""
    other = s.stops[task].next_node
    return s.cost[other * s.nodes + task] <= 1.2 * s.cost[task * s.nodes + other]


@kernel
def reverse(s: Search, first: int, last: int) -> None:
    """Turns a stretch of a route around."""
    while first != last:
        following = s.stops[first].next
        detach(s, first, first)
        attach(s, first, first, last)
        first = following


@inlined
def _join_price(s: Search, seed: int, cut: int) -> float:
    """A guess at what it costs to make the task after `cut` follow `seed`, once the cut is mended."""
    route, other = s.stops[seed].route, s.stops[cut].route
    gained = _tail_count(s, cut) - _tail_count(s, seed)
    price = _arc(s, seed, cut) - s.stops[seed].leg - s.stops[cut].leg
    if other == route:
        return price + _SKIP_PRICE * s.scale if gained < 0 else inf
    load = s.tails[cut].load - s.tails[seed].load
    penalty = _penalty_change(s, route, gained, load) + _penalty_change(s, other, -gained, -load)
    return price + min(_arc(s, cut, seed), _REPAIRED_CUT * s.scale) + s.tuning.join_penalty * penalty


@inlined
def find_cut(s: Search, seed: int) -> int:
    """The stop before a near task that is worth joining to `seed`, or `NONE`."""
    best, bound = NONE, s.tuning.dearest_join * s.scale * uniform(s) + 2 * s.temperature
    reach = min(s.width, _NEIGHBOURS)
    for k in range(reach):
        near = s.stops[s.after[seed * WIDTH + k].node]
        if near.route != s.worker_count and near.prev != seed:
            price = _join_price(s, seed, near.prev) + s.tuning.join_noise * s.scale * uniform(s)
            if price < bound and (not s.timed or near.route == s.stops[seed].route or _reaches(s, seed, near.prev)):
                best, bound = near.prev, price
    s.ticks += 10 + 10 * reach
    return best


@inlined
def _surplus(s: Search, route: int, other: int) -> int:
    """The fewest tasks that one route can pass to another (or take, below 0) to bring both nearest to their counts."""
    count, worker = s.routes[route].count, s.workers[route]
    other_count, other_worker = s.routes[other].count, s.workers[other]
    low = max(count - worker.most, other_worker.least - other_count)
    high = min(count - worker.least, other_worker.most - other_count)
    passed = min(max(0, low), high) if low <= high else high + below(s, low - high + 1)
    return min(max(passed, -other_count), count)


@kernel
def cross_back(s: Search, route: int, other: int, joined: int) -> int:
    """Exchanges two routes' tails at the cheapest place that puts their counts right, if that pays.

    The place is not after the stop `joined`, which would undo a join. Returns the stop with the dearer new leg, or
    `NONE`.
    """
    surplus = _surplus(s, route, other)
    one, two = s.stops[s.workers[route].end].prev, s.stops[s.workers[other].end].prev
    for _ in range(surplus):
        one = s.stops[one].prev
    for _ in range(-surplus):
        two = s.stops[two].prev
    best, partner = NONE, NONE
    bound = -_CROSS_PENALTY_SHARE * (_penalty_change(s, route, -surplus, 0.0) + _penalty_change(s, other, surplus, 0.0))
    while True:
        price = _arc(s, one, two) + _arc(s, two, one) - s.stops[one].leg - s.stops[two].leg
        if price < bound and one != joined:
            best, partner, bound = one, two, price
        s.ticks += 4
        if not (is_task(s, one) and is_task(s, two)):
            break
        one, two = s.stops[one].prev, s.stops[two].prev
    if best == NONE:
        return NONE
    exchange_tails(s, best, partner)
    return best if s.stops[best].leg > s.stops[partner].leg else partner


@inlined
def _are_alike(s: Search, one: Worker, other: Worker) -> bool:
    return (
        not s.time_priced
        and one.kind == other.kind
        and s.stops[one.start].node == s.stops[other.start].node
        and s.stops[one.end].node == s.stops[other.end].node
        and one.least == other.least
        and one.most == other.most
        and one.capacity == other.capacity
        and one.longest == other.longest
        and one.break_opens == other.break_opens
        and s.stop_data[one.start].opens == s.stop_data[other.start].opens
        and s.stop_data[one.end].closes == s.stop_data[other.end].closes
    )


@inlined
def exchange_routes(s: Search, route: int) -> bool:
    """Has a random other worker swap routes with this one, unless that would only swap their names."""
    worker, other = s.workers[route], s.workers[below(s, s.worker_count)]
    if other.start == worker.start or other.limit == 0 or (not s.priced and _are_alike(s, worker, other)):
        return False
    exchange_tails(s, worker.start, other.start)
    return True
