"""The service on a log that a test can tamper with, and the audit of it."""

import uuid
from dataclasses import replace

from consumers.log import Partition, Record
from consumers.log.topics import INTAKE
from consumers.owner.applier import EventApplier
from consumers.settings import Settings
from consumers.site import load_site
from consumers.storage.journal import frame_of
from meterroute.replay.audit.inbound import audit
from meterroute.replay.audit.tally import Tally
from meterroute.replay.history import read_histories
from meterroute.replay.verify import violations
from tests.consumers.running import Site, until
from tests.kit import encode, event, xy

ORDERS, RULE = "oms.orders", "sources[1] (task.added)"


def added(task, **fields):
    return event("task.added", task=task, **{"location": xy(1)} | fields)


def lost(lines):
    """The places of the records that the audit calls lost."""
    return [line.partition(",")[0].partition(": ")[0] for line in lines if "is lost" in line]


def owner_skips(monkeypatch, *offsets):
    apply = EventApplier._apply
    monkeypatch.setattr(
        EventApplier, "_apply", lambda self, record, needs: record.offset in offsets or apply(self, record, needs)
    )


class Audited(Site):
    def group(self, role):
        return Settings(**self.settings).group(role)

    async def put(self, topic, *values, key=None):
        async with self.log.writer() as writer:
            await writer.send([Record(topic, value, key, (), 0) for value in values])

    async def has_read(self, role, *topics):
        """Whether a group's offsets are past every record of these topics."""
        ends = {Partition(r.topic, r.partition): r.offset + 1 for r in await self.records(*topics)}
        async with self.log.admin() as admin:
            committed = await admin.offsets(self.group(role), ends)
        return all(at in committed and committed[at].offset >= end for at, end in ends.items())

    async def serve(self, *events, topics=(), **settings):
        """Runs the service until it has dealt with everything. These events are sent first."""
        async with self.service(**settings):
            await self.send(*events)
            await until(lambda: self.has_read(INTAKE, *self.topics.inbound, *topics))
            await until(self._owners_are_through)

    async def _owners_are_through(self):
        ends = {record.partition: record.offset + 1 for record in await self.records(self.topics.events)}
        read = {run.partition: run.next_offset for run in (await self.histories()).runs}
        return all(read.get(number, 0) >= end for number, end in ends.items())

    def move_intake(self, topic, by):
        """On the embedded log."""
        offsets, at = self.log.offsets[self.group(INTAKE)], Partition(topic, 0)
        offsets[at] = offsets[at]._replace(offset=offsets[at].offset + by)

    async def pass_over(self, topic, *values):
        """As when an operator moves intake's offsets on."""
        await self.put(topic, *values)
        self.move_intake(topic, len(values))

    def delete(self, topic, offsets):
        """On the embedded log, which keeps their places as it does for aborted records."""
        stored = self.log.records[Partition(topic, 0)]
        for offset in offsets:
            stored[offset] = (stored[offset][0], replace(stored[offset][1], committed=False))

    def make_again(self, topic):
        """On the embedded log."""
        self.log.topics[topic] = self.log.topics[topic]._replace(id=uuid.uuid4().hex)
        self.log.records[Partition(topic, 0)].clear()

    def lose_beginning_of_journal(self):
        """As Kafka compacts it: all before the last snapshot."""
        stored = self.log.records[Partition(self.topics.journal, 0)]
        last = max(r.offset for r, _ in stored if r.value and frame_of(r).kind == "snapshot")
        self.delete(self.topics.journal, range(last))

    async def histories(self, depot=None):
        return await read_histories(self.log, self.topics, depot, True, True)

    async def violations(self, depot=None):
        return [fault for history in (await self.histories(depot)).values() for fault in violations(history, 3600)]

    async def audit(self, depot=None, **settings):
        """Every line that it says."""
        said, settings = [], Settings(**self.settings | settings)
        tally = Tally(depot, said.append)
        await audit(self.log, settings, load_site(settings), (await self.histories(depot)).runs, tally)
        return [*said, *tally.lines()]


def rule(when="state == 'NEW'", topic=ORDERS):
    return f"""
[[sources]]
topic = "{topic}"
each = "orders"
when = "{when}"
type = "task.added"
data = "{{depot: 'd', task: no, location: {{x: x, y: `0`}}}}"
"""


def order(name, x=1, state="NEW"):
    return {"no": name, "x": x, "state": state}


def batch(*orders):
    return encode({"orders": orders})
