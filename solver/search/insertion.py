"""Finds the cheapest place for a piece. A place is named by the stop that it follows.

A scan first prices a place by its travel and its route's count, which is never more than its full price. Only a place
that would win on those is held to the other rules.
"""

from math import inf

from solver.search.compiling import inlined, kernel
from solver.search.penalties import load_penalty_added, time_penalty_added
from solver.search.random_numbers import bits, chance
from solver.search.routes import handover_price, may_serve, succession_price
from solver.search.state import NONE, SLACK, WIDTH, Piece, Search
from solver.search.time_prices import least_imbalance_added, price_with
from solver.search.timing import lateness, lateness_with, retime_touched

# The scan's price of a place on a route that may not serve the piece. It is finite, so that adding it takes no branch.
_FORBIDDEN = 1e300
# In typical legs: a place that is dearer than a piece's former one by less than this is about as good.
_AS_GOOD = 0.05


@inlined
def _rules_price(s: Search, piece: Piece, place: int) -> float:
    """What load and change add to the price of a place; infinite where a hard rule forbids it."""
    route = s.stops[place].route
    price = 0.0
    if s.loaded and s.routes[route].load + piece.load > s.workers[route].capacity + SLACK:
        if s.strict:
            return inf
        price = load_penalty_added(s, route, piece.load)
    if s.restricted or s.priced:
        task = piece.first
        for _ in range(piece.size):
            if s.restricted and not may_serve(s, route, task):
                return inf
            price += handover_price(s, route, task)
            task = s.stops[task].next
        price += succession_price(s, place, piece.first) + succession_price(s, piece.last, s.stops[place].next)
    return price


@inlined
def _full_price(s: Search, piece: Piece, place: int, price: float, bound: float) -> float:
    if piece.size > 1:
        # The scan charged every task of the piece at the rate of the first.
        state, worker = s.routes[s.stops[place].route], s.workers[s.stops[place].route]
        short = max(worker.least - state.count, 0)
        over = min(max(state.count + piece.size - worker.most, 0), piece.size)
        added = over + min(state.rate, 0.0) * min(short, piece.size)
        price += s.count_weight * (added - piece.size * state.rate)
    route = s.stops[place].route
    if route == s.barred or (s.strict and s.routes[route].count >= s.workers[route].limit):
        return inf
    if s.loaded or s.priced or s.restricted:
        price += _rules_price(s, piece, place)
    if s.timed and price < bound:
        lateness(s, route)
        late = lateness_with(s, piece, place)
        if s.strict and late > 0 and not s.may_run_late:
            return inf
        penalty = time_penalty_added(s, route, late)
        if s.time_priced and price + penalty < bound:
            return price - least_imbalance_added(s, piece, route) + price_with(s, piece, place, bound - price)
        price += penalty
    return price


@inlined
def _overlooks(s: Search, place: int) -> bool:
    """A hash and not a draw, so that a place that a scan meets twice is overlooked both times."""
    return ((place + 1) * s.salt) & 0xFFFFFFFF < s.blink


@inlined
def _scan_price(s: Search, piece: Piece, place: int, arcs: float) -> float:
    here = s.stops[place]
    return arcs - here.leg + s.count_weight * piece.size * s.routes[here.route].rate


@inlined
def _arc_in(s: Search, piece: Piece, place: int) -> float:
    return s.cost[s.stops[place].node * s.nodes + piece.first]


@inlined
def _arc_out(s: Search, piece: Piece, place: int) -> float:
    return s.cost[piece.last * s.nodes + s.stops[place].next_node]


@inlined
def _offer(s: Search, piece: Piece, slot: int, place: int, arc_in: float) -> None:
    """Prices a place into a slot of `Search.candidates`.

    It takes no branch, and where it writes does not depend on the price. So the processor prices many at once.
    """
    price = _scan_price(s, piece, place, arc_in + _arc_out(s, piece, place))
    if s.restricted:
        price += _FORBIDDEN * (not may_serve(s, min(s.stops[place].route, s.worker_count - 1), piece.first))
    s.candidates[slot].place, s.candidates[slot].price = place, price


@inlined
def _best_candidate(s: Search, piece: Piece, count: int, best: int, bound: float) -> tuple[int, float]:
    """Holds the offers to the full rules, the cheapest first, since that one mostly stands."""
    if s.time_priced:
        retime_touched(s)
        for k in range(count):
            route = s.stops[s.candidates[k].place].route
            s.candidates[k].price += least_imbalance_added(s, piece, route) if route < s.worker_count else 0.0
        s.ticks += count
    s.ticks += 20 + 2 * count
    first, least = 0, inf
    for k in range(count):
        price = s.candidates[k].price
        first = k if price < least else first
        least = min(least, price)
    k, turn = first if least < bound else count, 0
    while k < count:
        place, scanned = s.candidates[k].place, s.candidates[k].price
        s.candidates[k].price = inf
        if not _overlooks(s, place):
            price = _full_price(s, piece, place, scanned, bound)
            if price < bound:
                best, bound = place, price
                if price <= least:
                    break
        while turn < count and not s.candidates[turn].price < bound:
            turn += 1
        k = turn
    return best, bound


@inlined
def _offer_neighbours(s: Search, piece: Piece, count: int, start: int, before_end: int, after_end: int) -> int:
    for k in range(start, min(s.width, before_end)):
        before = s.before[piece.first * WIDTH + k]
        _offer(s, piece, count, before.node, before.cost)
        count += 1
    for k in range(start, min(s.width, after_end)):
        place = s.stops[s.after[piece.last * WIDTH + k].node].prev
        _offer(s, piece, count, place, _arc_in(s, piece, place))
        count += 1
    return count


@inlined
def _offer_route_ends(s: Search, piece: Piece) -> int:
    for route in range(s.worker_count):
        start, last = s.workers[route].start, s.stops[s.workers[route].end].prev
        _offer(s, piece, 2 * route, start, _arc_in(s, piece, start))
        _offer(s, piece, 2 * route + 1, last, _arc_in(s, piece, last))
    return 2 * s.worker_count


@inlined
def _is_as_good(s: Search, piece: Piece, price: float) -> bool:
    """As the detour that a piece is in the context vector."""
    before, after = s.kept_stops[s.kept_stops[piece.first].prev], s.kept_stops[piece.last]
    return price < before.leg + after.leg - s.cost[before.node * s.nodes + after.next_node] + _AS_GOOD * s.scale


@kernel
def place_nearby(s: Search, piece: Piece, ends_too: bool, dearest: float) -> int:
    """Looks in the subspace's gaps and beside the piece's nearest neighbours, for a place under `dearest`.

    While the best place is dear, it goes on to farther neighbours and then, if asked or in need, to the routes' ends.
    """
    s.salt = bits(s)
    tuning, best, bound = s.tuning, NONE, dearest
    for k in range(s.gap_count):
        _offer(s, piece, k, s.gaps[k], _arc_in(s, piece, s.gaps[k]))
    count = _offer_neighbours(s, piece, s.gap_count, 0, tuning.reach_first, tuning.reach_first)
    stage = 0
    while True:
        best, bound = _best_candidate(s, piece, count, best, bound)
        stage += 1
        if stage == 1 and bound > tuning.near_enough * s.scale:
            if not s.strict and _is_as_good(s, piece, bound) and chance(s, tuning.far_skip):
                return best
            count = _offer_neighbours(s, piece, 0, tuning.reach_first, tuning.reach_before, tuning.reach_after)
        elif stage == 2 and (bound == inf or (ends_too and bound > tuning.far_enough * s.scale)):
            count = _offer_route_ends(s, piece)
        else:
            return best


@kernel
def place_on_routes(s: Search, piece: Piece, first_route: int, end_route: int) -> int:
    """Looks at every place of some routes, for one task, with every limit hard."""
    best, bound = NONE, inf
    s.salt = bits(s)
    for route in range(first_route, end_route):
        state, worker = s.routes[route], s.workers[route]
        if state.count >= worker.limit or state.load + piece.load > worker.capacity + SLACK:
            continue
        if s.restricted and not may_serve(s, route, piece.first):
            continue
        place, imbalance = worker.start, 0.0
        if s.time_priced:
            lateness(s, route)
            imbalance = least_imbalance_added(s, piece, route)
        while place != worker.end:
            price = imbalance + _scan_price(s, piece, place, _arc_in(s, piece, place) + _arc_out(s, piece, place))
            if price < bound and not _overlooks(s, place):
                price = _full_price(s, piece, place, price, bound)
                if price < bound:
                    best, bound = place, price
            place = s.stops[place].next
        s.ticks += 4 * state.count
    s.ticks += 20 + 4 * (end_route - first_route)
    return best
