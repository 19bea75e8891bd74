"""What `/metrics` shows. No label holds a task, a worker or a place."""

import collections
from collections.abc import Collection
from typing import Literal, get_args

import structlog
from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector

from consumers.day.remarks import Remark
from consumers.day.state import Depot
from schemas.messages import AlertKind, Reason

logger = structlog.get_logger()

_SECONDS = (0.002, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 15, 60)

Rewind = Literal["topic_recreated", "topic_truncated", "offsets_expired"]


class Metrics:
    def __init__(self) -> None:
        self.registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)

        def counter(name: str, text: str, *labels: str) -> Counter:
            return Counter(f"meterroute_{name}", text, labels, registry=registry)

        def gauge(name: str, text: str, *labels: str) -> Gauge:
            return Gauge(f"meterroute_{name}", text, labels, registry=registry)

        def seconds(name: str, text: str, *labels: str) -> Histogram:
            return Histogram(f"meterroute_{name}_seconds", text, labels, registry=registry, buckets=_SECONDS)

        self.events = counter("events", "Events applied and committed")
        self.duplicates = counter("duplicates", "Events dropped as already seen")
        self.dead_letters = counter("dead_letters", "Events refused")
        self.read = counter("read_records", "Records that intake has read", "topic")
        self.skipped = counter("skipped_records", "Records that no rule of the site file takes", "topic")
        self.lost = counter("lost_records", "Records that Kafka deleted before they were read", "topic")
        self.rewinds = counter("rewinds", "Times that reading went on from another offset than the stored one", "cause")
        for cause in get_args(Rewind):
            self.rewinds.labels(cause)
        self.republished = counter("routes_republished", "Current routes published again, with no new revision")
        self.forgotten = counter("forgotten_depots", "Depots forgotten because they were empty and silent")
        self.routes = counter("routes_published", "Route revisions committed")
        self.failures = counter("internal_errors", "Events set aside, or plans not made, because of a bug")
        self.remarks = counter("irregular_events", "Events taken in spite of something wrong with them", "kind")
        for remark in get_args(Remark):
            self.remarks.labels(remark)
        self.alerts = gauge("alerts", "Alerts in the published plans", "partition", "kind")
        self.lag = gauge("lag_records", "Records not yet read, by intake or by a partition's owner", "part")
        self.blocked = gauge("blocked_records", "Records behind a producer's open transaction", "topic")
        self.stalled = gauge("stalled_seconds", "How long a part has had records to read and has taken none", "part")
        self.waiting = gauge("waiting", "1 for each part that is starting, or waiting for a server", "part")
        self.misconfigured = gauge("topic_warnings", "Settings of the topics that should be mended")
        self.standby = gauge("standby", "1 while the process leaves the partitions to an older release")
        self.all_partitions = gauge("partitions_in_use", "Partitions among which the depots are shared")
        self.unassigned = gauge("unassigned_tasks", "Open tasks on no route", "partition", "reason")
        self.depots = gauge("depots", "Depots owned", "partition")
        self.partitions = gauge("partitions", "Partitions owned and recovered")
        self.ready = gauge("ready", "1 while Kafka and Redis answer and every owned partition is recovered")
        self.latency = seconds("event_to_route", "From intake to the commit of the routes that answer an event")
        self.solving = seconds("solve", "Planning one depot", "search")
        self.committing = seconds("commit", "One Kafka transaction")

    def expect(self, inbound: Collection[str], events: str) -> None:
        """A counter that is born above 0 shows Prometheus no increase."""
        for topic in inbound:
            for counter in (self.read, self.skipped, self.lost):
                counter.labels(topic)
        self.lost.labels(events)

    def count_depots(self, partition: int, depots: Collection[Depot]) -> None:
        reasons = collections.Counter(reason for depot in depots for reason in depot.unassigned.values())
        for reason in get_args(Reason):
            self.unassigned.labels(partition, reason).set(reasons[reason])
        kinds = collections.Counter(alert.kind for depot in depots for alert in depot.alerts)
        for kind in get_args(AlertKind):
            self.alerts.labels(partition, kind).set(kinds[kind])
        self.depots.labels(partition).set(len(depots))

    def note_rewind(self, cause: Rewind, at: tuple[str, int], offset: int) -> None:
        self.rewinds.labels(cause).inc()
        logger.warning("going on from another offset", cause=cause, topic=at[0], partition=at[1], offset=offset)

    def note_lost(self, at: tuple[str, int], start: int, end: int) -> None:
        self.lost.labels(at[0]).inc(end - start)
        logger.error("records were deleted before they were read", topic=at[0], partition=at[1], start=start, end=end)
