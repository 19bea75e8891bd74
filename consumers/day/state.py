"""Everything known of one depot. These classes are also the stored format: see `consumers.storage.formats`.

Each fact carries the time of the event that stated it, and `rules` lets the latest win. What follows from the facts
(who is on the crew, which task a worker is on) is never stored, so the order of arrival cannot leave it wrong.
Times are seconds since 1970, with 0 for never. A `seq` is a value of `Depot.applied`. An alias is the name
under which a field is stored.
"""

from dataclasses import dataclass, field
from datetime import date
from enum import IntEnum
from typing import Annotated, Literal, NamedTuple

from pydantic import BeforeValidator, Field

from consumers.travel.geo import Point
from consumers.travel.traffic import TrafficReport
from schemas.messages import AlertKind, Reason

DEPOT = "depot"
"""How a traffic event names the depot as one end of a leg."""


class TaskStage(IntEnum):
    """A task's life. At equal times the later step wins."""

    WAITING = 0
    STARTED = 1
    ARRIVED = 2
    FAILED = 3
    CANCELLED = 4
    COMPLETED = 5


# Looking a member up in its enum is slow, and this one is asked for at every task of every plan.
_FIRST_FINAL = TaskStage.CANCELLED


Balance = Literal["strict", "time", "off"]


def _balance_of_version_1(stored: object) -> object:
    return ("strict" if stored else "off") if isinstance(stored, bool) else stored


class Opening(NamedTuple):
    time: float
    day: date
    timezone: str
    location: Point
    time_weight: float
    stability: float
    balance: Annotated[Balance, BeforeValidator(_balance_of_version_1)]
    datum: str
    begins: float
    """From when a report belongs to this day: its midnight, or its opening if that came sooner."""
    given_margin: float | None = None
    late_minutes: float = 0
    overtime_minutes: float = 0
    learn: bool = True
    silent_minutes: float = 45

    @property
    def margin(self) -> float:
        return float(self.stability > 0) if self.given_margin is None else self.given_margin


class TaskDescription(NamedTuple):
    """A task's description."""

    time: float
    location: Point
    service_minutes: float
    priority: int
    details: str
    """JSON text, passed on as it is."""
    window: tuple[float, float] | None = None
    skills: tuple[str, ...] = ()
    urgent: bool = False
    load: float = 0
    pinned: str | None = None
    late_minutes: float | None = None
    kind: str | None = None
    due: float | date | None = None
    first_added: float = 0
    """When the task was first described, if that was before `time`."""
    days_carried: int = 0
    """How many of the depot's days have ended with the task ready to be done, and still open."""


class Status(NamedTuple):
    time: float = 0
    stage: TaskStage = TaskStage.WAITING
    worker: str | None = None
    retry_after: float | None = None

    @property
    def final(self) -> bool:
        return self.stage >= _FIRST_FINAL


class Trip(NamedTuple):
    """What the reports say of the latest worker's way to a task."""

    worker: str
    km: float
    """The straight line from where they were."""
    set_out: float = 0
    arrived: float = 0


class Sample(NamedTuple):
    """How long a completed task really took."""

    time: float
    task: str
    kind: str | None
    worker: str
    booked_minutes: float
    minutes: float


class Booking(NamedTuple):
    """What one description of a task said of when, and by whom."""

    time: float
    window: tuple[float, float] | None
    urgent: bool
    pinned: str | None


class Reports(NamedTuple):
    """All that a task's status follows from, once that is more than its latest report."""

    progress: Status
    """The latest start, arrival or failure."""
    end: Status
    """The latest completion or cancellation."""
    reopened: float = 0
    released: float = 0
    bookings: tuple[Booking, ...] = ()
    """Oldest first, if it has been described more than once."""


@dataclass(slots=True)
class Task:
    description: Annotated[TaskDescription | None, Field(alias="job")] = None
    """None while only reports about the task have arrived."""
    status: Status = Status()
    begun_seq: int = 0
    trip: Trip | None = None
    reports: Reports | None = None


class BreakPeriod(NamedTuple):
    """A break: between which times it starts, and how long it is."""

    earliest: float
    latest: float
    seconds: float


class Profile(NamedTuple):
    """A worker's description."""

    time: float
    end: Point | None
    ability: float
    quota: int | None
    max_tasks: int | None
    skills: tuple[str, ...] = ()
    capacity: float | None = None
    shift: tuple[float, float] | None = None
    break_period: BreakPeriod | None = None
    overtime_minutes: float | None = None


class Position(NamedTuple):
    time: float
    location: Point | None
    """None where the worker stands at `task`, wherever that is or turns out to be."""
    task: str | None
    """The last task visited."""
    since: float
    """From when the worker has stayed about here."""


class Fix(NamedTuple):
    """A position report."""

    time: float
    location: Point


class Visit(NamedTuple):
    time: float
    seq: int
    minutes: float | None = None
    """Of driving and service. Version 1 did not keep them."""


class Step(IntEnum):
    """What a worker reports. At equal times they are taken in this order."""

    JOINED = 0
    ENDED = 1
    STARTED = 2
    ARRIVED = 3
    PAUSED = 4


class Note(NamedTuple):
    time: float
    step: Step
    task: str = ""
    until: float = 0
    """Of a pause."""


@dataclass(slots=True)
class Worker:
    profile: Profile | None = None
    first_joined: float = 0
    left: float = 0
    pause: tuple[float, float] = (0, 0)
    """When it was reported, and until when."""
    position: Position | None = None
    set_out: tuple[float, str] | None = None
    """The latest task they set out for, and when."""
    visits: dict[str, Visit] = field(default_factory=dict)
    """The tasks they completed or failed."""
    break_taken: Annotated[float, Field(alias="rested")] = 0
    """The `earliest` of the last break that they had had, as version 1 noted it in place of a diary."""
    joined_at: Fix | None = None
    fix: Fix | None = None
    """The latest position report that counts."""
    doubted_fix: Fix | None = None
    """A later one that is too far from it to count alone."""
    heard: float = 0
    """The depot's clock when their last report came."""
    heard_seq: int = 0
    excused: float = 0
    """The end of an outage in which a report of theirs may have been lost."""
    diary: list[Note] = field(default_factory=list)
    """Their day's reports, but for positions, in order of time."""


class Cause(NamedTuple):
    """An event that no plan has answered yet."""

    seq: int
    event: str
    traceparent: str | None
    what: tuple[str, str] = ("", "")
    """Its type, after `meterroute.`, and the task or worker that it is about."""


class Change(NamedTuple):
    worker: str
    added: int
    removed: int
    reordered: bool


class Alert(NamedTuple):
    kind: AlertKind
    task: str | None
    worker: str | None
    minutes: float | None


Why = Literal[
    "new", "edited", "pinned", "urgent", "reopened", "released", "taken", "cancelled", "failed",
    "left", "paused", "silent", "joined", "replanned",
]  # fmt: skip
"""What happened to the task, or else to one of the two workers. `replanned` is all else."""


class Handover(NamedTuple):
    """A task changed hands. None is no route."""

    task: str
    giver: str | None
    taker: str | None
    why: Why


class TrafficNews(NamedTuple):
    """Enough of a traffic report to name it after it has expired."""

    level: int
    starts: float | None
    leg: tuple[str, str] | None
    osm_way: int | None
    point: Point | None


class FeedItem(NamedTuple):
    """For the board's feed: which events changed which lists."""

    revision: int
    time: float
    events: list[tuple[str, str]]
    """The last few of them."""
    event_count: int
    changes: list[Change]
    alerts: tuple[Alert, ...] = ()
    """Those that came with it."""
    handovers: tuple[Handover, ...] = ()
    edited: tuple[str, ...] = ()
    """The tasks among `events` that were described again, and are not new."""
    traffic: TrafficNews | None = None
    first_of_day: bool = False


class PublishedRoute(NamedTuple):
    """The route on a worker's phone."""

    revision: int
    published: float
    """By the wall clock."""
    day: date
    tasks: tuple[str, ...]
    started: bool
    etas: tuple[float, ...]
    digest: int
    """Of what else a phone shows: the stops' places and details, the streets between them, and where it ends."""
    message: str
    ahead: tuple[int, ...] = ()
    """Digests of the corners on the way to the first stop."""
    leave_at: float | None = None
    break_end: float | None = None
    home_at: float | None = None
    report_due: float | None = None
    """By when the first stop should be reported as done."""
    seq: int = 0


class Sharing(NamedTuple):
    """When the tasks were last shared afresh, and among whom."""

    seq: int = 0
    crew: int = 0


@dataclass(slots=True)
class Depot:
    id: str
    clock: float = 0
    applied: int = 0
    """How many events have been applied."""

    opening: Opening | None = None
    closing: tuple[date, float] | None = None
    time_weight: tuple[float, float] | None = None
    """When the weights were last changed, and time's weight. Energy has the rest."""
    tasks: dict[str, Task] = field(default_factory=dict)
    """The open tasks, and those that ended recently."""
    open_tasks: int = 0
    ended: dict[str, float] = field(default_factory=dict)
    """Tasks that ended earlier, kept so that they do not come back."""
    workers: dict[str, Worker] = field(default_factory=dict)
    legs: dict[str, TrafficReport] = field(default_factory=dict)
    areas: dict[str, TrafficReport] = field(default_factory=dict)
    seen: dict[int, float] = field(default_factory=dict)
    """Digests of events' identities, oldest first, with the clock at their arrival."""
    seen_moves: dict[int, float] = field(default_factory=dict)
    """The same for position reports, which would otherwise crowd out the rest."""
    tidied: float = 0
    reports_heard: tuple[float, float] = (0, 0)
    """The last two times, a quarter of an hour or more apart, at which a report came from any worker."""
    samples: tuple[Sample, ...] = ()
    """Oldest first."""

    causes: list[Cause] = field(default_factory=list)
    moves: dict[str, Cause] = field(default_factory=dict)
    """Each worker's latest position report that no plan has answered yet."""
    sharing: Sharing = Sharing()
    revision: int = 0
    routes: dict[str, PublishedRoute] = field(default_factory=dict)
    unassigned: dict[str, Reason] = field(default_factory=dict)
    alerts: list[Alert] = field(default_factory=list)
    silent: dict[str, tuple[float, int]] = field(default_factory=dict)
    """For each worker whom the published plan calls silent: when their report was due, and their `heard_seq`."""
    planned_day: date | None = None
    planned_cost: float = 0
    feed: list[FeedItem] = field(default_factory=list)
    planned_time: float = 0
    outdated: bool = False
    """Whether the phones may hold other routes than `routes`, as after a restore."""
