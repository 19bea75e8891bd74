"""What the journal says of itself, and reading a partition's state from it with no Redis."""

import asyncio
from collections.abc import Mapping

from consumers.errors import CannotServe, Finding, Unavailable
from consumers.log import Admin, Log, Partition, Record, TopicInfo, partitions_of
from consumers.log.reading import read_to_end
from consumers.log.topics import OWNERS, SNAPSHOTS
from consumers.settings import Settings
from consumers.storage.journal import Item, Journal, JournalLost, frame_of, read_tail, restore
from consumers.storage.partition_state import PartitionState

_FIRST_WINDOW = 8


async def last_record(log: Log, topic: str) -> Record | None:
    """The newest of the first partition that has any."""
    async with log.admin() as admin:
        extents = await admin.extents(partitions_of(await admin.describe([topic], with_settings=False), topic))
    for at, extent in sorted(extents.items()):
        start, window, last = extent.stable, _FIRST_WINDOW, None
        while last is None and start > extent.first:
            start, window = max(extent.first, extent.stable - window), 8 * window
            async for records in read_to_end(log, {at: start}):
                last = next((record for record in reversed(records) if record.value is not None), last)
        if last:
            return last
    return None


async def partitions_in_use(log: Log, topic: str) -> int | None:
    """Among how many partitions the depots are shared, however many the topics have. None for an empty journal."""
    record = await last_record(log, topic)
    return frame_of(record).partitions if record else None


def partitions_to_use(recorded: int | None, found: Mapping[str, TopicInfo], settings: Settings) -> int:
    """Refuses a setting that differs, since it would be ignored."""
    events = settings.topics.events
    count = recorded or (found[events].partitions if events in found else settings.partitions)
    if "partitions" in settings.model_fields_set and settings.partitions != count:
        mend = f"stop the service and run `meterroute repartition --partitions {settings.partitions}`"
        raise CannotServe(
            f"partitions is set to {settings.partitions}, but the depots of {events} are shared among {count}; "
            f"set it to {count}, or {mend}"
        )
    return count


async def unused(admin: Admin, found: Mapping[str, TopicInfo], settings: Settings, in_use: int) -> list[Finding]:
    """Partitions that were added to no effect. Those that `repartition` took out of use have a snapshot."""
    topics = settings.topics
    if topics.events not in found or (count := found[topics.events].partitions) <= in_use:
        return []
    if any(extent.end for extent in (await admin.extents([Partition(topics.journal, count - 1)])).values()):
        return []
    text = f"has {count} partitions, and the depots are shared among {in_use}"
    return [Finding("warning", topics.events, f"{text}; `meterroute repartition` puts the rest to use")]


async def check_not_emptied(log: Log, settings: Settings, number: int) -> None:
    """For a partition of the journal that holds nothing: refuses it if Kafka shows that it once did."""
    at, events = Partition(settings.topics.journal, number), Partition(settings.topics.events, number)
    async with log.admin() as admin:
        committed = await admin.offsets(settings.group(OWNERS), [events])
        extents = await admin.extents([at, events])
    first, stable, end = extents.get(at, (0, 0, 0))
    events_first = extents[events].first if events in extents else 0
    if not (first or committed or events_first):
        return
    if stable < end or (end > first and await latest_items(log, settings, at)):
        raise Unavailable(f"an owner has just begun partition {number} of {at.topic}")
    if first:
        raise JournalLost(at, f"is empty, and its records before offset {first} were deleted")
    if committed:
        raise JournalLost(at, f"is empty, though the group {settings.group(OWNERS)} has worked on it")
    raise JournalLost(at, f"is empty, and {events.topic} no longer holds the events before offset {events_first}")


async def latest_items(log: Log, settings: Settings, at: Partition) -> list[Item]:
    """The latest snapshot and all that follows it."""
    offset = await log.committed(settings.group(SNAPSHOTS), at)
    tail = await read_tail(log, at, offset or 0)
    if offset and not tail.has_snapshot:
        tail = await read_tail(log, at, 0)
    return tail.items


async def read_partition(log: Log, settings: Settings, number: int) -> tuple[PartitionState, Journal] | None:
    """As last committed; None if nothing has been. It fences nobody, so a running owner may go on from there."""
    at = Partition(settings.topics.journal, number)
    items = await latest_items(log, settings, at)
    return await asyncio.to_thread(restore, at, items[0].frame.partitions, items, None) if items else None
