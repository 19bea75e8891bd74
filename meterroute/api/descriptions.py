"""What a depot knows of a task or a worker, as the fields of the event that would state it."""

from datetime import UTC, date, datetime, tzinfo
from typing import Any
from zoneinfo import ZoneInfo

from pydantic_core import from_json

from consumers.day.digest import digest
from consumers.day.state import Depot, Profile, TaskDescription
from consumers.day.task_events import NO_DETAILS
from schemas.api import NEW

Json = dict[str, Any]


def moment(depot: Depot, time: float) -> datetime:
    zone: tzinfo = ZoneInfo(depot.opening.timezone) if depot.opening else UTC
    return datetime.fromtimestamp(time, zone)


def period(depot: Depot, start: float, end: float) -> Json:
    return {"start": moment(depot, start).isoformat(), "end": moment(depot, end).isoformat()}


def task_fields(depot: Depot, task: TaskDescription) -> Json:
    due = task.due if task.due is None or isinstance(task.due, date) else moment(depot, task.due)
    return _given(
        location=task.location.as_location(),
        service_minutes=task.service_minutes,
        window=task.window and period(depot, *task.window),
        skills=list(task.skills),
        priority=task.priority,
        urgent=task.urgent,
        load=task.load,
        worker=task.pinned,
        details=None if task.details == NO_DETAILS else from_json(task.details),
        late_minutes=task.late_minutes,
        kind=task.kind,
        due=due and due.isoformat(),
    )


def worker_fields(depot: Depot, profile: Profile) -> Json:
    """With no `location`, which would move the worker."""
    fields = _given(
        end=profile.end and profile.end.as_location(),
        ability=profile.ability,
        quota=profile.quota,
        max_tasks=profile.max_tasks,
        skills=list(profile.skills),
        capacity=profile.capacity,
        shift=profile.shift and period(depot, *profile.shift),
        overtime_minutes=profile.overtime_minutes,
    )
    if owed := profile.break_period:
        fields["break"] = period(depot, owed.earliest, owed.latest + owed.seconds) | {"minutes": owed.seconds / 60}
    return fields


def _given(**fields: Any) -> Json:
    return {name: value for name, value in fields.items() if value is not None}


def version_of(depot: Depot, name: str) -> str:
    """It changes with the task's description and state. Times are no part of it, since the owner may set them back."""
    if (task := depot.tasks.get(name)) is None:
        return "ended" if name in depot.ended else NEW
    described = task.description and task.description._replace(
        time=0,
        first_added=0,
        days_carried=0,
        service_minutes=float(task.description.service_minutes),
        load=float(task.description.load),
    )
    return f"{digest(described, task.status[1:]):016x}"
