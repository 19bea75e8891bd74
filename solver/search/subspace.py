"""Chooses a subspace: some related tasks of the context vector, taken off their routes."""

from solver.search.compiling import inlined
from solver.search.pulling import pull
from solver.search.random_numbers import below, chance
from solver.search.routes import is_served, is_task, single
from solver.search.state import NONE, WIDTH, Search
from solver.search.strings import take, take_anywhere, take_forbidden, take_near
from solver.search.tail_exchange import cross_back, exchange_routes, exchange_tails, find_cut, is_two_way, reverse

# How a subspace is opened. Each kind of move matters, but the exact chances matter little.
_TURN_CHANCE = 0.015
_PULL_AGAIN_CHANCE = 0.3
_MOST_PULLS = 4
# An opening may give so many tasks to workers who may not serve them. They then join the subspace.
_MOST_FORBIDDEN = 4
# Tasks that are left out: how many join a subspace, and how they are chosen. Mostly they go back before the others of
# their priority, which would otherwise just retake their old places.
_MOST_UNASSIGNED = 5
_UNASSIGNED_REACH = 12
_NEAR_UNASSIGNED_CHANCE = 0.7
_UNASSIGNED_FIRST_CHANCE = 0.7
_ANYWHERE_CHANCE = 0.3
_DRAWS_FOR_MISCOUNT = 8


@inlined
def _detour(s: Search, task: int) -> float:
    return s.stops[task].leg - s.after[task * WIDTH].cost


@inlined
def _is_miscounted(s: Search, route: int) -> bool:
    return route < s.worker_count and not s.workers[route].least <= s.routes[route].count <= s.workers[route].most


@inlined
def _draw_seed(s: Search) -> int:
    """A random task, leaning to those with a dear leg and those on a route with a wrong count."""
    seed, rival = s.seeds[below(s, s.seed_count)], s.seeds[below(s, s.seed_count)]
    if _detour(s, rival) > _detour(s, seed):
        seed = rival
    for _ in range(_DRAWS_FOR_MISCOUNT if s.totals.excess else 0):
        if _is_miscounted(s, s.stops[seed].route):
            break
        seed = s.seeds[below(s, s.seed_count)]
    return seed


@inlined
def _rejoin(s: Search, seed: int) -> int:
    """Makes a near task follow `seed`, if one promises to pay. Returns a task at the cut, or `NONE`."""
    cut = find_cut(s, seed)
    if cut == NONE:
        return NONE
    route, other, first, near = s.stops[seed].route, s.stops[cut].route, s.stops[seed].next, s.stops[cut].next
    if route != other:
        exchange_tails(s, seed, cut)
        dearest = cross_back(s, route, other, seed)
        if dearest != NONE and s.stops[dearest].leg > s.stops[cut].leg:
            cut = dearest
        if not is_task(s, cut):
            cut = s.stops[cut].next
        return cut if is_task(s, cut) else seed
    if is_two_way(s, first) and is_two_way(s, cut) and chance(s, 0.5):
        reverse(s, first, near)
        return first
    take(s, first, cut, 1.0)
    return seed


@inlined
def _open(s: Search, seed: int) -> tuple[int, int]:
    """Edits the routes at a served task. Returns where to take strings, and how many tasks."""
    if chance(s, s.tuning.join):
        cut = _rejoin(s, seed)
        if cut == NONE:
            return seed, 0 if chance(s, s.tuning.pull_for_join) and pull(s, seed) else s.size
        if chance(s, s.tuning.mend_by_pull) and pull(s, cut):
            return cut, 0
        return cut, below(s, s.size // 2 + 1) + chance(s, 0.5)
    if chance(s, s.tuning.exchange) and exchange_routes(s, s.stops[seed].route):
        return seed, below(s, s.size + 1)
    if not s.timed and chance(s, _TURN_CHANCE) and is_two_way(s, seed):
        worker = s.workers[s.stops[seed].route]
        reverse(s, s.stops[worker.start].next, s.stops[worker.end].prev)
        return seed, below(s, s.size + 1)
    if chance(s, s.tuning.pull) and pull(s, seed):
        while s.gap_count < _MOST_PULLS and chance(s, _PULL_AGAIN_CHANCE):
            gap = s.gaps[s.gap_count - 1]
            if not is_task(s, gap) or not pull(s, gap):
                break
        return seed, 0
    return seed, s.size


@inlined
def _add_unassigned(s: Search) -> int:
    """Adds a task that is left out, and a few more that are, from near it or from anywhere. Returns the first."""
    at = below(s, s.unassigned_count)
    seed, most = s.unassigned[at], 1 + below(s, min(s.unassigned_count, _MOST_UNASSIGNED))
    nearby, ahead = chance(s, _NEAR_UNASSIGNED_CHANCE), chance(s, _UNASSIGNED_FIRST_CHANCE)
    for k in range(min(s.width, _UNASSIGNED_REACH) + 1 if nearby else most):
        task = s.after[seed * WIDTH + k - 1].node if nearby and k else s.unassigned[(at + k) % s.unassigned_count]
        if s.is_unassigned[task] and s.piece_count < most:
            single(s, s.piece_count, task).rank += ahead
            s.piece_count += 1
    return seed


@inlined
def choose_subspace(s: Search) -> bool:
    """Returns False if its opening is not worth decoding."""
    s.piece_count = 0
    s.gap_count = 0
    seed, size, cohesion = _draw_seed(s), s.size, 0.0
    if not s.strict:
        cohesion = s.tuning.cohesion if chance(s, s.tuning.blocks) else 0.0
        if is_served(s, seed):
            seed, size = _open(s, seed)
        if s.totals.forbidden > _MOST_FORBIDDEN:
            return False
        if s.totals.forbidden:
            take_forbidden(s)
    elif s.unassigned_count:
        seed = _add_unassigned(s)
        # The only workers who may serve it can be far from it.
        if chance(s, _ANYWHERE_CHANCE):
            take_anywhere(s, seed)
    else:
        take_anywhere(s, NONE)
    s.opened = s.touched_count > 0
    if size:
        take_near(s, seed, size, cohesion)
    return True
