"""What follows from a depot's state."""

from datetime import date, datetime, time
from zoneinfo import ZoneInfo

from consumers.day.state import Depot, Position, TaskStage, Worker
from consumers.travel.geo import Point
from schemas.fields import Period


def midnight(day: date, timezone: str) -> float:
    """The one with which the day begins."""
    return datetime.combine(day, time(), ZoneInfo(timezone)).timestamp()


def is_open(depot: Depot) -> bool:
    opening = depot.opening
    return opening is not None and (depot.closing is None or depot.closing < (opening.day, opening.time))


def day_begins(depot: Depot) -> float:
    return depot.opening.begins if depot.opening else 0


def time_weight(depot: Depot) -> float:
    assert depot.opening is not None
    if depot.time_weight and depot.time_weight[0] >= depot.opening.time:
        return depot.time_weight[1]
    return depot.opening.time_weight


def day_begins_for(depot: Depot, worker: Worker) -> float:
    """From when their reports belong to this day. A shift that had not ended at its opening goes on in it, whole."""
    opening, profile = depot.opening, worker.profile
    if opening is None:
        return 0
    if profile and profile.shift and profile.shift[1] > opening.time:
        return min(opening.begins, profile.time, profile.shift[0])
    return opening.begins


def is_present(depot: Depot, worker: Worker) -> bool:
    joined = worker.profile.time if worker.profile else 0
    return joined > worker.left and joined >= day_begins_for(depot, worker)


def on_duty_since(depot: Depot, worker: Worker) -> float:
    """When the worker joined for the present stretch of work, however often they have joined again since."""
    begins = day_begins_for(depot, worker)
    if worker.first_joined > worker.left and (worker.first_joined >= begins or begins < day_begins(depot)):
        return max(worker.first_joined, begins)
    return worker.profile.time if worker.profile else 0


def paused_until(worker: Worker) -> float:
    """Joining again ends a pause."""
    reported, until = worker.pause
    return until if worker.profile and reported >= worker.profile.time else 0


def started_task(depot: Depot, worker_id: str) -> str | None:
    """The task that a worker is on the way to, or at."""
    worker = depot.workers.get(worker_id)
    if worker is None or worker.set_out is None:
        return None
    set_out, task_id = worker.set_out
    task = depot.tasks.get(task_id)
    if (
        task is None
        or task.status.stage not in (TaskStage.STARTED, TaskStage.ARRIVED)
        or task.status.worker != worker_id
    ):
        return None
    return task_id if set_out > worker.left and set_out >= day_begins_for(depot, worker) else None


def locate(depot: Depot, position: Position) -> Point | None:
    return position.location or task_location(depot, position.task)


def task_location(depot: Depot, task_id: str | None) -> Point | None:
    task = depot.tasks.get(task_id) if task_id is not None else None
    return task.description.location if task and task.description else None


def span(period: Period | None) -> tuple[float, float] | None:
    return (period.start.timestamp(), period.end.timestamp()) if period else None
