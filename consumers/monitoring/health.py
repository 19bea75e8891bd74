"""Keeping the service's parts running, knowing whether they are, and ending a process that is stuck."""

import asyncio
import os
import threading
import traceback
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager, suppress
from time import monotonic

import structlog

from consumers.errors import CannotServe, Unavailable

logger = structlog.get_logger()

EXIT_STUCK = 70
_FIRST_WAIT, _LONGEST_WAIT = 0.2, 2.0
_BUSY_BEAT_SECONDS = 0.2


class Health:
    def __init__(self) -> None:
        self.problems: dict[str, str] = {}
        """What each part that is not working is waiting for."""
        self._heartbeats: dict[str, float] = {}
        self.on_change: Callable[[str], None] = lambda _: None
        """Called with a part that has come into `problems`, or left it."""

    def heartbeat(self, part: str) -> None:
        """The part is alive, if only to try again."""
        self._heartbeats[part] = monotonic()

    @contextmanager
    def busy(self, part: str) -> Iterator[None]:
        """For long work that is sure to end, since each of its calls has a deadline. Only a stuck event loop counts."""

        async def beat() -> None:
            while True:
                self.heartbeat(part)
                await asyncio.sleep(_BUSY_BEAT_SECONDS)

        beating = asyncio.create_task(beat())
        try:
            yield
        finally:
            beating.cancel()

    def starting(self, part: str) -> None:
        self.problems.setdefault(part, "starting")
        self.on_change(part)

    def working(self, part: str) -> None:
        if part in self.problems:
            if self.problems.pop(part) != "starting":
                logger.info("working again", part=part)
            self.on_change(part)

    def waiting(self, part: str, cause: str) -> None:
        if self.problems.get(part) != cause:
            logger.warning("waiting", part=part, cause=cause)
        self.problems[part] = cause
        self.on_change(part)

    def ended(self, part: str) -> None:
        self.problems.pop(part, None)
        self._heartbeats.pop(part, None)
        self.on_change(part)

    def watch(self, seconds: float, stop: threading.Event) -> None:
        """Runs in a thread of its own, as it is the event loop that may be stuck.

        It counts its own rounds in place of time, so a process that was frozen as a whole is not taken for stuck.
        """
        rounds: dict[tuple[str, float], int] = {}
        while not stop.wait(seconds / 10):
            rounds = {heartbeat: rounds.get(heartbeat, 0) + 1 for heartbeat in self._heartbeats.copy().items()}
            if stuck := [part for (part, _), count in rounds.items() if count > 10]:
                logger.error("stuck; exiting for the supervisor to restart", parts=stuck)
                os._exit(EXIT_STUCK)


def where(error: BaseException) -> dict[str, object]:
    """A bug for the log: its kind and its stack, but not its message, which may quote personal data."""
    frames = traceback.extract_tb(error.__traceback__)
    return {"error": type(error).__name__, "frames": [f"{f.filename}:{f.lineno} {f.name}" for f in frames]}


async def pause(stop: asyncio.Event, seconds: float) -> None:
    with suppress(TimeoutError):
        async with asyncio.timeout(seconds):
            await stop.wait()


async def keep_running(part: str, work: Callable[[], Awaitable[None]], health: Health, stop: asyncio.Event) -> None:
    """Starts `work` afresh, with new clients, after every failure but `CannotServe`."""
    wait = _FIRST_WAIT
    health.starting(part)
    try:
        while not stop.is_set():
            health.heartbeat(part)
            began = monotonic()
            try:
                await work()
            except CannotServe:
                raise
            except Unavailable as error:
                health.waiting(part, str(error))
            except Exception as error:
                logger.error("unexpected failure", part=part, **where(error))
                health.waiting(part, type(error).__name__)
            wait = _FIRST_WAIT if monotonic() > began + 10 else min(2 * wait, _LONGEST_WAIT)
            await pause(stop, wait)
    finally:
        health.ended(part)


async def await_stopped(tasks: list[asyncio.Task[None]], seconds: float) -> None:
    """Waits for tasks that were told to stop, cancels those that do not, and raises what any of them raised."""
    if tasks:
        _, late = await asyncio.wait(tasks, timeout=seconds)
        for task in late:
            task.cancel()
        outcomes: Awaitable[list[BaseException | None]] = asyncio.gather(*tasks, return_exceptions=True)
        for outcome in await outcomes:
            if isinstance(outcome, Exception):
                raise outcome
