"""The log, on Apache Kafka."""

import asyncio
import uuid
from collections import defaultdict
from collections.abc import AsyncIterator, Iterator, Mapping, Sequence
from contextlib import asynccontextmanager, suppress
from time import monotonic
from typing import Any

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, ConsumerRebalanceListener, TopicPartition, errors
from aiokafka.admin import AIOKafkaAdminClient, NewTopic
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType
from aiokafka.coordinator.protocol import ConsumerProtocolMemberAssignment

from consumers.errors import CannotServe, Unavailable
from consumers.log import LARGEST_RECORD_BYTES, POLLED_RECORDS, Offsets, Partition, Record, TopicInfo, TopicSpec
from consumers.log.kafka_client import Connection
from consumers.log.kafka_headers import tolerate_header_names
from consumers.settings import Settings

_MEMBERSHIP_CHECK_SECONDS = 3
_CONSUMER = {
    "enable_auto_commit": False,
    "auto_offset_reset": "earliest",
    "isolation_level": "read_committed",
    "retry_backoff_ms": 50,
}


class KafkaLog:
    def __init__(self, settings: Settings) -> None:
        tolerate_header_names()
        self._kafka = Connection(settings)
        self._session_ms = round(1000 * settings.session_seconds)
        self._replication = settings.replication

    @asynccontextmanager
    async def _admin(self) -> AsyncIterator[Any]:
        async with self._kafka.opened(AIOKafkaAdminClient) as admin, self._kafka.guarded():
            yield admin

    async def describe(self, names: Sequence[str]) -> dict[str, TopicInfo]:
        async with self._admin() as admin:
            # Asking for them by name would make a broker that auto-creates topics do so, with the wrong settings.
            topics = [topic for topic in await admin.describe_topics() if topic["topic"] in names]
            found = {topic["topic"]: len(topic["partitions"]) for topic in topics if topic["partitions"]}
            answers = await admin.describe_configs([ConfigResource(ConfigResourceType.TOPIC, name) for name in found])
        configs = {
            name: {entry[0]: entry[1] for entry in entries}
            for answer in answers
            for _, _, _, name, entries in answer.resources
        }
        return {name: TopicInfo(count, configs.get(name, {})) for name, count in found.items()}

    async def create(self, topics: Sequence[TopicSpec]) -> None:
        async with self._admin() as admin:
            replicas = self._replication or min(3, len((await admin.describe_cluster())["brokers"]))
            safe = {"min.insync.replicas": str(min(2, max(1, replicas - 1)))}
            wanted = [NewTopic(name, count, replicas, None, {**safe, **config}) for name, count, config in topics]
            for name, code, *text in (await admin.create_topics(wanted)).topic_errors:
                error = errors.for_code(code)
                if error.retriable:
                    raise error(name)
                if code and error is not errors.TopicAlreadyExistsError:
                    raise CannotServe(f"the topic {name} is missing and cannot be created: {error.__name__} {text[0]}")
            while not {topic.name for topic in topics} <= set(await admin.list_topics()):  # noqa: ASYNC110
                await asyncio.sleep(0.05)

    async def committed(self, group: str, partition: Partition) -> int | None:
        async with self._admin() as admin:
            while True:
                # A new cluster makes its offsets topic when it is first asked for a group.
                with suppress(errors.GroupCoordinatorNotAvailableError):
                    found = await admin.list_consumer_group_offsets(group, partitions=[TopicPartition(*partition)])
                    return next((int(at.offset) for at in found.values() if at.offset >= 0), None)
                await asyncio.sleep(0.1)

    async def members(self, group: str) -> int:
        async with self._admin() as admin:
            return len(await _members(admin, group))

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
    async def reader(self, starts: Mapping[Partition, int]) -> AsyncIterator["_Reader"]:
        async with self._kafka.opened(AIOKafkaConsumer, **_CONSUMER) as consumer:
            consumer.assign([TopicPartition(*partition) for partition in starts])
            async with self._kafka.guarded():
                first = await consumer.beginning_offsets(list(consumer.assignment())) if 0 in starts.values() else {}
            for partition, offset in starts.items():
                consumer.seek(TopicPartition(*partition), offset or first[TopicPartition(*partition)])
            yield _Reader(self._kafka, consumer)

    @asynccontextmanager
    async def member(self, group: str, topics: Sequence[str], reads: bool = True) -> AsyncIterator["_GroupMember"]:
        name = f"meterroute-{uuid.uuid4().hex[:12]}"
        async with (
            self._kafka.opened(AIOKafkaAdminClient) as admin,
            self._kafka.opened(
                AIOKafkaConsumer,
                client_id=name,
                group_id=group,
                session_timeout_ms=self._session_ms,
                heartbeat_interval_ms=min(1000, self._session_ms // 4),
                metadata_max_age_ms=30_000,
                # A fetch that waits on idle topics holds up the next one, for the busy topic too.
                fetch_max_wait_ms=100,
                **_CONSUMER,
            ) as consumer,
        ):
            member = _GroupMember(self._kafka, consumer, admin, group, name)
            consumer.subscribe(list(topics), listener=_Listener(member, None if reads else consumer))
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
        async with self._kafka.guarded():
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
        async with self._kafka.guarded():
            await self._begin()
            if offsets:
                await self._producer.send_offsets_to_transaction(_native(offsets), group)
            await self._producer.commit_transaction()
        self._must_begin = self._transactional


class _Reader:
    def __init__(self, kafka: Connection, consumer: Any) -> None:
        self._kafka, self._consumer = kafka, consumer

    async def poll(self, seconds: float) -> list[Record]:
        async with self._kafka.guarded(seconds + self._kafka.deadline):
            fetched = await self._consumer.getmany(timeout_ms=1000 * seconds, max_records=POLLED_RECORDS)
        return [
            Record(r.topic, r.value, r.key, r.headers, r.partition, r.offset, r.timestamp / 1000)
            for records in fetched.values()
            for r in records
        ]

    async def ends(self) -> dict[Partition, int]:
        async with self._kafka.guarded():
            ends = await self._consumer.end_offsets(list(self._consumer.assignment()))
        return {Partition(*partition): offset for partition, offset in ends.items()}

    async def reached(self, ends: Offsets) -> bool:
        async with self._kafka.guarded():
            return all([await self._consumer.position(at) >= end for at, end in _native(ends).items()])

    async def lag(self) -> int:
        behind = 0
        # A rebalance can take a partition away between two of these calls.
        with suppress(errors.IllegalStateError, AssertionError, TimeoutError):
            async with asyncio.timeout(0.1):
                for at in self._consumer.assignment():
                    if (end := self._consumer.last_stable_offset(at)) is not None:
                        behind += max(0, end - await self._consumer.position(at))
        return behind


class _GroupMember(_Reader):
    def __init__(self, kafka: Connection, consumer: Any, admin: Any, group: str, name: str) -> None:
        super().__init__(kafka, consumer)
        self._admin, self._group, self._name = admin, group, name
        self.assigned: frozenset[Partition] | None = None
        self._watch = asyncio.create_task(self._watch_membership())

    def close(self) -> None:
        if not self._watch.cancel():
            self._watch.exception()

    async def poll(self, seconds: float) -> list[Record]:
        if self._watch.done():
            self._watch.result()
        return await super().poll(seconds)

    async def commit(self, offsets: Offsets) -> None:
        async with self._kafka.guarded():
            # In a rebalance the next holder reads these records again, which does no harm.
            with suppress(errors.CommitFailedError, errors.IllegalStateError):
                held = self._consumer.assignment()
                await self._consumer.commit({at: offset for at, offset in _native(offsets).items() if at in held})

    async def holds(self, partition: Partition) -> bool:
        return partition in (await self._share() or ())

    async def _share(self) -> set[Partition] | None:
        """This member's share as the group's coordinator has it; None if it does not know the member."""
        async with self._kafka.guarded():
            members = await _members(self._admin, self._group)
        for _, client_id, _, _, packed in members:
            if client_id == self._name:
                shares = ConsumerProtocolMemberAssignment.decode(packed).assignment if packed else []
                return {Partition(topic, number) for topic, numbers in shares for number in numbers}
        return None

    async def _watch_membership(self) -> None:
        """A consumer says nothing when its broker is gone, and can stay alive without ever rejoining its group."""
        known = monotonic()
        while monotonic() < known + self._kafka.deadline:
            await asyncio.sleep(_MEMBERSHIP_CHECK_SECONDS)
            if await self._share() is not None:
                known = monotonic()
        raise Unavailable(f"Kafka at {self._kafka.address}: this process is no longer in the group {self._group}")


class _Listener(ConsumerRebalanceListener):  # type: ignore[misc]
    """Does as little as it can: heartbeats wait for it, and its exceptions are swallowed."""

    def __init__(self, member: _GroupMember, to_pause: Any) -> None:
        self._member, self._to_pause = member, to_pause

    def on_partitions_revoked(self, revoked: Any) -> None:
        """Every rebalance revokes every partition, mostly to give it back. Only the new share tells."""

    def on_partitions_assigned(self, assigned: Any) -> None:
        if self._to_pause is not None:
            self._to_pause.pause(*assigned)
        self._member.assigned = frozenset(Partition(*partition) for partition in assigned)


async def _members(admin: Any, group: str) -> list[Any]:
    try:
        (answer,) = await admin.describe_consumer_groups([group])
    except errors.GroupCoordinatorNotAvailableError:
        return []
    return list(answer.groups[0][5])


def _native(offsets: Offsets) -> dict[Any, int]:
    return {TopicPartition(*partition): offset for partition, offset in offsets.items()}
