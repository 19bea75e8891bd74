"""One process of the service: intake, an owner for each of its partitions, and a watch on the topics."""

import asyncio
from functools import partial

import structlog

from consumers.context import Context
from consumers.day.state import Depot
from consumers.errors import Unavailable
from consumers.intake import calendar
from consumers.intake import loop as intake
from consumers.log import Log, policies, topics
from consumers.monitoring.health import await_stopped, keep_running
from consumers.owner import group
from consumers.owner.planner_pool import PlannerPool
from consumers.settings import Settings
from consumers.storage import formats, journal, survey
from consumers.storage.redis_cache import RedisCache
from consumers.storage.redis_client import LoginRefused
from consumers.travel.routers import RouterFactory
from consumers.watch import progress
from consumers.watch.topics import PART as TOPICS
from consumers.watch.topics import TopicWatch

logger = structlog.get_logger()


class Service:
    def __init__(self, settings: Settings, log: Log, routers: RouterFactory) -> None:
        self.context = context = Context(settings, log, routers)
        self.cache = RedisCache(settings)
        self._pool = PlannerPool()
        self._group, self._watch = group.OwnerGroup(context, self.cache, self._pool), TopicWatch(context)
        self._stopping, self._has_joined = asyncio.Event(), False
        for part in (intake.PART, group.PART):
            context.health.starting(part)
        context.metrics.expect(context.inbound, context.topics.events)
        context.metrics.ready.set_function(lambda: self.is_ready)
        context.metrics.partitions.set_function(lambda: len(context.owned))
        context.metrics.all_partitions.set_function(lambda: context.partitions)
        context.metrics.standby.set_function(lambda: context.standby)
        context.health.on_change = self._note_health

    @property
    def is_ready(self) -> bool:
        return not self.context.health.problems and not self._stopping.is_set()

    @property
    def has_started(self) -> bool:
        """From when it first has its share until it stops, whatever becomes of Kafka and Redis meanwhile."""
        return self._has_joined and not self._stopping.is_set()

    def _note_health(self, part: str) -> None:
        problems = self.context.health.problems
        self.context.metrics.waiting.labels(part).set(part in problems)
        self._has_joined = self._has_joined or not {intake.PART, group.PART} & problems.keys()

    async def prepare(self) -> None:
        """Fails, with `Unavailable` or `CannotServe`, where Kafka's address or the topics are wrong."""
        context, log, settings = self.context, self.context.log, self.context.settings
        found = await topics.prepare(log, settings)
        policies.refuse_harmful(found, settings)
        last = await survey.last_record(log, context.topics.journal)
        context.partitions = survey.partitions_to_use(last and journal.frame_of(last).partitions, found, settings)
        self._group.may_take_over = last is not None and journal.version_of(last) == formats.VERSION
        async with log.admin() as admin:
            self.cache.deployment = await topics.deployment_of(log, settings)
            await self._watch.inspect(admin)
        try:
            await self.cache.ping()
        except LoginRefused:
            raise
        except Unavailable as error:
            logger.warning("starting without Redis", cause=str(error))

    async def run(self) -> None:
        """Until `stop`. It joins its groups only once the solver is compiled, so that no partition waits for that."""
        context, stopping = self.context, self._stopping
        try:
            await asyncio.to_thread(context.routers.compile_now)
            parts = [
                asyncio.create_task(keep_running(name, work, context.health, stopping))
                for name, work in (
                    (intake.PART, partial(intake.run_intake, context, stopping)),
                    (calendar.PART, partial(calendar.run_calendar, context, stopping)),
                    (group.PART, partial(self._group.run, stopping)),
                )
            ]
            # These have nothing to finish, and with Kafka away they would hold up the end.
            watches = [
                asyncio.create_task(keep_running(name, work, context.health, stopping))
                for name, work in ((TOPICS, self._watch.run), (progress.PART, progress.ProgressWatch(context).run))
            ]
            asked = asyncio.create_task(stopping.wait())
            try:
                await asyncio.wait([*parts, *watches, asked], return_when=asyncio.FIRST_COMPLETED)
            finally:
                stopping.set()
                try:
                    await await_stopped(watches, 0)
                finally:
                    await await_stopped(parts, 2 * group.SHUTDOWN_SECONDS)
        finally:
            self._pool.close()
            await self.cache.close()

    def stop(self) -> None:
        self._stopping.set()

    def partition_of(self, depot: str) -> int:
        return topics.partition_of(depot, self.context.partitions)

    def owned_depot(self, name: str) -> Depot | None:
        """A depot as this process has it now, which may be ahead of what is committed."""
        state = self.context.owned.get(self.partition_of(name))
        return state.depots.get(name) if state else None
