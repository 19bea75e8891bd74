"""One step of the search: a particle's keys are decoded into a plan, which replaces the context vector or is undone."""

from math import inf

from solver.search.compiling import inlined
from solver.search.insertion import place_nearby, place_on_routes
from solver.search.random_numbers import chance, uniform
from solver.search.routes import (
    aim_at_present_counts,
    attach,
    is_served,
    keep,
    list_unassigned,
    save_best,
    surplus,
    undo,
)
from solver.search.shedding import shed_excess, shed_load
from solver.search.state import NONE, SLACK, STRICT_STEP, Search, Totals
from solver.search.subspace import choose_subspace
from solver.search.swarm import learn, order_pieces
from solver.search.timing import retime_touched

# While tasks are left out or quotas unmet, this share of the decodings works on that.
_STRICT_CHANCE = 0.4
# The only room for an unassigned task may be far from it, so some of them look at every place.
_EVERYWHERE_CHANCE = 0.1
# Two tasks may fit a route together where neither does alone, when a detour is quicker than the direct leg.
_LENIENT_CHANCE = 0.05
# How often one decoding may push tasks on from a route that it overfilled.
_MOST_SHEDDINGS = 3

_WORSE, _SAME, _BETTER = -1, 0, 1


@inlined
def miscount(s: Search) -> int:
    """How much worse the counts are than the best plan's."""
    return s.totals.excess + max(s.totals.shortfall - s.best.shortfall, 0)


@inlined
def _is_in_time(s: Search) -> bool:
    return s.totals.late_routes == 0 and s.totals.late_steps <= s.best.late_steps


@inlined
def is_feasible(s: Search) -> bool:
    return miscount(s) == 0 and s.totals.overloaded == 0 and _is_in_time(s)


@inlined
def _is_more_punctual(s: Search) -> bool:
    totals = s.totals
    return totals.late_steps < s.best.late_steps and totals.excess + totals.overloaded + totals.late_routes == 0


@inlined
def _score(s: Search, totals: Totals) -> float:
    counts = s.count_penalty * (totals.excess + totals.shortfall)
    return totals.cost + counts + totals.load_penalty + totals.time_penalty + s.step_weight * totals.late_steps


@inlined
def _balance_to_gain(s: Search, placed: int) -> float:
    """The most that the pieces still to come may take off the price of imbalance."""
    cheapest, work = 0.0, 0.0
    for k in range(s.touched_count):
        cheapest = min(cheapest, s.workers[s.touched[k]].work_price)
    for k in range(placed, s.piece_count):
        work += s.pieces[k].service + s.mean_drive
    return -cheapest * work


@inlined
def _added_overload(s: Search) -> float:
    return max(s.totals.load_penalty - s.kept.load_penalty, 0.0)


@inlined
def _leeway(s: Search, threshold: float, placed: int, may_shed: bool) -> float:
    """How far the plan is below the threshold, with what the pieces still to come and shedding may gain."""
    mendable = s.totals.shortfall - s.best.shortfall + (s.totals.excess if may_shed else 0)
    gain = s.count_penalty * mendable - s.tuning.least_rise * s.scale * (s.piece_count - placed)
    gain -= s.expected_rise * (s.piece_count - placed) ** 2
    if may_shed:
        gain += _added_overload(s)
    if s.time_priced:
        gain += _balance_to_gain(s, placed)
    return threshold + gain - _score(s, s.totals)


@inlined
def _sheds(s: Search, threshold: float) -> bool:
    if s.totals.excess > s.kept.excess and shed_excess(s):
        return True
    return _added_overload(s) > 0 and shed_load(s, max(_score(s, s.totals) - threshold, 0.0))


@inlined
def _decode_softly(s: Search, threshold: float) -> int:
    """Puts every piece back, with counts, loads and times under penalties. Gives up once the plan is too dear."""
    ends_too = chance(s, s.tuning.route_ends / s.worker_count)
    placed, sheddings = 0, _MOST_SHEDDINGS
    s.expected_rise = s.tuning.rise_share * max(s.kept.cost - s.totals.cost, 0.0) / max(s.piece_count, 1) ** 2
    if not s.opened and s.piece_count and s.worker_count > 1 and chance(s, s.tuning.forced):
        s.barred = s.kept_stops[s.pieces[0].first].route
    while placed < s.piece_count or (sheddings and _sheds(s, threshold)):
        piece = s.pieces[placed]
        placed += 1
        if placed == s.piece_count:
            sheddings -= 1
        retime_touched(s)
        # The price of imbalance is no sum over the pieces, so with prices of time a place is judged once it is taken.
        dearest = inf if s.time_priced else _leeway(s, threshold, placed, sheddings > 0)
        if sheddings:
            dearest += s.count_penalty * piece.size * s.with_counts + s.shed_penalty * piece.load
        place = place_nearby(s, piece, ends_too, dearest)
        s.barred = NONE
        if place == NONE:
            return _WORSE
        attach(s, piece.first, piece.last, place)
        retime_touched(s)
        if _leeway(s, threshold, placed, sheddings > 0) < 0:
            return _WORSE
    return _SAME


@inlined
def _was_served(s: Search, task: int) -> bool:
    return s.kept_stops[task].route != s.worker_count


@inlined
def _service_gained(s: Search) -> int:
    """Compares what is served, and on time, with the context vector, at the highest rank where the two differ."""
    highest, verdict = NONE, _SAME
    for k in range(s.piece_count):
        task = s.pieces[k].first
        rank, gained, handovers = s.stop_data[task].rank, 0.0, 0.0
        if rank > highest and is_served(s, task) != _was_served(s, task):
            for j in range(s.piece_count):
                other = s.pieces[j].first
                if s.stop_data[other].rank == rank:
                    gained += s.stop_data[other].value * (int(is_served(s, other)) - int(_was_served(s, other)))
                    if is_served(s, other) and not _was_served(s, other):
                        handovers += s.stop_data[other].most_handovers
            if abs(gained) > SLACK:
                worth_it = gained > 0 and s.totals.handovers <= s.best.handovers + handovers
                highest, verdict = rank, _BETTER if worth_it else _WORSE
    if s.totals.late_steps != s.kept.late_steps:
        for k in range(s.touched_count):
            now, was = s.routes[s.touched[k]], s.kept_routes[s.touched[k]]
            if now.late_steps != was.late_steps and max(now.late_rank, was.late_rank) > highest:
                return _BETTER if s.totals.late_steps < s.kept.late_steps else _WORSE
    return verdict


@inlined
def _evenness_gained(s: Search) -> int:
    """The fall in the squared deviations from the shares, with the excess counted among them."""
    gained = s.kept.shortfall - s.totals.shortfall
    for k in range(s.touched_count if s.totals.excess else 0):
        worker, count = s.workers[s.touched[k]], s.routes[s.touched[k]].count
        gained -= max(count - worker.ceiling, 0) ** 2 - surplus(worker, count) ** 2
    return gained


@inlined
def _decode_strictly(s: Search) -> int:
    """Puts back what fits, and compares first what is served with the context vector, and then the shortfall."""
    top, spare = NONE, 0
    for k in range(s.piece_count):
        task = s.pieces[k].first
        if not _was_served(s, task) and s.stop_data[task].rank >= top:
            top, spare = s.stop_data[task].rank, spare + 1 if s.stop_data[task].rank == top else 1
    spare += s.with_values
    for route in range(s.worker_count if s.kept.late_steps else 0):
        # Any number of lower tasks may give way to being on time.
        if s.kept_routes[route].late_rank - 1 > top:
            top, spare = s.kept_routes[route].late_rank - 1, s.piece_count
    ends_too = chance(s, s.tuning.route_ends / s.worker_count)
    everywhere = s.unassigned_count == 0 or chance(s, _EVERYWHERE_CHANCE)
    for k in range(s.piece_count):
        piece = s.pieces[k]
        s.may_run_late = k + 1 < s.piece_count and chance(s, _LENIENT_CHANCE)
        place = place_on_routes(s, piece, 0, s.worker_count) if everywhere else place_nearby(s, piece, ends_too, inf)
        if place != NONE:
            attach(s, piece.first, piece.last, place)
        else:
            # As many tasks of the highest unassigned rank may stay out as were out, and none of a higher rank.
            spare -= s.stop_data[piece.first].rank == top
            if spare < 0 or s.stop_data[piece.first].rank > top:
                return _WORSE
    retime_touched(s)
    gained = _service_gained(s) or _evenness_gained(s)
    return _WORSE if gained == 0 and s.totals.excess else min(max(gained, _WORSE), _BETTER)


@inlined
def _changes_who_is_served(s: Search) -> bool:
    for k in range(s.piece_count):
        task = s.pieces[k].first
        if is_served(s, task) != _was_served(s, task):
            return True
    return False


@inlined
def step(s: Search, particle: int) -> bool:
    """Tries one particle on one subspace. Returns whether the context vector became cheaper."""
    wanting = s.unassigned_count > 0 or s.best.shortfall > s.least_shortfall or s.best.late_steps > 0
    s.strict = wanting and is_feasible(s) and chance(s, _STRICT_CHANCE)
    s.count_weight = s.strict_weight if s.strict else s.count_penalty
    s.step_weight = STRICT_STEP * s.strict_weight if s.strict else s.step_penalty
    old_score = _score(s, s.kept)
    # Drawn beforehand, so that the decoder knows when to give up. Its mean is the temperature, as in Metropolis's
    # rule. It has no long tail, whose rare large losses a short search has no time to make good.
    threshold = old_score + s.temperature * 1.5 * (1 - uniform(s) ** 2)
    s.ticks += 100

    if not choose_subspace(s):
        undo(s)
        return False
    order_pieces(s, particle)
    verdict = _decode_strictly(s) if s.strict else _decode_softly(s, threshold)
    if verdict != _WORSE:
        retime_touched(s)
        # Taking a task out can make a route late, since a detour may be quicker than the direct leg.
        if s.totals.forbidden or (s.strict and s.totals.late_routes):
            verdict = _WORSE
    score = _score(s, s.totals)
    if verdict == _WORSE or (verdict == _SAME and not score <= threshold):
        undo(s)
        return False

    if s.strict and _changes_who_is_served(s):
        list_unassigned(s)
    keep(s)
    if verdict == _BETTER or _is_more_punctual(s) or (is_feasible(s) and s.totals.shortfall < s.best.shortfall):
        aim_at_present_counts(s)
        save_best(s)
    elif is_feasible(s) and s.totals.cost < s.best.cost - s.tie:
        save_best(s)
        learn(s, particle)
    return score < old_score - s.tie
