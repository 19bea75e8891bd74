"""The whole journal, sorted by depot.

A restore or a change of partitions begins a new generation, in which a depot may lie in another partition. Kafka
deletes a journal's old records in no set order, so only what follows a snapshot without a gap is used.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from consumers.day.revision import Decision
from consumers.log import Offsets, Partition, Record
from consumers.log.topics import partition_of
from consumers.storage import formats
from consumers.storage.formats import Applied, Decided, Step, TopicIds
from consumers.storage.journal import Assembler, Item


class Commit(NamedTuple):
    """One transaction's events. They came from `first` up to `next` of the events topic, unless it was made again."""

    events_id: str
    first: int
    next: int
    written: float
    events: list[Applied]


@dataclass(repr=False)
class Run:
    """Records of one partition and one generation, with none missing between them."""

    partition: int
    generation: int
    partitions: int
    """How many were in use."""
    history: str
    began: float
    is_whole: bool
    """Whether it has its generation's first record."""
    inherits: bool = False
    """Whether it begins with a snapshot of work done before."""
    first_offset: int = 0
    next_offset: int = 0
    """Where its owner read the events topic at its beginning, and reads it next."""
    first_topics: TopicIds = field(default_factory=TopicIds)
    topics: TopicIds = field(default_factory=TopicIds)
    routes_made: float = 0
    plans_made: float = 0
    """When its owner last found that this topic had been made again."""
    bases: dict[str, bytes] = field(default_factory=dict)
    """The depots of the snapshot that it begins with."""
    steps: dict[str, list[Step]] = field(default_factory=lambda: defaultdict(list))
    unsettled: dict[str, int] = field(default_factory=lambda: defaultdict(int))
    """How many of each depot's steps were committed after the outbound topics began to be read."""
    commits: list[Commit] = field(default_factory=list)


class JournalReader:
    def __init__(self, wanted: str | None, settled: Offsets, texts: Mapping[str, str]) -> None:
        """`settled` is where the journal ended before the outbound topics were read, and `texts` what those hold."""
        self._wanted, self._settled, self._texts = wanted, settled, texts
        self._assemblers: dict[int | None, Assembler] = defaultdict(Assembler)
        self._runs: dict[tuple[int, int], Run] = {}
        self._next_number: dict[int, int] = {}
        self._decoded: set[int] = set()
        """The partitions that hold the wanted depot, or did: its events may still lie in their events partitions."""

    def add(self, record: Record) -> None:
        for item in self._assemblers[record.partition].add([record]):
            self._add(item, Partition(record.topic, record.partition or 0))

    def _add(self, item: Item, at: Partition) -> None:
        frame, run = item.frame, self._runs.get((item.frame.generation, at.number))
        follows = item.number == self._next_number.get(at.number, 0)
        if self._wanted is None or partition_of(self._wanted, frame.partitions) == at.number:
            self._decoded.add(at.number)
        holds_wanted = at.number in self._decoded
        if not (run and follows and run.history == frame.history):
            if frame.kind == "entry" and item.number:
                return
            is_whole = item.number == 0 or follows
            run = Run(at.number, frame.generation, frame.partitions, frame.history, item.last.time, is_whole)
            self._runs[frame.generation, at.number] = run
            if frame.kind == "snapshot" and holds_wanted:
                snapshot = item.snapshot()
                run.first_offset = run.next_offset = snapshot.next_offset
                run.inherits = bool(frame.generation or snapshot.next_offset or snapshot.depots)
                run.first_topics = run.topics = snapshot.bookkeeping.topics
                run.bases = {name: formats.dump(d) for name, d in snapshot.depots.items() if self._wants(name)}
        if frame.kind == "entry" and holds_wanted:
            self._add_entry(run, item, item.last.offset < self._settled.get(at, 0))
        self._next_number[at.number] = item.number + frame.parts

    def _add_entry(self, run: Run, item: Item, settled: bool) -> None:
        entry = item.entry()
        steps = [step for step in entry.steps if self._wants(step.depot)]
        for step in steps:
            run.steps[step.depot].append(step)
            run.unsettled[step.depot] += not settled
            if isinstance(step, Decided):
                self._share_texts(step.decision)
        made_again = run.next_offset > entry.next_offset
        if now := entry.topics:
            was, run.topics = run.topics, now
            made_again |= was.events not in ("", now.events)
            run.routes_made = run.routes_made if was.routes in ("", now.routes) else item.last.time
            run.plans_made = run.plans_made if was.plans in ("", now.plans) else item.last.time
        if events := [step for step in steps if isinstance(step, Applied)]:
            first = 0 if made_again else run.next_offset
            run.commits.append(Commit(run.topics.events, first, entry.next_offset, item.last.time, events))
        run.next_offset = entry.next_offset

    def _share_texts(self, decision: Decision) -> None:
        """The journal has a second copy of every message, which need not be kept."""
        if decision.plan_message:
            decision.plan_message = self._texts.get(decision.plan_message, decision.plan_message)
        for worker, route in decision.routes.items():
            decision.routes[worker] = route._replace(message=self._texts.get(route.message, route.message))

    def _wants(self, depot: str) -> bool:
        return self._wanted in (None, depot)

    def runs(self) -> list[Run]:
        """The oldest generation first."""
        return [run for _, run in sorted(self._runs.items())]


def cut_runs(runs: list[Run]) -> list[Run]:
    """Those before which the journal has lost records. What a later generation inherits, an earlier one explains."""
    return [run for run in runs if not run.is_whole or (run.inherits and run.generation == runs[0].generation)]


def standing_commits(runs: list[Run]) -> Iterator[tuple[int, Commit]]:
    """With their partitions. A restore undoes those that came after its backup, and their events are read again."""
    for index, run in enumerate(runs):
        later = [other for other in runs[index + 1 :] if other.partition == run.partition and other.inherits]
        starts = [(other.first_topics.events, other.first_offset) for other in later]
        for commit in run.commits:
            if not any(commit.events_id == events_id and commit.first >= offset for events_id, offset in starts):
                yield run.partition, commit


def whole_since(runs: list[Run]) -> float:
    """From when the journal holds every step, by the wall clock; minus infinity if it has lost none."""
    return max((run.began for run in cut_runs(runs)), default=-math.inf)
