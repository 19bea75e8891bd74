"""A first plan by Clarke and Wright's savings, which packs loads far better than insertion does.

It sees one depot, loads and counts. The plan is taken only if it keeps every other rule too, and is the cheaper.
"""

from solver.search.compiling import inlined, kernel
from solver.search.native import Array, Int32, Struct, pointer_to
from solver.search.routes import attach, clear_route, keep, save_best, undo
from solver.search.state import NONE, SLACK, WIDTH, Search
from solver.search.timing import retime_touched

_search_at = pointer_to(Search)


class Link(Struct):
    """A task in a chain of tasks that will be a route."""

    prev: int
    next: int
    other_end: int
    """Like `count` and `load`, it is right at a chain's two ends only."""
    count: int
    load: float


class Chains(Struct):
    search: int
    """The address of the `Search`."""
    joins: Array[Int32]
    """Places in `Search.after`, by falling saving."""
    join_count: int
    links: Array[Link]
    reversible: bool
    most: int
    capacity: float


@kernel
def _turn(chains: Chains, end: int) -> None:
    forward = chains.links[end].prev == NONE
    while end != NONE:
        link = chains.links[end]
        link.prev, link.next = link.next, link.prev
        end = link.prev if forward else link.next


@inlined
def _join(chains: Chains, last: int, first: int) -> None:
    one, other = chains.links[last], chains.links[first]
    if not (
        (one.next == NONE or (chains.reversible and one.prev == NONE))
        and (other.prev == NONE or (chains.reversible and other.next == NONE))
        and first != last
        and first != one.other_end
        and one.count + other.count <= chains.most
        and one.load + other.load <= chains.capacity + SLACK
    ):
        return
    if one.next != NONE:
        _turn(chains, last)
    if other.prev != NONE:
        _turn(chains, first)
    one.next, other.prev = first, last
    head, tail, count, load = one.other_end, other.other_end, one.count + other.count, one.load + other.load
    for end, other_end in ((head, tail), (tail, head)):
        link = chains.links[end]
        link.other_end, link.count, link.load = other_end, count, load


@kernel
def join_by_savings(chains: Chains) -> None:
    s = _search_at(chains.search)
    for k in range(s.task_count):
        link = chains.links[s.tasks[k]]
        link.prev, link.next, link.other_end = NONE, NONE, s.tasks[k]
        link.count, link.load = 1, s.stop_data[s.tasks[k]].load
    for k in range(chains.join_count):
        _join(chains, chains.joins[k] // WIDTH, s.after[chains.joins[k]].node)

    for route in range(s.worker_count):
        clear_route(s, route)
    used = 0
    for k in range(s.task_count):
        task = s.tasks[k]
        if chains.links[task].prev == NONE:
            while task != NONE and used < s.worker_count:
                attach(s, task, task, s.stops[s.workers[used].end].prev)
                task = chains.links[task].next
            used += 1
    retime_touched(s)
    s.ticks += 2 * chains.join_count
    now, best = s.totals, s.best
    broken = now.excess + now.overloaded + now.late_routes + now.forbidden
    no_worse = now.shortfall <= best.shortfall and now.late_steps <= best.late_steps
    if used <= s.worker_count and not broken and no_worse and now.cost < best.cost:
        keep(s)
        save_best(s)
    else:
        undo(s)
