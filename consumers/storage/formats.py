"""What is stored, in the journal and in Redis, and its version.

A dataclass is stored as an object, and may gain a field with a default within a version. A named tuple is stored as a
list, which an older release refuses if it is longer; that and any other change raise `VERSION`. Each older version is
migrated as it is read: what version 2 added takes its default, and `Opening.balance` was a flag in version 1.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from typing import Annotated, Any, Literal, TypeVar

from pydantic import Field, TypeAdapter

from consumers.day.revision import Decision
from consumers.day.state import Depot
from consumers.errors import CannotServe
from schemas.events import Event
from schemas.reading import read_data

VERSION = 2
T = TypeVar("T")


@dataclass(slots=True)
class Applied:
    """An event that was taken. Fields that the contract does not know are gone."""

    depot: str
    source: str
    id: str
    time: float
    type: str
    data: dict[str, Any]
    traceparent: str | None = None
    step: Literal["applied"] = "applied"
    stamped: float | None = None
    """Its own time, where that was far ahead of its arrival, which `time` then is."""

    @classmethod
    def of(cls, event: Event, stamped: float | None = None) -> "Applied":
        source, event_id, time, data, traceparent = event
        fields = data.__pydantic_serializer__.to_python(data, mode="json", exclude_unset=True)
        return cls(data.depot, source, event_id, time, data.TYPE, fields, traceparent, stamped=stamped)

    @property
    def event(self) -> Event:
        return Event(self.source, self.id, self.time, read_data(self.type, self.data), self.traceparent)


@dataclass(slots=True)
class ClockAdvanced:
    """The wall clock moved the depot's clock on."""

    depot: str
    time: float
    step: Literal["ticked"] = "ticked"


@dataclass(slots=True)
class Decided:
    depot: str
    decision: Decision
    step: Literal["decided"] = "decided"


@dataclass(slots=True)
class Erased:
    """These workers' routes and positions passed the audit period. The routes were tombstoned."""

    depot: str
    workers: list[str]
    step: Literal["erased"] = "erased"


@dataclass(slots=True)
class Expired:
    """Data passed its time, in a depot whose own clock would not have dropped it. `expiry` has a function for each."""

    depot: str
    what: Literal["samples", "traces", "history"]
    before: float = 0
    """Of samples."""
    step: Literal["expired"] = "expired"


@dataclass(slots=True)
class Outdated:
    """The phones may hold other routes than the depot's last, so its next decision publishes them all."""

    depot: str
    step: Literal["outdated"] = "outdated"


@dataclass(slots=True)
class Forgotten:
    """All but its revision is gone. Its routes were tombstoned."""

    depot: str
    workers: list[str]
    """Those who had a route."""
    step: Literal["forgotten"] = "forgotten"


OwnStep = ClockAdvanced | Decided | Erased | Expired | Outdated | Forgotten
"""One that the owner takes by itself."""
Step = Annotated[Applied | OwnStep, Field(discriminator="step")]


@dataclass(slots=True, frozen=True)
class TopicIds:
    """Which topics the partition's offsets refer to, and its routes were written to. Version 1 did not record them."""

    events: str = ""
    routes: str = ""
    route_partitions: int = 0
    plans: str = ""


@dataclass(slots=True)
class InboundOffsets:
    id: str
    offsets: dict[int, int] = field(default_factory=dict)


@dataclass(slots=True)
class IntakeCheckpoint:
    """A place in the inbound topics before which every record has been dealt with, by intake and by its owner."""

    inbound: dict[str, InboundOffsets]
    events_id: str
    event_ends: list[int]
    """Where each partition of the events topic ended once intake had got there."""


@dataclass(slots=True)
class Bookkeeping:
    """What a partition knows besides its depots."""

    topics: TopicIds = TopicIds()
    intake: IntakeCheckpoint | None = None
    """Only in partition 0."""
    revisions: dict[str, int] = field(default_factory=dict)
    """The last revisions of depots that it does not hold, oldest first."""
    revision_floor: int = 0
    """No depot that is neither held nor listed has had a higher revision."""


@dataclass(slots=True)
class Entry:
    """One transaction of one partition."""

    next_offset: int
    """Where reading the events topic goes on."""
    steps: list[Step] = field(default_factory=list)
    topics: TopicIds | None = None
    intake: IntakeCheckpoint | None = None
    """Like `topics`, None if unchanged."""


@dataclass(slots=True)
class Snapshot:
    """One partition, whole."""

    next_offset: int = 0
    depots: dict[str, Depot] = field(default_factory=dict)
    bookkeeping: Bookkeeping = field(default_factory=Bookkeeping)


@dataclass(slots=True)
class JournalPosition:
    """A place in one partition's journal, and what a writer needs to go on from it."""

    history: str
    """Drawn when the journal began. It tells this journal from another of the same name."""
    offset: int = -1
    """Of the last record."""
    records: int = 0
    """How many have been written, tombstones apart. Each has its number as its key."""
    snapshot_record: int = 0
    snapshot_bytes: int = 0
    entry_bytes: int = 0
    """Since the snapshot."""
    snapshot_time: float = 0
    generation: int = 0
    """Above 0 for a history that an operator began in place of another. In Redis, a higher one replaces a lower."""


@dataclass(slots=True)
class Frame:
    """The header of a journal record. An entry or a snapshot is compressed, and cut into parts that Kafka takes."""

    history: str
    partitions: int
    kind: Literal["entry", "snapshot"]
    part: int
    parts: int
    generation: int = 0


@cache
def _adapter(kind: Any) -> TypeAdapter[Any]:
    return TypeAdapter(kind)


def dump(value: object) -> bytes:
    return _adapter(type(value)).dump_json(value, by_alias=True)  # type: ignore[arg-type]


def dump_in_pieces(snapshot: Snapshot) -> Iterator[bytes]:
    """The same bytes as `dump`, which would keep every other thread waiting for the whole of a large partition."""
    yield b'{"next_offset":%d,"depots":{' % snapshot.next_offset
    for index, (name, depot) in enumerate(snapshot.depots.items()):
        yield b"%s%s:%s" % (b"," if index else b"", dump(name), dump(depot))
    yield b'},"bookkeeping":%s}' % dump(snapshot.bookkeeping)


def load(kind: type[T], raw: bytes) -> T:
    loaded: T = _adapter(kind).validate_json(raw)  # type: ignore[arg-type]
    return loaded


def check_version(stamp: bytes | None, place: str) -> None:
    if stamp not in [b"%d" % version for version in range(1, VERSION + 1)]:
        found = (stamp or b"none").decode(errors="replace")[:20]
        raise CannotServe(
            f"{place} is in format version {found}, and this release reads up to version {VERSION}; "
            "run the release that wrote it, or a newer one"
        )
