"""Reads the partition ahead of its owner, so that all that came during a commit is applied as soon as it ends."""

import asyncio
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from consumers.log import Reader, Record

_MOST_BYTES = 512 * 1024


class Inbox:
    def __init__(self, wake: Callable[[], None]) -> None:
        self._wake = wake
        self._records: list[Record] = []
        self._bytes = 0
        self._emptied = asyncio.Event()
        self.passed = 0
        """Before this offset there is no record that `take` has not given, or will not give at its next call."""

    @contextmanager
    def reading(self, reader: Reader) -> Iterator[None]:
        self._reading = asyncio.create_task(self._read(reader))
        self._reading.add_done_callback(lambda _: self._wake())
        try:
            yield
        finally:
            self._reading.cancel()

    def take(self) -> list[Record]:
        """The records read since the last call. Raises whatever ended the reading."""
        if self._reading.done():
            self._reading.result()
        records, self._records, self._bytes = self._records, [], 0
        self._emptied.set()
        return records

    async def _read(self, reader: Reader) -> None:
        while True:
            if records := await reader.poll(1):
                self._records += records
                self._bytes += sum(len(record.value or b"") for record in records)
                self._emptied.clear()
                self._wake()
            else:
                self.passed = max((await reader.positions()).values(), default=0)
            if self._bytes > _MOST_BYTES:
                await self._emptied.wait()
