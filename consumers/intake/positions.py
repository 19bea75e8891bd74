"""Where intake reads each inbound partition from. Usually that is the group's offset; the rest is for accidents.

| what happened                     | how it shows                          | it goes on from                        |
| the inbound topic was made again  | the offset's note has another id      | its beginning                          |
| the events topic was made again   | the offset's note has another id      | the journal's checkpoint               |
| the group's offsets expired       | there is none                         | the last record in the events topic    |
| records were deleted unread       | the offset is before the beginning    | its beginning, and counts them as lost |
"""

from collections import defaultdict, deque
from collections.abc import AsyncIterator, Collection
from contextlib import aclosing, asynccontextmanager

from consumers.context import Context
from consumers.errors import Unavailable
from consumers.log import POLLED_RECORDS, Committed, Extent, GroupMember, Offsets, Partition, Record
from consumers.log.dead_letters import checksum_of, original, translation_of
from consumers.log.reading import read_to_end
from consumers.log.topics import INTAKE, CommitNote
from consumers.monitoring.metrics import Rewind
from consumers.storage.formats import IntakeCheckpoint
from consumers.storage.survey import read_partition

_BATCH_SECONDS = 1


class _Member:
    """Fails once the topics are no longer those that it was placed in, so that intake starts afresh."""

    def __init__(self, context: Context, member: GroupMember, identities: dict[str, tuple[str, int] | None]) -> None:
        self._context, self._member, self._identities = context, member, identities
        self.holds, self.commit, self.lag = member.holds, member.commit, member.lag

    @property
    def assigned(self) -> frozenset[Partition] | None:
        return self._member.assigned

    async def poll(self, seconds: float) -> list[Record]:
        self._context.check_unchanged(self._identities)
        return await self._member.poll(seconds)


@asynccontextmanager
async def intake_member(context: Context) -> AsyncIterator[_Member]:
    identities = context.identities([*context.inbound, context.topics.events, context.topics.dead_letters])

    async def starts(share: frozenset[Partition]) -> dict[Partition, Committed]:
        with context.health.busy(INTAKE):
            return await _Placement(context).starts(share)

    topics = [name for name in context.inbound if name in context.found]
    async with context.log.member(context.group(INTAKE), topics, starts) as member:
        yield _Member(context, member, identities)


class _Placement:
    """Of one share."""

    def __init__(self, context: Context) -> None:
        self._context, self._found = context, context.found
        self._events_id = context.found[context.topics.events].id
        self._offsets: dict[Partition, int] = {}
        """For the partitions that have been read before."""
        self._causes: dict[Partition, Rewind] = {}

    async def starts(self, share: frozenset[Partition]) -> dict[Partition, Committed]:
        context, offsets = self._context, self._offsets
        async with context.log.admin() as admin:
            committed, extents = await admin.offsets(context.group(INTAKE), share), await admin.extents(share)
            seen = await admin.describe([context.topics.events, *{at.topic for at in share}], with_settings=False)
        if len(extents) < len(share) or any(self._found[name].id != info.id for name, info in seen.items()):
            raise Unavailable("an inbound topic or the events topic was made or deleted")
        for at in committed:
            self._follow_group(at, committed[at], extents[at])
        unknown = share - committed.keys()
        unapplied = [at for at, c in committed.items() if CommitNote.of(c).events not in ("", self._events_id)]
        checkpoint = await self._checkpoint() if unknown or unapplied else None
        await self._find_again(unknown, checkpoint, extents)
        for at, offset in offsets.items():
            if offset < extents[at].first:
                context.metrics.note_lost(at, offset, extents[at].first)
        checked = self._offsets_of(checkpoint)
        for at in unapplied:
            if checked.get(at, 0) < offsets[at]:
                self._go_back(at, checked.get(at, 0), "topic_recreated")
        for at, cause in self._causes.items():
            context.metrics.note_rewind(cause, at, offsets[at])
        notes = {at: CommitNote(self._found[at.topic].id, self._events_id) for at in share}
        return {at: Committed(max(offsets.get(at, 0), extents[at].first), notes[at].metadata) for at in share}

    def _go_back(self, at: Partition, offset: int, cause: Rewind) -> None:
        self._offsets[at], self._causes[at] = offset, cause

    def _follow_group(self, at: Partition, committed: Committed, extent: Extent) -> None:
        if CommitNote.of(committed).inbound not in ("", self._found[at.topic].id):
            self._go_back(at, 0, "topic_recreated")
        elif committed.offset > extent.end:
            self._go_back(at, 0, "topic_truncated")
        else:
            self._offsets[at] = committed.offset

    async def _find_again(
        self, partitions: Collection[Partition], checkpoint: IntakeCheckpoint | None, extents: dict[Partition, Extent]
    ) -> None:
        """Kafka drops a group's offsets when their topic is deleted, and when the group has been empty for a week."""
        for at in partitions:
            if (
                checkpoint
                and at.topic in checkpoint.inbound
                and checkpoint.inbound[at.topic].id != self._found[at.topic].id
            ):
                self._go_back(at, 0, "topic_recreated")
        filled = [at for at in partitions if extents[at].end]
        for at, offset in (await self._last_forwarded(filled, checkpoint, extents)).items():
            self._go_back(at, offset, "offsets_expired")

    async def _checkpoint(self) -> IntakeCheckpoint | None:
        stored = await read_partition(self._context.log, self._context.settings, 0)
        return stored[0].bookkeeping.intake if stored else None

    def _offsets_of(self, checkpoint: IntakeCheckpoint | None) -> dict[Partition, int]:
        """In those of its topics that are still the same."""
        return {
            Partition(name, number): offset
            for name, place in (checkpoint.inbound if checkpoint else {}).items()
            if name in self._found and self._found[name].id == place.id
            for number, offset in place.offsets.items()
        }

    async def _last_forwarded(
        self, partitions: Collection[Partition], checkpoint: IntakeCheckpoint | None, extents: dict[Partition, Extent]
    ) -> dict[Partition, int]:
        """Leaves out a partition that has never been read: one that is new, or whose topic is."""
        context, checked = self._context, self._offsets_of(checkpoint)
        offsets = {at: checked[at] for at in partitions if at in checked}
        if not (wanted := set(offsets if checkpoint else partitions)):
            return {}
        ends = checkpoint.event_ends if checkpoint and checkpoint.events_id == self._events_id else []
        starts = {
            Partition(context.topics.events, n): ends[n] if n < len(ends) else 0 for n in range(context.partitions)
        }
        for at, forwarded in (await self._origins(starts, wanted)).items():
            # With no checkpoint, nothing else says that these came from the topic that now has the name.
            if forwarded[-1].offset < extents[at].end and (checkpoint or await self._is_there(at, forwarded[-1])):
                # A batch of the bus's becomes several events, which may not all have been stored.
                last = forwarded[-1].offset + (translation_of(forwarded[-1]) is None)
                offsets[at] = max(offsets.get(at, 0), _first_gap(forwarded, offsets.get(at), last))
        return {at: offset for at, offset in offsets.items() if offset <= extents[at].end}

    async def _origins(self, starts: Offsets, wanted: set[Partition]) -> dict[Partition, list[Record]]:
        """The last records that were forwarded from each, in order, each with its origin's offset."""
        tails: dict[tuple[Partition, int | None], deque[Record]] = defaultdict(lambda: deque(maxlen=POLLED_RECORDS))
        async for records in read_to_end(self._context.log, starts):
            for record in records:
                origin = original(record)
                if (at := Partition(origin.topic, origin.partition or 0)) in wanted:
                    tails[at, record.partition].append(record._replace(offset=origin.offset))
        merged: dict[Partition, dict[int, Record]] = defaultdict(dict)
        for (at, _), tail in tails.items():
            merged[at] |= {record.offset: record for record in tail}
        return {
            at: [by_offset[offset] for offset in sorted(by_offset)[-POLLED_RECORDS:]]
            for at, by_offset in merged.items()
        }

    async def _is_there(self, at: Partition, forwarded: Record) -> bool:
        """A topic that has deleted it by age is as old, and so the same."""
        async with aclosing(read_to_end(self._context.log, {at: forwarded.offset})) as batches:
            async for records in batches:
                there, how = records[0], translation_of(forwarded)
                same = how.checksum == checksum_of(there) if how else there.value == forwarded.value
                return same or there.offset > forwarded.offset
        return True


def _first_gap(forwarded: list[Record], start: int | None, otherwise: int) -> int:
    """A process that dies can leave its last batch partly stored, so a gap in that one is read again."""
    expected = forwarded[0].offset if start is None or len(forwarded) == POLLED_RECORDS else start
    for record in forwarded:
        if record.offset > expected and record.time > forwarded[-1].time - _BATCH_SECONDS:
            return expected
        expected = max(expected, record.offset + 1)
    return otherwise
