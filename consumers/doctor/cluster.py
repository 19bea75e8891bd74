"""What the brokers say of themselves and of the service's topics. No question here makes them create anything."""

import asyncio
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from aiokafka.admin.config_resource import ConfigResourceType
from aiokafka.protocol.admin import DescribeConfigsRequest

from consumers.log.kafka_client import Connection
from consumers.log.kafka_protocol import MetadataRequest

OFFSETS_TOPIC, TRANSACTIONS_TOPIC = "__consumer_offsets", "__transaction_state"


@dataclass
class Cluster:
    kafka: Connection
    client: Any
    """aiokafka's admin client."""
    size: int
    """The brokers that are up, by the cluster's own account."""
    brokers: Sequence[int]
    """Those that answer this machine."""
    is_kafka_4: bool
    topics: dict[str, Any] = field(default_factory=dict)
    """The metadata of each topic that was asked for. One that is missing or forbidden has no partitions."""

    async def ask(self, call: str, request: Any, broker: int | None = None) -> Any:
        async with self.kafka.guarded(call):
            return await self.client._send_request(request, self.brokers[0] if broker is None else broker)

    async def ask_each(self, call: str, request: Any) -> list[Any]:
        return await asyncio.gather(*(self.ask(call, request, broker) for broker in self.brokers))

    async def describe(self, names: Collection[str]) -> None:
        request = MetadataRequest(sorted({*names, OFFSETS_TOPIC, TRANSACTIONS_TOPIC}), with_rights=True)
        self.topics = {t["name"]: t for t in (await self.ask("describing the topics", request)).to_object()["topics"]}

    @property
    def existing(self) -> dict[str, Any]:
        return {name: topic for name, topic in self.topics.items() if topic["partitions"]}

    async def topic_settings(self) -> dict[str, Mapping[str, str]]:
        """Empty for a topic whose settings may not be read."""
        request = DescribeConfigsRequest([(ConfigResourceType.TOPIC, name, None) for name in self.existing])
        return _settings_in(await self.ask("reading the topics' settings", request))

    async def broker_settings(self) -> list[Mapping[str, str]]:
        """Of each broker; none if they may not be read."""
        found: list[Mapping[str, str]] = []
        for broker in self.brokers:
            request = DescribeConfigsRequest([(ConfigResourceType.BROKER, str(broker), None)])
            found += _settings_in(await self.ask("reading the brokers' settings", request, broker)).values()
        return [settings for settings in found if settings]


def _settings_in(answer: Any) -> dict[str, Mapping[str, str]]:
    return {
        name: {entry[0]: entry[1] for entry in entries if entry[1] is not None}
        for _, _, _, name, entries in answer.resources
    }
