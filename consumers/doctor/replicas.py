"""Whether every partition can be read and written now, and would outlive a broker."""

from collections.abc import Iterator
from typing import Any

from consumers.doctor.cluster import Cluster
from consumers.errors import Finding
from consumers.settings import Settings


async def check(cluster: Cluster, settings: Settings) -> list[Finding]:
    if not cluster.existing:
        return []
    configs, own = await cluster.topic_settings(), settings.topics
    findings: list[Finding] = []
    for name, topic in cluster.existing.items():
        least = int(configs.get(name, {}).get("min.insync.replicas", 1))
        findings += _availability(name, topic["partitions"], least, cluster.is_kafka_4)
        if name in (own.events, own.journal):
            findings += _durability(name, topic, least if configs.get(name) else None, cluster.size)
    return findings or [Finding("ok", "replicas", "every partition has a leader, and all its replicas are in sync")]


def _availability(name: str, partitions: list[Any], least: int, is_kafka_4: bool) -> Iterator[Finding]:
    replicas = min(len(partition["replicas"]) for partition in partitions)
    if any(partition["leader"] < 0 for partition in partitions):
        yield Finding("error", name, "has a partition with no leader; bring its brokers back")
    elif any(len(partition["in_sync"]) < min(least, replicas) for partition in partitions):
        text = f"has fewer in-sync replicas than its min.insync.replicas={least}, so writes fail"
        yield Finding("error", name, f"{text}; bring its brokers back")
    elif least > replicas:
        # Kafka 4 asks for no more replicas than there are. Older brokers refuse every write.
        text = f"has min.insync.replicas={least} and a replication factor of {replicas}; lower it, or add replicas"
        yield Finding("warning" if is_kafka_4 else "error", name, text)
    elif any(len(partition["in_sync"]) < len(partition["replicas"]) for partition in partitions):
        yield Finding("warning", name, "has replicas that are out of sync; see to their brokers")


def _durability(name: str, topic: Any, least: int | None, brokers: int) -> Iterator[Finding]:
    replicas = min(len(partition["replicas"]) for partition in topic["partitions"])
    if replicas == 1 and brokers > 1:
        yield Finding("warning", name, "has one replica, so it is lost with that broker's disk; give it three")
    elif replicas >= 3 and least == 1:
        yield Finding("warning", name, "has min.insync.replicas=1, so one broker can lose a commit; set 2")
    if not topic["id"]:
        text = "has no topic id, so the service cannot tell when it is made again"
        yield Finding("warning", name, f"{text}; raise the brokers' inter.broker.protocol.version to 2.8 or later")
