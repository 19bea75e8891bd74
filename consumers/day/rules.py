"""What each event does to a depot. Applying never refuses, so a journal always replays, whatever the limits now are."""

from collections.abc import Callable
from datetime import datetime, timedelta
from typing import Any

from pydantic_core import to_json

from consumers.day import duplicates, expiry, queries, traffic, visits
from consumers.day.queries import midnight
from consumers.day.state import (
    BreakPeriod,
    Cause,
    Depot,
    Opening,
    Position,
    Profile,
    Status,
    Task,
    TaskDescription,
    TaskStage,
    Visit,
    Worker,
)
from consumers.travel.geo import Point, distance_km
from schemas import events
from schemas.events import Event
from schemas.fields import Break, Period

PAPER_TIME_WEIGHT = 0.3
NO_DETAILS = "{}"
SAME_SPOT_KM = 0.05
"""A phone's position wanders by about this much while its owner stands still."""

_ENOUGH_OF_A_BREAK = 0.8
_MOST_CAUSES = 5_000

_STAGES: dict[type[events.Data], TaskStage] = {
    events.TaskStarted: TaskStage.STARTED,
    events.TaskArrived: TaskStage.ARRIVED,
    events.TaskFailed: TaskStage.FAILED,
    events.TaskCompleted: TaskStage.COMPLETED,
}


def apply(depot: Depot, event: Event) -> None:
    data, time = event.data, event.time
    depot.applied += 1
    depot.clock = max(depot.clock, time)
    _RULES[type(data)](depot, data, time)
    duplicates.note(depot, event)
    del depot.causes[:-_MOST_CAUSES]
    cause = Cause(depot.applied, event.id, event.traceparent, (data.TYPE.removeprefix("meterroute."), data.subject))
    if isinstance(data, events.WorkerMoved):
        depot.moves[data.worker] = cause
    else:
        depot.causes.append(cause)
    expiry.expire_when_due(depot)


def advance(depot: Depot, time: float) -> None:
    """Moves the clock on with no event."""
    depot.clock = max(depot.clock, time)
    expiry.expire_when_due(depot)


def _open_day(depot: Depot, data: events.DayOpened, time: float) -> None:
    earlier = depot.opening
    begins = min(time, midnight(data.day, data.timezone))
    if earlier and earlier.day == data.day:
        begins = min(begins, earlier.begins)
        depot.opening = earlier._replace(begins=begins)
    if earlier and (data.day, time) < (earlier.day, earlier.time):
        return
    weight = data.weights.time if data.weights else PAPER_TIME_WEIGHT
    terms = (weight, data.stability, data.balance, data.datum, begins)
    promises = (data.margin, data.late_minutes, data.overtime_minutes, data.learn)
    depot.opening = Opening(time, data.day, data.timezone, Point.of(data.location), *terms, *promises)
    if earlier and earlier.day < data.day:
        _carry_over(depot, min(begins, midnight(earlier.day + timedelta(days=1), earlier.timezone)))
        expiry.expire(depot)


def _carry_over(depot: Depot, day_ended: float) -> None:
    for task in depot.tasks.values():
        if (old := task.description) and not task.status.final:
            ready = max(old.first_added or old.time, old.window[0] if old.window else 0)
            task.description = old._replace(days_carried=old.days_carried + (ready < day_ended))


def _close_day(depot: Depot, data: events.DayClosed, time: float) -> None:
    depot.closing = max(depot.closing or (data.day, time), (data.day, time))


def _change_weights(depot: Depot, data: events.WeightsChanged, time: float) -> None:
    if depot.time_weight is None or time >= depot.time_weight[0]:
        depot.time_weight = (time, data.time)


def _task(depot: Depot, task_id: str) -> Task:
    if task_id in depot.ended:
        return Task(status=Status(depot.ended[task_id], TaskStage.COMPLETED))
    if task_id not in depot.tasks:
        depot.tasks[task_id] = Task()
        depot.open_tasks += 1
    return depot.tasks[task_id]


def _worker(depot: Depot, worker_id: str) -> Worker:
    if worker_id not in depot.workers:
        depot.workers[worker_id] = Worker()
    return depot.workers[worker_id]


def _add_task(depot: Depot, data: events.TaskAdded, time: float) -> None:
    task = _task(depot, data.task)
    old = new = task.description
    if new is None or time >= new.time:
        details = NO_DETAILS if data.details is None or task.status.final else to_json(data.details).decode()
        needs = (_span(data.window), data.skills, data.urgent, data.load, data.worker, data.late_minutes, data.kind)
        due = data.due.timestamp() if isinstance(data.due, datetime) else data.due
        new = TaskDescription(time, Point.of(data.location), data.service_minutes, data.priority, details, *needs, due)
    if old:
        new = new._replace(first_added=min(time, old.first_added or old.time), days_carried=old.days_carried)
    task.description = new


def _span(period: Period | None) -> tuple[float, float] | None:
    return (period.start.timestamp(), period.end.timestamp()) if period else None


def _break_period(given: Break | None) -> BreakPeriod | None:
    """The whole break lies within its period if it can, and otherwise starts when the period does."""
    if given is None or not given.minutes:
        return None
    start, seconds = given.start.timestamp(), 60 * given.minutes
    return BreakPeriod(start, max(start, given.end.timestamp() - seconds), seconds)


def _set_status(depot: Depot, task: Task, status: Status) -> None:
    """An end is for good, whatever is stamped after it. Otherwise the latest report wins."""
    old = task.status
    if (status.final, status.time, status.stage) < (old.final, old.time, old.stage):
        return
    task.status = status
    if status.final and not old.final:
        depot.open_tasks -= 1
        task.description = task.description and task.description._replace(details=NO_DETAILS)


def _cancel_task(depot: Depot, data: events.TaskCancelled, time: float) -> None:
    _set_status(depot, _task(depot, data.task), Status(time, TaskStage.CANCELLED))


def _begin_task(depot: Depot, data: events.TaskReport, time: float) -> None:
    task, worker, stage = _task(depot, data.task), _worker(depot, data.worker), _STAGES[type(data)]
    was_on = queries.started_task(depot, data.worker)
    if was_on is None and stage == TaskStage.STARTED:
        _note_break(worker, queries.free_since(depot, worker), time)
    _set_status(depot, task, Status(time, stage, data.worker))
    visits.note_trip(depot, data.task, data.worker, stage, time)
    # A report about a task that ended in the same instant must not displace the one they set out for next.
    tied_and_over = worker.set_out is not None and time == worker.set_out[0] and task.status.stage > TaskStage.ARRIVED
    if worker.set_out is None or (time >= worker.set_out[0] and not tied_and_over):
        worker.set_out = (time, data.task)
    if queries.started_task(depot, data.worker) == data.task != was_on:
        task.begun_seq = depot.applied
    if stage == TaskStage.ARRIVED:
        # Whatever of the gap the drive cannot explain was spent waiting.
        drive = 60 * visits.MINUTES_PER_KM * task.trip.km if task.trip else 0
        _note_break(worker, queries.free_since(depot, worker), time, drive)
        _stand_at(worker, data.task, time)


def _end_task(depot: Depot, data: events.TaskReport, time: float) -> None:
    task, worker = _task(depot, data.task), _worker(depot, data.worker)
    if data.task not in worker.visits or time > worker.visits[data.task].time:
        begun_by_them = task.status.worker == data.worker and task.begun_seq
        worker.visits[data.task] = Visit(time, begun_by_them or depot.applied)
    retry = data.retry_after.timestamp() if isinstance(data, events.TaskFailed) and data.retry_after else None
    _set_status(depot, task, Status(time, _STAGES[type(data)], data.worker, retry))
    visits.measure(depot, data.task, data.worker)
    _stand_at(worker, data.task, time)


def _note_break(worker: Worker, start: float, end: float, busy: float = 0) -> None:
    """No event reports a break, so a long enough gap between tasks, or a pause, at the right time counts as one."""
    break_period = worker.profile and worker.profile.break_period
    if (
        break_period
        and min(queries.break_seconds_within(break_period, start, end), end - start - busy)
        >= _ENOUGH_OF_A_BREAK * break_period.seconds
    ):
        worker.break_taken = max(worker.break_taken, break_period.earliest)


def _stand_at(worker: Worker, task_id: str, time: float) -> None:
    if worker.position is None or time >= worker.position.time:
        worker.position = Position(time, None, task_id, time)


def _move_to(depot: Depot, worker: Worker, point: Point, time: float) -> None:
    old = worker.position
    if old is None:
        worker.position = Position(time, point, None, time)
    elif time >= old.time:
        was_at = queries.locate(depot, old)
        stayed = was_at is not None and distance_km(was_at, point) <= SAME_SPOT_KM
        worker.position = Position(time, point, old.task, old.since if stayed else time)


def _join(depot: Depot, data: events.WorkerJoined, time: float) -> None:
    worker = _worker(depot, data.worker)
    joins = (queries.on_duty_since(depot, worker), time)
    worker.first_joined = min((t for t in joins if t > worker.left and t >= queries.day_begins(depot)), default=0)
    if worker.profile is None or time >= worker.profile.time:
        end = Point.of(data.end) if data.end else None
        limits = (data.quota, data.max_tasks, data.skills, data.capacity, _span(data.shift), _break_period(data.break_))
        worker.profile = Profile(time, end, data.ability, *limits, data.overtime_minutes)
    if data.location:
        _move_to(depot, worker, Point.of(data.location), time)


def _move(depot: Depot, data: events.WorkerMoved, time: float) -> None:
    _move_to(depot, _worker(depot, data.worker), Point.of(data.location), time)


def _pause(depot: Depot, data: events.WorkerPaused, time: float) -> None:
    worker = _worker(depot, data.worker)
    if time >= worker.pause[0]:
        worker.pause = (time, data.until.timestamp())
        _note_break(worker, *worker.pause)


def _leave(depot: Depot, data: events.WorkerLeft, time: float) -> None:
    worker = _worker(depot, data.worker)
    worker.left = max(worker.left, time)


_RULES: dict[type[events.Data], Callable[[Depot, Any, float], None]] = {
    events.DayOpened: _open_day,
    events.WeightsChanged: _change_weights,
    events.DayClosed: _close_day,
    events.TaskAdded: _add_task,
    events.TaskStarted: _begin_task,
    events.TaskArrived: _begin_task,
    events.TaskCompleted: _end_task,
    events.TaskFailed: _end_task,
    events.TaskCancelled: _cancel_task,
    events.WorkerJoined: _join,
    events.WorkerMoved: _move,
    events.WorkerPaused: _pause,
    events.WorkerLeft: _leave,
    events.TrafficChanged: traffic.apply_report,
}
