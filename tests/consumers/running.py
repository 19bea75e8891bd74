"""The service inside the test's own process, where a test can reach into it."""

import asyncio
import json
from contextlib import asynccontextmanager

from benchmarks.service.processes import PATIENCE_SECONDS
from consumers.log import Record
from consumers.log.reading import beginnings, read_to_end
from consumers.service import Service
from consumers.settings import Settings
from consumers.travel.routers import RouterFactory
from schemas.events import DATA_BY_TYPE
from tests.kit import Phones, encode


async def until(condition):
    async with asyncio.timeout(PATIENCE_SECONDS):
        while True:
            result = condition()
            if result := await result if asyncio.iscoroutine(result) else result:
                return result
            await asyncio.sleep(0.02)


class Site:
    """A log and a Redis, on which services come and go."""

    def __init__(self, log, valkey, **settings):
        self.log = log
        self.settings = {"redis": valkey and valkey.connection_url, "partitions": 1, "idle_search": False} | settings
        self.topics = Settings(**self.settings).topics

    @asynccontextmanager
    async def service(self, **settings):
        service = Service(Settings(**self.settings | settings), self.log, RouterFactory())
        await service.prepare()
        running = asyncio.create_task(service.run())
        try:
            await until(lambda: service.is_ready or running.done())
            yield service
        finally:
            service.stop()
            await running

    async def send(self, *events):
        async with self.log.writer() as writer:
            await writer.send(
                [Record(getattr(self.topics, DATA_BY_TYPE[e["type"]].TOPIC), encode(e), b"k") for e in events]
            )

    async def records(self, *topics):
        return [
            record async for batch in read_to_end(self.log, await beginnings(self.log, *topics)) for record in batch
        ]

    async def phones(self, condition=lambda _: True, depot="d"):
        """What the depot's phones hold, once it meets the condition."""

        async def met():
            phones = Phones()
            for record in await self.records(self.topics.routes, self.topics.plans):
                if record.value and (message := json.loads(record.value))["data"]["depot"] == depot:
                    phones.hear(message)
            return phones if phones.plan and condition(phones) else None

        return await until(met)
