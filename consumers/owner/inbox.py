"""Reads the partition ahead of its owner, so that all that came during a commit is applied as soon as it ends."""

import asyncio
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from prometheus_client import Gauge

from consumers.log import Reader, Record

_MOST_BYTES = 512 * 1024
_LAG_SECONDS = 0.5


class Inbox:
    def __init__(self, wake: Callable[[], None], lag: Gauge) -> None:
        self._wake, self._lag = wake, lag
        self._records: list[Record] = []
        self._bytes = 0
        self._emptied = asyncio.Event()

    @contextmanager
    def reading(self, reader: Reader) -> Iterator[None]:
        self._reading = asyncio.create_task(self._read(reader))
        self._reading.add_done_callback(lambda _: self._wake())
        try:
            yield
        finally:
            self._reading.cancel()
            self._lag.set(0)

    def take(self) -> list[Record]:
        """The records read since the last call. Raises whatever ended the reading."""
        if self._reading.done():
            self._reading.result()
        records, self._records, self._bytes = self._records, [], 0
        self._emptied.set()
        return records

    async def _read(self, reader: Reader) -> None:
        lag_due = 0.0
        while True:
            if records := await reader.poll(1):
                self._records += records
                self._bytes += sum(len(record.value or b"") for record in records)
                self._emptied.clear()
                self._wake()
            if self._bytes > _MOST_BYTES:
                await self._emptied.wait()
            if time.monotonic() >= lag_due:
                lag_due = time.monotonic() + _LAG_SECONDS
                self._lag.set(await reader.lag())
