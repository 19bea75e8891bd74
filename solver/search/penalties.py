"""What a route pays for too much load or lateness while the search runs.

Each worker has penalties of their own. One penalty for all would have to be high enough for the route that gains most
by breaking its limit, and would then be as good as a hard limit for all others. A penalty grows faster than its
violation, or one route would take in all that the others cannot.
"""

from solver.search.compiling import inlined
from solver.search.state import Search, Worker


@inlined
def load_penalty(s: Search, worker: Worker, load: float) -> float:
    over = max(load - worker.capacity, 0.0)
    return worker.load_penalty * over * (1 + over * s.load_curve)


@inlined
def load_penalty_added(s: Search, route: int, load: float) -> float:
    """By so much more load, or so much less."""
    worker, carried = s.workers[route], s.routes[route].load
    return load_penalty(s, worker, carried + load) - load_penalty(s, worker, carried)


@inlined
def time_penalty(s: Search, worker: Worker, lateness: float) -> float:
    return worker.time_penalty * lateness * (1 + lateness * s.time_curve)


@inlined
def time_penalty_added(s: Search, route: int, lateness: float) -> float:
    """By a route's becoming so late. It is never a gain."""
    worker = s.workers[route]
    return max(time_penalty(s, worker, lateness) - time_penalty(s, worker, s.routes[route].lateness), 0.0)
