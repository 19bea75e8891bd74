"""What the journal and the outbound topics hold of each depot. Reading joins no group and commits nothing."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from datetime import UTC, date, datetime, tzinfo
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

import orjson

from consumers.day import rules
from consumers.day.remarks import Remark
from consumers.day.state import Depot
from consumers.log import Log, Partition, Record
from consumers.log.reading import beginnings, read_to_end
from consumers.log.topics import partition_of
from consumers.settings import Topics
from consumers.storage import formats
from consumers.storage.formats import Applied, ClockAdvanced, Decided, Snapshot, Step
from consumers.storage.journal import Assembler, Item
from consumers.storage.partition_state import PartitionState
from meterroute.errors import UserError
from schemas.messages import parse_route_key


class Message(NamedTuple):
    """A route or a plan, as it was published."""

    time: float
    revision: int
    day: str
    worker: str | None
    """None for a plan."""
    tasks: tuple[str, ...]
    """The stops, or the unassigned tasks."""
    started: tuple[str, ...]
    raw: bytes

    @classmethod
    def of(cls, raw: bytes) -> tuple[str, "Message"]:
        """With its depot. Raises `ValueError` for anything else."""
        try:
            event = orjson.loads(raw)
            data, time = event["data"], datetime.fromisoformat(event["time"]).timestamp()
            items = data["stops" if "worker" in data else "unassigned"]
            tasks, started = (
                tuple(str(item["task"]) for item in items),
                tuple(str(i["task"]) for i in items if i.get("started")),
            )
            worker = str(data["worker"]) if "worker" in data else None
            return str(data["depot"]), cls(time, int(data["revision"]), str(data["day"]), worker, tasks, started, raw)
        except (KeyError, TypeError, AttributeError) as error:
            raise ValueError(repr(error)) from None

    @property
    def data(self) -> dict[str, Any]:
        data: dict[str, Any] = orjson.loads(self.raw)["data"]
        return data


@dataclass
class History:
    name: str
    messages: list[Message] = field(default_factory=list)
    """In the order of their topics: each worker's, and the plans, as they were written."""
    erased: set[str] = field(default_factory=set)
    """Workers whose last record is a tombstone."""
    base: bytes | None = None
    """The depot where the journal now begins, if it is older than that."""
    steps: list[Step] = field(default_factory=list)
    settled: int = 0
    """How many of the steps were committed before the outbound topics were read."""

    def first_depot(self) -> Depot:
        """At the beginning, for the steps to be redone on."""
        return formats.load(Depot, self.base) if self.base else Depot(self.name)

    def state(self) -> PartitionState:
        return PartitionState(Snapshot(0, {self.name: self.first_depot()}))

    def redo(self, depot: Depot) -> Iterator[tuple[Step, Remark | None]]:
        """Takes `first_depot` through the steps, and stops after each with what the rules found irregular in it."""
        state = PartitionState(Snapshot(0, {self.name: depot}))
        for step in self.steps:
            if isinstance(step, Applied):
                yield step, rules.apply(depot, step.event)
            else:
                state.redo(step)
                yield step, None

    def depot(self) -> Depot:
        state = self.state()
        for step in self.steps:
            state.redo(step)
        return state.depots[self.name]

    def latest(self) -> dict[str | None, Message]:
        """What a reader holds: each worker's highest revision and, under None, the plan's."""
        held = {message.worker: message for message in sorted(self.messages, key=lambda message: message.revision)}
        return {worker: message for worker, message in held.items() if worker not in self.erased}

    def until(self, time: float = math.inf, day: date | None = None) -> "History":
        """Up to and including a time, and no further than a day."""
        if time == math.inf and day is None:
            return self
        last_day = day or date.max
        later = (k for k, step in enumerate(self.steps) if isinstance(step, Decided) and step.decision.day > last_day)
        steps = self.steps[: next(later, len(self.steps))]
        while len(steps) < len(self.steps) and steps and not isinstance(steps[-1], Decided):
            steps.pop()
        kept, clock = [], 0.0
        for step in steps:
            stamped = (
                step.time
                if isinstance(step, Applied | ClockAdvanced)
                else step.decision.time
                if isinstance(step, Decided)
                else clock
            )
            clock = max(clock, stamped)
            if stamped <= time:
                kept.append(step)
        messages = [
            message for message in self.messages if message.time <= time and message.day <= last_day.isoformat()
        ]
        return replace(self, messages=messages, steps=kept, erased=set())


def zone_of(depot: Depot) -> tzinfo:
    return ZoneInfo(depot.opening.timezone) if depot.opening else UTC


class Histories(dict[str, History]):
    def __init__(self, wanted: str | None) -> None:
        super().__init__()
        self.wanted = wanted
        self.unreadable: list[str] = []
        """Records of the outbound topics that are no message of the service's."""

    def __missing__(self, name: str) -> History:
        return self.setdefault(name, History(name))

    def add_message(self, record: Record) -> None:
        if record.value is None:
            depot, worker = parse_route_key((record.key or b"").decode(errors="replace"))
            if depot in self:
                self[depot].erased.add(worker)
            return
        try:
            depot, message = Message.of(record.value)
        except ValueError:
            self.unreadable.append(f"{record.topic}[{record.partition}]@{record.offset}")
            return
        if self.wanted in (None, depot):
            self[depot].messages.append(message)
            self[depot].erased.discard(message.worker or "")

    def add_items(self, items: Iterable[Item], whole: dict[int, int], settled: dict[Partition, int]) -> None:
        """`whole` has the next record of each partition that is known from its beginning, or from a snapshot, on."""
        for item in items:
            at = Partition(item.last.topic, item.last.partition or 0)
            if item.number == whole.get(at.number, 0):
                for step in item.entry().steps if item.frame.kind == "entry" else ():
                    if self.wanted in (None, step.depot):
                        self[step.depot].steps.append(step)
                        self[step.depot].settled += item.last.offset < settled[at]
            elif item.frame.kind == "snapshot":
                for name, depot in item.snapshot().depots.items():
                    if self.wanted in (None, name):
                        self[name] = replace(self[name], base=formats.dump(depot), steps=[], settled=0)
            else:
                continue
            whole[at.number] = item.number + item.frame.parts


async def read_histories(log: Log, topics: Topics, depot: str | None, with_journal: bool) -> Histories:
    """The journal is read last, so that it holds the decision behind every message of a service that is running."""
    outbound, journal = await beginnings(log, topics.routes, topics.plans), await beginnings(log, topics.journal)
    if not outbound or (with_journal and not journal):
        raise UserError(f"there is no topic {topics.journal if outbound else topics.routes}; is --prefix right?")
    if depot is not None:
        journal = {at: 0 for at in journal if at.number == partition_of(depot, len(journal))}
    histories, settled = Histories(depot), {}
    if with_journal:
        async with log.reader(journal) as reader:
            settled = await reader.ends()
    async for records in read_to_end(log, outbound):
        for record in records:
            histories.add_message(record)
    if with_journal:
        assemblers: dict[int | None, Assembler] = defaultdict(Assembler)
        whole: dict[int, int] = {}
        async for records in read_to_end(log, journal):
            for record in records:
                histories.add_items(assemblers[record.partition].add([record]), whole, settled)
    return histories
