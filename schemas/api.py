"""The bodies and the answers of the dispatcher's API."""

from datetime import date, datetime
from typing import Annotated, Any, Literal
from urllib.parse import quote, unquote

from pydantic import ConfigDict, Field, StrictBool, StrictStr

from schemas.fields import Id, Model, Period
from schemas.messages import SOURCE, Alert, Outbound, Reason

MOST_WINDOWS = 48
NEW = "new"
"""The version of a task that the depot does not know."""

Role = Literal["dispatcher", "viewer"]
TaskState = Literal["waiting", "started", "arrived", "failed", "cancelled", "completed"]
RemedyKind = Literal["other_worker", "unpin", "overtime", "later_window", "later_day", "send_home"]

_USERS = f"{SOURCE}/users/"


def source_of(user: str) -> str:
    """That of the events that the user sends."""
    return _USERS + quote(user, safe="@")


def user_in(source: str) -> str | None:
    """Any producer can write such a source, so one that no user's name could give is nobody's."""
    name = unquote(source.removeprefix(_USERS))
    return name if source.startswith(_USERS) and name.isprintable() else None


class Action(Model):
    """An event as a dispatcher sends it."""

    model_config = ConfigDict(use_attribute_docstrings=True)

    type: StrictStr
    """The event's type, without `meterroute.`."""
    data: dict[str, Any]
    """The event's data, without `depot`."""
    merge: StrictBool = False
    """Whether `data` holds only the fields to change. A null then removes a field."""
    version: StrictStr | None = None
    """The version that the task must still have, or `new` for a task that must not exist."""
    id: Id | None = None
    """A key of the sender's choice. Requests with the same key act once."""


class OfferRequest(Model):
    """A task's fields, with `windows` in place of `window`. It needs no id."""

    model_config = ConfigDict(extra="allow", use_attribute_docstrings=True)

    windows: Annotated[list[Period], Field(min_length=1, max_length=MOST_WINDOWS)]
    merge: StrictBool = False
    """Whether the fields that are not given come from the known `task`."""


class RemedyRequest(Model):
    """The task of an alert or an unassigned task, or else the worker of an alert."""

    task: Id | None = None
    worker: Id | None = None


class Answer(Outbound):
    model_config = ConfigDict(use_attribute_docstrings=True, validate_by_name=True)


class Error(Answer):
    error: str
    code: str
    field: str | None


class Me(Answer):
    name: str | None
    """Null where the service has no users."""
    role: Role
    depots: list[str]
    """`*` stands for all."""


class Depots(Answer):
    depots: list[str]


class Accepted(Answer):
    id: str
    """The event's id, which the routes that answer it have in `caused_by`."""
    time: datetime
    version: str | None
    """The task's version after the event."""


class CurrentTask(Answer):
    task: str
    version: str
    state: TaskState
    worker: str | None
    """Who has it on their route, or ended it."""
    data: dict[str, Any]
    """The fields of a `task.added` that would describe it as it is."""
    details_lost: bool
    """Whether the task has ended and the journal no longer has its description."""


class TaskChange(Answer):
    task: str
    from_: str | None = Field(alias="from")
    to: str | None
    eta: datetime | None
    late_minutes: float
    reason: Reason | None
    """Why it would be on no route."""


class RouteChange(Answer):
    worker: str
    tasks: list[str]
    home_at: datetime | None


class Preview(Answer):
    """The difference that an event would make."""

    cost_change: float
    moved: list[str]
    """The tasks that would change worker."""
    late: list[str]
    """The tasks that would become late."""
    unassigned: list[str]
    """The tasks that would be newly left out."""
    on_time: list[str]
    """The late tasks that would be on time."""
    assigned: list[str]
    """The tasks now left out that would be on a route."""
    km_change: float
    overtime_change: float
    """In minutes."""
    tasks: list[TaskChange]
    """The event's own task, and every task in the lists above."""
    routes: list[RouteChange]
    """The lists that would change."""
    alerts_raised: list[Alert]
    alerts_cleared: list[Alert]


class Offer(Answer):
    window: Period
    worker: str
    cost_change: float
    eta: datetime
    unassigned: list[str]
    """Work that is not promised and would give way."""


class Offers(Answer):
    offers: list[Offer]
    """The cheapest first."""


class Remedy(Answer):
    kind: RemedyKind
    task: str | None
    worker: str | None
    """Who would take the task, work longer or go home."""
    minutes: float | None
    """By how much the worker's day may be longer."""
    window: Period | None
    events: list[Action]
    """The bodies to post, in this order."""
    effect: Preview


class Remedies(Answer):
    remedies: list[Remedy]
    """The least harmful first."""


class AppointmentCounts(Answer):
    kept: int
    late: int
    missed: int
    to_come: int


class TaskCounts(Answer):
    done: int
    failed: int
    cancelled: int
    open: int
    unassigned: int


class WorkerFigures(Answer):
    worker: str
    done: int
    failed: int
    planned: int
    kept: int
    late: int
    km: float
    km_planned: float
    hours_on_duty: float
    hours_worked: float
    """Of driving and service, in the visits that have ended."""
    overtime_minutes: float


class Figures(Answer):
    depot: str
    day: date
    live: bool
    """Whether the day is still open."""
    time: datetime
    appointments: AppointmentCounts
    tasks: TaskCounts
    km: float
    """From each reported visit to the next, and home once the worker's day is over."""
    km_planned: float
    """Of the routes still ahead."""
    overtime_minutes: float
    """Worked or planned."""
    workers: list[WorkerFigures]
