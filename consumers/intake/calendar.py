"""Opens and closes the days of the site file's depots, by events on the control topic.

Only a depot's owner does so, and only what the depot's state lacks. So a day opens once however many processes there
are, and nothing needs remembering across a restart.
"""

import asyncio
import time
from collections.abc import Callable, Container, Iterator

import structlog
from pydantic_core import to_json

from consumers.context import Context
from consumers.day.state import Depot
from consumers.log import Record
from consumers.log.topics import partition_of
from consumers.monitoring.health import pause
from consumers.site.depots import CloudEvent
from schemas.messages import STRUCTURED

logger = structlog.get_logger()

PART = "calendar"
_LOOK_SECONDS = 1


async def run_calendar(context: Context, stop: asyncio.Event, clock: Callable[[], float] = time.time) -> None:
    health = context.health
    if not context.site.depots or context.simulated:
        health.ended(PART)
        await stop.wait()
        return
    # An event is due until it has been through intake, and its depot's owner may refuse it.
    sent: dict[str, set[str]] = {}
    async with context.log.writer() as writer:
        while not stop.is_set():
            health.heartbeat(PART)
            due, records = dict(_due(context, clock(), sent)), []
            for name, events in due.items():
                for event in events:
                    if event["id"] not in sent.get(name, ()):
                        logger.info("the calendar sends an event", depot=name, event_id=event["id"])
                        records.append(Record(context.topics.control, to_json(event), name.encode(), [STRUCTURED]))
            sent = {name: {event["id"] for event in events} for name, events in due.items()}
            if records:
                await writer.send(records)
            health.working(PART)
            await pause(stop, _LOOK_SECONDS)


def _due(context: Context, now: float, looked_at: Container[str]) -> Iterator[tuple[str, list[CloudEvent]]]:
    """For each depot that this process owns. Its file can differ from the last owner's only when it takes one over."""
    for name, depot in context.site.depots.items():
        if state := context.owned.get(partition_of(name, context.partitions)):
            yield name, depot.due(state.depots.get(name) or Depot(name), now, amend=name not in looked_at)
