"""Whether a worker has had their break. No event reports one, so a long enough gap in their work counts as it.

The gaps are read from the worker's diary, which is in order of time whatever the order of arrival.
"""

import math
from bisect import insort
from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

from consumers.day import queries
from consumers.day.state import BreakPeriod, Depot, Note, Step, TaskStage, Worker
from consumers.day.visits import MINUTES_PER_KM
from consumers.travel.geo import distance_km
from schemas.fields import Break

_ENOUGH_OF_A_BREAK = 0.8
_MOST_NOTES = 500


class _Gap(NamedTuple):
    """From `start` to `end` the worker was free, but for so many seconds of driving."""

    start: float
    end: float
    driving: float = 0


def period_of(given: Break | None) -> BreakPeriod | None:
    """The whole break lies within its period if it can, and otherwise starts when the period does."""
    if given is None or not given.minutes:
        return None
    start, seconds = given.start.timestamp(), 60 * given.minutes
    return BreakPeriod(start, max(start, given.end.timestamp() - seconds), seconds)


def write_down(worker: Worker, note: Note) -> None:
    if note not in worker.diary:
        insort(worker.diary, note)
        del worker.diary[:-_MOST_NOTES]


def owed(depot: Depot, name: str, free: bool) -> BreakPeriod | None:
    """What is left of it. One who is between tasks, once it may begin, is taken to be having it."""
    worker = depot.workers[name]
    period = worker.profile and worker.profile.break_period
    if not period or worker.break_taken >= period.earliest or queries.on_duty_since(depot, worker) > period.latest:
        return None
    had, begun = 0.0, depot.clock > period.earliest
    for start, end, driving in chain(_pauses(worker), _between_tasks(depot, name) if begun else ()):
        if end == math.inf:
            had = max(0, depot.clock - max(start, period.earliest)) if free else 0
        elif min(end - period.earliest, end - start - driving) >= _ENOUGH_OF_A_BREAK * period.seconds:
            return None
    return BreakPeriod(period.earliest, period.latest + had, period.seconds - had) if had < period.seconds else None


def _pauses(worker: Worker) -> Iterator[_Gap]:
    """Each lasts until its end, the next pause, or joining again."""
    cut = math.inf
    for note in reversed(worker.diary if worker.pause[0] else ()):
        if note.step == Step.PAUSED:
            yield _Gap(note.time, min(note.until, cut))
        if note.step in (Step.PAUSED, Step.JOINED):
            cut = note.time


def _between_tasks(depot: Depot, name: str) -> Iterator[_Gap]:
    """The last has no end."""
    worker = depot.workers[name]
    on_duty = queries.on_duty_since(depot, worker)
    first = worker.diary[0].time if worker.diary else math.inf
    # Version 1 kept visits, and no diary.
    free = max((visit.time for visit in worker.visits.values() if visit.time < first), default=min(first, on_duty))
    last, came_from = None, None
    for note in _work(worker):
        if note.time >= on_duty:
            free = max(free, on_duty)
        if last and last.task != note.task and (taken := _taken_away(depot, name, last)) <= note.time:
            last, free = None, max(free, taken)
        if last is None or last.task == note.task:
            yield _gap_before(depot, worker, note, last, free, came_from)
        if note.step != Step.ENDED:
            last = note
        else:
            last, free, came_from = None if last is None or last.task == note.task else last, note.time, note.task
    taken = _taken_away(depot, name, last) if last else 0
    yield _Gap(max(free, on_duty, taken if taken < math.inf else 0), math.inf)


def _work(worker: Worker) -> Iterator[Note]:
    """The notes on tasks, less the visits that never were, and the starts of those that ended in the same instant."""
    ended: set[tuple[float, str]] = set()
    for note in worker.diary:
        if note.step == Step.ENDED and note.task in worker.visits:
            ended.add((note.time, note.task))
            yield note
        elif note.step in (Step.STARTED, Step.ARRIVED) and (note.time, note.task) not in ended:
            yield note


def _gap_before(
    depot: Depot, worker: Worker, note: Note, last: Note | None, free: float, came_from: str | None
) -> _Gap:
    """`last` is the worker's previous report about the same visit."""
    task = depot.tasks.get(note.task)
    description = task.description if task else None
    if last is None and note.step == Step.STARTED:
        return _Gap(free, note.time)
    if description is None or depot.opening is None or (last and not description.window):
        return _Gap(0, 0)
    origin = queries.task_location(depot, came_from) or (worker.joined_at or depot.opening).location
    least_drive = 60 * distance_km(origin, description.location)
    if last is None:
        # The phone does not report setting out, and perhaps not arriving either.
        return _Gap(free, note.time - 60 * description.service_minutes * (note.step == Step.ENDED), least_drive)
    # Whatever of the time before a window the drive cannot explain was spent waiting.
    opens = description.window[0] if description.window and description.window[0] <= note.time else 0
    return _Gap(last.time, opens, MINUTES_PER_KM * least_drive if last.step == Step.STARTED else 0)


def _taken_away(depot: Depot, name: str, note: Note) -> float:
    """When others ended the worker's part in a task that they had begun, if they did."""
    task = depot.tasks.get(note.task)
    if task is None or (task.status.worker == name and task.status.stage in (TaskStage.STARTED, TaskStage.ARRIVED)):
        return math.inf
    times = [task.status.time if task.status.worker != name else 0, task.reports.released if task.reports else 0]
    if task.description and task.description.pinned not in (None, name):
        times.append(task.description.time)
    return min((time for time in times if time >= note.time), default=math.inf)
