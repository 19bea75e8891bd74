"""What the journal and the outbound topics hold of each depot. Reading joins no group and commits nothing."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, fields, replace
from datetime import UTC, date, tzinfo
from zoneinfo import ZoneInfo

from consumers.day import rules
from consumers.day.remarks import Remark
from consumers.day.state import Depot
from consumers.log import Log
from consumers.log.reading import beginnings, read_to_end
from consumers.settings import Topics
from consumers.storage import formats
from consumers.storage.formats import Applied, ClockAdvanced, Decided, Forgotten, Snapshot, Step
from consumers.storage.partition_state import PartitionState
from meterroute.errors import UserError
from meterroute.replay.journal import JournalReader, Run, whole_since
from meterroute.replay.messages import Message, Outbound
from meterroute.replay.transactions import wait_until_readable


@dataclass(slots=True, repr=False)
class Replaced:
    """A restore or a change of partitions gave the depot this state; None if it left the depot out."""

    state: bytes | None


PastStep = Step | Replaced


def redo(depot: Depot, steps: Iterable[PastStep]) -> Iterator[tuple[PastStep, Remark | None]]:
    """Changes the depot in place, and stops after each step with what the rules found irregular in it."""
    state = PartitionState(Snapshot(0, {depot.id: depot}))
    for step in steps:
        remark = None
        if isinstance(step, Applied):
            remark = rules.apply(depot, step.event)
        elif isinstance(step, Replaced) and step.state:
            _overwrite(depot, formats.load(Depot, step.state))
        elif isinstance(step, Replaced | Forgotten):
            _overwrite(depot, Depot(depot.id, revision=depot.revision))
        else:
            state.redo(step)
        yield step, remark


def after(depot: Depot, steps: Iterable[PastStep]) -> Depot:
    for _ in redo(depot, steps):
        pass
    return depot


def _overwrite(depot: Depot, other: Depot) -> None:
    for each in fields(Depot):
        setattr(depot, each.name, getattr(other, each.name))


def empties(step: PastStep) -> bool:
    return isinstance(step, Forgotten) or (isinstance(step, Replaced) and not step.state)


# As it ends, `asyncio.run` of Python 3.11 takes the repr of its result. That of a history is larger than the history.
@dataclass(repr=False)
class History:
    name: str
    messages: list[Message] = field(default_factory=list)
    """In the order in which they were written."""
    withdrawn: dict[int, float] = field(default_factory=dict)
    """The revisions of routes that a tombstone followed, and when, by the wall clock."""
    routes_since: float = 0
    plans_since: float = 0
    """By the wall clock. The topic was emptied and filled again then, so nobody misses what is older."""
    base: bytes | None = None
    """The depot where the journal now begins, if it is older than that."""
    journal_begins: float = -math.inf
    """By the wall clock."""
    steps: list[PastStep] = field(default_factory=list)
    settled: int = 0
    """How many of the steps were committed before the outbound topics were read."""

    def first_depot(self) -> Depot:
        """At the beginning, for the steps to be redone on."""
        return formats.load(Depot, self.base) if self.base else Depot(self.name)

    def events(self, since_forgotten: bool = False) -> list[Applied]:
        """Without those that a restore undid, which the service then applied again."""
        kept: list[Applied] = []
        # The depot has applied `earlier` events, and those of `kept` from `first` on.
        first, earlier = 0, self.first_depot().applied
        for step in self.told_steps:
            if isinstance(step, Applied):
                kept.append(step)
            elif isinstance(step, Forgotten):
                first, earlier = len(kept), 0
            elif isinstance(step, Replaced):
                applied = after(Depot(self.name), [step]).applied
                del kept[first + max(0, applied - earlier) :]
                earlier = applied - (len(kept) - first)
        return kept[first:] if since_forgotten else kept

    @property
    def is_forgotten(self) -> bool:
        return bool(self.steps) and empties(self.steps[-1])

    @property
    def told_steps(self) -> list[PastStep]:
        """A depot that was forgotten, and has not come back, is told as it last was."""
        count = len(self.steps)
        while count and empties(self.steps[count - 1]):
            count -= 1
        return self.steps[:count]

    def depot(self) -> Depot:
        return after(self.first_depot(), self.told_steps)

    def latest(self) -> dict[str | None, Message]:
        """What a reader holds: each worker's highest revision and, under None, the plan's."""
        held = {message.worker: message for message in sorted(self.messages, key=lambda message: message.revision)}
        return {worker: message for worker, message in held.items() if message.revision not in self.withdrawn}

    def until(self, time: float = math.inf, day: date | None = None) -> "History":
        """Up to and including a time, and no further than a day."""
        if time == math.inf and day is None:
            return self
        last_day = day or date.max
        messages = [
            message for message in self.messages if message.time <= time and message.day <= last_day.isoformat()
        ]
        # A tombstone has no event time. It counts once a message has been written after it.
        last = max((message.written for message in messages), default=0)
        withdrawn = {revision: written for revision, written in self.withdrawn.items() if written < last}
        return replace(self, messages=messages, steps=_steps_until(self.steps, time, last_day), withdrawn=withdrawn)


def _steps_until(every: list[PastStep], time: float, last_day: date) -> list[PastStep]:
    later = (k for k, step in enumerate(every) if isinstance(step, Decided) and step.decision.day > last_day)
    steps = every[: next(later, len(every))]
    while len(steps) < len(every) and steps and not isinstance(steps[-1], Decided):
        steps.pop()
    kept, clock = [], 0.0
    for step in steps:
        if isinstance(step, Replaced | Forgotten) and clock > time:
            break
        if isinstance(step, Decided):
            stamped = step.decision.time
        else:
            stamped = step.time if isinstance(step, Applied | ClockAdvanced) else clock
        clock = max(clock, stamped)
        if stamped <= time:
            kept.append(step)
    # These have no event time either.
    while kept and isinstance(kept[-1], Replaced | Forgotten):
        kept.pop()
    return kept


def zone_of(depot: Depot) -> tzinfo:
    return ZoneInfo(depot.opening.timezone) if depot.opening else UTC


class Histories(dict[str, History]):
    def __init__(self, outbound: Outbound, runs: list[Run]) -> None:
        super().__init__()
        self.unreadable = outbound.unreadable
        """Records of the outbound topics that are no message of the service's."""
        self.runs = runs
        for name, read in outbound.depots.items():
            self[name] = History(name, read.in_order(), read.withdrawn(), read.refilled)
        journaled: set[str] = set()
        for run in runs:
            for name in run.bases.keys() | run.steps.keys():
                history = self.setdefault(name, History(name))
                if name in journaled:
                    history.steps.append(Replaced(run.bases.get(name)))
                else:
                    history.base = run.bases.get(name)
                journaled.add(name)
                history.steps += run.steps.pop(name, ())
                history.routes_since = max(history.routes_since, run.routes_made)
                history.plans_since = max(history.plans_since, run.plans_made)
                history.settled = len(history.steps) - run.unsettled[name]
        begins = max(whole_since(runs), min((run.began for run in runs), default=-math.inf))
        for history in self.values():
            history.journal_begins = begins


async def read_histories(
    log: Log, topics: Topics, depot: str | None, with_journal: bool, verifying: bool = False
) -> Histories:
    """The journal is read last, so that it holds the decision behind every message of a service that is running."""
    published, journal = await beginnings(log, topics.routes, topics.plans), await beginnings(log, topics.journal)
    if not published or (with_journal and not journal):
        raise UserError(f"there is no topic {topics.journal if published else topics.routes}; is --prefix right?")
    outbound, settled = Outbound(depot), {}
    if verifying:
        async with log.admin() as admin:
            ends = {at: extent.stable for at, extent in (await admin.extents(journal)).items()}
            settled = ends if await wait_until_readable(admin, published) else {}
    async for records in read_to_end(log, published):
        for record in records:
            outbound.add(record)
    journal_reader = JournalReader(depot, settled, outbound.texts)
    if with_journal:
        async for records in read_to_end(log, journal):
            for record in records:
                journal_reader.add(record)
    return Histories(outbound, journal_reader.runs())
