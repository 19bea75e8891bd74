"""The loop of one partition's owner: apply the events, have their depots planned, and commit it all as one.

One coroutine does everything that changes the partition's state, so during a commit nothing does. After any failure the
owner is thrown away, since a commit that failed may have succeeded, and a new one recovers from the journal.
"""

import asyncio
import time

from consumers.context import Context
from consumers.day.draft import Draft
from consumers.day.revision import decide
from consumers.log import Partition, Writer
from consumers.owner.applier import EventApplier
from consumers.owner.committer import Committer
from consumers.owner.inbox import Inbox
from consumers.owner.planner_pool import PlannerPool
from consumers.owner.scheduler import Need, Scheduler
from consumers.owner.upkeep import Upkeep
from consumers.owner.wall_clock import WallClock, is_today
from consumers.storage.cache_writer import CacheWriter
from consumers.storage.journal import Journal
from consumers.storage.partition_state import PartitionState

_LONGEST_SLEEP_SECONDS = 0.05
_MAINTENANCE_SECONDS = 1.0
_SHUTDOWN_SECONDS = 2.0


class Owner:
    def __init__(
        self,
        context: Context,
        pool: PlannerPool,
        state: PartitionState,
        journal: Journal,
        cache_writer: CacheWriter,
        poison: dict[int, str],
    ) -> None:
        """`poison` outlives the owner: the offsets of events that made a rule throw, and what it threw."""
        self.state, self._context, self._number = state, context, journal.at.number
        self._part = f"owner {self._number}"
        self._wake = asyncio.Event()
        cache_writer.wake = self._wake.set
        self._inbox = Inbox(self._wake.set)
        self._committer = Committer(context, state, journal, cache_writer, self._part)
        self._scheduler = Scheduler(context, pool, state.depots, self._wake.set)
        self._upkeep = Upkeep(context, state, self._committer, self._scheduler)
        self._applier = EventApplier(context, self._number, state, self._committer, self._upkeep.obey, poison)
        self._wall_clock = WallClock(state, self._scheduler)
        self._maintenance_due = 0.0

    async def run(self, writer: Writer, stop: asyncio.Event) -> None:
        self._plan_recovered_depots()
        start = {Partition(self._context.topics.events, self._number): self.state.next_offset}
        async with self._context.log.reader(start, strict=True) as reader:
            try:
                await self._upkeep.follow_topics(writer)
                with self._inbox.reading(reader):
                    while not stop.is_set():
                        self._apply_events()
                        self._maintain_if_due()
                        self._plan()
                        await self._committer.commit_if_due(writer)
                        await self._sleep()
                    await self._shut_down(writer)
            finally:
                self._scheduler.close()
                self._context.metrics.count_depots(self._number, [])

    def _plan_recovered_depots(self) -> None:
        for name, depot in self.state.depots.items():
            if depot.causes or depot.moves or depot.outdated:
                self._scheduler.request(name, Need.REPLAN)
            elif is_today(depot, time.time()):
                self._scheduler.request(name, Need.REVIEW)

    def _apply_events(self) -> None:
        needs, now = self._applier.apply(self._inbox.take()), time.time()
        self.state.next_offset = max(self.state.next_offset, self._inbox.passed)
        for name, need in needs.items():
            self._upkeep.retention.hear(name, now)
            self._wall_clock.advance_before_plan(name, need, now)
            self._scheduler.request(name, need)

    def _maintain_if_due(self) -> None:
        if time.monotonic() < self._maintenance_due:
            return
        self._maintenance_due, now = time.monotonic() + _MAINTENANCE_SECONDS, time.time()
        if self._scheduler.oldest_plan_seconds < self._context.settings.stuck_seconds:
            self._context.health.heartbeat(self._part)
        self._scheduler.release_unused()
        self._wall_clock.advance_quiet_depots(now)
        self._upkeep.erase_due(now)
        if self._number == 0 and self._context.checkpoint:
            self.state.bookkeeping.intake = self._context.checkpoint
        self._context.metrics.count_depots(self._number, self.state.depots.values())

    def _plan(self) -> None:
        for name, draft in self._scheduler.finished():
            self._decide(name, draft)
        self._scheduler.start_due()

    def _decide(self, name: str, draft: Draft) -> None:
        context, depot = self._context, self.state.depots[name]
        try:
            decision = decide(depot, draft, time.time(), context.found[context.topics.plans].max_bytes)
        except Exception as error:
            self._scheduler.failed(name, error)
        else:
            self._committer.add_decision(depot, decision)

    async def _sleep(self) -> None:
        """Until records come, a plan is finished, or a plan or a commit falls due."""
        due = min(self._committer.due, self._scheduler.due)
        seconds = min(_LONGEST_SLEEP_SECONDS, max(0.001, due - time.monotonic()))
        alarm = asyncio.get_running_loop().call_later(seconds, self._wake.set)
        await self._wake.wait()
        alarm.cancel()
        self._wake.clear()

    async def _shut_down(self, writer: Writer) -> None:
        """Answers what it has applied, if that is quick. Whatever is left, the next owner plans."""
        deadline = time.monotonic() + _SHUTDOWN_SECONDS
        while self._scheduler.owes_plans and time.monotonic() < deadline:
            self._plan()
            await self._committer.commit_if_due(writer)
            await self._sleep()
        await self._committer.flush(writer)
