"""Follows the owners' group: one owner for each partition that it gives this process."""

import asyncio
import re
from collections.abc import Iterable
from functools import partial

import structlog

from consumers.context import Context
from consumers.log import GroupMember, Partition
from consumers.log.topics import OWNERS, transactional_id
from consumers.monitoring.health import await_stopped, keep_running, pause
from consumers.owner.loop import Owner
from consumers.owner.planner_pool import PlannerPool
from consumers.owner.recovery import Recovery
from consumers.storage import formats
from consumers.storage.cache_writer import CacheWriter
from consumers.storage.redis_cache import RedisCache

logger = structlog.get_logger()

PART = "group"
SHUTDOWN_SECONDS = 6
_STANDBY_CHECK_SECONDS = 0.2


class OwnerGroup:
    def __init__(self, context: Context, cache: RedisCache, pool: PlannerPool) -> None:
        self._context, self._cache, self._pool = context, cache, pool
        self._recovery = Recovery(context, cache)
        self._poison: dict[int, dict[int, str]] = {}
        self._running: dict[Partition, tuple[asyncio.Task[None], asyncio.Event]] = {}
        self.may_take_over = False
        """Whether the journal is past older releases, so that there is no going back to them."""

    async def run(self, stopping: asyncio.Event) -> None:
        """An owner that keeps its partition works on through a rebalance."""
        context, topics = self._context, self._context.topics
        await self._stand_by(stopping)
        if stopping.is_set():
            return
        events, name = context.identities([topics.events]), f"meterroute-format{formats.VERSION}"
        written = context.identities([topics.journal, topics.routes, topics.plans, topics.dead_letters])
        async with context.log.member(context.group(OWNERS), [topics.events], name=name) as member:
            try:
                while not stopping.is_set():
                    context.health.heartbeat(PART)
                    await member.poll(0.1)
                    if context.identities([*events, *written]) != events | written:
                        # Their next commit could go to the wrong topic, or wait for one that is gone.
                        await self._release(self._running, seconds=0)
                        written = context.identities(written)
                        context.check_unchanged(events)
                    if member.assigned is not None:
                        await self._follow(member, {at for at in member.assigned if at.number < context.partitions})
                        context.health.working(PART)
            finally:
                await self._release(self._running, SHUTDOWN_SECONDS)

    async def _stand_by(self, stopping: asyncio.Event) -> None:
        """An older release exits when it is given a partition that this one has written. So it keeps all of them
        until its last process has left, and until then an operator can still go back to it."""
        context = self._context
        if self.may_take_over:
            return
        async with context.log.admin() as admin:
            while not stopping.is_set():
                context.health.heartbeat(PART)
                versions = [_format_of(name) for name in await admin.members(context.group(OWNERS))]
                if max(versions, default=formats.VERSION) >= formats.VERSION:
                    break
                if not context.standby:
                    logger.info(
                        "standing by until the processes of the older release have stopped", processes=len(versions)
                    )
                context.standby = True
                context.health.working(PART)
                await pause(stopping, _STANDBY_CHECK_SECONDS)
        if context.standby:
            context.health.starting(PART)
        context.standby, self.may_take_over = False, True

    async def _follow(self, member: GroupMember, share: set[Partition]) -> None:
        running, health = self._running, self._context.health
        ended = [at for at, (task, _) in running.items() if at not in share or task.done()]
        await self._release(ended, SHUTDOWN_SECONDS)
        for at in share - running.keys():
            part, stop = f"owner {at.number}", asyncio.Event()
            health.starting(part)
            running[at] = (
                asyncio.create_task(keep_running(part, partial(self._own, member, at, stop), health, stop)),
                stop,
            )

    async def _release(self, partitions: Iterable[Partition], seconds: float) -> None:
        released = [self._running.pop(at) for at in list(partitions)]
        for _, stop in released:
            stop.set()
        await await_stopped([task for task, _ in released], seconds)

    async def _own(self, member: GroupMember, partition: Partition, stop: asyncio.Event) -> None:
        context, number = self._context, partition.number
        # A new writer fences the partition's last one, so only the rightful owner may open it.
        if not await member.holds(partition):
            return
        async with context.log.writer(transactional_id(context.settings, number)) as writer:
            with context.health.busy(f"owner {number}"):
                state, journal = await self._recovery.recover(number)
            cache_writer = CacheWriter(self._cache, number, context.health)
            poison = {at: cause for at, cause in self._poison.get(number, {}).items() if at >= state.next_offset}
            same_topic = state.bookkeeping.topics.events in ("", context.found[partition.topic].id)
            self._poison[number] = poison if same_topic else {}
            owner = Owner(context, self._pool, state, journal, cache_writer, self._poison[number])
            context.owned[number] = state
            context.parse_cache.wanted.add(number)
            try:
                await owner.run(writer, stop)
            finally:
                cache_writer.close()
                context.parse_cache.wanted.discard(number)
                del context.owned[number]


def _format_of(member: str) -> int:
    """Members of format 1 do not say theirs."""
    named = re.match(r"meterroute-format(\d+)-", member)
    return int(named[1]) if named else 1
