"""Keeps Redis in step with one partition's journal, behind the commits and never in their way."""

import asyncio
from collections.abc import Callable
from time import monotonic

from consumers.errors import Unavailable
from consumers.monitoring.health import Health
from consumers.storage import formats
from consumers.storage.formats import Decided, Entry, Erased, JournalPosition
from consumers.storage.partition_state import PartitionState
from consumers.storage.redis_cache import Outcome, RedisCache, Update
from schemas.messages import route_key

# Routes go to Redis at once. Whole days are dearer to write, and serve only the board and a takeover, so they may
# lag: by this long, or by this many times what writing them took.
_DAYS_EVERY_SECONDS = 0.25
_DAYS_TIME_SHARE = 150
# An idle owner still writes this often. That renews the keys' lifetime, and notices a Redis that has lost them.
_HEARTBEAT_SECONDS = 1.0


class CacheWriter:
    def __init__(self, cache: RedisCache, partition: int, health: Health) -> None:
        self._cache, self._partition, self._health = cache, partition, health
        self._part = f"redis {partition}"
        self._held: int | None = None
        """The offset that Redis holds; None if it must be written whole."""
        self._reachable = True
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
        return self._held is None and self._reachable and not self._busy

    @property
    def _busy(self) -> bool:
        return self._writing is not None and not self._writing.done()

    def committed(self, entry: Entry) -> None:
        self._just_committed = True
        for step in entry.steps:
            self._depots.add(step.depot)
            if isinstance(step, Decided):
                self._routes |= {
                    route_key(step.depot, w): last_route.message for w, last_route in step.decision.routes.items()
                }
            elif isinstance(step, Erased):
                self._routes |= {route_key(step.depot, worker): "" for worker in step.workers}

    def write_if_due(self, state: PartitionState, position: JournalPosition, last: bool = False) -> None:
        """Days are read from the partition's state, and so only while it holds nothing uncommitted."""
        just_committed, self._just_committed, now = self._just_committed, False, monotonic()
        if self._busy:
            return
        if self._held is None:
            if self._reachable and just_committed:
                self._depots = set(state.depots)
                self._routes = {
                    route_key(name, worker): last_route.message
                    for name, depot in state.depots.items()
                    for worker, last_route in depot.routes.items()
                }
                self._start(self._update(state, position, with_days=True))
            elif not self._reachable and now >= self._heartbeat_due:
                self._start(None)
            return
        with_days = bool(self._depots) and not state.has_uncommitted_steps and (last or now >= self._days_due)
        if with_days or self._routes or now >= self._heartbeat_due:
            self._start(self._update(state, position, with_days))

    def _update(self, state: PartitionState, position: JournalPosition, with_days: bool) -> Update:
        update, self._routes = Update(position.history, position.offset, self._held, self._routes), {}
        if with_days:
            began = monotonic()
            update.days = {name: formats.dump(state.depots[name]) for name in self._depots}
            update.checkpoint, self._depots = (formats.dump(position), state.next_offset), set()
            self._days_due = began + max(_DAYS_EVERY_SECONDS, _DAYS_TIME_SHARE * (monotonic() - began))
        return update

    def _start(self, update: Update | None) -> None:
        self._heartbeat_due = monotonic() + _HEARTBEAT_SECONDS
        self._writing = asyncio.create_task(self._write(update))

    async def _write(self, update: Update | None) -> None:
        try:
            if update is None:
                await self._cache.ping()
                self._reachable = True
            elif await self._cache.write(self._partition, update) == Outcome.WRITTEN:
                self._held = update.offset
                self._health.working(self._part)
                if self._routes:
                    self.wake()
            else:
                self._held, self._reachable = None, False
                self._heartbeat_due = monotonic() + 0.1
                self._health.waiting(self._part, "Redis is not in step with the journal, and will be rebuilt from it")
        except Unavailable as error:
            self._held, self._reachable = None, False
            self._health.waiting(self._part, str(error))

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
