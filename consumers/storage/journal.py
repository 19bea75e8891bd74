"""The journal: what one partition's owner applied and decided, with a snapshot now and then.

The topic is compacted and every record has a key of its own, so Kafka keeps it until it is tombstoned. A snapshot
tombstones what it replaces, in the same transaction. So the latest snapshot and all that follows are always there,
however long a depot is quiet or the service is down, and the rest goes after the audit period.
"""

import time
import uuid
import zlib
from collections.abc import Iterable, Iterator
from contextlib import aclosing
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
# bounds its tombstones, and the age bounds how long personal data outlives the state that held it.
_ENTRY_BYTES_PER_SNAPSHOT_BYTE = 4
_FEWEST_ENTRY_BYTES = 512 * 1024
_MOST_RECORDS = 2000
_OLDEST_SNAPSHOT_SECONDS = 24 * 3600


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

    @property
    def snapshot_is_due(self) -> bool:
        position = self.position
        return (
            position.entry_bytes > max(_FEWEST_ENTRY_BYTES, _ENTRY_BYTES_PER_SNAPSHOT_BYTE * position.snapshot_bytes)
            or position.records - position.snapshot_record > _MOST_RECORDS
            or (position.snapshot_time < time.time() - _OLDEST_SNAPSHOT_SECONDS and bool(position.entry_bytes))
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
            frame = Frame(self.position.history, self._partitions, kind, part, len(starts))
            headers = [(_VERSION, b"%d" % formats.VERSION), (_FRAME, formats.dump(frame))]
            key = b"%d" % self.position.records
            records.append(Record(self.at.topic, packed[start : start + _PART_BYTES], key, headers, self.at.number))
            self.position.records += 1
        return records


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


async def check_partitions(log: Log, topic: str, partitions: int) -> None:
    """Refuses a journal that was written for another number of partitions, or by a newer release."""
    async with aclosing(read_to_end(log, {Partition(topic, n): 0 for n in range(partitions)})) as batches:
        async for records in batches:
            if record := next((record for record in records if record.value is not None), None):
                _check_count(frame_of(record), topic, partitions)
                return


def _check_count(frame: Frame, topic: str, partitions: int) -> None:
    if frame.partitions != partitions:
        raise CannotServe(
            f"{topic} was written with {frame.partitions} partitions and now has {partitions}, "
            "which would split each depot's history; start under a new prefix instead"
        )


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
        _check_count(item.frame, at.topic, partitions)
        size, position = len(item.packed), journal.position
        if item.frame.kind == "snapshot":
            state = PartitionState(item.snapshot())
            position = journal.position = JournalPosition(
                item.frame.history, 0, 0, item.number, size, 0, item.last.time
            )
        elif (item.frame.history, item.number) == (position.history, position.records):
            state.replay(item.entry())
            position.entry_bytes += size
        else:
            raise CannotServe(
                f"the journal {at.topic}, partition {at.number}, has lost records before offset {item.last.offset}; "
                "restore the topic from a backup, or start under a new prefix"
            )
        position.offset, position.records = item.last.offset, item.number + item.frame.parts
    return state, journal
