"""The inbound events: the `data` of each type, and the CloudEvents envelope around it."""

from datetime import datetime
from typing import Annotated, Any, ClassVar, Literal, NamedTuple, Self

from pydantic import (
    Field,
    ModelWrapValidatorHandler,
    StrictBool,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_validator,
)
from pydantic.json_schema import SkipJsonSchema

from schemas.fields import (
    Amount,
    Area,
    Break,
    Count,
    Date,
    Details,
    Due,
    Id,
    Level,
    Location,
    Minutes,
    Model,
    Number,
    Period,
    Priority,
    Road,
    Time,
    Timezone,
    Weights,
)

_OPTIONAL = (("kind",), ("due",))

Skills = Annotated[tuple[Id, ...], Field(max_length=64)]


class Data(Model):
    TYPE: ClassVar[str]
    TOPIC: ClassVar[str]

    depot: Id

    @property
    def subject(self) -> str:
        """The task or else the worker that the event is about, if any."""
        return ""


class DayOpened(Data):
    """Opens a depot's day. A later day closes the earlier one and takes over its unfinished tasks."""

    TYPE, TOPIC = "meterroute.day.opened", "control"

    day: Date
    timezone: Timezone
    location: Location
    weights: Weights | None = None
    stability: Annotated[Number, Field(ge=0, le=1000)] = 1
    balance: Literal["strict", "time", "off"] = "strict"
    datum: Literal["wgs84", "gcj02", "bd09"] = "wgs84"
    margin: Annotated[Number, Field(ge=0, le=100)] | None = None
    late_minutes: Minutes = 0
    overtime_minutes: Minutes = 0
    learn: StrictBool = True
    silent_minutes: Annotated[Minutes, Field(gt=0)] = 45


class WeightsChanged(Data, Weights):
    """Changes how much time and energy count in the cost."""

    TYPE, TOPIC = "meterroute.weights.changed", "control"


class DayClosed(Data):
    """Ends a day. Its unfinished tasks wait for the next."""

    TYPE, TOPIC = "meterroute.day.closed", "control"

    day: Date


class TaskData(Data):
    TOPIC = "tasks"

    task: Id

    @property
    def subject(self) -> str:
        return self.task


class TaskAdded(TaskData):
    """Adds a task, or replaces the description of a known one."""

    TYPE = "meterroute.task.added"

    location: Location
    service_minutes: Minutes = 15
    window: Period | None = None
    skills: Skills = ()
    priority: Priority = 0
    urgent: StrictBool = False
    load: Amount = 0
    worker: Id | None = None
    details: Details = None
    late_minutes: Minutes | None = None
    kind: Id | None = None
    due: Due | None = None

    unreadable: SkipJsonSchema[tuple[str, ...]] = Field((), exclude=True, repr=False)
    """Why `kind` or `due` was left out, as `field: cause`."""

    @model_validator(mode="wrap")
    @classmethod
    def _leave_out_unreadable(cls, fields: Any, validate: ModelWrapValidatorHandler[Self]) -> Self:
        """Producers sent fields of these names, with meanings of their own, before the contract had them."""
        if not isinstance(fields, dict):
            return validate(fields)
        try:
            return validate(fields | {"unreadable": ()} if "unreadable" in fields else fields)
        except ValidationError as error:
            faults = {fault["loc"][0]: fault["msg"] for fault in error.errors() if fault["loc"][:1] in _OPTIONAL}
            if not faults:
                raise
        causes = [f"{name}: {cause.removeprefix('Value error, ')}" for name, cause in faults.items()]
        return validate({name: value for name, value in fields.items() if name not in faults} | {"unreadable": causes})


class TaskReopened(TaskAdded):
    """Opens a task again. Completions, cancellations and failures stamped before it no longer count."""

    TYPE = "meterroute.task.reopened"


class TaskReleased(TaskData):
    """A started task is no longer started, and is planned anew."""

    TYPE = "meterroute.task.released"


class TaskReport(TaskData):
    worker: Id


class TaskStarted(TaskReport):
    """The worker has set out for the task."""

    TYPE = "meterroute.task.started"


class TaskArrived(TaskReport):
    """The worker has reached the task, and its service time starts."""

    TYPE = "meterroute.task.arrived"


class TaskCompleted(TaskReport):
    """The task is done, and the worker stands at it."""

    TYPE = "meterroute.task.completed"


class TaskFailed(TaskReport):
    """The visit failed. The task is planned again from `retry_after`, or else on the next day."""

    TYPE = "meterroute.task.failed"

    reason: str | None = None
    retry_after: Time | None = None


class TaskCancelled(TaskData):
    """The task is withdrawn, until it is reopened."""

    TYPE = "meterroute.task.cancelled"


class WorkerData(Data):
    TOPIC = "workers"

    worker: Id

    @property
    def subject(self) -> str:
        return self.worker


class WorkerJoined(WorkerData):
    """Puts a worker on the day's crew, or replaces the description of a known one."""

    TYPE = "meterroute.worker.joined"

    location: Location | None = None
    end: Location | None = None
    ability: Annotated[Number, Field(ge=0.001, le=1000)] = 1
    quota: Count | None = None
    max_tasks: Count | None = None
    skills: Skills = ()
    capacity: Amount | None = None
    shift: Period | None = None
    break_: Break | None = Field(None, alias="break")
    overtime_minutes: Minutes | None = None


class WorkerMoved(WorkerData):
    """A position report."""

    TYPE = "meterroute.worker.moved"

    location: Location


class WorkerPaused(WorkerData):
    """The worker does nothing until the given time."""

    TYPE = "meterroute.worker.paused"

    until: Time


class WorkerLeft(WorkerData):
    """Takes a worker off the crew. Their tasks go to the others."""

    TYPE = "meterroute.worker.left"


class TrafficChanged(Data):
    """Sets the traffic on one leg in one direction, in an area, or on a road, from `starts` to `until`."""

    TYPE, TOPIC = "meterroute.traffic.changed", "traffic"

    speed_kmh: Annotated[Number, Field(ge=0, le=300)] | None = None
    level: Level | None = Field(None, validate_default=True)
    starts: Time | None = None
    until: Time | None = None
    from_: Id | None = Field(None, alias="from")
    to: Id | None = None
    distance_km: Annotated[Number, Field(ge=0, le=3000)] | None = None
    area: Area | None = None
    road: Road | None = None

    @field_validator("level")
    @classmethod
    def _level_or_speed(cls, level: int | None, info: ValidationInfo) -> int | None:
        if level is None and info.data.get("speed_kmh", 0) is None:
            raise ValueError("is required, or speed_kmh in its place")
        return level

    @field_validator("until")
    @classmethod
    def _after_starts(cls, until: datetime, info: ValidationInfo) -> datetime:
        if (starts := info.data.get("starts")) and until < starts:
            raise ValueError("is before starts")
        return until

    @model_validator(mode="after")
    def _one_place(self) -> Self:
        if (self.from_ is None) != (self.to is None):
            raise ValueError("from and to go together")
        if [self.to, self.area, self.road].count(None) != 2:
            raise ValueError("needs exactly one of: from and to, area, road")
        if self.distance_km is not None and self.to is None:
            raise ValueError("distance_km goes with from and to")
        return self


DATA_BY_TYPE: dict[str, type[Data]] = {
    model.TYPE: model
    for model in (
        *(DayOpened, WeightsChanged, DayClosed),
        *(TaskAdded, TaskStarted, TaskArrived, TaskCompleted, TaskFailed, TaskCancelled),
        *(TaskReopened, TaskReleased),
        *(WorkerJoined, WorkerMoved, WorkerPaused, WorkerLeft),
        TrafficChanged,
    )
}


MOST_SOURCE_CHARS = 2048


class Envelope(Model):
    specversion: Literal["1.0"]
    id: Id
    source: Annotated[str, Field(min_length=1, max_length=MOST_SOURCE_CHARS)]
    type: str
    time: Time


class Event(NamedTuple):
    """An event that has been understood. `time` is in seconds since 1970."""

    source: str
    id: str
    time: float
    data: Data
    traceparent: str | None = None


class RecordedEvent(Event):
    """An event with the CloudEvents attribute `recordedtime`, which says when it arrived."""

    recorded: float
