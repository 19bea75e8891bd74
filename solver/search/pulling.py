"""Pulls a string from nearby into a leg, choosing it by all three legs that this makes.

Under directed traffic half of all legs are dear, so a string cut at random mostly leaves a dear leg behind.
"""

from math import inf

from solver.search.compiling import inlined, kernel
from solver.search.penalties import load_penalty_added, time_penalty_added
from solver.search.random_numbers import uniform
from solver.search.routes import attach, detach, is_task, may_serve
from solver.search.state import NONE, WIDTH, Piece, Search
from solver.search.strings import note_gap, saving
from solver.search.timing import lateness, lateness_with


@inlined
def _penalties(s: Search, seed: int, piece: Piece) -> float:
    """A guess at what a pull adds to the penalties. Those for load count in part, since shedding may remove them."""
    route, source = s.stops[seed].route, s.stops[piece.first].route
    if s.restricted and not may_serve(s, route, piece.first):
        return inf
    added = time_penalty_added(s, route, lateness_with(s, piece, seed)) if s.timed else 0.0
    if s.loaded and source != route:
        moved = load_penalty_added(s, route, piece.load) + load_penalty_added(s, source, -piece.load)
        added += s.tuning.pull_penalty * moved
    return added


@kernel
def pull(s: Search, seed: int) -> bool:
    """Moves the most promising string that begins at a near task to just after `seed`, if there is one."""
    tuning, here, piece = s.tuning, s.stops[seed], s.pieces[s.piece_count]
    first, last, bound = NONE, NONE, tuning.dearest_pull * s.scale + tuning.pull_heat * s.temperature
    lateness(s, here.route)
    reach = min(s.width, tuning.pull_reach)
    for k in range(reach):
        near = s.after[seed * WIDTH + k]
        if s.stops[near.node].route == s.worker_count or near.node == here.next:
            continue
        end, base, load = near.node, near.cost - here.leg + tuning.pull_noise * s.scale * uniform(s), 0.0
        for size in range(1, tuning.longest_pull + 1):
            price = base + s.cost[end * s.nodes + here.next_node] - saving(s, near.node, end)
            if s.loaded:
                load += s.stop_data[end].load
            if price < bound:
                piece.first, piece.last, piece.size, piece.load = near.node, end, size, load
                price += _penalties(s, seed, piece)
                if price < bound:
                    first, last, bound = near.node, end, price
            end = s.stops[end].next
            if end == seed or not is_task(s, end):
                break
    s.ticks += 30 + reach * (6 + 2 * tuning.longest_pull)
    if first == NONE:
        return False
    note_gap(s, s.stops[first].prev)
    detach(s, first, last)
    attach(s, first, last, seed)
    return True
