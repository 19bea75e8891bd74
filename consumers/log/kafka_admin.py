"""Questions about topics and groups, and changes to topics. Each is tried again until the deadline."""

import asyncio
from collections import defaultdict
from collections.abc import Awaitable, Callable, Collection, Mapping, Sequence
from contextlib import suppress
from time import monotonic
from typing import Any, TypeVar

from aiokafka import errors
from aiokafka.admin import NewPartitions, NewTopic
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType
from aiokafka.coordinator.protocol import ConsumerProtocolMemberAssignment
from aiokafka.protocol.commit import OffsetFetchRequest
from aiokafka.protocol.offset import OffsetRequest

from consumers.errors import CannotServe
from consumers.log import Committed, Extent, Partition, TopicInfo, TopicSpec
from consumers.log.kafka_client import Connection
from consumers.log.kafka_protocol import MetadataRequest, SetConfigsRequest

T = TypeVar("T")

_ATTEMPTS_PER_DEADLINE = 4
_RETRY_SECONDS = 0.1
_READ_RIGHT = 1 << 3
_EARLIEST, _LATEST = -2, -1


class KafkaAdmin:
    def __init__(self, kafka: Connection, client: Any, replication: int | None) -> None:
        self._kafka, self._client, self._replication = kafka, client, replication

    async def _retried(self, call: str, attempt: Callable[[], Awaitable[T]]) -> T:
        """Most requests go to any broker, so one that has stopped, or has closed its connection, is no outage."""
        deadline = monotonic() + self._kafka.deadline
        share = max(1, self._kafka.deadline / _ATTEMPTS_PER_DEADLINE)
        async with self._kafka.guarded(call, share + 1):
            while True:
                try:
                    async with asyncio.timeout(share):
                        return await attempt()
                except (errors.KafkaError, OSError) as error:
                    if not getattr(error, "retriable", True) or monotonic() > deadline:
                        raise
                await asyncio.sleep(_RETRY_SECONDS)

    async def _metadata(self, names: Collection[str], with_rights: bool = False) -> dict[str, Any]:
        try:
            answer = await self._client._send_request(MetadataRequest(sorted(names), with_rights))
        except NotImplementedError:
            raise CannotServe(f"Kafka at {self._kafka.address} is too old; it must be 2.8 or later") from None
        found: dict[str, Any] = answer.to_object()
        if not found["brokers"]:
            # One that has just started knows no topic yet, which must not pass for their deletion.
            raise errors.NodeNotReadyError("the broker has no metadata yet")
        return found

    async def _topics(self, names: Collection[str], with_rights: bool = False) -> dict[str, Any]:
        """Those that exist. A broker does not say whether one exists that the user may not describe."""
        topics = (await self._metadata(names, with_rights))["topics"] if names else []
        absent = (errors.UnknownTopicOrPartitionError.errno, errors.TopicAuthorizationFailedError.errno)
        for topic in topics:
            if topic["error_code"] not in absent and not topic["partitions"]:
                _raise_for(topic["error_code"], topic["name"])
        return {topic["name"]: topic for topic in topics if topic["partitions"]}

    async def cluster_id(self) -> str:
        return str((await self._retried("describing the cluster", lambda: self._metadata([])))["cluster_id"])

    async def describe(self, names: Sequence[str], with_settings: bool = True) -> dict[str, TopicInfo]:
        async def attempt() -> dict[str, TopicInfo]:
            topics = await self._topics(set(names), with_settings)
            configs = await self._configs(topics) if with_settings and topics else {}
            return {
                name: TopicInfo(
                    len(topic["partitions"]),
                    configs.get(name, {}),
                    topic["id"],
                    not with_settings or bool(topic["authorized_operations"] & _READ_RIGHT),
                )
                for name, topic in topics.items()
            }

        return await self._retried("describing the topics", attempt)

    async def _configs(self, names: Collection[str]) -> dict[str, dict[str, str]]:
        asked = [ConfigResource(ConfigResourceType.TOPIC, name) for name in names]
        (answer,) = await self._client.describe_configs(asked)
        for code, _, _, name, _ in answer.resources:
            if code != errors.TopicAuthorizationFailedError.errno:
                _raise_for(code, name)
        return {name: {entry[0]: entry[1] for entry in entries} for _, _, _, name, entries in answer.resources}

    async def create(self, topics: Sequence[TopicSpec]) -> None:
        names = [topic.name for topic in topics]

        async def attempt() -> None:
            replicas = self._replication or min(3, len((await self._metadata([]))["brokers"]))
            safe = {"min.insync.replicas": str(min(2, max(1, replicas - 1)))}
            wanted = [NewTopic(name, count, replicas, None, {**safe, **config}) for name, count, config in topics]
            for name, code, *text in (await self._client.create_topics(wanted)).topic_errors:
                error = errors.for_code(code)
                if error.retriable:
                    raise error(name)
                if code and error is not errors.TopicAlreadyExistsError:
                    raise CannotServe(f"the topic {name} is missing and cannot be created: {error.__name__} {text[0]}")

        await self._retried(f"creating {', '.join(names)}", attempt)
        await self._await_partitions(dict.fromkeys(names, 1))

    async def grow(self, topic: str, partitions: int) -> None:
        async def attempt() -> None:
            try:
                with suppress(errors.InvalidPartitionsError):
                    await self._client.create_partitions({topic: NewPartitions(partitions)})
            except (errors.TopicAuthorizationFailedError, errors.PolicyViolationError) as error:
                raise CannotServe(
                    f"{topic} needs {partitions} partitions, and they cannot be added ({type(error).__name__}); have "
                    f"an administrator run kafka-topics.sh --alter --topic {topic} --partitions {partitions}"
                ) from None

        await self._retried(f"adding partitions to {topic}", attempt)
        await self._await_partitions({topic: partitions})

    async def _await_partitions(self, counts: Mapping[str, int]) -> None:
        async def attempt() -> None:
            found = await self._topics(counts)
            for name, count in counts.items():
                if name not in found or len(found[name]["partitions"]) < count:
                    raise errors.UnknownTopicOrPartitionError(name)

        await self._retried(f"waiting for {', '.join(counts)}", attempt)

    async def configure(self, topic: str, config: Mapping[str, str]) -> None:
        async def attempt() -> None:
            ((code, message, _, _),) = (await self._client._send_request(SetConfigsRequest(topic, config))).resources
            _raise_for(code, message or topic)

        await self._retried(f"changing the settings of {topic}", attempt)

    async def extents(self, partitions: Collection[Partition]) -> dict[Partition, Extent]:
        async def attempt() -> dict[Partition, Extent]:
            topics = await self._topics({at.topic for at in partitions})
            led: dict[int, list[Partition]] = defaultdict(list)
            leaders = {(name, p["number"]): p["leader"] for name, topic in topics.items() for p in topic["partitions"]}
            for at in partitions:
                if (leader := leaders.get(at)) is not None:
                    led[leader].append(at)
            extents: dict[Partition, Extent] = {}
            for leader, held in led.items():
                if leader < 0:
                    raise errors.LeaderNotAvailableError(held[0].topic)
                # The end is asked for before the stable offset, so a transaction that has ended never looks open.
                first, end, stable = [
                    await self._list_offsets(leader, held, *asked)
                    for asked in ((_EARLIEST, 0), (_LATEST, 0), (_LATEST, 1))
                ]
                extents |= {at: Extent(first[at], stable[at], max(stable[at], end[at])) for at in held}
            return extents

        return await self._retried(f"finding the ends of {names_of(partitions)}", attempt)

    async def _list_offsets(self, leader: int, held: list[Partition], which: int, isolation: int) -> dict[Any, int]:
        asked = [(topic, [(number, which) for number in numbers]) for topic, numbers in _by_topic(held)]
        answer = await self._client._send_request(OffsetRequest(-1, isolation, asked), leader)
        offsets = {}
        for topic, found in answer.topics:
            for number, code, _, offset, *_ in found:
                _raise_for(code, topic)
                offsets[topic, number] = offset
        return offsets

    async def offsets(self, group: str, partitions: Collection[Partition]) -> dict[Partition, Committed]:
        async def attempt() -> dict[Partition, Committed]:
            request = OffsetFetchRequest(group, _by_topic(partitions))
            answer = await self._client._send_request(request, await self._client.find_coordinator(group))
            # aiokafka's own call overlooks this error, and so takes a coordinator that is loading for an empty group.
            _raise_for(answer.error_code, group)
            committed = {}
            for topic, found in answer.topics:
                for number, offset, metadata, code in found:
                    if code != errors.UnknownTopicOrPartitionError.errno:
                        _raise_for(code, topic)
                    if offset >= 0:
                        committed[Partition(topic, number)] = Committed(offset, metadata or "")
            return committed

        return await self._retried(f"reading the offsets of {group}", attempt) if partitions else {}

    async def members(self, group: str) -> dict[str, set[Partition]]:
        async def attempt() -> dict[str, set[Partition]]:
            (answer,) = await self._client.describe_consumer_groups([group])
            code, _, _, _, _, members, *_ = answer.groups[0]
            _raise_for(code, group)
            return {client_id: _share(packed) for _, client_id, _, _, packed in members}

        return await self._retried(f"describing the group {group}", attempt)


def names_of(partitions: Collection[Any]) -> str:
    return ", ".join(sorted({partition.topic for partition in partitions}))


def _raise_for(code: int, subject: str) -> None:
    if code:
        raise errors.for_code(code)(subject)


def _by_topic(partitions: Collection[Partition]) -> list[tuple[str, list[int]]]:
    numbers = defaultdict(list)
    for topic, number in partitions:
        numbers[topic].append(number)
    return list(numbers.items())


def _share(packed: bytes) -> set[Partition]:
    shares = ConsumerProtocolMemberAssignment.decode(packed).assignment if packed else []
    return {Partition(topic, number) for topic, numbers in shares for number in numbers}
