"""Whether a worker has had their break. No event reports one, so a long enough gap in their work counts as it."""

from consumers.day import queries
from consumers.day.state import BreakPeriod, Depot, Task, Worker
from consumers.day.visits import MINUTES_PER_KM
from schemas.fields import Break

_ENOUGH_OF_A_BREAK = 0.8


def period_of(given: Break | None) -> BreakPeriod | None:
    """The whole break lies within its period if it can, and otherwise starts when the period does."""
    if given is None or not given.minutes:
        return None
    start, seconds = given.start.timestamp(), 60 * given.minutes
    return BreakPeriod(start, max(start, given.end.timestamp() - seconds), seconds)


def note_gap(worker: Worker, start: float, end: float, busy: float = 0) -> None:
    """From `start` to `end` the worker was free, but for so many seconds."""
    period = worker.profile and worker.profile.break_period
    if period and min(end - period.earliest, end - start - busy) >= _ENOUGH_OF_A_BREAK * period.seconds:
        worker.break_taken = max(worker.break_taken, period.earliest)


def note_wait(depot: Depot, worker: Worker, task: Task, arrived: float, now: float) -> None:
    """Whatever of the time before a task's window the drive cannot explain was spent waiting."""
    window, trip = task.description and task.description.window, task.trip
    if trip and window and window[0] <= now:
        drive = 0 if 0 < arrived < window[0] else 60 * MINUTES_PER_KM * trip.km
        note_gap(worker, arrived if not drive and arrived else trip.set_out or window[0], window[0], drive)
    if trip and arrived and not trip.set_out:
        note_gap(worker, queries.free_since(depot, worker), arrived, 60 * trip.km)


def note_unexplained(depot: Depot, worker: Worker, task: Task, km: float, ended: float) -> None:
    """For a phone that reports only the ends of tasks: the time since the last, less the drive and the booked time."""
    if task.description:
        began = ended - 60 * task.description.service_minutes
        note_gap(worker, queries.free_since(depot, worker), began, 60 * km)


def owed(depot: Depot, worker: Worker, free: bool) -> BreakPeriod | None:
    """What is left of it. One who is between tasks, once it may begin, is taken to be having it."""
    period = worker.profile and worker.profile.break_period
    if not period or worker.break_taken >= period.earliest or queries.on_duty_since(depot, worker) > period.latest:
        return None
    had = max(0, depot.clock - max(queries.free_since(depot, worker), period.earliest)) if free else 0
    return BreakPeriod(period.earliest, period.latest + had, period.seconds - had) if had < period.seconds else None
