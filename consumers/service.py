"""One process of the service: intake, and an owner for each partition that the group gives it."""

import asyncio
from collections.abc import Awaitable, Iterable
from functools import partial

import structlog

from consumers import intake
from consumers.context import Context
from consumers.day.state import Depot
from consumers.log import GroupMember, Log, Partition, topics
from consumers.log.topics import OWNERS
from consumers.monitoring.health import keep_running
from consumers.owner.loop import Owner
from consumers.owner.planner_pool import PlannerPool
from consumers.owner.recovery import recover
from consumers.settings import Settings
from consumers.storage.cache_writer import CacheWriter
from consumers.storage.journal import check_partitions
from consumers.storage.redis_cache import RedisCache
from consumers.travel.routers import RouterFactory

logger = structlog.get_logger()

_GROUP = "group"
_SHUTDOWN_SECONDS = 6


class Service:
    def __init__(self, settings: Settings, log: Log, routers: RouterFactory) -> None:
        self.context = Context(settings, log, routers)
        self.cache = RedisCache(settings)
        self._pool = PlannerPool()
        self._owners: dict[int, Owner] = {}
        self._poison: dict[int, dict[int, str]] = {}
        for part in (intake.PART, _GROUP):
            self.context.health.starting(part)
        self.context.metrics.ready.set_function(lambda: self.is_ready)
        self.context.metrics.partitions.set_function(lambda: len(self._owners))
        self._stopping = asyncio.Event()

    @property
    def is_ready(self) -> bool:
        return not self.context.health.problems and not self._stopping.is_set()

    async def prepare(self) -> None:
        """Fails, with `Unavailable` or `CannotServe`, where the addresses or the topics are wrong."""
        context = self.context
        context.found = await topics.prepare(context.log, context.settings)
        await self.cache.ping()
        topics.check(context.found, context.settings)
        await check_partitions(context.log, context.topics.journal, context.partitions)

    async def run(self) -> None:
        """Until `stop`. It joins its groups only once the solver is compiled, so that no partition waits for that."""
        health, stopping = self.context.health, self._stopping
        try:
            await asyncio.to_thread(self.context.routers.compile_now)
            parts = [
                asyncio.create_task(keep_running(name, work, health, stopping))
                for name, work in (
                    (intake.PART, partial(intake.run_intake, self.context, stopping)),
                    (_GROUP, self._share),
                )
            ]
            asked = asyncio.create_task(stopping.wait())
            try:
                await asyncio.wait([*parts, asked], return_when=asyncio.FIRST_COMPLETED)
            finally:
                stopping.set()
                await _await_stopped(parts, 2 * _SHUTDOWN_SECONDS)
        finally:
            self._pool.close()
            await self.cache.close()

    def stop(self) -> None:
        self._stopping.set()

    def partition_of(self, depot: str) -> int:
        return topics.partition_of(depot, self.context.partitions)

    def owned_depot(self, name: str) -> Depot | None:
        """A depot as this process has it now, which may be ahead of what is committed."""
        owner = self._owners.get(self.partition_of(name))
        return owner.state.depots.get(name) if owner else None

    async def _share(self) -> None:
        """Follows the group's assignment. An owner that keeps its partition works on through a rebalance."""
        context = self.context
        running: dict[Partition, tuple[asyncio.Task[None], asyncio.Event]] = {}

        async def release(partitions: Iterable[Partition]) -> None:
            released = [running.pop(partition) for partition in list(partitions)]
            for _, stop in released:
                stop.set()
            await _await_stopped([task for task, _ in released], _SHUTDOWN_SECONDS)

        async with context.log.member(context.group(OWNERS), [context.topics.events], reads=False) as member:
            try:
                while not self._stopping.is_set():
                    context.health.heartbeat(_GROUP)
                    await member.poll(0.1)
                    if (assigned := member.assigned) is None:
                        continue
                    await release(p for p, (task, _) in running.items() if p not in assigned or task.done())
                    for partition in assigned - running.keys():
                        if partition.number >= context.partitions:
                            topics.check(await context.log.describe(context.topics), context.settings)
                            await check_partitions(context.log, context.topics.journal, partition.number + 1)
                        part, stop = f"owner {partition.number}", asyncio.Event()
                        context.health.starting(part)
                        work = partial(self._own, member, partition, stop)
                        running[partition] = asyncio.create_task(keep_running(part, work, context.health, stop)), stop
                    context.health.working(_GROUP)
            finally:
                await release(running)

    async def _own(self, member: GroupMember, partition: Partition, stop: asyncio.Event) -> None:
        context, number = self.context, partition.number
        # A new writer fences the partition's last one, so only the rightful owner may open it.
        if not await member.holds(partition):
            return
        async with context.log.writer(f"{context.group(OWNERS)}.{number}") as writer:
            state, journal = await recover(context, self.cache, number)
            cache_writer = CacheWriter(self.cache, number, context.health)
            poison = {at: cause for at, cause in self._poison.get(number, {}).items() if at >= state.next_offset}
            self._poison[number] = poison
            owner = self._owners[number] = Owner(context, self._pool, state, journal, cache_writer, poison)
            context.parse_cache.wanted.add(number)
            try:
                await owner.run(writer, stop)
            finally:
                cache_writer.close()
                context.parse_cache.wanted.discard(number)
                del self._owners[number]


async def _await_stopped(tasks: list[asyncio.Task[None]], seconds: float) -> None:
    """Waits for tasks that were told to stop, cancels those that do not, and raises what any of them raised."""
    if tasks:
        _, late = await asyncio.wait(tasks, timeout=seconds)
        for task in late:
            task.cancel()
        outcomes: Awaitable[list[BaseException | None]] = asyncio.gather(*tasks, return_exceptions=True)
        for outcome in await outcomes:
            if isinstance(outcome, Exception):
                raise outcome
