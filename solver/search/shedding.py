"""A route that the decoder has overfilled passes something on, which becomes a further piece of the subspace.

Where routes are full, a task can move only if another makes room, and a subspace seldom holds that one by chance.
"""

from math import inf

from solver.search.compiling import inlined, kernel
from solver.search.penalties import load_penalty_added
from solver.search.random_numbers import chance
from solver.search.routes import is_task
from solver.search.state import NONE, WIDTH, Search
from solver.search.strings import ahead, saving, take
from solver.search.tail_exchange import cross_back

# How a route sheds an excess of tasks: by a second exchange of tails first, or by a string at once.
_CROSS_CHANCE = 0.7
# What a piece is assumed to cost at a place that has not been looked for yet, in typical legs: a string that is shed
# for the count, and a task that is shed for its load. The task is first tried after this many of its neighbours.
_STRING_ELSEWHERE, _TASK_ELSEWHERE = 1.5, 3.5
_REACH = 5


@inlined
def _price_elsewhere(s: Search, first: int, last: int) -> float:
    """A guess at what a string adds to another route, from the gaps in routes that have room."""
    least = _STRING_ELSEWHERE * s.scale
    for k in range(s.gap_count):
        gap = s.stops[s.gaps[k]]
        if s.routes[gap.route].rate <= 0:
            least = min(least, s.cost[gap.node * s.nodes + first] + s.cost[last * s.nodes + gap.next_node] - gap.leg)
    return least


@kernel
def _take_loosest(s: Search, route: int, length: int) -> bool:
    """Takes, as one piece, the string of `length` tasks that a route best does without. Newcomers stay."""
    first = s.stops[s.workers[route].start].next
    last = ahead(s, first, length - 1)
    loosest, most = NONE, -inf
    while is_task(s, last):
        gain = saving(s, first, last) - _price_elsewhere(s, first, last)
        if gain > most and s.kept_stops[first].route == route:
            loosest, most = first, gain
        first, last = s.stops[first].next, s.stops[last].next
    s.ticks += 6 * s.routes[route].count
    if loosest != NONE:
        take(s, loosest, ahead(s, loosest, length - 1), 1.0)
    return loosest != NONE


@inlined
def _added_excess(s: Search, route: int) -> int:
    return s.routes[route].count - max(s.workers[route].most, s.kept_routes[route].count)


@kernel
def shed_excess(s: Search) -> bool:
    """Relieves a route that this decoding has given too many tasks. Returns whether that adds a piece."""
    for k in range(s.touched_count - 1, -1, -1):
        route = s.touched[k]
        excess = _added_excess(s, route)
        if excess <= 0:
            continue
        for j in range(s.touched_count if chance(s, _CROSS_CHANCE) else 0):
            other = s.touched[j]
            if s.routes[other].count + excess <= s.workers[other].most:
                cross_back(s, route, other, NONE)
                excess = _added_excess(s, route)
                break
        return excess > 0 and _take_loosest(s, route, excess)
    return False


@inlined
def _price_on_other_route(s: Search, task: int, place: int) -> float:
    here, load = s.stops[place], s.stop_data[task].load
    if here.route == s.stops[task].route or here.route == s.worker_count:
        return inf
    arcs = s.cost[here.node * s.nodes + task] + s.cost[task * s.nodes + here.next_node]
    return arcs - here.leg + load_penalty_added(s, here.route, load)


@inlined
def _take_for_load(s: Search, route: int, wanted: float) -> bool:
    """Takes the task whose move to another route promises to gain most, and more than `wanted`. Newcomers stay."""
    reach = min(s.width, _REACH)
    task, chosen = s.stops[s.workers[route].start].next, NONE
    while is_task(s, task):
        gain = saving(s, task, task) - load_penalty_added(s, route, -s.stop_data[task].load)
        if gain > wanted and s.kept_stops[task].route == route:
            price = _TASK_ELSEWHERE * s.scale
            for k in range(s.gap_count):
                price = min(price, _price_on_other_route(s, task, s.gaps[k]))
            for k in range(reach):
                price = min(price, _price_on_other_route(s, task, s.before[task * WIDTH + k].node))
            s.ticks += 3 * (s.gap_count + reach)
            if gain - price > wanted:
                chosen, wanted = task, gain - price
        task = s.stops[task].next
    s.ticks += 5 * s.routes[route].count
    if chosen != NONE:
        take(s, chosen, chosen, 1.0)
    return chosen != NONE


@kernel
def shed_load(s: Search, wanted: float) -> bool:
    """Relieves a route that this decoding has overloaded, if that may gain `wanted`. Says whether it did."""
    for k in range(s.touched_count - 1, -1, -1):
        route = s.touched[k]
        if s.routes[route].load > max(s.workers[route].capacity, s.kept_routes[route].load):
            return _take_for_load(s, route, wanted)
    return False
