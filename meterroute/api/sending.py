"""The API's own producer. It opens at the first action, so a service on which nobody acts needs no right to write."""

import asyncio
from contextlib import suppress

from consumers.errors import Unavailable
from consumers.log import Log, Record

_IDLE_SECONDS = 300

_Waiting = list[tuple[Record, asyncio.Future[None]]]


class Sender:
    def __init__(self, log: Log) -> None:
        self._log = log
        self._waiting: _Waiting = []
        self._wanted = asyncio.Event()
        self._running: asyncio.Task[None] | None = None

    async def send(self, record: Record) -> None:
        """Returns once the record is stored. Raises `Unavailable`, and then it may be stored or not."""
        self._waiting.append((record, stored := asyncio.get_running_loop().create_future()))
        self._wanted.set()
        self._running = self._running or asyncio.create_task(self._run())
        await stored

    async def _run(self) -> None:
        try:
            while self._waiting:
                try:
                    await self._send_until_idle()
                except Exception as error:
                    self._settle(len(self._waiting), error)
        finally:
            self._running = None
            self._settle(len(self._waiting), Unavailable("the service is stopping"))

    async def _send_until_idle(self) -> None:
        async with self._log.writer() as writer:
            while count := len(self._waiting):
                self._wanted.clear()
                await writer.send([record for record, _ in self._waiting])
                self._settle(count, None)
                with suppress(TimeoutError):
                    await asyncio.wait_for(self._wanted.wait(), _IDLE_SECONDS)

    def _settle(self, count: int, error: Exception | None) -> None:
        settled, self._waiting = self._waiting[:count], self._waiting[count:]
        for _, stored in settled:
            if stored.done():
                continue
            if error:
                stored.set_exception(error)
            else:
                stored.set_result(None)
