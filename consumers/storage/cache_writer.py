"""Keeps Redis in step with one partition's journal, behind the commits and never in their way."""

import asyncio
import math
from collections.abc import Callable, Coroutine
from dataclasses import replace
from time import monotonic

from consumers.errors import Unavailable
from consumers.monitoring.health import Health
from consumers.storage import formats
from consumers.storage.formats import Decided, Entry, Erased, Forgotten, JournalPosition
from consumers.storage.partition_state import PartitionState
from consumers.storage.redis_cache import Outcome, RedisCache, Update
from schemas.messages import route_key

# Routes go to Redis at once. Whole days are dearer to write, and serve only the board and a takeover, so they may
# lag: by this long, or by this many times what writing them took.
_DAYS_EVERY_SECONDS = 0.25
_DAYS_TIME_SHARE = 150
# Right after a commit, the routes are still on their way to the phones, and need the processor more.
_DAYS_AFTER_SECONDS = 0.03
# An idle owner still writes this often. That renews the keys' lifetime, and notices a Redis that has lost them.
_HEARTBEAT_SECONDS = 1.0
_RETRY_SECONDS = 0.5
# A Redis that is short of memory loses or refuses each rebuild within moments. The wait before the next one then grows.
_REBUILD_WAITS_SECONDS = (0, 0.5, 1, 2, 4, 8, 16, 30)
_LASTING_SECONDS = 10
# A connection that fails again and again must not keep the route API waiting once it is mended.
_LONGEST_WAIT_AFTER_ERROR_SECONDS = 2
_EVICTION_HINT = " again and again; if it evicts keys, raise its maxmemory and set maxmemory-policy to noeviction"


class CacheWriter:
    def __init__(self, cache: RedisCache, partition: int, health: Health) -> None:
        self._cache, self._partition, self._health = cache, partition, health
        self._part = f"redis {partition}"
        self._held: int | None = None
        """The offset that Redis holds; None if it must be written whole."""
        self._writable = True
        """False after a failure, until a trial shows that a whole write would be taken."""
        self._rebuilt = self._rebuild_due = -math.inf
        self._losses = 0
        """How many rebuilds in a row have not lasted."""
        self._just_committed = False
        self._routes: dict[str, str] = {}
        self._depots: set[str] = set()
        self._days_due = self._heartbeat_due = 0.0
        self._writing: asyncio.Task[None] | None = None
        self.wake: Callable[[], None] = lambda: None
        """Called when a write has ended with more routes waiting."""
        health.starting(self._part)

    @property
    def wants_commit(self) -> bool:
        """Only an owner whose commit has just succeeded, and so is not fenced, may fill an empty Redis."""
        return self._held is None and self._writable and not self._busy

    @property
    def _busy(self) -> bool:
        return self._writing is not None and not self._writing.done()

    def committed(self, entry: Entry) -> None:
        self._just_committed = True
        if not self._depots:
            self._days_due = max(self._days_due, monotonic() + _DAYS_AFTER_SECONDS)
        for step in entry.steps:
            self._depots.add(step.depot)
            if isinstance(step, Decided):
                self._routes |= {
                    route_key(step.depot, w): last_route.message for w, last_route in step.decision.routes.items()
                }
            elif isinstance(step, Erased | Forgotten):
                self._routes |= {route_key(step.depot, worker): "" for worker in step.workers}

    def write_if_due(self, state: PartitionState, position: JournalPosition, last: bool = False) -> None:
        """Days are read from the partition's state, and so only while it holds nothing uncommitted."""
        just_committed, self._just_committed, now = self._just_committed, False, monotonic()
        if self._busy:
            return
        if self._held is None:
            if self._writable and just_committed:
                self._depots = set(state.depots)
                self._routes = {
                    route_key(name, worker): last_route.message
                    for name, depot in state.depots.items()
                    for worker, last_route in depot.routes.items()
                }
                self._start(self._write(self._update(state, position, with_days=True)))
            elif not self._writable and now >= self._heartbeat_due:
                self._start(self._try_write(replace(position)))
            return
        with_days = bool(self._depots) and not state.has_uncommitted_steps and (last or now >= self._days_due)
        if with_days or self._routes or now >= self._heartbeat_due:
            self._start(self._write(self._update(state, position, with_days)))

    def _update(self, state: PartitionState, position: JournalPosition, with_days: bool) -> Update:
        update = Update(position.history, position.offset, self._held, self._routes, generation=position.generation)
        self._routes = {}
        if with_days:
            began = monotonic()
            update.days = {n: formats.dump(state.depots[n]) if n in state.depots else b"" for n in self._depots}
            update.checkpoint = formats.dump(position), state.next_offset, formats.dump(state.bookkeeping)
            self._depots = set()
            self._days_due = began + max(_DAYS_EVERY_SECONDS, _DAYS_TIME_SHARE * (monotonic() - began))
        return update

    def _start(self, work: Coroutine[None, None, None]) -> None:
        self._heartbeat_due = monotonic() + _HEARTBEAT_SECONDS
        self._writing = asyncio.create_task(work)

    async def _try_write(self, position: JournalPosition) -> None:
        try:
            outcome = await self._cache.try_write(self._partition, position)
        except Unavailable as error:
            self._wait(_RETRY_SECONDS, str(error))
        else:
            if outcome == Outcome.WRITTEN:
                self._writable = monotonic() >= self._rebuild_due
            else:
                self._wait(_RETRY_SECONDS, self._cache.cause(self._partition, outcome))

    async def _write(self, update: Update) -> None:
        try:
            outcome = await self._cache.write(self._partition, update)
        except Unavailable as error:
            self._back_off(update, str(error), _LONGEST_WAIT_AFTER_ERROR_SECONDS)
            return
        if outcome != Outcome.WRITTEN:
            cause = self._cache.cause(self._partition, outcome)
            again = outcome == Outcome.BEHIND and self._losses > 1 and not self._has_lasted
            self._back_off(update, cause + _EVICTION_HINT if again else cause)
            return
        if update.expected is None:
            self._rebuilt = monotonic()
        self._held = update.offset
        self._health.working(self._part)
        if self._routes:
            self.wake()

    @property
    def _has_lasted(self) -> bool:
        return monotonic() > self._rebuilt + _LASTING_SECONDS

    def _back_off(self, failed: Update, cause: str, longest: float = math.inf) -> None:
        self._losses = 1 if failed.expected is not None and self._has_lasted else self._losses + 1
        seconds = _REBUILD_WAITS_SECONDS[min(self._losses, len(_REBUILD_WAITS_SECONDS)) - 1]
        self._rebuild_due = monotonic() + min(seconds, longest)
        # The trial need not wait, since it also stops what is now stale from being served.
        self._wait(0, cause)

    def _wait(self, seconds: float, cause: str) -> None:
        self._held, self._writable = None, False
        self._heartbeat_due = monotonic() + seconds
        self._health.waiting(self._part, cause)

    async def finish(self, state: PartitionState, position: JournalPosition) -> None:
        for last in (True, False):
            if self._writing:
                await self._writing
            if last:
                self.write_if_due(state, position, last=True)

    def close(self) -> None:
        if self._writing:
            self._writing.cancel()
        self._health.ended(self._part)
