"""An event's first stop: from whichever partition its producer chose to the one that its depot lives in.

Intake keeps no state and delivers at least once. It reads no more until what it has read is stored, so a slow broker
slows it down and nothing piles up in memory.
"""

import asyncio
import time

import structlog

from consumers.context import Context
from consumers.log import POLLED_RECORDS, Partition, Record
from consumers.log.dead_letters import forwarded
from consumers.log.linger import Linger
from consumers.log.topics import partition_of
from consumers.monitoring.health import where
from schemas.reading import Refusal, read_event

logger = structlog.get_logger()

PART = "intake"
_COMMIT_SECONDS = 0.5
_LONGEST_KEY_BYTES = 64 * 1024


async def run_intake(context: Context, stop: asyncio.Event) -> None:
    log, topics, health = context.log, context.topics, context.health
    async with log.writer() as writer, log.member(context.group("intake"), topics.inbound) as member:
        stored: dict[Partition, int] = {}
        due, linger = 0.0, Linger(longest=0.08)
        while not stop.is_set():
            health.heartbeat(PART)
            if records := await member.poll(0.2):
                linger.note(len(records))
                # Topics are fetched one after another. In the order of sending, a backlog makes for fewer surprises.
                onward = [_route(record, context) for record in _in_order_sent(records)]
                await writer.send(onward)
                context.metrics.dead_letters.inc(sum(record.topic == topics.dead_letters for record in onward))
                last = {(record.topic, record.partition or 0): record.offset for record in records}
                stored |= {Partition(*at): offset + 1 for at, offset in last.items()}
                if len(records) < POLLED_RECORDS and (wait := linger.seconds):
                    await asyncio.sleep(wait)
            if member.assigned is not None:
                health.working(PART)
            if time.monotonic() >= due or stop.is_set():
                if stored:
                    await member.commit(stored)
                stored, due = {}, time.monotonic() + _COMMIT_SECONDS
                context.metrics.lag.labels(PART).set(await member.lag())


def _in_order_sent(records: list[Record]) -> list[Record]:
    """By timestamp, but never against the order within a partition."""
    latest: dict[tuple[str, int | None], float] = {}

    def stamp(record: Record) -> float:
        at = (record.topic, record.partition)
        latest[at] = stamped = max(latest.get(at, 0), record.time)
        return stamped

    return sorted(records, key=stamp)


def _route(record: Record, context: Context) -> Record:
    settings = context.settings
    try:
        if len(record.key or b"") > _LONGEST_KEY_BYTES:
            raise Refusal(f"key: has {len(record.key or b'')} bytes; the limit is {_LONGEST_KEY_BYTES}")
        event = read_event(record.value, record.headers, settings)
        ahead = (event.time - time.time()) / 60
        if ahead > settings.max_future_minutes:
            raise Refusal(f"time: is {ahead:.0f} minutes in the future; the limit is {settings.max_future_minutes:g}")
    except Refusal as refusal:
        return context.dead_letter(record, str(refusal))
    except Exception as error:
        logger.error("event set aside", topic=record.topic, offset=record.offset, **where(error))
        context.metrics.failures.inc()
        return context.dead_letter(record, f"internal error: {type(error).__name__}")
    depot = event.data.depot
    onward = forwarded(record, context.topics.events, depot, partition_of(depot, context.partitions))
    context.parse_cache.keep(onward, event)
    return onward
