"""The simulated crews' end of the bus: reports go to the inbound topics, and routes come from the routes topic."""

from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from time import monotonic
from typing import Any

import orjson

from consumers.errors import Unavailable
from consumers.log import Reader, Writer
from consumers.log.dead_letters import REASON, header_text
from consumers.log.reading import beginnings
from consumers.log.topics import inbound_record
from consumers.service import Service
from meterroute.simulation.world import Report, World

_PATIENCE_SECONDS = 120


class Phones:
    def __init__(self, service: Service, world: World, writer: Writer, reader: Reader) -> None:
        self._service, self._world, self._writer, self._reader = service, world, writer, reader
        self._depot = world.scenario.depot
        self.unassigned: dict[str, str] = {}
        self.refusals: list[str] = []
        self.latencies: list[float] = []
        """Seconds from sending an event to reading the first route that names it as a cause."""
        self._sent_at: dict[str, float] = {}
        self._sent = self._messages = 0

    async def send(self, reports: Sequence[Report]) -> None:
        topics = self._service.context.topics
        self._sent += len(reports)
        self._sent_at = dict.fromkeys((report.event.id for report in reports), monotonic())
        await self._writer.send([inbound_record(topics, report.event, report.structured) for report in reports])

    async def catch_up(self, others: int = 0) -> None:
        """Waits until everything sent is answered, so that simulated time never outruns the service.

        `others` is how many events have been sent by other hands, in all.
        Most events need no message, and only the service knows which. It is asked how many there are, and no more.
        """
        deadline = monotonic() + _PATIENCE_SECONDS
        while not self._caught_up(others):
            if monotonic() > deadline:
                problems = "; ".join(self._service.context.health.problems.values())
                raise Unavailable(
                    f"the service has not answered for {_PATIENCE_SECONDS} s: {problems or 'it gives no cause'}"
                )
            await self._read(0.002)

    def _caught_up(self, others: int) -> bool:
        depot = self._service.owned_depot(self._depot)
        if depot is None or depot.causes:
            return False
        return depot.applied + len(self.refusals) >= self._sent + others and self._messages >= depot.revision

    async def _read(self, seconds: float) -> None:
        topics = self._service.context.topics
        for record in await self._reader.poll(seconds):
            if record.topic == topics.dead_letters:
                if record.key == self._depot.encode():
                    self.refusals.append(header_text(record, REASON))
            elif record.value and (data := orjson.loads(record.value)["data"])["depot"] == self._depot:
                self._messages += 1
                self._world.hear(data)
                if record.topic == topics.plans:
                    # Closing the day gives every task left the same reason, so each keeps its first.
                    self.unassigned = {
                        i["task"]: self.unassigned.get(i["task"], i["reason"]) for i in data["unassigned"]
                    }
                else:
                    self._time(data)

    def _time(self, route: dict[str, Any]) -> None:
        now = monotonic()
        self.latencies += [now - self._sent_at.pop(event) for event in route["caused_by"] if event in self._sent_at]


@asynccontextmanager
async def phones_of(service: Service, world: World) -> AsyncIterator[Phones]:
    log, topics = service.context.log, service.context.topics
    async with log.reader(await beginnings(log, topics.routes, topics.plans, topics.dead_letters)) as reader:
        ends = await reader.ends()
    async with log.writer() as writer, log.reader(ends) as reader:
        yield Phones(service, world, writer, reader)
