"""A refused record keeps its key, value and headers, and gains headers that say where it came from and why."""

import zlib
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import NamedTuple

import orjson

from consumers.log import Record
from schemas.reading import Headers

TOPIC, PARTITION, OFFSET, REASON, TRUNCATED = (
    f"meterroute.error.{name}" for name in ("topic", "partition", "offset", "reason", "truncated")
)
_ORIGIN = "meterroute.origin"
_TRANSLATED = "meterroute.translated"
ITEMS = "meterroute.error.items"
"""Every refused item of a record that rules have read, as a JSON object of rule to items."""
_SOURCE, _SENT_AGAIN = "meterroute.error.source", "meterroute.source"
"""The topic and the time that a record had when rules first read it: on its dead letter, and when it is sent again."""
_ROOM_FOR_OURS = 8192
_LONGEST_REASON = 1000
_ITEMS_NAMED = 20
_TRACEPARENT_BYTES = 55


class Translation(NamedTuple):
    """How the site file made an event of a record."""

    checksum: int
    """Of the record."""
    rules: str
    """The digest of its topic's rules."""
    item: int
    rule: str
    """Empty for a `day.opened` that only gained its depot's defaults."""


class Fault(NamedTuple):
    """Why a record, or one item of it, gave no event."""

    rule: str
    """Empty where the cause lies with no rule."""
    item: int
    """Its place in a batch, from 1; 0 for the record as a whole."""
    cause: str

    def __str__(self) -> str:
        return reason_for([self])


def reason_for(faults: Iterable[Fault]) -> str:
    """All of one record's, short enough for a header. A letter for each would copy a batch once for every item."""
    items: dict[tuple[str, str], list[int]] = {}
    for rule, item, cause in faults:
        items.setdefault((rule, cause), []).extend([item] if item else [])
    parts: list[str] = []
    for (rule, cause), numbers in items.items():
        named = ", ".join(map(str, numbers[:_ITEMS_NAMED]))
        named += f" and {len(numbers) - _ITEMS_NAMED} more" if len(numbers) > _ITEMS_NAMED else ""
        place = f"{rule}, item{'s' * (len(numbers) > 1)} {named}" if numbers else rule
        part = f"{place}: {cause}" if place else cause
        if parts and len(" | ".join([*parts, part])) > _LONGEST_REASON - 50:
            return " | ".join([*parts, f"and {len(items) - len(parts)} more causes"])
        parts.append(part)
    return " | ".join(parts)


def forwarded(record: Record, topic: str, depot: str, partition: int) -> Record:
    """An inbound record as the events topic holds it: keyed by depot, with enough to restore the original."""
    origin = orjson.dumps([record.topic, record.partition, record.offset, record.key is not None])
    headers = [*record.headers, (_ORIGIN, origin + b"\n" + (record.key or b""))]
    return Record(topic, record.value, depot.encode(), headers, partition)


def translated(record: Record, event: bytes, how: Translation) -> Record:
    """An event that was made of a record, in that record's place and with only enough to find it again."""
    headers = [*trace_headers(record), (_TRANSLATED, f"{how.checksum} {how.rules} {how.item} {how.rule}".encode())]
    return Record(record.topic, event, None, headers, record.partition, record.offset)


def checksum_of(record: Record) -> int:
    return zlib.crc32(record.value or b"")


def translation_of(record: Record) -> Translation | None:
    """What `translated` was given, from a record of the events topic or from the dead letter of one."""
    with suppress(ValueError):
        checksum, rules, item, rule = header_text(record, _TRANSLATED).split(" ", 3)
        return Translation(int(checksum), rules, int(item), rule)
    return None


def trace_headers(record: Record) -> Headers:
    """All that an event takes over from the headers of the record that it is made of."""
    for name, value in record.headers:
        if name.lower() == "traceparent" and len(value or b"") == _TRACEPARENT_BYTES:
            return [("traceparent", value)]
    return ()


def with_faults(record: Record, faults: Iterable[Fault]) -> Record:
    """A record that rules have read, with what its dead letter needs to be audited and to be sent again."""
    first, items = as_first_sent(record) or record, dict[str, list[int]]()
    for rule, item, _ in faults:
        items.setdefault(rule, []).append(item)
    ours = [(_SOURCE, orjson.dumps([first.topic, first.time])), (ITEMS, orjson.dumps(items))]
    return record._replace(headers=[*first.headers, *ours])


def as_first_sent(record: Record) -> Record | None:
    """For a record that `sent_again` has taken from a rule's topic to one of ours."""
    if not record.headers or record.headers[-1][0] != _SENT_AGAIN:
        return None
    with suppress(ValueError, TypeError):
        topic, time = orjson.loads(record.headers[-1][1] or b"")
        return record._replace(topic=str(topic), time=float(time), headers=record.headers[:-1])
    return None


def own_headers(record: Record) -> Headers:
    """Those of a record of the events topic, less the one that `forwarded` added."""
    return record.headers[:-1] if _is_forwarded(record) else record.headers


def original(record: Record) -> Record:
    """Undoes `forwarded`. A translated event keeps its own value: `originals` reads that of its record."""
    if not _is_forwarded(record):
        return record
    origin, _, key = (record.headers[-1][1] or b"").partition(b"\n")
    topic, partition, offset, keyed = orjson.loads(origin)
    return Record(topic, record.value, key if keyed else None, record.headers[:-1], partition, offset)


def _is_forwarded(record: Record) -> bool:
    return bool(record.headers) and record.headers[-1][0] == _ORIGIN


def dead_letter(record: Record, reason: str, topic: str, max_bytes: int) -> Record:
    """One too large for the topic is cut, since it would otherwise hold up everything behind it for ever."""
    ours = {
        TOPIC: record.topic,
        PARTITION: str(record.partition),
        OFFSET: str(record.offset),
        REASON: reason[:_LONGEST_REASON],
    }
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


def sent_again(letter: Record, inbound: Sequence[str], own: str | None = None) -> Record | None:
    """The record as it first came; None if it is not whole, or did not come from an inbound topic.

    What came from a rule's topic goes to `own`, one of the inbound topics, where the bus's other readers do not see it.
    """
    if header_text(letter, TRUNCATED):
        return None
    topic, headers = header_text(letter, TOPIC), their_headers(letter)
    if own and (source := header_text(letter, _SOURCE)):
        topic, headers = own, [*headers, (_SENT_AGAIN, source.encode())]
    elif own and translation_of(letter):
        topic, headers = own, trace_headers(letter)
    return Record(topic, letter.value or b"", letter.key, headers) if topic in inbound else None
