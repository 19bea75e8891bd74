"""The topics, their settings, and which partition a depot lives in."""

import zlib

import structlog

from consumers.errors import CannotServe
from consumers.log import LARGEST_RECORD_BYTES, Log, Record, TopicInfo, TopicSpec
from consumers.settings import Settings, Topics
from schemas.events import Event
from schemas.messages import STRUCTURED

logger = structlog.get_logger()

OWNERS = "owners"
"""The group that shares the partitions of the events topic among the processes."""
SNAPSHOTS = "snapshots"
"""The group whose committed offset in the journal is that of the latest snapshot. It only saves reading."""


def partition_of(depot: str, partitions: int) -> int:
    """Part of the stored format: another function would split every depot's history."""
    return zlib.crc32(depot.encode()) % partitions


def inbound_record(topics: Topics, event: Event, structured: bytes) -> Record:
    return Record(getattr(topics, event.data.TOPIC), structured, event.data.depot.encode(), [STRUCTURED])


def wanted(settings: Settings, partitions: int) -> list[TopicSpec]:
    topics = settings.topics
    audit = round(1000 * settings.audit_seconds)
    # Only closed segments are cleaned, so a quiet topic must still close one a day.
    common = {"max.message.bytes": str(LARGEST_RECORD_BYTES), "segment.ms": str(24 * 3600 * 1000)}
    expiring = common | {"cleanup.policy": "delete", "retention.ms": str(audit)}
    compacted = common | {
        "cleanup.policy": "compact",
        "min.compaction.lag.ms": str(audit),
        "max.compaction.lag.ms": str(audit + 24 * 3600 * 1000),
    }
    return [
        *(TopicSpec(name, settings.partitions, expiring) for name in (*topics.inbound, topics.plans)),
        TopicSpec(topics.dead_letters, 1, expiring),
        TopicSpec(topics.routes, settings.partitions, compacted),
        TopicSpec(topics.events, partitions, expiring),
        TopicSpec(topics.journal, partitions, compacted),
    ]


async def prepare(log: Log, settings: Settings, only_inbound: bool = False) -> dict[str, TopicInfo]:
    """Creates the missing topics. With none missing, it needs no right to create any."""
    topics = settings.topics
    found = await log.describe(topics)
    paired = found.get(topics.journal) or found.get(topics.events)
    specs = wanted(settings, paired.partitions if paired else settings.partitions)
    if missing := [s for s in specs if s.name not in found and (s.name in topics.inbound or not only_inbound)]:
        await log.create(missing)
        found = {spec.name: TopicInfo(spec.partitions, spec.config) for spec in missing} | await log.describe(topics)
    return found


def check(found: dict[str, TopicInfo], settings: Settings) -> None:
    """Refuses topics on which a depot's history would be split or lost."""
    topics = settings.topics
    events, journal = found[topics.events], found[topics.journal]
    if events.partitions != journal.partitions:
        raise CannotServe(
            f"{topics.events} has {events.partitions} partitions and {topics.journal} has {journal.partitions}; "
            "they must have the same number, and keep it, or a depot's history would be split"
        )
    if "partitions" in settings.model_fields_set and settings.partitions != events.partitions:
        raise CannotServe(
            f"partitions is set to {settings.partitions}, but {topics.events} has {events.partitions}; "
            "a changed number would split each depot's history, so start under a new prefix instead"
        )
    policy = journal.config.get("cleanup.policy", "compact")
    if "delete" in policy and (journal.config.get("retention.ms"), journal.config.get("retention.bytes")) != (
        "-1",
        "-1",
    ):
        raise CannotServe(
            f"{topics.journal} has cleanup.policy={policy}, which would delete what recovery needs; set compact"
        )
    if found[topics.plans].max_bytes < LARGEST_RECORD_BYTES and found[topics.plans].config:
        logger.warning("a long list of unassigned tasks may not fit; raise max.message.bytes", topic=topics.plans)
