"""One Kafka transaction holds the journal's entry, the routes, the plans and the dead letters. Redis follows it."""

import asyncio
import math
import time
from collections import Counter, deque

from consumers.context import Context
from consumers.day.revision import Decision
from consumers.day.state import Depot
from consumers.log import Partition, Record, Writer
from consumers.log.originals import with_originals
from consumers.log.topics import OWNERS, SNAPSHOTS
from consumers.owner.routes_topic import REPUBLISHED, RoutesTopic
from consumers.storage.cache_writer import CacheWriter
from consumers.storage.formats import Applied, Decided, Entry, Erased, Forgotten, OwnStep
from consumers.storage.journal import Journal
from consumers.storage.partition_state import PartitionState
from schemas.messages import STRUCTURED

# Transactions cost more than events do, so whatever publishes nothing lingers this long to share one.
_LINGER_SECONDS = 0.5
_OFFSETS_SECONDS = 2.0


class Committer:
    def __init__(
        self, context: Context, state: PartitionState, journal: Journal, cache_writer: CacheWriter, part: str
    ) -> None:
        self._context, self._state, self._journal, self._cache_writer = context, state, journal, cache_writer
        self._part = part
        self.routes_topic = RoutesTopic(context.topics.routes, context.found[context.topics.routes].partitions)
        self._outbox: list[Record] = []
        self._unanswered: dict[str, deque[tuple[int, float]]] = {}
        """For each depot, the `seq` and the time of intake of the events that no decision has answered."""
        self._answered: list[float] = []
        self.due = math.inf
        """When the next transaction is, by the monotonic clock."""
        self._committed = self._offsets_due = 0.0

    def start_timing(self, depot: Depot, intake_time: float) -> None:
        """Times the depot's latest event, up to the commit of the routes that answer it."""
        self._unanswered.setdefault(depot.id, deque(maxlen=1000)).append((depot.applied, intake_time))

    def add_dead_letter(self, record: Record, reason: str) -> None:
        self._outbox.append(self._context.dead_letter(record, reason))

    def add_records(self, records: list[Record]) -> None:
        self._outbox += records

    def add_step(self, step: OwnStep) -> None:
        self._state.take(step)
        if isinstance(step, Erased | Forgotten):
            self._outbox += [self.routes_topic.record(step.depot, worker, None) for worker in step.workers]
        if isinstance(step, Forgotten):
            self._unanswered.pop(step.depot, None)

    def add_decision(self, depot: Depot, decision: Decision) -> None:
        if decision.plan_message or depot.causes or depot.moves or decision.sharing != depot.sharing:
            self._state.take(Decided(depot.id, decision))
        unanswered = self._unanswered.get(depot.id)
        while unanswered and unanswered[0][0] <= decision.seq:
            intake_time = unanswered.popleft()[1]
            if decision.routes:
                self._answered.append(intake_time)
        if decision.plan_message:
            topics = self._context.topics
            headers = [STRUCTURED, *([("traceparent", decision.traceparent.encode())] if decision.traceparent else [])]
            for worker, route in decision.routes.items():
                self._outbox.append(self.routes_topic.record(depot.id, worker, route.message, headers))
            self._outbox.append(Record(topics.plans, decision.plan_message.encode(), depot.id.encode(), headers))

    async def commit_if_due(self, writer: Writer) -> None:
        now = time.monotonic()
        if self._state.has_uncommitted_steps:
            self.due = min(self.due, now + _LINGER_SECONDS)
        if self._outbox:
            self.due = min(self.due, self._committed + self._context.commit_linger.seconds)
        if now >= self.due or self._cache_writer.wants_commit or self._may_snapshot:
            await self._commit(writer)
        self._cache_writer.write_if_due(self._state, self._journal.position)

    async def commit_now(self, writer: Writer) -> None:
        if self._state.has_uncommitted_steps or self._outbox or self.due < math.inf:
            self._offsets_due = 0
            await self._commit(writer)

    async def flush(self, writer: Writer) -> None:
        await self.commit_now(writer)
        await self._cache_writer.finish(self._state, self._journal.position)

    @property
    def _may_snapshot(self) -> bool:
        """One that is due lets another partition's finish, unless it is the first, with which a journal begins."""
        context, journal = self._context, self._journal
        may_wait = journal.position.snapshot_bytes and context.snapshotting.locked()
        return not may_wait and journal.snapshot_is_due(context.settings.retention_step_seconds)

    async def _commit(self, writer: Writer) -> None:
        context, journal, began = self._context, self._journal, time.monotonic()
        entry, outbox, tombstones = self._state.close_entry(), self._outbox, list[Record]()
        self._outbox, self.due = [], math.inf
        outbox = await with_originals(context.log, outbox, context.dead_letter)
        written = journal.write_entry(entry)
        snapshot_at = len(written) if self._may_snapshot else None
        if snapshot_at is not None:
            async with context.snapshotting:
                snapshot, tombstones = await asyncio.to_thread(journal.write_snapshot, self._state.snapshot())
            written += snapshot

        offsets = await writer.send([*written, *tombstones, *outbox])
        # The journal has the position too. The group's copy, for lag monitors, costs two round trips and can wait.
        with_offsets, events = began >= self._offsets_due, Partition(context.topics.events, journal.at.number)
        await writer.commit(context.group(OWNERS), {events: entry.next_offset} if with_offsets else {})
        if with_offsets:
            self._offsets_due = began + _OFFSETS_SECONDS
        else:
            self.due = self._offsets_due
        if snapshot_at is not None:
            # aiokafka takes one group's offsets a transaction. These are only a hint, and can come after.
            await writer.commit(context.group(SNAPSHOTS), {journal.at: offsets[snapshot_at]})

        journal.position.offset = offsets[len(written) - 1]
        self._cache_writer.committed(entry)
        self._committed = time.monotonic()
        self._report(entry, outbox, self._committed - began)

    def _report(self, entry: Entry, outbox: list[Record], seconds: float) -> None:
        context, now = self._context, time.time()
        sent = Counter(record.topic for record in outbox if record.value or record.topic != context.topics.routes)
        again = sum(record.topic == context.topics.routes and REPUBLISHED in record.headers for record in outbox)
        context.health.working(self._part)
        metrics = context.metrics
        metrics.committing.observe(seconds)
        metrics.events.inc(sum(isinstance(step, Applied) for step in entry.steps))
        metrics.routes.inc(sent[context.topics.routes] - again)
        metrics.republished.inc(again)
        metrics.dead_letters.inc(sent[context.topics.dead_letters])
        while self._answered:
            metrics.latency.observe(max(0, now - self._answered.pop()))
