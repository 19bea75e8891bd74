"""What the events about a task do."""

from datetime import datetime

from pydantic_core import to_json

from consumers.day import breaks, queries, visits, worker_events
from consumers.day.remarks import Remark
from consumers.day.state import Depot, Note, Reports, Status, Step, Task, TaskDescription, TaskStage, Visit
from consumers.day.task_status import needs_keeping, reports_of, status_of, with_booking, with_report
from consumers.travel.geo import Point
from schemas import events

NO_DETAILS = "{}"

_STAGES: dict[type[events.Data], TaskStage] = {
    events.TaskStarted: TaskStage.STARTED,
    events.TaskArrived: TaskStage.ARRIVED,
    events.TaskFailed: TaskStage.FAILED,
    events.TaskCompleted: TaskStage.COMPLETED,
}


def add(depot: Depot, data: events.TaskAdded, time: float) -> None:
    task = _task(depot, data.task)
    _settle(depot, data.task, _describe(task, data, time))


def reopen(depot: Depot, data: events.TaskReopened, time: float) -> Remark | None:
    task = _task(depot, data.task)
    before, reports = task.status, _describe(task, data, time)
    _settle(depot, data.task, reports._replace(reopened=max(reports.reopened, time)))
    return "idle_correction" if task.status == before else None


def release(depot: Depot, data: events.TaskReleased, time: float) -> Remark | None:
    task = _task(depot, data.task)
    before, reports = task.status, reports_of(task)
    _settle(depot, data.task, reports._replace(released=max(reports.released, time)))
    return "idle_correction" if task.status == before else None


def cancel(depot: Depot, data: events.TaskCancelled, time: float) -> None:
    _settle(depot, data.task, with_report(reports_of(_task(depot, data.task)), Status(time, TaskStage.CANCELLED)))


def begin(depot: Depot, data: events.TaskReport, time: float) -> None:
    task, worker, stage = _task(depot, data.task), worker_events.known(depot, data.worker), _STAGES[type(data)]
    was_on = queries.started_task(depot, data.worker)
    breaks.write_down(worker, Note(time, Step[stage.name], data.task))
    _settle(depot, data.task, with_report(reports_of(task), Status(time, stage, data.worker)))
    visits.note_trip(depot, data.task, data.worker, stage, time)
    # A report about a task that ended in the same instant must not displace the one they set out for next.
    tied_and_over = worker.set_out is not None and time == worker.set_out[0] and task.status.stage > TaskStage.ARRIVED
    if worker.set_out is None or (time >= worker.set_out[0] and not tied_and_over):
        worker.set_out = (time, data.task)
    if queries.started_task(depot, data.worker) == data.task != was_on:
        task.begun_seq = depot.applied
    if stage == TaskStage.ARRIVED:
        worker_events.stand_at(worker, data.task, time)


def end(depot: Depot, data: events.TaskReport, time: float) -> None:
    task, worker = _task(depot, data.task), worker_events.known(depot, data.worker)
    breaks.write_down(worker, Note(time, Step.ENDED, data.task))
    if data.task not in worker.visits or time > worker.visits[data.task].time:
        begun_by_them = task.status.worker == data.worker and task.begun_seq
        worker.visits[data.task] = Visit(time, begun_by_them or depot.applied)
    retry = data.retry_after.timestamp() if isinstance(data, events.TaskFailed) and data.retry_after else None
    reports = with_report(reports_of(task), Status(time, _STAGES[type(data)], data.worker, retry))
    _settle(depot, data.task, reports)
    visits.measure(depot, data.task, data.worker)
    if data.task in worker.visits:
        worker_events.stand_at(worker, data.task, time)


def _task(depot: Depot, task_id: str) -> Task:
    if task_id in depot.ended:
        depot.tasks[task_id] = Task(status=Status(depot.ended.pop(task_id), TaskStage.COMPLETED))
    elif task_id not in depot.tasks:
        depot.tasks[task_id] = Task()
        depot.open_tasks += 1
    return depot.tasks[task_id]


def _describe(task: Task, data: events.TaskAdded, time: float) -> Reports:
    """The latest description wins. Returns the task's reports, with this one's booking among them."""
    details = NO_DETAILS if data.details is None else to_json(data.details).decode()
    needs = (queries.span(data.window), data.skills, data.urgent, data.load, data.worker, data.late_minutes, data.kind)
    due = data.due.timestamp() if isinstance(data.due, datetime) else data.due
    new = TaskDescription(time, Point.of(data.location), data.service_minutes, data.priority, details, *needs, due)
    if (old := task.description) is None:
        task.description = new
        return reports_of(task)
    first_added = min(time, old.first_added or old.time)
    latest = new if time >= old.time else old
    task.description = latest._replace(first_added=first_added, days_carried=old.days_carried)
    return with_booking(reports_of(task), old, new)


def _settle(depot: Depot, task_id: str, reports: Reports) -> None:
    """Gives a task the status that follows from its reports."""
    task = depot.tasks[task_id]
    status = status_of(reports, task.description)
    depot.open_tasks += task.status.final - status.final
    task.status, task.reports = status, reports if needs_keeping(reports, status) else None
    # No phone needs them now. Later details stay, since a reopening stamped before them may yet come.
    if status.final and task.description and task.description.time <= status.time:
        task.description = task.description._replace(details=NO_DETAILS)
    if reports.end.stage == TaskStage.COMPLETED and not status.final:
        _undo_completion(depot, task_id, reports)


def _undo_completion(depot: Depot, task_id: str, reports: Reports) -> None:
    """It teaches nothing. And a worker who had not set out for the task was never there."""
    visits.forget_sample(depot, task_id)
    trip, name = depot.tasks[task_id].trip, reports.end.worker
    worker = depot.workers.get(name or "")
    if worker and (visit := worker.visits.get(task_id)) and visit.time == reports.end.time:  # noqa: SIM102
        if not (trip and trip.worker == name and 0 < (trip.set_out or trip.arrived) <= visit.time):
            worker_events.forget_visit(worker, task_id)
