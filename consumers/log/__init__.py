"""The part of Kafka that the service uses. Every call ends within a deadline, or raises `Unavailable`.

After a failure, a writer, reader or member is not used again: its user opens a new one.
"""

from abc import ABC, abstractmethod
from collections.abc import Awaitable, Callable, Collection, Mapping, Sequence
from contextlib import AbstractAsyncContextManager
from typing import NamedTuple, Protocol

from schemas.reading import Headers

KAFKA_DEFAULT_BYTES = 1024 * 1024
LARGEST_RECORD_BYTES = 8 * 1024 * 1024
POLLED_RECORDS = 1000
"""A poll that gives this many has left more behind."""


class Partition(NamedTuple):
    topic: str
    number: int


class Record(NamedTuple):
    topic: str
    value: bytes | None
    key: bytes | None = None
    headers: Headers = ()
    partition: int | None = None
    """When writing, None lets the key choose."""
    offset: int = -1
    time: float = 0


class TopicSpec(NamedTuple):
    name: str
    partitions: int
    config: Mapping[str, str]


class TopicInfo(NamedTuple):
    partitions: int
    config: Mapping[str, str]
    """Empty where the service has no right to read it."""
    id: str = ""
    """A topic that is deleted and made again has another. Empty where the broker gives none."""
    readable: bool = True

    @property
    def max_bytes(self) -> int:
        return min(int(self.config.get("max.message.bytes", KAFKA_DEFAULT_BYTES)), LARGEST_RECORD_BYTES)


class Extent(NamedTuple):
    """The offsets that a partition spans."""

    first: int
    stable: int
    """Where it ends for a reader: at `end`, or else where an open transaction begins."""
    end: int


class Committed(NamedTuple):
    offset: int
    metadata: str = ""


Offsets = Mapping[Partition, int]
Starts = Callable[[frozenset[Partition]], Awaitable[Mapping[Partition, Committed]]]
"""Where a member reads each partition of a new share from, and the metadata that its commits there carry."""


def partitions_of(found: Mapping[str, TopicInfo], *names: str) -> list[Partition]:
    """Of those of the topics that exist."""
    return [Partition(name, number) for name in names if name in found for number in range(found[name].partitions)]


class Writer(Protocol):
    async def send(self, records: Sequence[Record]) -> list[int]:
        """Returns the records' offsets once all are stored. A transactional writer's stay hidden until `commit`."""

    async def commit(self, group: str, offsets: Offsets) -> None:
        """Ends the transaction: all that was sent and the group's offsets take effect together."""


class Reader(Protocol):
    """Reads committed records only."""

    async def poll(self, seconds: float) -> list[Record]: ...

    async def ends(self) -> dict[Partition, int]: ...

    async def reached(self, ends: Offsets) -> bool: ...

    async def positions(self) -> dict[Partition, int]:
        """Where it reads next. That is past the markers and aborted records that follow the last record it gave."""


class GroupMember(Protocol):
    """One of a group that shares out some topics' partitions. It stays one for as long as it polls."""

    @property
    def assigned(self) -> frozenset[Partition] | None:
        """The share last given; None until the first."""

    async def holds(self, partition: Partition) -> bool:
        """Asks the group, since a process that was frozen believes in a share that it has lost."""

    async def poll(self, seconds: float) -> list[Record]: ...

    async def commit(self, offsets: Offsets) -> None: ...

    async def lag(self) -> int:
        """How many offsets it was behind when it last heard."""


class Admin(Protocol):
    async def cluster_id(self) -> str: ...

    async def describe(self, names: Sequence[str], with_settings: bool = True) -> dict[str, TopicInfo]:
        """Those of the topics that exist."""

    async def create(self, topics: Sequence[TopicSpec]) -> None:
        """Leaves alone those that exist."""

    async def grow(self, topic: str, partitions: int) -> None:
        """Leaves alone a topic that has as many."""

    async def configure(self, topic: str, config: Mapping[str, str]) -> None:
        """Leaves its other settings alone."""

    async def extents(self, partitions: Collection[Partition]) -> dict[Partition, Extent]:
        """Of those that exist."""

    async def offsets(self, group: str, partitions: Collection[Partition]) -> dict[Partition, Committed]:
        """Of those for which the group has one."""

    async def members(self, group: str) -> dict[str, set[Partition]]:
        """Each member's name and share."""


class Log(ABC):
    durable = True
    """Whether it outlives the process."""

    @abstractmethod
    def admin(self) -> AbstractAsyncContextManager[Admin]: ...

    @abstractmethod
    def writer(self, transactional_id: str | None = None) -> AbstractAsyncContextManager[Writer]:
        """Opening a transactional writer fences every earlier one of that id, and aborts what it left open."""

    @abstractmethod
    def reader(self, starts: Offsets, strict: bool = False) -> AbstractAsyncContextManager[Reader]:
        """At an offset that the partition does not have, a strict reader fails. Another goes to its beginning."""

    @abstractmethod
    def member(
        self, group: str, topics: Sequence[str], starts: Starts | None = None, name: str = "meterroute"
    ) -> AbstractAsyncContextManager[GroupMember]:
        """Without `starts` it only holds a share, and reads nothing. Its own name begins with `name`."""

    async def cluster_id(self) -> str:
        async with self.admin() as admin:
            return await admin.cluster_id()

    async def describe(self, names: Sequence[str]) -> dict[str, TopicInfo]:
        async with self.admin() as admin:
            return await admin.describe(names)

    async def create(self, topics: Sequence[TopicSpec]) -> None:
        async with self.admin() as admin:
            await admin.create(topics)

    async def committed(self, group: str, partition: Partition) -> int | None:
        async with self.admin() as admin:
            return next((at.offset for at in (await admin.offsets(group, [partition])).values()), None)

    async def members(self, group: str) -> list[str]:
        async with self.admin() as admin:
            return list(await admin.members(group))
