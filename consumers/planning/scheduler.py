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
from consumers.health import where
from consumers.planning import effort
from consumers.planning.planner import Planner
from consumers.planning.threads import Threads
from solver import Interrupt

logger = structlog.get_logger()

# Position reports and the clock mostly change nothing, so a depot looks at them together: the less often, the more
# depots are waiting to. Even the longest interval is short beside the change of ETA that is worth a message.
_REVIEW_SECONDS = (2.0, 60.0)
_REVIEW_SECONDS_PER_DEPOT = 0.4
_QUIET_SECONDS = 0.2
_FRUITLESS_IDLE_ROUNDS = 3
_RETRY_SECONDS = 5.0
_UNUSED_SECONDS = 3600.0


class Need(IntEnum):
    NONE = 0
    REVIEW = 1
    REPLAN = 2


@dataclass(eq=False)
class _Seat:
    planner: Planner
    need: Need = Need.NONE
    job: "asyncio.Future[Draft] | None" = None
    further: Interrupt | None = None
    """Set while the job is an idle search."""
    began: float = -math.inf
    ended: float = -math.inf
    not_before: float = 0
    idle_rounds: int = 0
    next_change: float | None = None


class Scheduler:
    def __init__(self, context: Context, threads: Threads, depots: dict[str, Depot], wake: Callable[[], None]) -> None:
        self._context, self._threads, self._depots, self._wake = context, threads, depots, wake
        self._seats: dict[str, _Seat] = {}
        self._waiting: dict[str, _Seat] = {}
        self._lined_up: dict[str, _Seat] = {}
        self._running: dict[str, _Seat] = {}
        self._improvable: dict[str, _Seat] = {}

    def _planner(self) -> Planner:
        return Planner(self._context.terrain, threads=self._context.settings.threads)

    def request(self, name: str, need: Need) -> None:
        seat = self._seats.get(name) or self._seats.setdefault(name, _Seat(self._planner()))
        if need > seat.need:
            seat.need, self._waiting[name] = need, seat
        if need == Need.REPLAN and seat.further:
            seat.further.set()

    def release_unused(self) -> None:
        """The matrices of a depot whose day is over would otherwise stay as large as they ever were."""
        before = monotonic() - _UNUSED_SECONDS
        for seat in self._seats.values():
            if seat.job is None and -math.inf < seat.ended < before:
                seat.planner, seat.ended = self._planner(), -math.inf

    def next_change(self, name: str) -> float:
        seat = self._seats.get(name)
        return (seat and seat.next_change) or math.inf

    @property
    def owes_plans(self) -> bool:
        waiting = any(seat.need == Need.REPLAN and not seat.not_before for seat in self._waiting.values())
        return waiting or bool(self._lined_up) or any(not seat.further for seat in self._running.values())

    @property
    def oldest_job_seconds(self) -> float:
        return max((monotonic() - seat.began for seat in self._running.values()), default=0)

    def start_due(self) -> None:
        now = monotonic()
        review_before = now - sorted([*_REVIEW_SECONDS, _REVIEW_SECONDS_PER_DEPOT * len(self._waiting)])[1]
        for name, seat in list(self._waiting.items()):
            if (
                seat.job is None
                and now >= seat.not_before
                and (seat.need == Need.REPLAN or seat.began <= review_before)
            ):
                self._lined_up[name] = self._waiting.pop(name)
                self._threads.line_up(seat, partial(self._take_turn, name, seat), seat.need == Need.REPLAN)
        self._threads.call_next()
        if not (self._improvable and self._context.settings.idle_search and self._threads.may_search_idly):
            return
        for name, seat in self._improvable.items():
            free = seat.job is None and seat.need != Need.REPLAN and name not in self._lined_up
            if free and now >= seat.ended + _QUIET_SECONDS:
                del self._improvable[name]
                seat.idle_rounds -= 1
                if seat.idle_rounds:
                    self._improvable[name] = seat
                self._start(name, seat, Interrupt())
                return

    def _take_turn(self, name: str, seat: _Seat) -> None:
        """Also while the owner commits, since this only reads the depot."""
        del self._lined_up[name]
        self._waiting.pop(name, None)
        if seat.need == Need.REPLAN:
            self._mark_improvable(name, seat)
        seat.need, seat.not_before = Need.NONE, 0
        self._start(name, seat, None)

    def _mark_improvable(self, name: str, seat: _Seat) -> None:
        seat.idle_rounds = _FRUITLESS_IDLE_ROUNDS
        self._improvable[name] = seat

    def _start(self, name: str, seat: _Seat, further: Interrupt | None) -> None:
        try:
            situation = situation_of(self._depots[name], self._context.settings)
        except Exception as error:
            self.failed(name, error)
            return
        if situation is None:
            return
        seat.began, seat.further, seat.next_change = monotonic(), further, situation.next_change
        seat.job = self._threads.run(partial(self._plan, seat.planner, situation, further), further is not None)
        seat.job.add_done_callback(lambda _: self._wake())
        self._running[name] = seat

    def _plan(self, planner: Planner, situation: Situation, further: Interrupt | None) -> Draft:
        with self._context.metrics.solving.labels("idle" if further else "prompt").time():
            return planner.plan(situation, effort.thorough if further else effort.prompt, further)

    def finished(self) -> Iterator[tuple[str, Draft]]:
        for name, seat in list(self._running.items()):
            job, further = seat.job, seat.further
            if job is None or not job.done():
                continue
            del self._running[name]
            seat.job, seat.further, seat.ended = None, None, monotonic()
            if error := job.exception():
                self.failed(name, error)
            elif not (further and further.is_set()):
                if further and job.result().changes_lists:
                    self._mark_improvable(name, seat)
                yield name, job.result()

    def failed(self, name: str, error: BaseException) -> None:
        """The published routes stand, and a new planner tries again. No other depot notices."""
        logger.error("planning failed", depot=name, **where(error))
        self._context.metrics.failures.inc()
        seat = self._seats[name]
        seat.planner, seat.not_before = self._planner(), monotonic() + _RETRY_SECONDS
        self._improvable.pop(name, None)
        self.request(name, Need.REPLAN)

    def close(self) -> None:
        for seat in self._lined_up.values():
            self._threads.withdraw(seat)
        for seat in self._running.values():
            if seat.further:
                seat.further.set()
