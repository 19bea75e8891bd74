"""Reads of one hash that wait together are sent as one command, so that a burst of phones costs Redis a few calls."""

import asyncio
from collections.abc import Awaitable, Callable
from itertools import islice

# Lua passes no more than 8,000 values to a command, and Redis does nothing else while a script runs.
_MOST_FIELDS = 250


class BatchedReads:
    """A read never joins a command that is already on its way, whose answer could be older than the question."""

    def __init__(self, read: Callable[[list[str]], Awaitable[list[bytes | None]]]) -> None:
        self._read = read
        self._waiting: dict[str, asyncio.Future[bytes | None]] = {}
        self._sending: asyncio.Task[None] | None = None

    async def get(self, field: str) -> bytes | None:
        if field not in self._waiting:
            self._waiting[field] = asyncio.get_running_loop().create_future()
        if self._sending is None or self._sending.done():
            self._sending = asyncio.create_task(self._send())
        return await asyncio.shield(self._waiting[field])

    async def _send(self) -> None:
        while self._waiting:
            batch = {field: self._waiting.pop(field) for field in list(islice(self._waiting, _MOST_FIELDS))}
            try:
                for answer, value in zip(batch.values(), await self._read(list(batch)), strict=True):
                    answer.set_result(value)
            except Exception as error:
                # Those behind it fail too, or each batch would wait out a silent server in its turn.
                failed, self._waiting = [*batch.values(), *self._waiting.values()], {}
                for answer in failed:
                    answer.set_exception(error)
                    # Marks it as seen, in case whoever asked was cancelled.
                    answer.exception()
