"""The log, in this process's memory, for the demo. It has Kafka's transactions, fencing and groups, and no disk."""

import asyncio
import time
import zlib
from collections import Counter, defaultdict
from collections.abc import AsyncIterator, Mapping, Sequence
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass

from consumers.errors import Unavailable
from consumers.log import POLLED_RECORDS, Offsets, Partition, Record, TopicInfo, TopicSpec


@dataclass
class _Transaction:
    committed: bool | None = None
    """None while it is open."""


class EmbeddedLog:
    def __init__(self) -> None:
        self.topics: dict[str, TopicInfo] = {}
        self.records: dict[Partition, list[tuple[Record, _Transaction]]] = defaultdict(list)
        self.offsets: dict[str, dict[Partition, int]] = defaultdict(dict)
        self.writers: dict[str, _Writer] = {}
        self.groups: dict[str, list[_GroupMember]] = defaultdict(list)
        self.changed = asyncio.Event()

    def notify(self) -> None:
        self.changed.set()
        self.changed = asyncio.Event()

    async def describe(self, names: Sequence[str]) -> dict[str, TopicInfo]:
        return {name: self.topics[name] for name in names if name in self.topics}

    async def create(self, topics: Sequence[TopicSpec]) -> None:
        for name, partitions, config in topics:
            self.topics.setdefault(name, TopicInfo(partitions, config))

    async def committed(self, group: str, partition: Partition) -> int | None:
        return self.offsets[group].get(partition)

    async def members(self, group: str) -> int:
        return len(self.groups[group])

    @asynccontextmanager
    async def writer(self, transactional_id: str | None = None) -> AsyncIterator["_Writer"]:
        writer = _Writer(self, transactional_id is not None)
        if transactional_id is not None:
            if transactional_id in self.writers:
                self.writers[transactional_id].fence()
            self.writers[transactional_id] = writer
        yield writer

    @asynccontextmanager
    async def reader(self, starts: Mapping[Partition, int]) -> AsyncIterator["_Reader"]:
        yield _Reader(self, {at: offset if offset <= len(self.records[at]) else 0 for at, offset in starts.items()})

    @asynccontextmanager
    async def member(self, group: str, topics: Sequence[str], reads: bool = True) -> AsyncIterator["_GroupMember"]:
        member = _GroupMember(self, group, reads)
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
        self._log.offsets[group].update(offsets)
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
        """A partition ends, for a reader, where an open transaction begins."""
        stored = {at: self._log.records[at] for at in self._positions}
        return {at: next((r.offset for r, t in rs if t.committed is None), len(rs)) for at, rs in stored.items()}

    async def reached(self, ends: Offsets) -> bool:
        return all(self._positions[at] >= end for at, end in ends.items())

    async def lag(self) -> int:
        return sum(len(self._log.records[at]) - position for at, position in self._positions.items())


class _GroupMember(_Reader):
    def __init__(self, log: EmbeddedLog, group: str, reads: bool) -> None:
        super().__init__(log, {})
        self._offsets, self._reads = log.offsets[group], reads
        self.assigned: frozenset[Partition] | None = None

    def assign(self, partitions: Sequence[Partition]) -> None:
        self.assigned = frozenset(partitions)
        self._positions = {at: self._offsets.get(at, 0) for at in partitions if self._reads}

    async def holds(self, partition: Partition) -> bool:
        return partition in (self.assigned or ())

    async def commit(self, offsets: Offsets) -> None:
        self._offsets.update({at: offset for at, offset in offsets.items() if at in self._positions})
