"""Whether a route has room for its worker's break, on whichever leg.

Beside the two clocks of `timing`, each stop has two more: going forward for a worker who has had the break, and going
backward for one who still owes it. A break may interrupt a drive, so on a leg it ends at max(arrival, its earliest
start) + its length. These clocks are infinite past a missed window.
"""

from math import inf

from solver.search.compiling import inlined, kernel
from solver.search.state import Piece, Search, Worker


@inlined
def _leaving(s: Search, stop: int, arrival: float) -> float:
    data = s.stop_data[stop]
    return max(arrival, data.opens) + data.service if arrival <= data.closes else inf


@inlined
def _arrival_after_break(worker: Worker, leaves: float, leaves_after_break: float, drive: float) -> float:
    """The earliest arrival with the break behind one, taken on this leg or before."""
    if leaves > worker.break_closes:
        return leaves_after_break + drive
    return min(leaves_after_break + drive, max(leaves + drive, worker.break_opens) + worker.break_length)


@kernel
def time_break(s: Search, worker: Worker) -> bool:
    """Fills in the two clocks, and says whether the break fits."""
    stop, after_break = worker.start, inf
    while stop != worker.end:
        s.times[stop].leaves_after_break = after_break
        arrival = _arrival_after_break(worker, s.times[stop].leaves, after_break, s.stops[stop].drive)
        stop = s.stops[stop].next
        after_break = _leaving(s, stop, arrival)
    due = min(s.stop_data[stop].closes, worker.break_closes)
    while stop != worker.start:
        s.times[stop].due_before_break = due
        break_by = s.times[stop].due - worker.break_length if s.times[stop].late_after == 0 else -inf
        stop = s.stops[stop].prev
        data, departure = s.stop_data[stop], due - s.stops[stop].drive
        if break_by >= worker.break_opens:
            departure = max(departure, min(worker.break_closes, break_by - s.stops[stop].drive))
        due = min(departure - data.service, data.closes) if departure - data.service >= data.opens else -inf
    return due > -inf


@kernel
def break_fits(s: Search, piece: Piece, place: int) -> bool:
    """Whether the break fits a route that, without it, is on time with `piece` after `place`."""
    here = s.stops[place]
    worker, leaves, after_break = s.workers[here.route], s.times[place].leaves, s.times[place].leaves_after_break
    stop, drive = piece.first, s.duration[here.node * s.nodes + piece.first]
    for _ in range(piece.size):
        after_break = _leaving(s, stop, _arrival_after_break(worker, leaves, after_break, drive))
        leaves = _leaving(s, stop, leaves + drive)
        drive, stop = s.stops[stop].drive, s.stops[stop].next
    drive, after = s.duration[piece.last * s.nodes + here.next_node], s.times[here.next]
    arrival = _arrival_after_break(worker, leaves, after_break, drive)
    return leaves + drive <= after.due_before_break or (arrival < inf and arrival <= after.due)
