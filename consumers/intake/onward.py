"""The records that intake writes for one that it has read: its events, and its dead letter."""

import time

import structlog

from consumers.context import Context
from consumers.log import Record
from consumers.log import dead_letters as letters
from consumers.log.dead_letters import Fault, Translation
from consumers.log.topics import partition_of
from consumers.monitoring.health import where
from consumers.site.formats import SchemaNeeded
from consumers.site.outcome import Outcome, outcome_of
from schemas.events import WorkerMoved

logger = structlog.get_logger()


def onward(record: Record, context: Context) -> list[Record]:
    """Raises `SchemaNeeded`."""
    events, refusals, _, source, _ = _outcome(record, context)
    written, checksum = [], None
    for event, value, rule, item in events:
        inbound, depot = record, event.data.depot
        if value is not None:
            checksum = letters.checksum_of(record) if checksum is None else checksum
            rules = context.site.digests[source.topic] if source else ""
            inbound = letters.translated(record, value, Translation(checksum, rules, item, rule))
        forwarded = letters.forwarded(inbound, context.topics.events, depot, partition_of(depot, context.partitions))
        context.parse_cache.keep(forwarded, event)
        written.append(forwarded)
        if type(event.data) is not WorkerMoved and (search := context.idle_searches.get(depot)):
            search.set()
    if refusals:
        refused = letters.with_faults(record, refusals) if source else record
        written.append(context.dead_letter(refused, letters.reason_for(refusals)))
    elif source and not events:
        context.metrics.skipped.labels(source.topic).inc()
    return written


def _outcome(record: Record, context: Context) -> Outcome:
    try:
        return outcome_of(record, context.site, context.settings, time.time())
    except SchemaNeeded:
        raise
    except Exception as error:
        logger.error("event set aside", topic=record.topic, offset=record.offset, **where(error))
        context.metrics.failures.inc()
        source = record if record.topic in context.site.rules or letters.as_first_sent(record) else None
        return Outcome(refusals=[Fault("", 0, f"internal error: {type(error).__name__}")], source=source)
