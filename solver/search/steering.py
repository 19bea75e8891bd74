"""Raises each penalty while its limit is broken, and lowers it while the limit holds."""

from solver.search.compiling import inlined, kernel
from solver.search.decoder import miscount
from solver.search.penalties import load_penalty, time_penalty
from solver.search.state import SLACK, Search, Steering

# The share of the generations that should use no more grace than the best plan, and how fast that is steered.
_ON_TIME, _GRACE_RATE = 0.92, 0.03
# The leeway of `Tuning.tasks_per_miscount` is gone when a round is this far along.
_LEEWAY_ENDS = 0.8
# The share of the time for which some route may break a limit, once a round is lenient no more.
_BROKEN_AT_LAST = 0.05
# A smaller region is steered no faster than one of so many tasks, or its penalties would swing.
_FEWEST_TASKS = 150
# How far a penalty may move from the cost of a typical leg.
_RANGE = 1e4


@inlined
def _steered(s: Search, penalty: float, change: float) -> float:
    return min(max(penalty * (1 + change), s.scale / _RANGE), s.scale * _RANGE)


@inlined
def steer_plan(s: Search, progress: float) -> None:
    """The penalties for counts and for using a grace, which all workers share."""
    tuning = s.tuning
    wanted = tuning.held_at_first + (tuning.held_at_last - tuning.held_at_first) * progress
    leeway = s.seed_count / tuning.tasks_per_miscount * max(1 - progress / _LEEWAY_ENDS, 0.0)
    s.count_penalty = _steered(s, s.count_penalty, tuning.count_rate * (wanted - (miscount(s) <= leeway)))
    if s.with_grace:
        on_time = s.totals.late_steps <= s.best.late_steps
        s.step_penalty = _steered(s, s.step_penalty, _GRACE_RATE * (_ON_TIME - on_time))


@inlined
def _limits(s: Search, steering: Steering, unit: float, leniency: float) -> tuple[float, float, float]:
    """The share of the time for which a route should break a limit, and the least and the most penalty for that."""
    broken = steering.broken_at_first * leniency + _BROKEN_AT_LAST / s.worker_count
    return broken, s.scale / unit * steering.least / steering.ramp**leniency, s.scale / unit * _RANGE


@kernel
def steer_routes(s: Search, leniency: float, steps: int) -> None:
    """Each worker's penalties, once in so many steps. In a lenient round, `leniency` falls from 1 to 0."""
    load, time, sweeps = s.tuning.load, s.tuning.time, steps / max(s.seed_count, _FEWEST_TASKS)
    overloaded, least_for_load, most_for_load = _limits(s, load, s.mean_load, leniency)
    late, least_for_time, most_for_time = _limits(s, time, s.mean_drive, leniency)
    for_load, for_time, typical = 0.0, 0.0, 0.0
    for route in range(s.worker_count):
        worker, state = s.workers[route], s.routes[route]
        change = load.rate * sweeps * ((state.load > worker.capacity + SLACK) - overloaded)
        worker.load_penalty = min(max(worker.load_penalty * (1 + change), least_for_load), most_for_load)
        change = time.rate * sweeps * ((state.lateness > 0) - late)
        worker.time_penalty = min(max(worker.time_penalty * (1 + change), least_for_time), most_for_time)
        for_load += load_penalty(s, worker, state.load)
        for_time += time_penalty(s, worker, state.lateness)
        typical += worker.load_penalty * state.count
    s.totals.load_penalty = s.kept.load_penalty = for_load
    s.totals.time_penalty = s.kept.time_penalty = for_time
    s.shed_penalty = s.tuning.shed_share * typical / s.task_count
    s.ticks += 30 + 3 * s.worker_count
