"""How a new owner learns what the last one committed: from Redis if that is sound, and then from the journal."""

import asyncio
from contextlib import suppress

import structlog

from consumers.context import Context
from consumers.errors import Unavailable
from consumers.log import Partition
from consumers.log.topics import SNAPSHOTS
from consumers.storage.journal import Journal, read_tail, restore
from consumers.storage.partition_state import PartitionState
from consumers.storage.redis_cache import RedisCache

logger = structlog.get_logger()


async def recover(context: Context, cache: RedisCache, number: int) -> tuple[PartitionState, Journal]:
    """The caller has fenced the last owner, so the journal's end is final."""
    at, log, base = Partition(context.topics.journal, number), context.log, None
    with suppress(Unavailable):
        base = await cache.load(number)
    if base:
        tail = await read_tail(log, at, base[1].offset)
        items = [item for item in tail.items if item.last.offset > base[1].offset]
        base = base if tail.goes_on_from(base[1]) else None
    if not base:
        offset = await log.committed(context.group(SNAPSHOTS), at)
        tail = await read_tail(log, at, offset or 0)
        if offset and not tail.has_snapshot:
            tail = await read_tail(log, at, 0)
        items = tail.items
    state, journal = await asyncio.to_thread(restore, at, context.partitions, items, base)
    source = "Redis and the journal" if base else "the journal"
    logger.info("recovered", partition=number, depots=len(state.depots), source=source, journal_items=len(items))
    return state, journal
