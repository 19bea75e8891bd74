"""Whether a transaction that stays open hides the records behind it."""

import asyncio

from consumers.doctor.cluster import OFFSETS_TOPIC, TRANSACTIONS_TOPIC, Cluster
from consumers.errors import Finding
from consumers.log import Partition
from consumers.log.kafka_admin import KafkaAdmin
from consumers.settings import Settings

_OPEN_SECONDS = 3
"""The service's own transactions last milliseconds."""
_LOOKS = 12


async def check(cluster: Cluster, settings: Settings) -> list[Finding]:
    partitions = [
        Partition(name, partition["number"])
        for name, topic in cluster.existing.items()
        for partition in topic["partitions"]
        if name not in (OFFSETS_TOPIC, TRANSACTIONS_TOPIC) and partition["leader"] in cluster.brokers
    ]
    if not partitions:
        return []
    admin = KafkaAdmin(cluster.kafka, cluster.client, settings.replication)
    held = {at: extent.stable for at, extent in (await admin.extents(partitions)).items() if extent.stable < extent.end}
    for _ in range(_LOOKS):
        if held:
            await asyncio.sleep(_OPEN_SECONDS / _LOOKS)
            held = {at: held[at] for at, extent in (await admin.extents(held)).items() if extent.stable == held[at]}
    return [
        Finding(
            "warning",
            at.topic,
            f"an open transaction has held up partition {at.number} at offset {offset} for over {_OPEN_SECONDS} s; "
            "end its producer, or abort it with kafka-transactions.sh if that is gone",
        )
        for at, offset in sorted(held.items())
    ] or [Finding("ok", "transactions", "none stays open")]
