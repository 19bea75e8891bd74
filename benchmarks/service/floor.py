"""The floor: an event's hops through the service, with no rules, no planner and no Redis.

It forwards each record to the events topic. Then, for each partition, it commits a journal record, the offsets and a
route that names the batch's events, in one transaction.
"""

import asyncio

import orjson
import uvloop

from consumers.log import Committed, Log, Partition, Record
from consumers.log.kafka import KafkaLog
from consumers.log.topics import partition_of, prepare
from consumers.settings import Settings


async def _beginnings(share: frozenset[Partition]) -> dict[Partition, Committed]:
    return dict.fromkeys(share, Committed(0, ""))


async def _forward(log: Log, settings: Settings) -> None:
    topics = settings.topics
    async with log.writer() as writer, log.member(f"{settings.prefix}.intake", topics.inbound, _beginnings) as member:
        while True:
            values = [record.value or b"" for record in await member.poll(1)]
            numbers = [partition_of(orjson.loads(value)["data"]["depot"], settings.partitions) for value in values]
            await writer.send([Record(topics.events, v, partition=n) for v, n in zip(values, numbers, strict=True)])


async def _answer(log: Log, settings: Settings, number: int) -> None:
    topics, at = settings.topics, Partition(settings.topics.events, number)
    async with log.writer(f"{settings.prefix}.{number}") as writer, log.reader({at: 0}) as reader:
        while True:
            if records := await reader.poll(1):
                events = [orjson.loads(record.value or b"") for record in records]
                causes = [event["id"] for event in events if not event["type"].endswith("moved")]
                route = orjson.dumps({"data": {"caused_by": causes}})
                await writer.send(
                    [
                        Record(topic, route, b"key", (), number)
                        for topic in (topics.journal, topics.routes, topics.plans)
                    ]
                )
                await writer.commit(f"{settings.prefix}.owners", {at: records[-1].offset + 1})


async def _main() -> None:
    settings = Settings()
    log = KafkaLog(settings)
    await prepare(log, settings)
    await asyncio.gather(_forward(log, settings), *(_answer(log, settings, n) for n in range(settings.partitions)))


if __name__ == "__main__":
    uvloop.run(_main())
