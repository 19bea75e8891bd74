"""Pulls a string from nearby into a leg, choosing it by all three legs that this makes.

Under directed traffic half of all legs are dear, so a string cut at random mostly leaves a dear leg behind.
"""

from solver.search.native import inlined, kernel
from solver.search.random_numbers import uniform
from solver.search.routes import attach, detach, is_task, may_serve
from solver.search.state import NONE, WIDTH, Search
from solver.search.strings import note_gap, saving
from solver.search.timing import lateness, lateness_with

# In typical legs: the most that a pull may cost, the noise that varies the choice, and the most for being late.
_DEAREST = 1.5
_NOISE = 1.0
_LATEST = 2.0


@inlined
def _is_plausible(s: Search, seed: int, first: int, last: int, size: int) -> bool:
    if s.restricted and not may_serve(s, s.stops[seed].route, first):
        return False
    if not s.timed:
        return True
    piece = s.pieces[s.piece_count]
    piece.first, piece.last, piece.size = first, last, size
    return s.time_penalty * lateness_with(s, piece, seed) <= _LATEST * s.scale


@kernel
def pull(s: Search, seed: int) -> bool:
    """Moves the most promising string that begins at a near task to just after `seed`, if there is one."""
    here = s.stops[seed]
    first, last, bound = NONE, NONE, _DEAREST * s.scale
    lateness(s, here.route)
    for k in range(min(s.width, s.tuning.pull_reach)):
        near = s.after[seed * WIDTH + k]
        if s.stops[near.node].route == s.worker_count or near.node == here.next:
            continue
        end, base = near.node, near.cost - here.leg + _NOISE * s.scale * uniform(s)
        for size in range(1, s.tuning.longest_pull + 1):
            price = base + s.cost[end * s.nodes + here.next_node] - saving(s, near.node, end)
            if price < bound and _is_plausible(s, seed, near.node, end, size):
                first, last, bound = near.node, end, price
            end = s.stops[end].next
            if end == seed or not is_task(s, end):
                break
    s.ticks += 130
    if first == NONE:
        return False
    note_gap(s, s.stops[first].prev)
    detach(s, first, last)
    attach(s, first, last, seed)
    return True
