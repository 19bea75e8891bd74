"""The planners' threads, which all the partitions of a process share, and whose turn it is."""

import asyncio
import os
from collections.abc import Callable, Hashable
from concurrent.futures import ThreadPoolExecutor
from time import monotonic, thread_time
from typing import Any, TypeVar

T = TypeVar("T")

# A small depot's plan is mostly Python, so more of them at once only fight the event loop for the interpreter. With
# two, one can search while the other prepares. A plan that lasts longer is mostly search, and no longer counts.
_AT_ONCE = 2
_LONG_SECONDS = 0.05
_BUSY_SHARE = 0.25


class PlannerPool:
    def __init__(self) -> None:
        # More threads than cores, so that a small depot never queues behind large ones.
        self._size = (os.cpu_count() or 1) + 4
        self._pool = ThreadPoolExecutor(self._size, "planner")
        self._first: dict[Hashable, Callable[[], None]] = {}
        self._later: dict[Hashable, Callable[[], None]] = {}
        self._running: set[asyncio.Future[Any]] = set()
        self._counted: dict[asyncio.Future[Any], asyncio.TimerHandle] = {}
        self._idle_search: asyncio.Future[Any] | None = None
        self._sampled, self._busy = (monotonic(), thread_time()), False

    def enqueue(self, who: Hashable, start: Callable[[], None], first: bool) -> None:
        """`start` is called at its turn, and may then `run` a plan. Events that come until then share that plan."""
        if first:
            self._later.pop(who, None)
        (self._first if first else self._later)[who] = start

    def withdraw(self, who: Hashable) -> None:
        self._first.pop(who, None)
        self._later.pop(who, None)

    def start_next(self) -> None:
        while (line := self._first or self._later) and len(self._counted) < _AT_ONCE and self._has_room:
            line.pop(next(iter(line)))()

    @property
    def _has_room(self) -> bool:
        return len(self._running) < self._size

    @property
    def may_search_idly(self) -> bool:
        """One at a time, and not while events keep the loop busy: they need the core more."""
        now, used = monotonic(), thread_time()
        if now > self._sampled[0] + 1:
            self._busy = (used - self._sampled[1]) / (now - self._sampled[0]) > _BUSY_SHARE
            self._sampled = (now, used)
        return self._has_room and not (self._busy or self._first or self._idle_search in self._running)

    def run(self, work: Callable[[], T], idle: bool) -> asyncio.Future[T]:
        loop = asyncio.get_running_loop()
        future = loop.run_in_executor(self._pool, work)
        self._running.add(future)
        future.add_done_callback(self._ended)
        if idle:
            self._idle_search = future
        else:
            self._counted[future] = loop.call_later(_LONG_SECONDS, self._discount, future)
        return future

    def _ended(self, future: asyncio.Future[Any]) -> None:
        self._running.remove(future)
        self._discount(future)

    def _discount(self, future: asyncio.Future[Any]) -> None:
        if timer := self._counted.pop(future, None):
            timer.cancel()
        self.start_next()

    def close(self) -> None:
        self._pool.shutdown(wait=False, cancel_futures=True)
