"""Follows a route's clock from stop to stop, for a problem in which time has a price.

Two days are carried along: one with the break still owed, and the best one with it taken. Both are kept for each stop,
so an insertion is priced from its place on. A worker who passes a hard limit is set back to it, as in `timing`.
"""

from math import ceil, inf, sqrt

from solver.problem import GRACE_STEPS, LATE_STEPS
from solver.search.compiling import inlined, kernel
from solver.search.penalties import time_penalty
from solver.search.state import NONE, SLACK, Piece, Progress, Search, Worker

_OWED, _TAKEN, _SPARE = 0, 1, 2
_TICKS_PER_STOP = 17


@inlined
def _drive_in_periods(s: Search, day: Progress, arc: int, departs: float) -> float:
    """Returns the driving time, and charges what the traffic adds to the leg's least cost."""
    period, now, ahead = 0, departs, 1.0
    while s.period_ends[period] <= now:
        period += 1
    day.price -= s.cost[arc]
    while True:
        at, ends = s.period_offsets[period] + arc, s.period_ends[period]
        duration = s.period_durations[at]
        if now + ahead * duration <= ends:
            day.price += ahead * s.period_costs[at]
            return now + ahead * duration - departs
        part = (ends - now) / duration
        day.price += part * s.period_costs[at]
        period, now, ahead = period + 1, ends, ahead - part


@inlined
def _wait(day: Progress, arrival: float, until: float) -> float:
    if until <= arrival:
        return arrival
    day.variance = max(sqrt(day.variance) - (until - arrival) / 2, 0.0) ** 2
    day.bars_overtime &= until <= arrival + 2 * SLACK
    return until


@kernel
def _advance(s: Search, day: Progress, worker: Worker, arc: int, stop: int, break_length: float) -> None:
    """Drives a leg, with a break of that length on it, and serves the stop."""
    data, prices = s.stop_data[stop], s.stop_prices[stop]
    before = break_length if day.leaves >= worker.break_opens else 0.0
    drive = _drive_in_periods(s, day, arc, day.leaves + before) if s.with_periods else s.duration[arc]
    day.variance += (s.drive_deviation * drive) ** 2
    begins = day.leaves + before + drive
    if break_length > before:
        begins = _wait(day, begins, worker.break_opens) + break_length
    begins = _wait(day, begins, data.opens)
    day.work += drive
    day.undelayed += break_length
    day.set_out_by = min(day.set_out_by, prices.on_time_until - day.work)

    if prices.risk_price > 0:
        slack = prices.risk_until - begins
        wanted = s.slack_time + s.slack_deviations * sqrt(day.variance)
        if slack < wanted:
            day.price += prices.risk_price * (1 - slack / wanted) ** 2 if slack > 0 else prices.risk_price
    slack, closes = prices.on_time_until - begins, data.closes
    if slack < -SLACK or begins > closes:
        grace = closes - SLACK - prices.on_time_until
        if stop >= s.nodes:
            closes = min(closes, prices.on_time_until + SLACK) if day.bars_overtime else closes
        elif grace > SLACK:
            day.late_steps += LATE_STEPS + ceil(GRACE_STEPS * min((-slack - SLACK) / grace, 1.0))
            day.late_rank = max(day.late_rank, data.rank & -2)
        day.excess += max(begins - closes, 0.0)
        begins = min(begins, closes)
    day.price += prices.delay_price * (begins - day.undelayed) + prices.overdue_price * max(begins - prices.due, 0.0)

    service = worker.pace * data.service
    day.leaves = begins + service
    day.work += service
    day.undelayed += 0.0 if s.service_delays else service
    day.variance += worker.pace * worker.pace * prices.variance
    day.bars_overtime |= not prices.may_use_overtime


@inlined
def _may_break_after(s: Search, worker: Worker, stop: int, leaves: float) -> bool:
    if leaves <= worker.break_closes:
        return True
    data = s.stop_data[stop]
    service = worker.pace * data.service
    if not s.late_breaks or leaves - service > worker.break_closes:
        return False
    there = s.stop_data[worker.start].opens + s.duration[s.stops[worker.start].node * s.nodes + stop]
    after = max(max(there, worker.break_opens) + worker.break_length, data.opens)
    home = after + service + s.duration[stop * s.nodes + s.stops[worker.end].node]
    fits_before = max(there, data.opens) + service <= worker.break_closes
    fits_after = after <= s.stop_prices[stop].on_time_until and home <= s.stop_prices[worker.end].on_time_until
    return not (fits_before or fits_after)


@inlined
def _is_better(day: Progress, other: Progress) -> bool:
    if other.leaves == inf or day.excess != other.excess:
        return other.leaves == inf or day.excess < other.excess
    if day.late_steps != other.late_steps:
        return day.late_steps < other.late_steps
    return day.leaves < other.leaves if abs(day.leaves - other.leaves) > SLACK else day.price < other.price - SLACK


@kernel
def _go_on(s: Search, worker: Worker, origin: int, stop: int) -> None:
    """Takes both days of the trial from one stop to the next."""
    owed, taken, spare = s.trial[_OWED], s.trial[_TAKEN], s.trial[_SPARE]
    arc = s.stops[origin].node * s.nodes + s.stops[stop].node
    s.ticks += _TICKS_PER_STOP
    if taken.leaves < inf:
        _advance(s, taken, worker, arc, stop, 0.0)
    if owed.leaves == inf:
        return
    if not _may_break_after(s, worker, origin, owed.leaves):
        owed.leaves = inf
        return
    s.trial[_SPARE] = owed
    _advance(s, owed, worker, arc, stop, 0.0)
    if owed.leaves > worker.break_opens:
        s.ticks += 2 * _TICKS_PER_STOP
        _advance(s, spare, worker, arc, stop, worker.break_length)
        spare.break_before = stop
        if _is_better(spare, taken):
            s.trial[_TAKEN] = spare


@inlined
def _imbalance(s: Search, worker: Worker, work: float) -> float:
    deviation = abs(work - worker.work_target)
    near = min(deviation, s.balance_limit)
    return worker.balance_price * near * (2 * deviation - near)


@kernel
def _finish(s: Search, worker: Worker) -> int:
    """Says which day of a trial at the route's end counts, and adds the prices of the whole route to it."""
    which = _OWED if s.trial[_OWED].leaves < inf and s.trial[_OWED].leaves <= worker.break_closes else _TAKEN
    day, ready = s.trial[which], s.stop_data[worker.start].opens
    day.price += _imbalance(s, worker, day.work)
    if s.waiting_price > 0:
        departs = ready if worker.break_length > 0 else max(day.set_out_by, ready)
        resting = 0.0 if day.break_before == NONE else worker.break_length
        day.price += s.waiting_price * max(day.leaves - departs - day.work - resting, 0.0)
    return which


@kernel
def follow(s: Search, route: int) -> float:
    """Brings a route's `Progress` and prices up to date. Returns by how much it passes its hard limits."""
    worker, state = s.workers[route], s.routes[route]
    stop = worker.start
    s.trial[_OWED], s.trial[_TAKEN] = s.progress[2 * stop], s.progress[2 * stop + 1]
    if state.count:
        while stop != worker.end:
            _go_on(s, worker, stop, s.stops[stop].next)
            stop = s.stops[stop].next
            s.progress[2 * stop], s.progress[2 * stop + 1] = s.trial[_OWED], s.trial[_TAKEN]
        day = s.trial[_finish(s, worker)]
    else:
        day, arc = s.trial[_TAKEN], s.stops[stop].node * s.nodes + s.stops[stop].next_node
        day.work = _drive_in_periods(s, day, arc, s.stop_data[stop].opens) if s.with_periods else s.duration[arc]
        day.price += _imbalance(s, worker, day.work)
    s.totals.cost += day.price - state.time_price
    s.totals.time_price += day.price - state.time_price
    s.totals.late_steps += day.late_steps - state.late_steps
    state.time_price, state.late_steps, state.late_rank = day.price, day.late_steps, day.late_rank
    worker.break_before = day.break_before
    deviation = min(max(day.work - worker.work_target, -s.balance_limit), s.balance_limit)
    worker.work_price = 2 * worker.balance_price * deviation
    return day.excess


@inlined
def least_imbalance_added(s: Search, piece: Piece, route: int) -> float:
    """About the least that a piece changes a route's price of imbalance by. It may be a gain."""
    worker = s.workers[route]
    return worker.work_price * (worker.pace * piece.service + (s.mean_drive if worker.work_price < 0 else 0.0))


@inlined
def _added(s: Search, worker: Worker, day: Progress, price: float, excess: float, late_steps: int) -> float:
    if s.strict and day.excess > 0 and not s.may_run_late:
        return inf
    later = max(time_penalty(s, worker, day.excess) - time_penalty(s, worker, excess), 0.0)
    return day.price - price + later + s.step_weight * (day.late_steps - late_steps)


@kernel
def price_with(s: Search, piece: Piece, place: int, bound: float) -> float:
    """What `piece` after `place` adds to the prices and penalties of time; infinite once that is past `bound`.

    `bound` is taken without the price of imbalance, which is known only at the route's end.
    """
    route = s.stops[place].route
    worker, state = s.workers[route], s.routes[route]
    s.trial[_OWED], s.trial[_TAKEN] = s.progress[2 * place], s.progress[2 * place + 1]
    origin, stop = place, piece.first
    for _ in range(piece.size):
        _go_on(s, worker, origin, stop)
        origin, stop = stop, s.stops[stop].next
    stop = s.stops[place].next
    while True:
        _go_on(s, worker, origin, stop)
        if stop == worker.end:
            break
        # Only a day that is the one way on, with and without the piece, tells what the piece will add.
        which = _OWED if s.trial[_TAKEN].leaves == inf else _TAKEN
        if s.trial[1 - which].leaves == inf and s.progress[2 * stop + 1 - which].leaves == inf:
            was = s.progress[2 * stop + which]
            if _added(s, worker, s.trial[which], was.price, was.excess, was.late_steps) >= bound:
                return inf
        origin, stop = stop, s.stops[stop].next
    day = s.trial[_finish(s, worker)]
    outranked = s.punctual or day.late_rank > s.stop_data[piece.first].rank
    if s.strict and outranked and day.late_steps > state.late_steps:
        return inf
    return _added(s, worker, day, state.time_price, state.lateness, state.late_steps)


@inlined
def is_late(s: Search, task: int) -> bool:
    """Whether a served task uses its grace, on a route that is up to date."""
    route = s.stops[task].route
    if not s.routes[route].late_steps:
        return False
    which, stop = _TAKEN, task
    if s.workers[route].break_length > 0:
        while stop < s.nodes and s.stops[stop].next != s.workers[route].break_before:
            stop = s.stops[stop].next
        which = _OWED if stop < s.nodes or s.workers[route].break_before == NONE else _TAKEN
    begins = s.progress[2 * task + which].leaves - s.workers[route].pace * s.stop_data[task].service
    return begins > s.stop_prices[task].on_time_until + SLACK
