"""When each depot is planned. Planning runs on threads, so a slow depot holds up neither events nor other depots."""

import asyncio
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import IntEnum
from functools import partial
from time import monotonic

import structlog

from consumers.context import Context
from consumers.day.draft import Draft
from consumers.day.situation import Situation, situation_of
from consumers.day.state import Depot
from consumers.monitoring.health import where
from consumers.owner.planner_pool import PlannerPool
from consumers.planning import budgets
from consumers.planning.planner import Abandoned, Planner
from solver import Interrupt

logger = structlog.get_logger()

# Position reports and the clock mostly change nothing, so a depot looks at them together: the less often, the more
# depots are waiting to. Even the longest interval is short beside the change of ETA that is worth a message.
_REVIEW_SECONDS = (2.0, 60.0)
_REVIEW_SECONDS_PER_DEPOT = 0.4
# A feed sends many reports at once, and pricing one costs nearly as much as pricing all. So they wait for a gap.
_BURST_GAP_SECONDS, _LONGEST_BURST_SECONDS = 0.04, 0.5
_QUIET_SECONDS = 0.2
# A large plan is answered briskly, and searched in full a moment later. Events that leave no such moment wait for that.
_CATCH_UP_SECONDS, _MOST_SKIMMED = 0.02, 3
_FRUITLESS_IDLE_ROUNDS = 3
_RETRY_SECONDS = 5.0
_UNUSED_SECONDS = 3600.0


class Need(IntEnum):
    NONE = 0
    REVIEW = 1
    RETIME = 2
    """New traffic, of which more may be about to come."""
    REPLAN = 3


@dataclass(eq=False)
class _DepotSchedule:
    planner: Planner
    need: Need = Need.NONE
    future: "asyncio.Future[Draft] | None" = None
    idle_interrupt: Interrupt | None = None
    """Set while an idle search runs."""
    began: float = -math.inf
    ended: float = -math.inf
    answered: float = -math.inf
    """When the last plan ended that was not the catching up on skimmed changes."""
    catches_up: bool = False
    not_before: float = 0
    burst: tuple[float, float] = (0, 0)
    """When traffic reports are to be priced if no more come, and at the latest."""
    idle_rounds: int = 0
    next_change: float | None = None


class Scheduler:
    def __init__(self, context: Context, pool: PlannerPool, depots: dict[str, Depot], wake: Callable[[], None]) -> None:
        self._context, self._pool, self._depots, self._wake = context, pool, depots, wake
        self._schedules: dict[str, _DepotSchedule] = {}
        self._waiting: dict[str, _DepotSchedule] = {}
        self._queued: dict[str, _DepotSchedule] = {}
        self._running: dict[str, _DepotSchedule] = {}
        self._improvable: dict[str, _DepotSchedule] = {}
        self.due = math.inf
        """When `start_due` will next have something to do though nothing comes, by the monotonic clock."""

    def _planner(self) -> Planner:
        return Planner(self._context.routers, threads=self._context.settings.threads)

    def request(self, name: str, need: Need) -> None:
        schedule = self._schedules.get(name) or self._schedules.setdefault(name, _DepotSchedule(self._planner()))
        if need == Need.RETIME:
            latest = schedule.burst[1] if schedule.need == Need.RETIME else monotonic() + _LONGEST_BURST_SECONDS
            schedule.burst = min(monotonic() + _BURST_GAP_SECONDS, latest), latest
        if need > schedule.need:
            schedule.need, self._waiting[name] = need, schedule
        if need >= Need.RETIME and schedule.idle_interrupt:
            schedule.idle_interrupt.set()

    def release_unused(self) -> None:
        """The matrices of a depot whose day is over would otherwise stay as large as they ever were."""
        before = monotonic() - min(_UNUSED_SECONDS, self._context.settings.retention_step_seconds * 3)
        for schedule in self._schedules.values():
            if schedule.future is None and -math.inf < schedule.ended < before:
                schedule.planner, schedule.ended = self._planner(), -math.inf

    def forget(self, name: str) -> None:
        """A plan that is under way ends by itself, and is dropped."""
        if schedule := self._schedules.pop(name, None):
            self._pool.withdraw(schedule)
            if schedule.idle_interrupt:
                schedule.idle_interrupt.set()
        for schedules in (self._waiting, self._queued, self._running, self._improvable):
            schedules.pop(name, None)

    def next_change(self, name: str) -> float:
        schedule = self._schedules.get(name)
        return (schedule and schedule.next_change) or math.inf

    @property
    def owes_plans(self) -> bool:
        waiting = any(schedule.need >= Need.RETIME and not schedule.not_before for schedule in self._waiting.values())
        return waiting or bool(self._queued) or any(not schedule.idle_interrupt for schedule in self._running.values())

    @property
    def oldest_plan_seconds(self) -> float:
        return max((monotonic() - schedule.began for schedule in self._running.values()), default=0)

    def start_due(self) -> None:
        now = monotonic()
        review_before = now - sorted([*_REVIEW_SECONDS, _REVIEW_SECONDS_PER_DEPOT * len(self._waiting)])[1]
        self.due = math.inf
        for name, schedule in list(self._waiting.items()):
            if schedule.need == Need.RETIME:
                if now < schedule.burst[0]:
                    self.due = min(self.due, schedule.burst[0])
                    continue
                schedule.need = Need.REPLAN
            if (
                schedule.future is None
                and now >= schedule.not_before
                and (schedule.need == Need.REPLAN or schedule.began <= review_before)
            ):
                self._queued[name] = self._waiting.pop(name)
                self._pool.enqueue(schedule, partial(self._start_queued, name, schedule), schedule.need == Need.REPLAN)
        self._pool.start_next()
        if not (self._improvable and self._context.settings.idle_search and self._pool.may_search_idly):
            return
        for name, schedule in self._improvable.items():
            free = schedule.future is None and schedule.need < Need.RETIME and name not in self._queued
            quiet = now >= schedule.answered + (
                _CATCH_UP_SECONDS if schedule.planner.skimmed_changes else _QUIET_SECONDS
            )
            if free and quiet:
                del self._improvable[name]
                schedule.idle_rounds -= not schedule.planner.skimmed_changes
                if schedule.idle_rounds:
                    self._improvable[name] = schedule
                self._start(name, schedule, Interrupt())
                return

    def _start_queued(self, name: str, schedule: _DepotSchedule) -> None:
        """Also while the owner commits, since this only reads the depot."""
        del self._queued[name]
        self._waiting.pop(name, None)
        if schedule.need >= Need.RETIME:
            self._mark_improvable(name, schedule)
        schedule.need, schedule.not_before = Need.NONE, 0
        self._start(name, schedule, None)

    def _mark_improvable(self, name: str, schedule: _DepotSchedule) -> None:
        schedule.idle_rounds = _FRUITLESS_IDLE_ROUNDS
        self._improvable[name] = schedule

    def _start(self, name: str, schedule: _DepotSchedule, idle_interrupt: Interrupt | None) -> None:
        try:
            situation = situation_of(self._depots[name], self._context.settings)
        except Exception as error:
            self.failed(name, error)
            return
        if situation is None:
            return
        schedule.began, schedule.idle_interrupt, schedule.next_change = (
            monotonic(),
            idle_interrupt,
            situation.next_change,
        )
        schedule.catches_up = bool(idle_interrupt and schedule.planner.skimmed_changes)
        schedule.future = self._pool.run(
            partial(self._plan, schedule.planner, situation, idle_interrupt), idle_interrupt is not None
        )
        schedule.future.add_done_callback(lambda _: self._wake())
        self._running[name] = schedule
        if idle_interrupt:
            self._context.idle_searches[name] = idle_interrupt

    def _plan(self, planner: Planner, situation: Situation, idle_interrupt: Interrupt | None) -> Draft:
        with self._context.metrics.solving.labels("idle" if idle_interrupt else "prompt").time():
            if idle_interrupt:
                rule = budgets.prompt if planner.skimmed_changes else budgets.thorough
                return planner.plan(situation, rule, idle_interrupt)
            may_skim = self._context.settings.idle_search and planner.skimmed_changes < _MOST_SKIMMED
            return planner.plan(situation, budgets.brisk if may_skim else budgets.prompt, None, True)

    def finished(self) -> Iterator[tuple[str, Draft]]:
        for name, schedule in list(self._running.items()):
            future, idle_interrupt = schedule.future, schedule.idle_interrupt
            if future is None or not future.done():
                continue
            del self._running[name]
            schedule.future, schedule.idle_interrupt, schedule.ended = None, None, monotonic()
            schedule.answered = schedule.answered if schedule.catches_up else schedule.ended
            if (error := future.exception()) and not isinstance(error, Abandoned):
                self.failed(name, error)
            elif not (idle_interrupt and idle_interrupt.is_set()):
                if idle_interrupt and future.result().changes_lists:
                    self._mark_improvable(name, schedule)
                if future.result().provisional:
                    self.request(name, Need.RETIME)
                yield name, future.result()

    def failed(self, name: str, error: BaseException) -> None:
        """The published routes stand, and a new planner tries again. No other depot notices."""
        logger.error("planning failed", depot=name, **where(error))
        self._context.metrics.failures.inc()
        schedule = self._schedules[name]
        schedule.planner, schedule.not_before = self._planner(), monotonic() + _RETRY_SECONDS
        self._improvable.pop(name, None)
        self.request(name, Need.REPLAN)

    def close(self) -> None:
        for schedule in self._queued.values():
            self._pool.withdraw(schedule)
        for schedule in self._running.values():
            if schedule.idle_interrupt:
                schedule.idle_interrupt.set()
