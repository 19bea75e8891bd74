"""Takes strings of consecutive tasks off their routes, as pieces for the decoder."""

from solver.search.compiling import inlined, kernel
from solver.search.random_numbers import below, chance
from solver.search.routes import cut_after, detach, is_task, may_serve, single
from solver.search.state import NONE, WIDTH, Search

# The longest block that a string leaves in its middle.
_LONGEST_LEFT = 5


@inlined
def note_gap(s: Search, place: int) -> None:
    s.gaps[s.gap_count] = place
    s.gap_count += 1


@inlined
def saving(s: Search, first: int, last: int) -> float:
    """What a route saves at the two ends of a string that leaves it."""
    before, after = s.stops[s.stops[first].prev], s.stops[last]
    return before.leg + after.leg - s.cost[before.node * s.nodes + after.next_node]


@inlined
def ahead(s: Search, stop: int, steps: int) -> int:
    for _ in range(steps):
        stop = s.stops[stop].next
    return stop


@kernel
def take(s: Search, first: int, last: int, cohesion: float) -> None:
    """Detaches a string, and cuts it into pieces. Each of its links holds with the chance `cohesion`."""
    note_gap(s, s.stops[first].prev)
    detach(s, first, last)
    task = first
    piece = single(s, s.piece_count, task)
    s.piece_count += 1
    while task != last:
        following = s.stops[task].next
        if chance(s, cohesion):
            piece.last = following
            piece.size += 1
            if s.loaded:
                piece.load += s.stop_data[following].load
            if s.time_priced:
                piece.service += s.stop_data[following].service
        else:
            cut_after(s, task)
            piece = single(s, s.piece_count, following)
            s.piece_count += 1
        task = following


@kernel
def _take_around(s: Search, task: int, length: int, cohesion: float) -> None:
    """Takes a string of `length` tasks that holds `task`, or that holds it in the block left in its middle."""
    spare = s.routes[s.stops[task].route].count - length
    left = 0
    if length > 1 and spare > 0 and chance(s, s.tuning.split):
        left = 1 + below(s, min(spare, _LONGEST_LEFT))
    first, last = task, task
    backward = below(s, length + left)
    for k in range(length + left - 1):
        if (k < backward and is_task(s, s.stops[first].prev)) or not is_task(s, s.stops[last].next):
            first = s.stops[first].prev
        else:
            last = s.stops[last].next
    if left:
        head_end = ahead(s, first, below(s, length - 1))
        tail = ahead(s, head_end, left + 1)
        take(s, first, head_end, cohesion)
        first = tail
    take(s, first, last, cohesion)


@inlined
def _has_gap(s: Search, route: int) -> bool:
    found = False
    for k in range(s.gap_count):
        found |= s.stops[s.gaps[k]].route == route
    return found


@kernel
def take_near(s: Search, seed: int, size: int, cohesion: float) -> None:
    """Takes about `size` tasks, a string from each of the routes that pass nearest to `seed`."""
    longest = min(size, s.tuning.longest_string)
    # With few routes there are no others to go on to.
    second_string = 1.0 / (s.worker_count * s.worker_count)
    for k in range(-1, 2 * s.width):
        lists = s.before if k & 1 else s.after
        task = seed if k < 0 else lists[seed * WIDTH + (k >> 1)].node
        route = s.stops[task].route
        s.ticks += 4
        if route != s.worker_count and (not _has_gap(s, route) or chance(s, second_string)):
            length = 1 + below(s, min(longest, s.routes[route].count))
            _take_around(s, task, length, cohesion)
            size -= length
            if size <= 0:
                break


@kernel
def take_anywhere(s: Search, task: int) -> None:
    """Takes a string from a random route that may serve `task`, or from any route for `NONE`."""
    offset = below(s, s.worker_count)
    for k in range(s.worker_count):
        route = (offset + k) % s.worker_count
        count = s.routes[route].count
        if count and (task == NONE or not s.restricted or may_serve(s, route, task)):
            middle = ahead(s, s.workers[route].start, 1 + below(s, count))
            _take_around(s, middle, 1 + below(s, min(count, s.size)), 0.0)
            return


@kernel
def take_forbidden(s: Search) -> None:
    """Takes off the edited routes each task that has come to a worker who may not serve it."""
    for k in range(s.touched_count):
        route = s.touched[k]
        task = s.stops[s.workers[route].start].next
        while is_task(s, task):
            following = s.stops[task].next
            if not may_serve(s, route, task):
                take(s, task, task, 0.0)
            task = following
        s.ticks += 3 * s.routes[route].count
