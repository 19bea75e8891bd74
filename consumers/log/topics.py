"""The topics, their settings, and which partition a depot lives in."""

import zlib
from typing import NamedTuple

from consumers.log import LARGEST_RECORD_BYTES, Committed, Log, Record, TopicInfo, TopicSpec
from consumers.settings import Settings, Topics
from schemas.events import Event
from schemas.messages import STRUCTURED

INTAKE = "intake"
"""The group that shares the inbound partitions among the processes."""
OWNERS = "owners"
"""The group that shares the partitions of the events topic among the processes."""
SNAPSHOTS = "snapshots"
"""The group whose committed offset in the journal is that of the latest snapshot. It only saves reading."""


class CommitNote(NamedTuple):
    """The metadata of intake's offsets: the ids of the topic that it read, and of the events topic that it wrote."""

    inbound: str = ""
    events: str = ""

    @classmethod
    def of(cls, committed: Committed) -> "CommitNote":
        """Offsets that a person or an older release has set carry none."""
        words = committed.metadata.split(" ")
        return cls(*words[1:]) if len(words) == 3 and words[0] == "topic-ids" else cls()

    @property
    def metadata(self) -> str:
        return f"topic-ids {self.inbound} {self.events}"

    def fits(self, inbound: str, events: str) -> bool:
        return self.inbound in ("", inbound) and self.events in ("", events)


def partition_of(depot: str, partitions: int) -> int:
    """Part of the stored format: another function would split every depot's history."""
    return zlib.crc32(depot.encode()) % partitions


def transactional_id(settings: Settings, partition: int) -> str:
    return f"{settings.group(OWNERS)}.{partition}"


async def deployment_of(log: Log, settings: Settings) -> str:
    """What tells this deployment from any other that uses the same Redis."""
    return f"{await log.cluster_id()}/{settings.topics.journal}"


def inbound_record(topics: Topics, event: Event, structured: bytes) -> Record:
    return Record(getattr(topics, event.data.TOPIC), structured, event.data.depot.encode(), [STRUCTURED])


def wanted(settings: Settings, partitions: int) -> list[TopicSpec]:
    topics = settings.topics
    audit, step = round(1000 * settings.audit_seconds), round(1000 * settings.retention_step_seconds)
    # Kafka deletes and compacts whole, closed segments.
    common = {"max.message.bytes": str(LARGEST_RECORD_BYTES), "segment.ms": str(step)}
    expiring = common | {"cleanup.policy": "delete", "retention.ms": str(audit)}
    compacted = common | {
        "cleanup.policy": "compact",
        "min.compaction.lag.ms": str(audit),
        "max.compaction.lag.ms": str(audit + step),
    }
    # A route is tombstoned at the age at which it is deleted, so no current one is lost. Compaction alone would keep
    # it for another audit period, until its tombstone is as old, and for good in a segment that no write closes.
    routes = compacted | expiring | {"cleanup.policy": "compact,delete"}
    return [
        *(TopicSpec(name, settings.partitions, expiring) for name in (*topics.inbound, topics.plans)),
        TopicSpec(topics.dead_letters, 1, expiring),
        TopicSpec(topics.routes, settings.partitions, routes),
        TopicSpec(topics.events, partitions, expiring),
        TopicSpec(topics.journal, partitions, compacted),
    ]


async def prepare(log: Log, settings: Settings, only_inbound: bool = False) -> dict[str, TopicInfo]:
    """Creates the missing topics. With none missing, it needs no right to create any."""
    topics = settings.topics
    async with log.admin() as admin:
        found = await admin.describe(topics)
        paired = found.get(topics.journal) or found.get(topics.events)
        specs = wanted(settings, paired.partitions if paired else settings.partitions)
        if missing := [s for s in specs if s.name not in found and (s.name in topics.inbound or not only_inbound)]:
            await admin.create(missing)
            made = {spec.name: TopicInfo(spec.partitions, spec.config) for spec in missing}
            found = made | await admin.describe(topics)
    return found
