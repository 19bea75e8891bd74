"""A partition's depots, changed only by steps that the journal also gets."""

from consumers.day import expiry, rules
from consumers.day.remarks import Remark
from consumers.day.revision import record
from consumers.day.state import Depot
from consumers.storage.formats import Applied, ClockAdvanced, Decided, Entry, Erased, Snapshot, Step
from schemas.events import Event


class PartitionState:
    def __init__(self, snapshot: Snapshot) -> None:
        self.depots = snapshot.depots
        self.next_offset = snapshot.next_offset
        self._steps: list[Step] = []
        self._journaled_offset = snapshot.next_offset

    def apply(self, event: Event, stamped: float | None = None) -> Remark | None:
        self._steps.append(Applied.of(event, stamped))
        return rules.apply(self._depot(event.data.depot), event)

    def take(self, step: ClockAdvanced | Decided | Erased) -> None:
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

    def replay(self, entry: Entry) -> None:
        for step in entry.steps:
            self.redo(step)
        self.next_offset = self._journaled_offset = entry.next_offset

    @property
    def has_uncommitted_steps(self) -> bool:
        return bool(self._steps) or self.next_offset != self._journaled_offset

    def close_entry(self) -> Entry:
        entry, self._steps = Entry(self.next_offset, self._steps), []
        self._journaled_offset = self.next_offset
        return entry

    def snapshot(self) -> Snapshot:
        return Snapshot(self.next_offset, self.depots)

    def _depot(self, name: str) -> Depot:
        if name not in self.depots:
            self.depots[name] = Depot(name)
        return self.depots[name]
