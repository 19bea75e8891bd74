"""A partition's depots, changed only by steps that the journal also gets."""

from collections.abc import Mapping

from consumers.day import expiry, rules
from consumers.day.remarks import Remark
from consumers.day.revision import record
from consumers.day.state import Depot
from consumers.storage.formats import (
    Applied,
    Bookkeeping,
    ClockAdvanced,
    Decided,
    Entry,
    Erased,
    Expired,
    Forgotten,
    Outdated,
    OwnStep,
    Snapshot,
    Step,
)
from schemas.events import Event

_MOST_REVISIONS = 2000


class PartitionState:
    def __init__(self, snapshot: Snapshot) -> None:
        self.depots = snapshot.depots
        self.next_offset = snapshot.next_offset
        self.bookkeeping = snapshot.bookkeeping
        self._steps: list[Step] = []
        self._note_journaled()

    def _note_journaled(self) -> None:
        self._journaled_offset = self.next_offset
        self._journaled_topics, self._journaled_intake = self.bookkeeping.topics, self.bookkeeping.intake

    def apply(self, event: Event, stamped: float | None = None) -> Remark | None:
        self._steps.append(Applied.of(event, stamped))
        return rules.apply(self._depot(event.data.depot), event)

    def take(self, step: OwnStep) -> None:
        self._steps.append(step)
        self.redo(step)

    def redo(self, step: Step) -> None:
        depot = self._depot(step.depot)
        match step:
            case Applied():
                rules.apply(depot, step.event)
            case ClockAdvanced():
                rules.advance(depot, step.time)
            case Decided():
                record(depot, step.decision)
            case Erased():
                expiry.erase(depot, step.workers)
            case Expired(what="samples"):
                expiry.drop_samples(depot, step.before)
            case Expired(what="traces"):
                expiry.drop_traces(depot)
            case Expired(what="history"):
                expiry.drop_history(depot)
            case Outdated():
                depot.outdated = True
            case Forgotten():
                keep_revisions(self.bookkeeping, {step.depot: self.depots.pop(step.depot).revision})

    def replay(self, entry: Entry) -> None:
        for step in entry.steps:
            self.redo(step)
        self.next_offset, kept = entry.next_offset, self.bookkeeping
        kept.topics, kept.intake = entry.topics or kept.topics, entry.intake or kept.intake
        self._note_journaled()

    @property
    def has_uncommitted_steps(self) -> bool:
        return (
            bool(self._steps)
            or self.next_offset != self._journaled_offset
            or self.bookkeeping.topics is not self._journaled_topics
            or self.bookkeeping.intake is not self._journaled_intake
        )

    def close_entry(self) -> Entry:
        topics, intake = self.bookkeeping.topics, self.bookkeeping.intake
        entry, self._steps = Entry(self.next_offset, self._steps), []
        entry.topics = None if topics is self._journaled_topics else topics
        entry.intake = None if intake is self._journaled_intake else intake
        self._note_journaled()
        return entry

    def snapshot(self) -> Snapshot:
        return Snapshot(self.next_offset, self.depots, self.bookkeeping)

    def _depot(self, name: str) -> Depot:
        if name not in self.depots:
            kept = self.bookkeeping
            self.depots[name] = Depot(name, revision=kept.revisions.pop(name, kept.revision_floor))
        return self.depots[name]


def keep_revisions(bookkeeping: Bookkeeping, revisions: Mapping[str, int]) -> None:
    """Of depots that the partition does not hold. Past a limit, the oldest only raise the floor."""
    kept = bookkeeping.revisions
    for name, revision in revisions.items():
        if revision > kept.get(name, bookkeeping.revision_floor):
            kept[name] = revision
    while len(kept) > _MOST_REVISIONS:
        bookkeeping.revision_floor = max(bookkeeping.revision_floor, kept.pop(next(iter(kept))))
