"""How a new owner learns what the last one committed: from Redis if that is sound, and then from the journal."""

import asyncio
from contextlib import suppress

import structlog

from consumers.context import Context
from consumers.errors import CannotServe, Unavailable
from consumers.log import Partition
from consumers.log.topics import partition_of
from consumers.monitoring.metrics import Rewind
from consumers.storage.formats import JournalPosition, Snapshot
from consumers.storage.journal import Journal, JournalLost, next_generation, read_tail, restore
from consumers.storage.partition_state import PartitionState, keep_revisions
from consumers.storage.redis_cache import RedisCache, Stamp
from consumers.storage.revisions import earlier_revisions
from consumers.storage.survey import check_not_emptied, latest_items

logger = structlog.get_logger()


class Recovery:
    def __init__(self, context: Context, cache: RedisCache) -> None:
        self._context, self._cache = context, cache
        self._reading_revisions = asyncio.Lock()
        self._revisions: dict[str, int] | None = None

    async def recover(self, number: int) -> tuple[PartitionState, Journal]:
        """The caller has fenced the last owner, so the journal's end is final."""
        context, log = self._context, self._context.log
        at, stamp, cached, base = Partition(context.topics.journal, number), None, None, None
        with suppress(Unavailable):
            if (stamp := await self._cache.stamp(number)) and self._is_ours(stamp):
                cached = await self._cache.load(number)
        await self._await_closed_transactions(at)
        if cached:
            tail = await read_tail(log, at, cached[1].offset)
            items = [item for item in tail.items if item.last.offset > cached[1].offset]
            base = cached if tail.goes_on_from(cached[1]) else None
        if not base:
            items = await latest_items(log, context.settings, at)
        state, journal = await asyncio.to_thread(restore, at, context.partitions, items, base)
        if not (base or items):
            await self._begin(state, journal, stamp)
        elif cached and not base:
            _reconcile(journal, cached)
        await self._place_in_events(state, Partition(context.topics.events, number))
        source = "Redis and the journal" if base else "the journal"
        logger.info("recovered", partition=number, depots=len(state.depots), source=source, journal_items=len(items))
        return state, journal

    def _is_ours(self, stamp: Stamp) -> bool:
        return stamp.deployment in (None, self._cache.deployment)

    async def _await_closed_transactions(self, at: Partition) -> None:
        """Fencing ends the last owner's. One that a killed `restore` left open would hide what follows it."""
        context = self._context
        async with context.log.admin() as admin:
            found = await admin.describe([context.topics.events, at.topic], with_settings=False)
            extent = (await admin.extents([at])).get(at)
        if extent is None or any(context.found[name].id != info.id for name, info in found.items()):
            raise Unavailable(f"{context.topics.events} or {at.topic} was made or deleted")
        if extent.stable < extent.end:
            raise Unavailable(f"{at.topic}, partition {at.number}, has an open transaction at offset {extent.stable}")

    async def _begin(self, state: PartitionState, journal: Journal, stamp: Stamp | None) -> None:
        """An empty journal is a new one only if nothing shows that there was another."""
        context, at = self._context, journal.at
        await check_not_emptied(context.log, context.settings, at.number)
        if stamp and not self._is_ours(stamp):
            raise CannotServe(
                f"Redis holds the days of another deployment ({stamp.deployment}) under the prefix "
                f"{context.settings.prefix}. Nothing was changed; give this one another prefix or Redis database. "
                "If it takes the other's place, `meterroute restore --replace` with --from-redis keeps those days, "
                "and with --from-events drops them"
            )
        if not context.log.durable and (stamp is None or stamp.deployment):
            journal.begin_history(next_generation())
            return
        if stamp:
            raise JournalLost(at, "is empty, and Redis still holds its days")
        async with self._reading_revisions:
            if self._revisions is None:
                self._revisions = await earlier_revisions(context.log, context.topics, context.found, self._cache)
        ours = {d: r for d, r in self._revisions.items() if partition_of(d, context.partitions) == at.number}
        keep_revisions(state.bookkeeping, ours)

    async def _place_in_events(self, state: PartitionState, at: Partition) -> None:
        """The journal's offset means something only in the topic that it was read from, and while that still has it."""
        context, recorded = self._context, state.bookkeeping.topics.events
        async with context.log.admin() as admin:
            extent = (await admin.extents([at])).get(at)
        if extent is None:
            raise Unavailable(f"{at.topic} has no partition {at.number}")
        cause: Rewind | None = None
        if recorded and recorded != context.found[at.topic].id:
            cause = "topic_recreated"
        elif state.next_offset > extent.end:
            cause = "topic_truncated"
        if cause:
            context.metrics.note_rewind(cause, at, 0)
            state.next_offset = 0
        if state.next_offset < extent.first:
            context.metrics.note_lost(at, state.next_offset, extent.first)
            state.next_offset = extent.first


def _reconcile(journal: Journal, cached: tuple[Snapshot, JournalPosition]) -> None:
    """Redis is only written after a commit, so it is never ahead of a journal that is whole."""
    position, theirs = journal.position, cached[1]
    if theirs.history != position.history:
        return
    if theirs.records > position.records:
        raise JournalLost(journal.at, f"has lost its last {theirs.records - position.records} records, which Redis has")
    if theirs.offset > position.offset:
        # The topic was made again, and got a snapshot before anyone noticed. Only its offsets have gone back.
        journal.begin_history(next_generation())
