"""Windows, shifts and the longest duration. Nothing here runs for a problem that has no time limits.

A worker who comes too late is set back to the window's end, and the route's lateness grows by that much (the "time
warp" of routing solvers). So one missed window does not hide the others, and lateness can be priced.
"""

from math import inf

from solver.search.breaks import break_fits, time_break
from solver.search.compiling import inlined, kernel
from solver.search.penalties import time_penalty
from solver.search.state import SLACK, Piece, Search, Worker
from solver.search.time_prices import follow


@inlined
def _excess_duration(s: Search, worker: Worker) -> float:
    """Fills in what the longest duration needs, and returns by how much the route is over it."""
    ahead, back = worker.start, worker.end
    busy_before, set_out_by, busy_after, home_from = 0.0, inf, 0.0, -inf
    while ahead != worker.end:
        s.times[ahead].busy_before, s.times[ahead].set_out_by = busy_before, set_out_by
        s.times[back].busy_after, s.times[back].home_from = busy_after, home_from
        busy_before += s.stops[ahead].drive
        ahead, back = s.stops[ahead].next, s.stops[back].prev
        set_out_by = min(set_out_by, s.stop_data[ahead].closes - busy_before)
        busy_before += worker.pace * s.stop_data[ahead].service
        busy_after += s.stops[back].drive + worker.pace * s.stop_data[back].service
        home_from = max(home_from, s.stop_data[back].opens + busy_after)
    return max(max(busy_after, home_from - set_out_by) - worker.longest, 0.0)


@kernel
def retime(s: Search, route: int) -> None:
    """Brings a route's `Times` and its lateness up to date."""
    worker, state = s.workers[route], s.routes[route]
    ahead, back, pace = worker.start, worker.end, worker.pace
    leaves, due, late_before, late_after = s.stop_data[ahead].opens, s.stop_data[back].closes, 0.0, 0.0
    # Both directions in one loop: each is a chain of dependent loads, and the processor overlaps the two.
    while ahead != worker.end:
        s.times[ahead].leaves, s.times[ahead].late_before = leaves, late_before
        s.times[back].due, s.times[back].late_after = due, late_after
        arrival = leaves + s.stops[ahead].drive
        ahead, back = s.stops[ahead].next, s.stops[back].prev
        data = s.stop_data[ahead]
        late_before += max(arrival - data.closes, 0.0)
        leaves = max(min(arrival, data.closes), data.opens) + pace * data.service
        data = s.stop_data[back]
        start = due - (s.stops[back].drive + pace * data.service)
        late_after += max(data.opens - start, 0.0)
        due = min(max(start, data.opens), data.closes)
    late = follow(s, route) if s.time_priced else late_before
    if s.with_longest:
        late += _excess_duration(s, worker)
    if s.with_breaks and not time_break(s, worker):
        late += max(worker.break_length, SLACK)
    if state.count == 0:
        late = 0.0
    s.totals.time_penalty += time_penalty(s, worker, late) - time_penalty(s, worker, state.lateness)
    s.totals.late_routes += int(late > 0) - int(state.lateness > 0)
    state.lateness = late
    worker.stale = False
    s.ticks += (state.count + 4) * (5 + 8 * s.with_breaks + 4 * s.with_longest)


@inlined
def lateness(s: Search, route: int) -> float:
    if s.timed and s.workers[route].stale:
        retime(s, route)
    return s.routes[route].lateness


@inlined
def retime_touched(s: Search) -> None:
    """Makes the totals' lateness true after edits."""
    if s.timed:
        for k in range(s.touched_count):
            lateness(s, s.touched[k])


@inlined
def lateness_with(s: Search, piece: Piece, place: int) -> float:
    """The lateness of a timed route with `piece` after `place`, in a time that does not grow with the route.

    It is exact about whether the route is late at all. Where time is priced it is a lower bound, without the break.
    """
    here = s.stops[place]
    before, after = s.times[place], s.times[here.next]
    late, leaves = before.late_before + after.late_after, before.leaves
    busy, set_out_by, pace = before.busy_before, before.set_out_by, s.workers[here.route].pace
    stop, drive = piece.first, s.duration[here.node * s.nodes + piece.first]
    for _ in range(piece.size):
        data = s.stop_data[stop]
        late += max(leaves + drive - data.closes, 0.0)
        leaves = max(min(leaves + drive, data.closes), data.opens) + pace * data.service
        set_out_by = min(set_out_by, data.closes - busy - drive)
        busy += drive + pace * data.service
        drive, stop = s.stops[stop].drive, s.stops[stop].next
    drive = s.duration[piece.last * s.nodes + here.next_node]
    late += max(leaves + drive - after.due, 0.0)
    s.ticks += 10
    if s.with_longest:
        home = max(leaves + drive + after.busy_after, after.home_from)
        set_out_by = min(set_out_by, after.due - busy - drive)
        late += max(max(busy + drive + after.busy_after, home - set_out_by) - s.workers[here.route].longest, 0.0)
    if s.with_breaks and (late > 0 or not break_fits(s, piece, place)):
        late += max(s.workers[here.route].break_length, SLACK)
    return late
