"""When an owner refuses an event that a rule made, the dead letter gets the record that the event was made of.

Carrying that record along would copy a batch into each of its events, so it is read again from its own topic.
"""

import asyncio
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress

import structlog

from consumers.errors import Unavailable
from consumers.log import POLLED_RECORDS, Log, Partition, Record
from consumers.log import dead_letters as letters
from consumers.log.dead_letters import Fault, header_text

logger = structlog.get_logger()

Place = tuple[Partition, int]

_PATIENCE_SECONDS = 10


async def with_originals(log: Log, outbox: list[Record], dead_letter: Callable[[Record, str], Record]) -> list[Record]:
    """The outbox with one letter for each record whose events were refused. If that is gone, the events' own stay."""
    refused: dict[tuple[Place, int], list[tuple[Record, Fault]]] = {}
    kept = []
    for record in outbox:
        if (translation := letters.translation_of(record)) and (place := _place(record)):
            fault = Fault(translation.rule, translation.item, header_text(record, letters.REASON))
            refused.setdefault((place, translation.checksum), []).append((record, fault))
        else:
            kept.append(record)
    if not refused:
        return outbox
    found = await _read(log, {place for place, _ in refused})
    for (place, checksum), each in refused.items():
        original, faults = found.get(place), [fault for _, fault in each]
        # A topic that was made anew has other records at the same offsets.
        if original and letters.checksum_of(original) == checksum:
            marked = letters.with_faults(original, faults) if faults[0].rule else original
            kept.append(dead_letter(marked, letters.reason_for(faults)))
        else:
            logger.warning("a dead letter holds the event, since its record cannot be read", topic=place[0].topic)
            kept += [letter for letter, _ in each]
    return kept


def _place(letter: Record) -> Place | None:
    with suppress(ValueError):
        partition = Partition(header_text(letter, letters.TOPIC), int(header_text(letter, letters.PARTITION)))
        return partition, int(header_text(letter, letters.OFFSET))
    return None


async def _read(log: Log, places: set[Place]) -> dict[Place, Record]:
    """Those that can be read. The bus's topics are not ours, and an owner must not stand still for one."""
    found: dict[Place, Record] = {}
    with suppress(Unavailable, TimeoutError):
        async with asyncio.timeout(_PATIENCE_SECONDS):
            # Asking a broker for a deleted topic's records could create it.
            topics = await log.describe(sorted({partition.topic for partition, _ in places}))
            for partition, first, last in _runs(place for place in places if place[0].topic in topics):
                with suppress(Unavailable):
                    async with log.reader({partition: first}) as reader:
                        end = {partition: min(last + 1, (await reader.ends())[partition])}
                        while not await reader.reached(end):
                            polled = (((partition, record.offset), record) for record in await reader.poll(0.02))
                            found |= {place: record for place, record in polled if place in places}
    return found


def _runs(places: Iterable[Place]) -> Iterator[tuple[Partition, int, int]]:
    """The first and last of offsets that lie so close together that reading through is quicker than a new reader."""
    run = None
    for partition, offset in sorted(places):
        if run and run[0] == partition and offset - run[2] <= 10 * POLLED_RECORDS:
            run = (partition, run[1], offset)
            continue
        if run:
            yield run
        run = (partition, offset, offset)
    if run:
        yield run
