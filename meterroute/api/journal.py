"""A depot as it was earlier, from as little of the journal as will do.

Snapshots are in order of time, so the last one before the wanted moment is found by bisection, and the steps are redone
from there.
"""

import asyncio
import json
import zlib
from collections.abc import AsyncGenerator, Callable
from contextlib import aclosing

from consumers.day.state import Depot
from consumers.errors import Unavailable
from consumers.log import Partition
from consumers.log.reading import read_to_end
from consumers.service import Service
from consumers.storage import formats
from consumers.storage.formats import Entry, Step
from consumers.storage.journal import Assembler, Item
from meterroute.replay.history import after

MOST_SECONDS = 30
_MOST_BYTES = 256 * 2**20
# Reading so many offsets takes about as long as looking for a snapshot among them.
_SHORT_STRETCH = 8000


class JournalSearch:
    """For one question."""

    def __init__(
        self,
        service: Service,
        name: str,
        is_too_late: Callable[[Depot], bool],
        stops_before: Callable[[Depot, Step], bool],
    ) -> None:
        """`is_too_late` is asked of snapshots, and once true stays so. `stops_before` sees each step, on a thread."""
        self._log, self._name = service.context.log, name
        self._at = Partition(service.context.topics.journal, service.partition_of(name))
        self._is_too_late, self._stops_before = is_too_late, stops_before
        self._quoted, self._bytes = formats.dump(name), 0
        self._depot = Depot(name)
        self._next: tuple[str, int] | None = None
        """The history and the number of the item that follows on what `_depot` holds."""

    async def run(self) -> Depot:
        """The depot where it stopped, or at the journal's end."""
        async with aclosing(self._items(await self._start())) as batches:
            async for items in batches:
                if await asyncio.to_thread(self._follow, items):
                    break
        return self._depot

    async def _start(self) -> int:
        async with self._log.admin() as admin:
            extent = (await admin.extents([self._at])).get(self._at)
        if extent is None:
            raise Unavailable(f"there is no topic {self._at.topic}")
        low, high = extent.first, extent.stable
        while high - low > _SHORT_STRETCH:
            middle = (low + high) // 2
            snapshot = await self._first_snapshot(middle, high)
            if snapshot is None or self._is_too_late(await asyncio.to_thread(self._depot_in, snapshot)):
                high = middle
            else:
                low = snapshot.last.offset - snapshot.frame.parts + 1
        return low

    async def _first_snapshot(self, start: int, end: int) -> Item | None:
        async with aclosing(self._items(start)) as batches:
            async for items in batches:
                for item in items:
                    if item.last.offset >= end:
                        return None
                    if item.frame.kind == "snapshot":
                        return item
        return None

    async def _items(self, start: int) -> AsyncGenerator[list[Item], None]:
        assembler = Assembler()
        async with aclosing(read_to_end(self._log, {self._at: start})) as batches:
            async for records in batches:
                self._bytes += sum(len(record.value or b"") for record in records)
                if self._bytes > _MOST_BYTES:
                    raise Unavailable(f"that takes over {_MOST_BYTES // 2**20} MiB of the journal; use replay")
                yield await asyncio.to_thread(list, assembler.add(records))

    def _follow(self, items: list[Item]) -> bool:
        """Whether it has stopped."""
        for item in items:
            follows = self._next == (item.frame.history, item.number) or (self._next, item.number) == (None, 0)
            if item.frame.kind == "snapshot" and (self._next is None or not follows):
                depot = self._depot_in(item)
                if self._next and self._is_too_late(depot):
                    return True
                self._depot = depot
            elif not follows:
                continue
            elif item.frame.kind == "entry" and self._redo(zlib.decompress(item.packed)):
                return True
            self._next = (item.frame.history, item.number + item.frame.parts)
        return False

    def _redo(self, entry: bytes) -> bool:
        for step in formats.load(Entry, entry).steps if self._quoted in entry else ():
            if step.depot == self._name:
                if self._stops_before(self._depot, step):
                    return True
                after(self._depot, [step])
        return False

    def _depot_in(self, snapshot: Item) -> Depot:
        """Decoding the whole partition would keep every other thread waiting."""
        whole = zlib.decompress(snapshot.packed)
        start = whole.find(b'%s:{"id":%s,' % (self._quoted, self._quoted))
        if start < 0:
            return Depot(self._name)
        rest = whole[start + len(self._quoted) + 1 :]
        _, end = json.JSONDecoder().raw_decode(rest.decode("latin-1"))
        return formats.load(Depot, rest[:end])
