"""The journal: what one partition's owner applied and decided, with a snapshot now and then.

The topic is compacted and every record has a key of its own, so Kafka keeps it until it is tombstoned. A snapshot
tombstones what it replaces, in the same transaction. So the latest snapshot and all that follows are always there,
however long a depot is quiet or the service is down, and the rest goes after the audit period.
"""

import time
import uuid
import zlib
from collections.abc import Iterable, Iterator
from typing import Literal, NamedTuple

from consumers.errors import CannotServe
from consumers.log import Log, Partition, Record
from consumers.log.reading import read_to_end
from consumers.storage import formats
from consumers.storage.formats import Entry, Frame, JournalPosition, Snapshot
from consumers.storage.partition_state import PartitionState

_VERSION, _FRAME = "meterroute.version", "meterroute.frame"
_PART_BYTES = 512 * 1024

# A snapshot is due once redoing the entries would take several times as long as loading one. The count of records
# bounds its tombstones.
_ENTRY_BYTES_PER_SNAPSHOT_BYTE = 4
_FEWEST_ENTRY_BYTES = 512 * 1024
_MOST_RECORDS = 2000

WAYS_BACK = "`meterroute restore` makes the journal again: --from-redis, from a backup file, or --from-events"


class JournalLost(CannotServe):
    def __init__(self, at: Partition, how: str) -> None:
        super().__init__(f"the journal {at.topic}, partition {at.number}, {how}. Nothing was changed; {WAYS_BACK}")


class Item(NamedTuple):
    """An entry or a snapshot, put together again but not yet decoded."""

    frame: Frame
    number: int
    last: Record
    packed: bytes

    def entry(self) -> Entry:
        return formats.load(Entry, zlib.decompress(self.packed))

    def snapshot(self) -> Snapshot:
        return formats.load(Snapshot, zlib.decompress(self.packed))


class Journal:
    def __init__(self, at: Partition, partitions: int, position: JournalPosition | None = None) -> None:
        self.at, self._partitions = at, partitions
        self.position = position or JournalPosition(uuid.uuid4().hex)

    def begin_history(self, generation: int) -> None:
        """The next commit holds a snapshot, which owes nothing to the records before it and replaces them."""
        position = self.position
        position.history, position.generation, position.snapshot_bytes = uuid.uuid4().hex, generation, 0

    def snapshot_is_due(self, oldest_seconds: float) -> bool:
        """Also when nothing has changed: Kafka compacts only closed segments, and only a write closes one."""
        position = self.position
        return (
            position.entry_bytes > max(_FEWEST_ENTRY_BYTES, _ENTRY_BYTES_PER_SNAPSHOT_BYTE * position.snapshot_bytes)
            or position.records - position.snapshot_record > _MOST_RECORDS
            or position.snapshot_time < time.time() - oldest_seconds
            or not position.snapshot_bytes
        )

    def write_entry(self, entry: Entry) -> list[Record]:
        records = self._write("entry", [formats.dump(entry)])
        self.position.entry_bytes += sum(len(record.value or b"") for record in records)
        return records

    def write_snapshot(self, snapshot: Snapshot) -> tuple[list[Record], list[Record]]:
        """The snapshot's records, and the tombstones of those that it replaces."""
        position = self.position
        replaced = range(position.snapshot_record, position.records)
        position.snapshot_record, position.snapshot_time, position.entry_bytes = position.records, time.time(), 0
        records = self._write("snapshot", formats.dump_in_pieces(snapshot))
        position.snapshot_bytes = sum(len(record.value or b"") for record in records)
        return records, [Record(self.at.topic, None, b"%d" % number, (), self.at.number) for number in replaced]

    def _write(self, kind: Literal["entry", "snapshot"], pieces: Iterable[bytes]) -> list[Record]:
        packer = zlib.compressobj(1)
        packed = b"".join([*map(packer.compress, pieces), packer.flush()])
        starts, records = range(0, len(packed), _PART_BYTES), []
        for part, start in enumerate(starts):
            frame = Frame(self.position.history, self._partitions, kind, part, len(starts), self.position.generation)
            headers = [(_VERSION, b"%d" % formats.VERSION), (_FRAME, formats.dump(frame))]
            key = b"%d" % self.position.records
            records.append(Record(self.at.topic, packed[start : start + _PART_BYTES], key, headers, self.at.number))
            self.position.records += 1
        return records


def next_generation() -> int:
    """By the clock, since the generation to be outdone may be known only to a Redis that is away."""
    return time.time_ns() // 1_000_000


def version_of(record: Record) -> int:
    frame_of(record)
    return int(dict(record.headers)[_VERSION] or b"")


def frame_of(record: Record) -> Frame:
    headers = dict(record.headers)
    formats.check_version(headers.get(_VERSION), f"the journal {record.topic}")
    return formats.load(Frame, headers[_FRAME] or b"")


class Assembler:
    """Puts one partition's records together. Parts whose fellows were compacted away are passed over."""

    def __init__(self) -> None:
        self._parts: list[Record] = []

    def add(self, records: Iterable[Record]) -> Iterator[Item]:
        for record in records:
            if record.value is None:
                continue
            frame, number = frame_of(record), int(record.key or b"")
            self._parts = [record] if frame.part == 0 else [*self._parts, record]
            if frame.part == frame.parts - 1:
                parts, self._parts = self._parts, []
                if len(parts) == frame.parts and int(parts[0].key or b"") == number - frame.part:
                    yield Item(frame, number - frame.part, record, b"".join(part.value or b"" for part in parts))


class Tail(NamedTuple):
    """The journal from some offset on, less whatever precedes the last snapshot in it."""

    first: Record | None
    items: list[Item]

    @property
    def has_snapshot(self) -> bool:
        return bool(self.items) and self.items[0].frame.kind == "snapshot"

    def goes_on_from(self, position: JournalPosition) -> bool:
        first = self.first
        if (
            first is None
            or first.value is None
            or (first.offset, first.key) != (position.offset, b"%d" % (position.records - 1))
        ):
            return False
        return frame_of(first).history == position.history


async def read_tail(log: Log, at: Partition, offset: int) -> Tail:
    first, assembler = None, Assembler()
    items: list[Item] = []
    async for records in read_to_end(log, {at: offset}):
        first = first or records[0]
        for item in assembler.add(records):
            if item.frame.kind == "snapshot":
                items.clear()
            items.append(item)
    return Tail(first, items)


def restore(
    at: Partition, partitions: int, items: list[Item], base: tuple[Snapshot, JournalPosition] | None
) -> tuple[PartitionState, Journal]:
    """Redoes `items` on top of `base`, or of the snapshot that they begin with. Nothing is solved again."""
    state, journal = PartitionState(base[0] if base else Snapshot()), Journal(at, partitions, base[1] if base else None)
    for item in items:
        size, position, frame = len(item.packed), journal.position, item.frame
        if frame.partitions != partitions:
            raise CannotServe(
                f"the journal {at.topic} now shares the depots among {frame.partitions} partitions, and this process "
                f"among {partitions}; start it again"
            )
        if frame.kind == "snapshot":
            state = PartitionState(item.snapshot())
            position = journal.position = JournalPosition(
                frame.history, 0, 0, item.number, size, 0, item.last.time, frame.generation
            )
        elif (frame.history, item.number) == (position.history, position.records):
            state.replay(item.entry())
            position.entry_bytes += size
        else:
            raise JournalLost(at, f"has lost records before offset {item.last.offset}")
        position.offset, position.records = item.last.offset, item.number + frame.parts
    return state, journal
