"""Reading a log to its end."""

from collections.abc import AsyncGenerator, Mapping
from time import monotonic

from consumers.errors import Unavailable
from consumers.log import Log, Partition, Record, partitions_of

_PATIENCE_SECONDS = 30


async def read_to_end(log: Log, starts: Mapping[Partition, int]) -> AsyncGenerator[list[Record], None]:
    """Everything that is committed now, batch by batch, in no consumer group."""
    async with log.reader(starts) as reader:
        ends, heard = await reader.ends(), monotonic()
        while not await reader.reached(ends):
            if records := await reader.poll(0.02):
                yield records
                heard = monotonic()
            elif monotonic() > heard + _PATIENCE_SECONDS:
                raise Unavailable(f"Kafka stopped short of the end of {', '.join({p.topic for p in starts})}")


async def beginnings(log: Log, *topics: str) -> dict[Partition, int]:
    """The start of every partition of those of the topics that exist."""
    return dict.fromkeys(partitions_of(await log.describe(topics), *topics), 0)
