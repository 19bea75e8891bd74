"""Reading records whose header names are not UTF-8.

Brokers store such names, and aiokafka raises on the whole batch that holds one, each time it is fetched. That would
stop a partition for ever, and no option or seek gets past it, so its reader of batches is replaced.
"""

from typing import Any

from aiokafka.consumer import fetcher
from aiokafka.record.default_records import DefaultRecordBatch, _DefaultRecordBatchPy
from aiokafka.record.memory_records import _MemoryRecordsPy


class _LenientBytes(bytearray):
    def __getitem__(self, at: Any) -> Any:
        item = super().__getitem__(at)
        return _LenientBytes(item) if isinstance(at, slice) else item

    def decode(self, encoding: str = "utf-8", errors: str = "replace") -> str:
        return super().decode(encoding, errors)


class _LenientBatch(_DefaultRecordBatchPy):  # type: ignore[misc]
    _buffer: bytearray

    def __iter__(self) -> "_LenientBatch":
        super().__iter__()
        self._buffer = _LenientBytes(self._buffer)
        return self


class _ReadBatch:
    """A batch whose checksum holds and whose records have been read, which a batch's can be only once."""

    def __init__(self, batch: Any) -> None:
        self._batch, self._records = batch, iter(list(batch))

    def __getattr__(self, name: str) -> Any:
        return getattr(self._batch, name)

    def __iter__(self) -> Any:
        return self._records

    def __next__(self) -> Any:
        return next(self._records)

    def validate_crc(self) -> bool:
        return True


class _Batches(_MemoryRecordsPy):  # type: ignore[misc]
    def next_batch(self) -> Any:
        raw, batch = self._next_slice, super().next_batch()
        if isinstance(batch, DefaultRecordBatch) and batch.validate_crc():
            try:
                return _ReadBatch(batch)
            except UnicodeDecodeError:
                return _LenientBatch(raw)
        return batch


def tolerate_header_names() -> None:
    """From now on, every aiokafka consumer of the process reads each stray byte of a name as U+FFFD."""
    fetcher.MemoryRecords = _Batches
