"""An event's first stop: from whichever partition its producer chose to the one that its depot lives in.

Intake keeps no state and delivers at least once. It reads no more until what it has read is stored, so a slow broker
slows it down and nothing piles up in memory.
"""

import asyncio
import time
from collections import Counter

from consumers.context import Context
from consumers.errors import Unavailable
from consumers.intake.onward import onward
from consumers.intake.positions import intake_member
from consumers.log import POLLED_RECORDS, GroupMember, Partition, Record, Writer
from consumers.log.linger import Linger
from consumers.monitoring.health import pause
from consumers.site.formats import SchemaNeeded

PART = "intake"
_COMMIT_SECONDS = 0.5
_REGISTRY_RETRY_SECONDS = 1
# A poll of batches can hold a million events, and the group's heartbeats share the event loop.
_MOST_UNSENT = 2 * POLLED_RECORDS
# A poll of large records takes seconds. Pausing much more often would split ordinary polls, and their shared plans.
_BUSY_SECONDS = 1


async def run_intake(context: Context, stop: asyncio.Event) -> None:
    async with context.log.writer() as writer, intake_member(context) as member:
        await _Intake(context, writer, member, stop).run()


class _Intake:
    def __init__(self, context: Context, writer: Writer, member: GroupMember, stop: asyncio.Event) -> None:
        self._context, self._writer, self._member, self._stop = context, writer, member, stop
        self._unsent: list[Record] = []
        self._read: dict[tuple[str, int | None], int] = {}
        """The last offsets of the records that are dealt with, once `_unsent` is stored."""
        self._commit_due = 0.0

    async def run(self) -> None:
        health, member, linger = self._context.health, self._member, Linger(longest=0.08)
        while not self._stop.is_set():
            health.heartbeat(PART)
            if records := await member.poll(0.2):
                linger.note(len(records))
                for topic, count in Counter(record.topic for record in records).items():
                    self._context.metrics.read.labels(topic).inc(count)
                # Topics are fetched one after another. In the order of sending, a backlog makes for fewer surprises.
                await self._pass_on(_in_order_sent(records))
                if len(records) < POLLED_RECORDS and (wait := linger.seconds):
                    await asyncio.sleep(wait)
            if member.assigned is not None:
                health.working(PART)
            if time.monotonic() >= self._commit_due or self._stop.is_set():
                await self._commit()

    async def _pass_on(self, records: list[Record]) -> None:
        pause_due = time.monotonic() + _BUSY_SECONDS
        for record in records:
            try:
                self._unsent += onward(record, self._context)
            except SchemaNeeded as needed:
                await self._send()
                await self._commit()
                if (written := await self._after_fetching(needed, record)) is None:
                    return
                self._unsent += written
            self._read[record.topic, record.partition] = record.offset
            if len(self._unsent) >= _MOST_UNSENT or time.monotonic() > pause_due:
                await self._send()
                await pause(self._stop, 0.005)
                if self._stop.is_set():
                    return
                pause_due = time.monotonic() + _BUSY_SECONDS
        await self._send()

    async def _after_fetching(self, needed: SchemaNeeded, record: Record) -> list[Record] | None:
        """Waits for as long as the registry is away. None if the service is stopped first."""
        health = self._context.health
        while not self._stop.is_set():
            health.heartbeat(PART)
            try:
                await needed.fetch()
                return onward(record, self._context)
            except SchemaNeeded as another:
                needed = another
            except Unavailable as error:
                # Starting afresh, as after a failure of Kafka, would rebalance the group at every try.
                health.waiting(PART, str(error))
                await pause(self._stop, _REGISTRY_RETRY_SECONDS)
        return None

    async def _send(self) -> None:
        context, records, self._unsent = self._context, self._unsent, []
        if records:
            await self._writer.send(records)
            context.metrics.dead_letters.inc(sum(record.topic == context.topics.dead_letters for record in records))
        context.health.heartbeat(PART)

    async def _commit(self) -> None:
        if self._read:
            await self._member.commit({Partition(topic, at or 0): last + 1 for (topic, at), last in self._read.items()})
        self._read, self._commit_due = {}, time.monotonic() + _COMMIT_SECONDS
        self._context.metrics.lag.labels(PART).set(await self._member.lag())


def _in_order_sent(records: list[Record]) -> list[Record]:
    """By timestamp, but never against the order within a partition."""
    latest: dict[tuple[str, int | None], float] = {}

    def stamp(record: Record) -> float:
        at = (record.topic, record.partition)
        latest[at] = stamped = max(latest.get(at, 0), record.time)
        return stamped

    return sorted(records, key=stamp)
