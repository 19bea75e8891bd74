"""Compares the topics' ends with how far they have been read, apart from the readers, which may be the ones stuck."""

import asyncio
from collections.abc import Mapping
from time import monotonic

import structlog

from consumers.context import Context
from consumers.log import Admin, Extent, Partition, partitions_of
from consumers.log.topics import INTAKE, OWNERS, CommitNote
from consumers.storage.formats import InboundOffsets, IntakeCheckpoint

logger = structlog.get_logger()

PART = "progress"
_LOOK_SECONDS = 2
_BLOCKED_SECONDS = 5


class _Standstills:
    """For how long each offset has stayed where it is, with something beyond it."""

    def __init__(self) -> None:
        self._since: dict[Partition, tuple[int, float]] = {}

    def seconds(self, at: Partition, offset: int, end: int) -> float:
        if offset >= end:
            self._since.pop(at, None)
            return 0
        if self._since.get(at, (None,))[0] != offset:
            self._since[at] = offset, monotonic()
        return monotonic() - self._since[at][1]


class ProgressWatch:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._stalls, self._blocks = _Standstills(), _Standstills()
        self._blocked: set[Partition] = set()
        self._candidate: IntakeCheckpoint | None = None

    async def run(self) -> None:
        context = self._context
        async with context.log.admin() as admin:
            while True:
                with context.health.busy(PART):
                    await self._look(admin)
                    context.health.working(PART)
                    await asyncio.sleep(_LOOK_SECONDS)

    async def _look(self, admin: Admin) -> None:
        context, found = self._context, self._context.found
        inbound = partitions_of(found, *context.inbound)
        events = [Partition(context.topics.events, number) for number in range(context.partitions)]
        # In this order, all that intake has committed lies before the ends.
        read = await admin.offsets(context.group(INTAKE), inbound)
        extents = await admin.extents([*inbound, *events])
        applied = {at: c.offset for at, c in (await admin.offsets(context.group(OWNERS), events)).items()}
        if context.found is not found or len(extents) < len(inbound) + len(events):
            return
        self._report_owners(events, extents, applied)
        self._report_intake(inbound, extents, {at: committed.offset for at, committed in read.items()})

        events_id, candidate = found[context.topics.events].id, self._candidate
        if candidate and candidate.events_id == events_id:
            if any(applied.get(at, 0) < end for at, end in zip(events, candidate.event_ends, strict=True)):
                return
            if context.checkpoint is None or context.checkpoint.inbound != candidate.inbound:
                context.checkpoint = candidate
        self._candidate = None
        if all(at in read and CommitNote.of(read[at]).fits(found[at.topic].id, events_id) for at in inbound):
            places = {name: InboundOffsets(found[name].id) for name in context.inbound if name in found}
            for at in inbound:
                places[at.topic].offsets[at.number] = read[at].offset
            self._candidate = IntakeCheckpoint(places, events_id, [extents[at].stable for at in events])

    def _report_owners(
        self, events: list[Partition], extents: Mapping[Partition, Extent], applied: Mapping[Partition, int]
    ) -> None:
        context = self._context
        for at in events:
            part, end = f"owner {at.number}", extents[at].stable
            committed = applied.get(at, extents[at].first)
            state = context.owned.get(at.number)
            is_ours = state is not None or part in context.health.problems
            # Every process reports a standstill, since the owner's own may be the one that is frozen.
            context.metrics.stalled.labels(part).set(self._stalls.seconds(at, committed, end))
            context.metrics.lag.labels(part).set(is_ours * max(0, end - (state.next_offset if state else committed)))

    def _report_intake(
        self, inbound: list[Partition], extents: Mapping[Partition, Extent], read: Mapping[Partition, int]
    ) -> None:
        metrics = self._context.metrics
        stalls = [self._stalls.seconds(at, read.get(at, extents[at].first), extents[at].stable) for at in inbound]
        metrics.stalled.labels(INTAKE).set(max(stalls, default=0))
        blocked = {at for at in inbound if self._blocks.seconds(at, *extents[at][1:]) >= _BLOCKED_SECONDS}
        for at in blocked - self._blocked:
            logger.warning(
                "a producer's open transaction holds up a partition",
                topic=at.topic,
                partition=at.number,
                offset=extents[at].stable,
            )
        self._blocked = blocked
        for name in {at.topic for at in inbound}:
            metrics.blocked.labels(name).set(
                sum(extents[at].end - extents[at].stable for at in blocked if at.topic == name)
            )
