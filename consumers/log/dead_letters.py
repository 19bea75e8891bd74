"""A refused record keeps its key, value and headers, and gains headers that say where it came from and why."""

from collections.abc import Sequence

import orjson

from consumers.log import Record
from schemas.reading import Headers

TOPIC, PARTITION, OFFSET, REASON, TRUNCATED = (
    f"meterroute.error.{name}" for name in ("topic", "partition", "offset", "reason", "truncated")
)
_ORIGIN = "meterroute.origin"
_ROOM_FOR_OURS = 8192


def forwarded(record: Record, topic: str, depot: str, partition: int) -> Record:
    """An inbound record as the events topic holds it: keyed by depot, with enough to restore the original."""
    origin = orjson.dumps([record.topic, record.partition, record.offset, record.key is not None])
    headers = [*record.headers, (_ORIGIN, origin + b"\n" + (record.key or b""))]
    return Record(topic, record.value, depot.encode(), headers, partition)


def own_headers(record: Record) -> Headers:
    """Those of a record of the events topic, less the one that `forwarded` added."""
    return record.headers[:-1] if _is_forwarded(record) else record.headers


def original(record: Record) -> Record:
    """Undoes `forwarded`."""
    if not _is_forwarded(record):
        return record
    origin, _, key = (record.headers[-1][1] or b"").partition(b"\n")
    topic, partition, offset, keyed = orjson.loads(origin)
    return Record(topic, record.value, key if keyed else None, record.headers[:-1], partition, offset)


def _is_forwarded(record: Record) -> bool:
    return bool(record.headers) and record.headers[-1][0] == _ORIGIN


def dead_letter(record: Record, reason: str, topic: str, max_bytes: int) -> Record:
    """One too large for the topic is cut, since it would otherwise hold up everything behind it for ever."""
    ours = {TOPIC: record.topic, PARTITION: str(record.partition), OFFSET: str(record.offset), REASON: reason[:1000]}
    key, value, headers = record.key, record.value, list(record.headers)
    room = max_bytes - _ROOM_FOR_OURS
    size = len(key or b"") + len(value or b"") + sum(len(name.encode()) + len(v or b"") + 10 for name, v in headers)
    if size > room:
        ours[TRUNCATED] = str(size)
        key, value, headers = key and key[:1024], value and value[: room - 1024], []
    return Record(topic, value, key, [*headers, *((name, text.encode()) for name, text in ours.items())])


def header_text(letter: Record, header: str) -> str:
    return (dict(letter.headers).get(header) or b"").decode(errors="replace")


def their_headers(letter: Record) -> Headers:
    return [(name, value) for name, value in letter.headers if not name.startswith("meterroute.error.")]


def sent_again(letter: Record, inbound: Sequence[str]) -> Record | None:
    """The record as it first came; None if it is not whole, or did not come from an inbound topic."""
    if header_text(letter, TRUNCATED) or header_text(letter, TOPIC) not in inbound:
        return None
    return Record(header_text(letter, TOPIC), letter.value or b"", letter.key, their_headers(letter))
