"""What each event does to a depot. Applying never refuses, so a journal always replays, whatever the limits now are."""

from collections.abc import Callable
from datetime import timedelta
from typing import Any

from consumers.day import duplicates, expiry, silence, task_events, traffic, worker_events
from consumers.day.queries import midnight
from consumers.day.remarks import Remark
from consumers.day.state import (
    Cause,
    Depot,
    Opening,
)
from consumers.travel.geo import Point
from schemas import events
from schemas.events import Event

PAPER_TIME_WEIGHT = 0.3
_MOST_CAUSES = 5_000
_LATE_REPORT_SECONDS = 10 * 60


def apply(depot: Depot, event: Event, arrival: float = 0) -> Remark | None:
    """`arrival` is for a depot whose clock no wall clock moves on."""
    data, time = event.data, event.time
    depot.applied += 1
    depot.clock = max(depot.clock, time)
    remark = _RULES[type(data)](depot, data, time)
    if isinstance(data, (events.WorkerData, events.TaskReport)):
        silence.note_report(depot, data.worker, arrival)
        if time < depot.clock - _LATE_REPORT_SECONDS and not isinstance(data, events.WorkerJoined):
            remark = remark or "late_report"
    duplicates.note(depot, event)
    cause = Cause(depot.applied, event.id, event.traceparent, (_KINDS[type(data)], data.subject))
    if isinstance(data, events.WorkerMoved):
        depot.moves[data.worker] = cause
    else:
        del depot.causes[:-_MOST_CAUSES]
        depot.causes.append(cause)
    expiry.expire_when_due(depot)
    return remark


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
    promises = (data.margin, data.late_minutes, data.overtime_minutes, data.learn, data.silent_minutes)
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


_RULES: dict[type[events.Data], Callable[[Depot, Any, float], Remark | None]] = {
    events.DayOpened: _open_day,
    events.WeightsChanged: _change_weights,
    events.DayClosed: _close_day,
    events.TaskAdded: task_events.add,
    events.TaskStarted: task_events.begin,
    events.TaskArrived: task_events.begin,
    events.TaskCompleted: task_events.end,
    events.TaskFailed: task_events.end,
    events.TaskCancelled: task_events.cancel,
    events.TaskReopened: task_events.reopen,
    events.TaskReleased: task_events.release,
    events.WorkerJoined: worker_events.join,
    events.WorkerMoved: worker_events.move,
    events.WorkerPaused: worker_events.pause,
    events.WorkerLeft: worker_events.leave,
    events.TrafficChanged: traffic.apply_report,
}
_KINDS = {kind: kind.TYPE.removeprefix("meterroute.") for kind in _RULES}
