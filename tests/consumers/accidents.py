"""What an administrator does to topics and groups, through librdkafka."""

import asyncio
import json

from confluent_kafka import KafkaException, TopicPartition
from confluent_kafka.admin import (
    AdminClient,
    AlterConfigOpType,
    ConfigEntry,
    ConfigResource,
    NewPartitions,
    NewTopic,
)

from benchmarks.service.processes import eventually
from examples.gateway import Gateway
from tests.consumers.running import until
from tests.kit import event, opening, xy


class Administrator:
    def __init__(self, address):
        self._admin = AdminClient({"bootstrap.servers": address, "log_level": 0, "allow.auto.create.topics": False})

    def _partitions(self, topic):
        found = self._admin.list_topics(timeout=60).topics
        return len(found[topic].partitions) if topic in found else 0

    def _do(self, futures, topic=None, partitions=None):
        for future in futures.values():
            future.result()
        if topic:
            eventually(lambda: self._partitions(topic) == partitions)

    def delete(self, *topics):
        for topic in topics:
            self._do(self._admin.delete_topics([topic]), topic, 0)

    def create(self, topic, partitions=1, **config):
        config = {name.replace("_", "."): str(value) for name, value in config.items()}
        self._do(self._admin.create_topics([NewTopic(topic, partitions, 1, config=config)]), topic, partitions)

    def recreate(self, topic, partitions=1, **config):
        self.delete(topic)
        self.create(topic, partitions, **config)

    def grow(self, topic, partitions):
        self._do(self._admin.create_partitions([NewPartitions(topic, partitions)]), topic, partitions)

    def configure(self, topic, **config):
        entries = [
            ConfigEntry(name.replace("_", "."), str(value), incremental_operation=AlterConfigOpType.SET)
            for name, value in config.items()
        ]
        self._do(self._admin.incremental_alter_configs([ConfigResource("topic", topic, incremental_configs=entries)]))

    def delete_records(self, topic, partition=0, before=-1):
        self._do(self._admin.delete_records([TopicPartition(topic, partition, before)]))

    def expire_offsets(self, *groups):
        """Kafka does the same to a group that has been empty for a week."""

        def deleted():
            try:
                self._do(self._admin.delete_consumer_groups([group]))
            except KafkaException:
                return False
            return True

        for group in groups:  # noqa: B007
            eventually(deleted)


def crew(depot="d", workers="A"):
    return [opening(depot=depot), *(event("worker.joined", depot=depot, worker=worker) for worker in workers)]


def tasks(names, depot="d", **fields):
    return [event("task.added", depot=depot, task=str(name), location=xy(1), **fields) for name in names]


async def routes_of(site):
    """What a gateway that starts now holds, by key."""
    gateway = Gateway(lambda *_: None)
    for record in await site.records(site.topics.routes):
        gateway.receive(record.key.decode(), record.value, False, dict(record.headers))
    return gateway.routes


async def on_phones(site, names, depot="d"):
    """Waits until the depot's routes hold exactly these tasks, and returns the routes."""

    async def met():
        routes = {key: route for key, route in (await routes_of(site)).items() if route["depot"] == depot}
        held = sorted(stop["task"] for route in routes.values() for stop in route["stops"])
        await asyncio.sleep(0.1)
        return routes if held == sorted(map(str, names)) else None

    return await until(met)


async def revisions_of(site, depot="d"):
    records = await site.records(site.topics.routes, site.topics.plans)
    published = (json.loads(record.value)["data"] for record in records if record.value)
    return sorted(data["revision"] for data in published if data["depot"] == depot)


def metric(service, name, **labels):
    return service.context.metrics.registry.get_sample_value(f"meterroute_{name}", labels) or 0
