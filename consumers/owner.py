"""The owner of one partition: it applies its depots' events, has them planned, and commits it all as one.

One coroutine does everything that changes the ledger, so during a commit nothing does. After any failure the owner is
thrown away, since a commit that failed may have succeeded, and a new one recovers from what the journal holds.
"""

import asyncio
import math
import time
from collections import Counter, deque
from datetime import datetime
from typing import get_args
from zoneinfo import ZoneInfo

import structlog

from consumers.context import Context
from consumers.day import facts, memory
from consumers.day.admission import admit
from consumers.day.draft import Draft
from consumers.day.revision import decide
from consumers.day.state import Depot
from consumers.dead_letters import original
from consumers.errors import Unavailable
from consumers.formats import Applied, Decided, Ticked
from consumers.geo import Point
from consumers.health import where
from consumers.journal import Journal
from consumers.ledger import Ledger
from consumers.log import Partition, Reader, Record, Writer
from consumers.mirror import Mirror
from consumers.planning.scheduler import Need, Scheduler
from consumers.planning.threads import Threads
from consumers.recovery import SNAPSHOTS
from consumers.retention import Retention
from schemas.events import DayOpened, WorkerMoved
from schemas.messages import STRUCTURED, Reason, route_key
from schemas.reading import Refusal

logger = structlog.get_logger()

OWNERS = "owners"
# Transactions cost more than events do, so whatever publishes nothing waits this long for company.
_GATHER_SECONDS = 0.5
_OFFSETS_SECONDS = 2.0
_INBOX_BYTES = 512 * 1024
_TURN_SECONDS = 0.05
_CHORES_SECONDS = 1.0
_LAG_SECONDS = 0.5
_CLOCK_LAG_SECONDS = 60
_PARTING_SECONDS = 2.0


class Owner:
    def __init__(
        self,
        context: Context,
        threads: Threads,
        ledger: Ledger,
        journal: Journal,
        mirror: Mirror,
        poison: dict[int, str],
    ) -> None:
        """`poison` outlives the owner: the offsets of events that made a rule throw, and what it threw."""
        self.ledger, self._context, self._journal, self._mirror, self._poison = ledger, context, journal, mirror, poison
        self._number = journal.at.number
        self._events = Partition(context.topics.events, self._number)
        self._part = f"owner {self._number}"
        self._wake = asyncio.Event()
        self._scheduler = Scheduler(context, threads, ledger.depots, self._wake.set)
        self._retention = Retention(ledger, context.settings.audit_seconds)
        mirror.wake = self._wake.set
        self._inbox: list[Record] = []
        self._inbox_bytes = 0
        self._emptied = asyncio.Event()
        self._outbox: list[Record] = []
        self._asked: dict[str, deque[tuple[int, float]]] = {}
        """For each depot, the `seq` and the time of intake of the events not yet answered."""
        self._answered: list[float] = []
        self._commit_due = math.inf
        self._committed = self._chores_due = self._offsets_due = 0.0

    async def run(self, writer: Writer, stop: asyncio.Event) -> None:
        for name, depot in self.ledger.depots.items():
            if depot.causes or depot.moves:
                self._scheduler.request(name, Need.REPLAN)
            elif _is_today(depot, time.time()):
                self._scheduler.request(name, Need.REVIEW)
        async with self._context.log.reader({self._events: self.ledger.next_offset}) as reader:
            reading = asyncio.create_task(self._read(reader))
            reading.add_done_callback(lambda _: self._wake.set())
            try:
                while not stop.is_set():
                    if reading.done():
                        reading.result()
                    records, self._inbox, self._inbox_bytes = self._inbox, [], 0
                    self._emptied.set()
                    self._take(records)
                    await self._turn(writer)
                await self._part_cleanly(writer)
            finally:
                reading.cancel()
                self._scheduler.close()
                self._report(owned=False)

    async def _read(self, reader: Reader) -> None:
        """Reads on during a commit, so that all that came meanwhile is applied as soon as it ends."""
        lag_due = 0.0
        while True:
            if records := await reader.poll(1):
                self._inbox += records
                self._inbox_bytes += sum(len(record.value or b"") for record in records)
                self._emptied.clear()
                self._wake.set()
            if self._inbox_bytes > _INBOX_BYTES:
                await self._emptied.wait()
            if time.monotonic() >= lag_due:
                lag_due = time.monotonic() + _LAG_SECONDS
                self._context.metrics.lag.labels(self._part).set(await reader.lag())

    async def _turn(self, writer: Writer) -> None:
        now = time.monotonic()
        if now >= self._chores_due:
            self._chores_due = now + _CHORES_SECONDS
            self._do_chores()
        for name, draft in self._scheduler.finished():
            self._publish(name, draft)
        self._scheduler.start_due()
        if self.ledger.has_news:
            self._commit_due = min(self._commit_due, now + _GATHER_SECONDS)
        if self._outbox:
            self._commit_due = min(self._commit_due, self._committed + self._context.commits.seconds)
        if now >= self._commit_due or self._mirror.wants_commit or self._may_snapshot:
            await self._commit(writer)
        self._mirror.write_if_due(self.ledger, self._journal.mark)
        nap = min(_TURN_SECONDS, max(0.001, self._commit_due - time.monotonic()))
        alarm = asyncio.get_running_loop().call_later(nap, self._wake.set)
        await self._wake.wait()
        alarm.cancel()
        self._wake.clear()

    async def _part_cleanly(self, writer: Writer) -> None:
        """Answers what it has applied, if that is quick. Whatever is left, the next owner plans."""
        deadline = time.monotonic() + _PARTING_SECONDS
        while self._scheduler.owes_plans and time.monotonic() < deadline:
            await self._turn(writer)
        if self.ledger.has_news or self._commit_due < math.inf:
            self._offsets_due = 0
            await self._commit(writer)
        await self._mirror.finish(self.ledger, self._journal.mark)

    def _take(self, records: list[Record]) -> None:
        touched: dict[str, Need] = {}
        self._context.commits.note(len(records))
        for record in records:
            try:
                self._apply(record, touched)
            except Refusal as refusal:
                self._outbox.append(self._context.dead_letter(original(record), str(refusal)))
            except Exception as error:
                # The depot may be half changed, so the partition is loaded again, and the event set aside then.
                logger.error("event set aside", partition=self._number, offset=record.offset, **where(error))
                self._context.metrics.failures.inc()
                self._poison[record.offset] = type(error).__name__
                raise Unavailable("reloading the partition without an event that it could not apply") from None
            self.ledger.next_offset = record.offset + 1
        now = time.time()
        for name, need in touched.items():
            self._retention.heard[name] = now
            self._follow_wall_clock(self.ledger.depots[name], now, 1 if need == Need.REPLAN else _CLOCK_LAG_SECONDS)
            self._scheduler.request(name, need)

    def _apply(self, record: Record, touched: dict[str, Need]) -> None:
        if record.offset in self._poison:
            raise Refusal(f"internal error: {self._poison[record.offset]}")
        event = self._context.parsed.take(record, self._context.settings)
        name = event.data.depot
        depot = self.ledger.depots.get(name) or self._new_depot(name)
        if memory.is_duplicate(depot, event):
            self._context.metrics.duplicates.inc()
            return
        terrain, data = self._context.terrain, event.data
        admit(depot, event, self._context.settings, terrain.fault_of)
        self.ledger.apply(event)
        if isinstance(data, DayOpened) and (cause := terrain.why_straight(Point.of(data.location), data.datum)):
            logger.info("legs are straight lines", depot=name, cause=cause)
        if isinstance(data, WorkerMoved):
            touched.setdefault(name, Need.REVIEW)
            return
        touched[name] = Need.REPLAN
        if depot.opening:
            self._asked.setdefault(name, deque(maxlen=1000)).append((depot.applied, record.time))

    def _new_depot(self, name: str) -> Depot:
        if len(self.ledger.depots) >= (most := self._context.settings.max_partition_depots):
            raise Refusal(f"data.depot: is new, and its partition is at the limit of {most} depots")
        return Depot(name)

    def _publish(self, name: str, draft: Draft) -> None:
        topics, depot = self._context.topics, self.ledger.depots[name]
        try:
            decision = decide(depot, draft, time.time(), self._context.found[topics.plans].max_bytes)
        except Exception as error:
            self._scheduler.failed(name, error)
            return
        if decision.plan_message or depot.causes or depot.moves or decision.sharing != depot.sharing:
            self.ledger.take(Decided(name, decision))
        asked = self._asked.get(name)
        while asked and asked[0][0] <= decision.seq:
            taken = asked.popleft()[1]
            if decision.routes:
                self._answered.append(taken)
        if decision.plan_message:
            headers = [STRUCTURED, *([("traceparent", decision.traceparent.encode())] if decision.traceparent else [])]
            for worker, shown in decision.routes.items():
                self._outbox.append(
                    Record(topics.routes, shown.message.encode(), route_key(name, worker).encode(), headers)
                )
            self._outbox.append(Record(topics.plans, decision.plan_message.encode(), name.encode(), headers))

    def _do_chores(self) -> None:
        context, now = self._context, time.time()
        if self._scheduler.oldest_job_seconds < context.settings.stuck_seconds:
            context.health.beat(self._part)
        self._scheduler.release_unused()
        for name, depot in self.ledger.depots.items():
            changes = now >= self._scheduler.next_change(name) > depot.clock
            if self._follow_wall_clock(depot, now, 0 if changes else _CLOCK_LAG_SECONDS):
                self._scheduler.request(name, Need.REPLAN if changes else Need.REVIEW)
        self._outbox += [Record(context.topics.routes, None, key.encode()) for key in self._retention.erase_due(now)]
        self._report(owned=True)

    def _follow_wall_clock(self, depot: Depot, now: float, allowed_lag: float) -> bool:
        behind = now > depot.clock + allowed_lag and _is_today(depot, now)
        if behind:
            self.ledger.take(Ticked(depot.id, now))
        return behind

    @property
    def _may_snapshot(self) -> bool:
        """One that is due lets another partition's finish, unless it is the first, with which a journal begins."""
        journal = self._journal
        return journal.snapshot_is_due and not (journal.mark.snapshot_bytes and self._context.snapshotting.locked())

    async def _commit(self, writer: Writer) -> None:
        context, journal, began = self._context, self._journal, time.monotonic()
        entry, outbox, tombstones = self.ledger.close_entry(), self._outbox, list[Record]()
        self._outbox, self._commit_due = [], math.inf
        written = journal.write_entry(entry)
        snapshot_at = len(written) if self._may_snapshot else None
        if snapshot_at is not None:
            async with context.snapshotting:
                snapshot, tombstones = await asyncio.to_thread(journal.write_snapshot, self.ledger.snapshot())
            written += snapshot

        offsets = await writer.send([*written, *tombstones, *outbox])
        # The journal has the position too. The group's copy, for lag monitors, costs two round trips and can wait.
        with_offsets = began >= self._offsets_due
        await writer.commit(context.group(OWNERS), {self._events: entry.next_offset} if with_offsets else {})
        if with_offsets:
            self._offsets_due = began + _OFFSETS_SECONDS
        else:
            self._commit_due = self._offsets_due
        if snapshot_at is not None:
            # aiokafka takes one group's offsets a transaction. These are only a hint, and can come after.
            await writer.commit(context.group(SNAPSHOTS), {journal.at: offsets[snapshot_at]})

        journal.mark.offset = offsets[len(written) - 1]
        self._mirror.committed(entry)
        context.health.working(self._part)
        metrics, sent, now = context.metrics, Counter(record.topic for record in outbox if record.headers), time.time()
        self._committed = time.monotonic()
        metrics.committing.observe(self._committed - began)
        metrics.events.inc(sum(isinstance(step, Applied) for step in entry.steps))
        metrics.routes.inc(sent[context.topics.routes])
        metrics.dead_letters.inc(sent[context.topics.dead_letters])
        while self._answered:
            metrics.latency.observe(max(0, now - self._answered.pop()))

    def _report(self, owned: bool) -> None:
        metrics, depots = self._context.metrics, self.ledger.depots.values() if owned else ()
        reasons = Counter(reason for depot in depots for reason in depot.unassigned.values())
        for reason in get_args(Reason):
            metrics.unassigned.labels(self._number, reason).set(reasons[reason])
        metrics.depots.labels(self._number).set(len(depots))
        if not owned:
            metrics.lag.labels(self._part).set(0)


def _is_today(depot: Depot, now: float) -> bool:
    opening = depot.opening
    return bool(
        opening
        and facts.is_open(depot)
        and datetime.fromtimestamp(now, ZoneInfo(opening.timezone)).date() == opening.day
    )
