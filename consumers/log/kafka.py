"""The log, on Apache Kafka."""

import asyncio
import uuid
from collections import defaultdict
from collections.abc import AsyncIterator, Iterator, Sequence
from contextlib import asynccontextmanager, suppress
from time import monotonic
from typing import Any

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, ConsumerRebalanceListener, TopicPartition, errors
from aiokafka.admin import AIOKafkaAdminClient

from consumers.errors import Unavailable
from consumers.log import LARGEST_RECORD_BYTES, POLLED_RECORDS, Log, Offsets, Partition, Record, Starts
from consumers.log.kafka_admin import KafkaAdmin, names_of
from consumers.log.kafka_client import Connection
from consumers.log.kafka_headers import tolerate_header_names
from consumers.log.kafka_protocol import forbid_auto_creation
from consumers.settings import Settings

_MEMBERSHIP_CHECK_SECONDS = 3
_CONSUMER = {
    "enable_auto_commit": False,
    "isolation_level": "read_committed",
    "retry_backoff_ms": 50,
}


class KafkaLog(Log):
    def __init__(self, settings: Settings) -> None:
        tolerate_header_names()
        forbid_auto_creation()
        self._kafka = Connection(settings)
        self._session_ms = round(1000 * settings.session_seconds)
        self._replication = settings.replication

    @asynccontextmanager
    async def admin(self) -> AsyncIterator[KafkaAdmin]:
        async with self._kafka.opened(AIOKafkaAdminClient) as client:
            yield KafkaAdmin(self._kafka, client, self._replication)

    @asynccontextmanager
    async def writer(self, transactional_id: str | None = None) -> AsyncIterator["_Writer"]:
        async with self._kafka.opened(
            AIOKafkaProducer,
            enable_idempotence=True,
            transactional_id=transactional_id,
            transaction_timeout_ms=round(3000 * self._kafka.deadline),
            max_request_size=LARGEST_RECORD_BYTES,
            max_batch_size=256 * 1024,
            # A transaction that follows another at once is told to wait, usually for a millisecond or two.
            retry_backoff_ms=20,
        ) as producer:
            yield _Writer(self._kafka, producer, transactional_id is not None)

    @asynccontextmanager
    async def reader(self, starts: Offsets, strict: bool = False) -> AsyncIterator["_Reader"]:
        reset = "none" if strict else "earliest"
        async with self._kafka.opened(AIOKafkaConsumer, auto_offset_reset=reset, **_CONSUMER) as consumer:
            consumer.assign([TopicPartition(*partition) for partition in starts])
            if not strict and 0 in starts.values():
                async with self._kafka.guarded(f"finding where {names_of(starts)} begins"):
                    first = await consumer.beginning_offsets(list(consumer.assignment()))
                starts = {at: max(offset, first[at]) for at, offset in starts.items()}
            for at, offset in _native(starts).items():
                consumer.seek(at, offset)
            yield _Reader(self._kafka, consumer)

    @asynccontextmanager
    async def member(
        self, group: str, topics: Sequence[str], starts: Starts | None = None, name: str = "meterroute"
    ) -> AsyncIterator["_GroupMember"]:
        name = f"{name}-{uuid.uuid4().hex[:12]}"
        async with (
            self.admin() as admin,
            self._kafka.opened(
                AIOKafkaConsumer,
                client_id=name,
                group_id=group,
                session_timeout_ms=self._session_ms,
                heartbeat_interval_ms=min(1000, self._session_ms // 4),
                metadata_max_age_ms=30_000,
                # A fetch that waits on idle topics holds up the next one, for the busy topic too.
                fetch_max_wait_ms=100,
                # Going on from another offset is for `starts` to decide, and to report.
                auto_offset_reset="none" if starts else "earliest",
                **_CONSUMER,
            ) as consumer,
        ):
            member = _GroupMember(self._kafka, consumer, admin, group, name, starts)
            consumer.subscribe(list(topics), listener=_Listener(member))
            try:
                yield member
            finally:
                member.close()


class _Writer:
    def __init__(self, kafka: Connection, producer: Any, transactional: bool) -> None:
        self._kafka, self._producer = kafka, producer
        self._must_begin = self._transactional = transactional

    async def _begin(self) -> None:
        if self._must_begin:
            await self._producer.begin_transaction()
            self._must_begin = False

    async def send(self, records: Sequence[Record]) -> list[int]:
        placed: dict[tuple[str, int], list[int]] = defaultdict(list)
        sent: list[tuple[list[int], Any]] = []
        async with self._kafka.guarded("writing to " + ", ".join(sorted({r.topic for r in records}))):
            await self._begin()
            for index, r in enumerate(records):
                if r.partition is None:
                    sent.append(([index], await self._producer.send(r.topic, r.value, r.key, headers=list(r.headers))))
                else:
                    placed[r.topic, r.partition].append(index)
            for (topic, partition), indexes in placed.items():
                for batch, held in self._batches(records, indexes):
                    sent.append((held, await self._producer.send_batch(batch, topic, partition=partition)))
            # Every answer is looked at: aiokafka would commit a transaction one of whose sends had failed.
            answers = await asyncio.gather(*(future for _, future in sent), return_exceptions=True)
            offsets: dict[int, int] = {}
            for (held, _), answer in zip(sent, answers, strict=True):
                if isinstance(answer, BaseException):
                    raise answer
                offsets |= {index: answer.offset + place for place, index in enumerate(held)}
        return [offsets[index] for index in range(len(records))]

    def _batches(self, records: Sequence[Record], indexes: list[int]) -> Iterator[tuple[Any, list[int]]]:
        """Filling batches here takes a fraction of the CPU of a `send`, with its future, for each record."""
        batch, held = self._producer.create_batch(), list[int]()
        for index in indexes:
            r = records[index]
            # An empty batch takes a record of any size.
            while batch.append(key=r.key, value=r.value, timestamp=None, headers=list(r.headers)) is None:
                yield batch, held
                batch, held = self._producer.create_batch(), []
            held.append(index)
        yield batch, held

    async def commit(self, group: str, offsets: Offsets) -> None:
        async with self._kafka.guarded("committing a transaction"):
            await self._begin()
            if offsets:
                await self._producer.send_offsets_to_transaction(_native(offsets), group)
            await self._producer.commit_transaction()
        self._must_begin = self._transactional


class _Reader:
    _unassigned = "nothing"
    """What an error says that it reads, while it has no partition."""

    def __init__(self, kafka: Connection, consumer: Any) -> None:
        self._kafka, self._consumer = kafka, consumer

    async def poll(self, seconds: float) -> list[Record]:
        async with self._kafka.guarded(f"reading {names_of(self._consumer.assignment()) or self._unassigned}", seconds):
            fetched = await self._consumer.getmany(timeout_ms=1000 * seconds, max_records=POLLED_RECORDS)
        return [
            tuple.__new__(Record, (r.topic, r.value, r.key, r.headers, r.partition, r.offset, r.timestamp / 1000))
            for records in fetched.values()
            for r in records
        ]

    async def ends(self) -> dict[Partition, int]:
        async with self._kafka.guarded(f"finding the end of {names_of(self._consumer.assignment())}"):
            ends = await self._consumer.end_offsets(list(self._consumer.assignment()))
        return {Partition(*partition): offset for partition, offset in ends.items()}

    async def reached(self, ends: Offsets) -> bool:
        async with self._kafka.guarded(f"reading {names_of(ends)}"):
            return all([await self._consumer.position(at) >= end for at, end in _native(ends).items()])

    async def positions(self) -> dict[Partition, int]:
        positions = {}
        # A rebalance can take a partition away between two of these calls.
        with suppress(errors.KafkaError, AssertionError, TimeoutError):
            async with asyncio.timeout(0.1):
                for at in self._consumer.assignment():
                    positions[Partition(*at)] = await self._consumer.position(at)
        return positions


class _GroupMember(_Reader):
    def __init__(
        self, kafka: Connection, consumer: Any, admin: KafkaAdmin, group: str, name: str, starts: Starts | None
    ) -> None:
        super().__init__(kafka, consumer)
        self._admin, self._group, self._name, self._starts = admin, group, name, starts
        self._unassigned = f"as a member of {group}"
        self.assigned: frozenset[Partition] | None = None
        self._given: frozenset[Partition] | None = None
        """A share that is paused until `starts` has placed it."""
        self._metadata: dict[Partition, str] = {}
        self._polled: dict[Partition, int] = {}
        self._committed: dict[Partition, int] = {}
        self._watch = asyncio.create_task(self._watch_membership())

    def close(self) -> None:
        if not self._watch.cancel():
            self._watch.exception()

    def take_share(self, share: frozenset[Partition]) -> None:
        self._consumer.pause(*self._consumer.assignment())
        if self._starts:
            self._given, self._metadata, self._polled, self._committed = share, {}, {}, {}
            # A consumer that may not reset its position fails on a partition for which the group has none.
            for at in self._consumer.assignment():
                self._consumer.seek(at, 0)
        else:
            self.assigned = share

    async def poll(self, seconds: float) -> list[Record]:
        if self._watch.done():
            self._watch.result()
        if self._starts and (share := self._given) is not None:
            await self._begin_reading(share, self._starts)
        records = await super().poll(seconds)
        last = {(record.topic, record.partition or 0): record.offset for record in records}
        self._polled |= {Partition(*at): offset + 1 for at, offset in last.items()}
        return records

    async def _begin_reading(self, share: frozenset[Partition], starts: Starts) -> None:
        placed = await starts(share)
        if self._given is not share or share != self._consumer.assignment():
            return
        self._metadata = {at: start.metadata for at, start in placed.items()}
        self._polled = {at: start.offset for at, start in placed.items()}
        for at, offset in _native(self._polled).items():
            self._consumer.seek(at, offset)
        self._consumer.resume(*self._consumer.assignment())
        self.assigned, self._given = share, None
        await self.commit(self._polled)

    async def commit(self, offsets: Offsets) -> None:
        # What was read before a rebalance may be ahead of where the new share was placed, and is then read again.
        held = {at: offset for at, offset in offsets.items() if offset <= self._polled.get(at, -1)}
        if not held:
            return
        async with self._kafka.guarded(f"committing the offsets of {self._group}"):
            # In a rebalance the next holder reads these records again, which does no harm.
            with suppress(errors.CommitFailedError, errors.IllegalStateError):
                await self._consumer.commit({TopicPartition(*at): (o, self._metadata[at]) for at, o in held.items()})
                self._committed |= held

    async def lag(self) -> int:
        """Also commits past trailing markers, which would otherwise count as records that are never read."""
        positions = {at: offset for at, offset in (await self.positions()).items() if at in self._polled}
        passed = {at: o for at, o in positions.items() if o > self._polled[at] == self._committed.get(at)}
        self._polled |= passed
        ends = {at: self._consumer.last_stable_offset(at) for at in self._consumer.assignment() if at in positions}
        await self.commit(passed)
        return sum(max(0, (end or 0) - positions[at]) for at, end in ends.items())

    async def holds(self, partition: Partition) -> bool:
        return partition in (await self._admin.members(self._group)).get(self._name, ())

    async def _watch_membership(self) -> None:
        """A consumer says nothing when its broker is gone, and can stay alive without ever rejoining its group."""
        known = monotonic()
        while monotonic() < known + self._kafka.deadline:
            await asyncio.sleep(_MEMBERSHIP_CHECK_SECONDS)
            if self._name in await self._admin.members(self._group):
                known = monotonic()
        raise Unavailable(f"Kafka at {self._kafka.address}: this process is no longer in the group {self._group}")


class _Listener(ConsumerRebalanceListener):  # type: ignore[misc]
    """Does as little as it can: heartbeats wait for it, and its exceptions are swallowed."""

    def __init__(self, member: _GroupMember) -> None:
        self._member = member

    def on_partitions_revoked(self, revoked: Any) -> None:
        """Every rebalance revokes every partition, mostly to give it back. Only the new share tells."""

    def on_partitions_assigned(self, assigned: Any) -> None:
        self._member.take_share(frozenset(Partition(*partition) for partition in assigned))


def _native(offsets: Offsets) -> dict[Any, int]:
    return {TopicPartition(*partition): offset for partition, offset in offsets.items()}
