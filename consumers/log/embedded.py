"""The log, in this process's memory, for the demo. It has Kafka's transactions, fencing and groups, and no disk."""

import asyncio
import time
import uuid
import zlib
from collections import Counter, defaultdict
from collections.abc import AsyncIterator, Collection, Mapping, Sequence
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass

from consumers.errors import Unavailable
from consumers.log import (
    POLLED_RECORDS,
    Committed,
    Extent,
    Log,
    Offsets,
    Partition,
    Record,
    Starts,
    TopicInfo,
    TopicSpec,
)


@dataclass
class _Transaction:
    committed: bool | None = None
    """None while it is open."""


class EmbeddedLog(Log):
    durable = False

    def __init__(self) -> None:
        self.topics: dict[str, TopicInfo] = {}
        self.records: dict[Partition, list[tuple[Record, _Transaction]]] = defaultdict(list)
        self.offsets: dict[str, dict[Partition, Committed]] = defaultdict(dict)
        self.writers: dict[str, _Writer] = {}
        self.groups: dict[str, list[_GroupMember]] = defaultdict(list)
        self.changed = asyncio.Event()

    def notify(self) -> None:
        self.changed.set()
        self.changed = asyncio.Event()

    @asynccontextmanager
    async def admin(self) -> AsyncIterator["_Admin"]:
        yield _Admin(self)

    def stable_end(self, at: Partition) -> int:
        """A partition ends, for a reader, where an open transaction begins."""
        stored = self.records[at]
        opened = (record.offset for record, transaction in stored if transaction.committed is None)
        return next(opened, len(stored))

    @asynccontextmanager
    async def writer(self, transactional_id: str | None = None) -> AsyncIterator["_Writer"]:
        writer = _Writer(self, transactional_id is not None)
        if transactional_id is not None:
            if transactional_id in self.writers:
                self.writers[transactional_id].fence()
            self.writers[transactional_id] = writer
        yield writer

    @asynccontextmanager
    async def reader(self, starts: Offsets, strict: bool = False) -> AsyncIterator["_Reader"]:
        yield _Reader(self, {at: offset if offset <= len(self.records[at]) else 0 for at, offset in starts.items()})

    @asynccontextmanager
    async def member(
        self, group: str, topics: Sequence[str], starts: Starts | None = None, name: str = "meterroute"
    ) -> AsyncIterator["_GroupMember"]:
        member = _GroupMember(self, group, starts, f"{name}-{uuid.uuid4().hex[:12]}")
        self.groups[group].append(member)
        self._rebalance(group, topics)
        try:
            yield member
        finally:
            self.groups[group].remove(member)
            self._rebalance(group, topics)

    def _rebalance(self, group: str, topics: Sequence[str]) -> None:
        partitions = [Partition(topic, number) for topic in topics for number in range(self.topics[topic].partitions)]
        members = self.groups[group]
        for index, member in enumerate(members):
            member.assign(partitions[index :: len(members)])
        self.notify()


class _Admin:
    def __init__(self, log: EmbeddedLog) -> None:
        self._log, self._topics = log, log.topics

    async def cluster_id(self) -> str:
        return "embedded"

    async def describe(self, names: Sequence[str], with_settings: bool = True) -> dict[str, TopicInfo]:
        return {name: self._topics[name] for name in names if name in self._topics}

    async def create(self, topics: Sequence[TopicSpec]) -> None:
        for name, partitions, config in topics:
            self._topics.setdefault(name, TopicInfo(partitions, config, uuid.uuid4().hex))

    async def grow(self, topic: str, partitions: int) -> None:
        info = self._topics[topic]
        self._topics[topic] = info._replace(partitions=max(partitions, info.partitions))

    async def configure(self, topic: str, config: Mapping[str, str]) -> None:
        info = self._topics[topic]
        self._topics[topic] = info._replace(config={**info.config, **config})

    async def extents(self, partitions: Collection[Partition]) -> dict[Partition, Extent]:
        return {at: Extent(0, self._log.stable_end(at), len(self._log.records[at])) for at in partitions}

    async def offsets(self, group: str, partitions: Collection[Partition]) -> dict[Partition, Committed]:
        return {at: committed for at, committed in self._log.offsets[group].items() if at in partitions}

    async def members(self, group: str) -> dict[str, set[Partition]]:
        return {member.name: set(member.share) for member in self._log.groups[group]}


class _Writer:
    def __init__(self, log: EmbeddedLog, transactional: bool) -> None:
        self._log = log
        self._transaction = _Transaction(None if transactional else True)
        self._keyless: Counter[str] = Counter()

    def fence(self) -> None:
        self._transaction.committed = False
        self._log.notify()

    def _check(self) -> None:
        if self._transaction.committed is False:
            raise Unavailable("the embedded log: this writer is fenced")

    async def send(self, records: Sequence[Record]) -> list[int]:
        self._check()
        offsets = []
        for record in records:
            topic = self._log.topics[record.topic]
            if len(record.value or b"") > topic.max_bytes:
                raise Unavailable(f"the embedded log: a record is too large for {record.topic}")
            self._keyless[record.topic] += record.key is None
            spread = self._keyless[record.topic] if record.key is None else zlib.crc32(record.key)
            number = spread % topic.partitions if record.partition is None else record.partition
            stored = self._log.records[Partition(record.topic, number)]
            offsets.append(len(stored))
            stored.append((record._replace(partition=number, offset=len(stored), time=time.time()), self._transaction))
        self._log.notify()
        return offsets

    async def commit(self, group: str, offsets: Offsets) -> None:
        self._check()
        self._log.offsets[group].update({at: Committed(offset) for at, offset in offsets.items()})
        self._transaction.committed = True
        self._transaction = _Transaction()
        self._log.notify()


class _Reader:
    def __init__(self, log: EmbeddedLog, starts: Offsets) -> None:
        self._log, self._positions = log, dict(starts)

    async def poll(self, seconds: float) -> list[Record]:
        await asyncio.sleep(0)
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                while not (records := self._take()):
                    await self._log.changed.wait()
                return records
        return []

    def _take(self) -> list[Record]:
        taken = []
        for at, position in self._positions.items():
            for record, transaction in self._log.records[at][position : position + POLLED_RECORDS]:
                if transaction.committed is None:
                    break
                self._positions[at] = record.offset + 1
                if transaction.committed:
                    taken.append(record)
        return taken

    async def ends(self) -> dict[Partition, int]:
        return {at: self._log.stable_end(at) for at in self._positions}

    async def reached(self, ends: Offsets) -> bool:
        return all(self._positions[at] >= end for at, end in ends.items())

    async def positions(self) -> dict[Partition, int]:
        return dict(self._positions)


class _GroupMember(_Reader):
    def __init__(self, log: EmbeddedLog, group: str, starts: Starts | None, name: str) -> None:
        super().__init__(log, {})
        self.name, self._offsets, self._starts = name, log.offsets[group], starts
        self.share: frozenset[Partition] = frozenset()
        self.assigned: frozenset[Partition] | None = None
        self._metadata: dict[Partition, str] = {}

    def assign(self, partitions: Sequence[Partition]) -> None:
        self.share, self._positions = frozenset(partitions), {}

    async def poll(self, seconds: float) -> list[Record]:
        if (share := self.share) is not self.assigned:
            placed = await self._starts(share) if self._starts else {}
            if share is self.share:
                self.assigned, self._positions = share, {at: start.offset for at, start in placed.items()}
                self._metadata = {at: start.metadata for at, start in placed.items()}
                await self.commit(self._positions)
        return await super().poll(seconds)

    async def holds(self, partition: Partition) -> bool:
        return partition in self.share

    async def commit(self, offsets: Offsets) -> None:
        held = {at: offset for at, offset in offsets.items() if offset <= self._positions.get(at, -1)}
        self._offsets.update({at: Committed(offset, self._metadata[at]) for at, offset in held.items()})

    async def lag(self) -> int:
        return sum(len(self._log.records[at]) - position for at, position in self._positions.items())
