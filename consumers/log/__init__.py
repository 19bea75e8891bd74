"""The part of Kafka that the service uses. Every call ends within a deadline, or raises `Unavailable`.

After a failure, a writer, reader or member is not used again: its user opens a new one.
"""

from collections.abc import Mapping, Sequence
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

    @property
    def max_bytes(self) -> int:
        return min(int(self.config.get("max.message.bytes", KAFKA_DEFAULT_BYTES)), LARGEST_RECORD_BYTES)


Offsets = Mapping[Partition, int]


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

    async def lag(self) -> int:
        """How many offsets it was behind when it last heard."""


class GroupMember(Protocol):
    """One of a group that shares out some topics' partitions. It stays one for as long as it polls."""

    @property
    def assigned(self) -> frozenset[Partition] | None:
        """The share last given; None until the first."""

    async def holds(self, partition: Partition) -> bool:
        """Asks the group, since a process that was frozen believes in a share that it has lost."""

    async def poll(self, seconds: float) -> list[Record]: ...

    async def commit(self, offsets: Offsets) -> None: ...

    async def lag(self) -> int: ...


class Log(Protocol):
    async def describe(self, names: Sequence[str]) -> dict[str, TopicInfo]:
        """Those of the topics that exist."""

    async def create(self, topics: Sequence[TopicSpec]) -> None:
        """Leaves alone those that exist."""

    async def committed(self, group: str, partition: Partition) -> int | None: ...

    async def members(self, group: str) -> int: ...

    def writer(self, transactional_id: str | None = None) -> AbstractAsyncContextManager[Writer]:
        """Opening a transactional writer fences every earlier one of that id, and aborts what it left open."""

    def reader(self, starts: Mapping[Partition, int]) -> AbstractAsyncContextManager[Reader]: ...

    def member(self, group: str, topics: Sequence[str], reads: bool = True) -> AbstractAsyncContextManager[GroupMember]:
        """A member that reads starts from the group's committed offsets, or else from the beginning."""
