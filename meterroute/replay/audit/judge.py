"""The fate of each event of an inbound record."""

import math
from collections.abc import Callable, Iterator
from enum import IntEnum
from itertools import groupby
from typing import NamedTuple

from consumers.log import Record
from meterroute.replay.audit.evidence import Copy, Evidence, Part, Place, identity
from meterroute.replay.audit.progress import Progress
from schemas.events import Event


class Fate(IntEnum):
    """Where intake forwarded an event twice, the lower of the copies' fates is the event's."""

    APPLIED = 1
    DEAD_LETTERED = 2
    DUPLICATE = 3
    WAITS_FOR_OWNER = 4
    WAITS_FOR_INTAKE = 5
    APPLIED_LATER = 6
    """It was passed over, and another record with the same event came afterwards."""
    OLDER_THAN_JOURNAL = 7
    OLDER_THAN_LETTERS = 8
    OTHER_RULES = 9
    """Today's rules take it, and those of its time may have skipped it."""
    LOST = 10
    SKIPPED = 11


class Verdict(NamedTuple):
    fate: Fate
    place: Place
    part: Part = Part()
    time: float = 0
    """Since when it waits, if it does."""
    detail: str = ""
    has_depot: bool = True
    """False where its depot cannot be read."""

    @property
    def name(self) -> str:
        return self.part.of(self.place)


class Reading(NamedTuple):
    """What is known of intake's reading of one record."""

    is_past: bool
    earliest: float
    """It cannot have been before this."""
    rules_may_differ: bool


class Judge:
    def __init__(self, evidence: Evidence, progress: Progress) -> None:
        self._evidence, self._progress = evidence, progress

    def forwarded(self, copies: list[Copy], refused: list[Part]) -> Iterator[Verdict]:
        """The events of one record that reached the events topic."""
        for _, same in groupby(sorted(copies, key=lambda copy: copy.part), lambda copy: copy.part):
            if verdicts := [self._of_copy(copy, refused) for copy in same if copy.event is not None]:
                yield min(verdicts)

    def _of_copy(self, copy: Copy, refused: list[Part]) -> Verdict:
        progress, applications = self._progress, self._evidence.applications(copy.event)

        def verdict(fate: Fate, detail: str = "") -> Verdict:
            return Verdict(fate, copy.origin, copy.part, copy.time, detail)

        if any(application.copy == copy.row for application in applications):
            return verdict(Fate.APPLIED)
        if any(part.covers(copy.part) for part in refused):
            return verdict(Fate.DEAD_LETTERED)
        if copy.offset >= progress.owners.get(copy.partition, math.inf):
            return verdict(Fate.WAITS_FOR_OWNER)
        if self._precedes_journal(copy):
            return verdict(Fate.OLDER_THAN_JOURNAL)
        if self._evidence.was_seen(copy.event):
            return verdict(Fate.DUPLICATE)
        fate, later = self._by_applications(copy.event, lambda other: _is_before(other, copy))
        if fate:
            return verdict(fate)
        if progress.is_hidden:
            return verdict(Fate.WAITS_FOR_OWNER)
        if copy.time < progress.letters_since:
            return verdict(Fate.OLDER_THAN_LETTERS)
        if later:
            return verdict(Fate.APPLIED_LATER, later.part.of(later.origin))
        where = f"offset {copy.offset} of partition {copy.partition} of the events topic"
        if copy.partition in progress.owners:
            return verdict(Fate.LOST, f"its owner has gone past it, at {where}")
        return verdict(Fate.LOST, f"it lies at {where}, which is not in use")

    def _precedes_journal(self, copy: Copy) -> bool:
        progress = self._progress
        if copy.partition not in progress.owners:
            return copy.time < progress.journal_since
        # The time tells an offset of this topic from the same in one that was made afterwards.
        return any(
            run.partition == copy.partition and copy.offset < run.first_offset and copy.time <= run.began
            for run in progress.cut_runs
        )

    def _by_applications(
        self, event: int | None, is_earlier: Callable[[Copy], bool]
    ) -> tuple[Fate | None, Copy | None]:
        """The fate that the event's applications give a record, or else the later copy that was applied."""
        applications = self._evidence.applications(event)
        if unclaimed := next((each for each in applications if each.copy is None), None):
            self._evidence.claim(unclaimed)
            return Fate.APPLIED, None
        copies = [self._evidence.copy(each.copy) for each in applications]
        if any(copy is None or is_earlier(copy) for copy in copies):
            return Fate.DUPLICATE, None
        return None, copies[0] if copies else None

    def not_forwarded(
        self, record: Record, part: Part, event: Event | None, refused: list[Part], reading: Reading
    ) -> Verdict:
        """An event, or with None a refusal, of which the events topic holds no copy."""
        progress, place = self._progress, Place.of(record)

        def verdict(fate: Fate, detail: str = "") -> Verdict:
            return Verdict(fate, place, part, record.time, detail)

        def is_earlier(copy: Copy) -> bool:
            return copy.origin <= place if copy.origin[:2] == place[:2] else copy.time <= reading.earliest

        if any(each.unnumbered.covers(part.unnumbered) for each in refused):
            return verdict(Fate.DEAD_LETTERED)
        if not reading.is_past:
            return verdict(Fate.WAITS_FOR_INTAKE)
        key = identity(event.data.depot, event.source, event.id) if event else None
        fate, later = self._by_applications(key, is_earlier)
        if fate:
            return verdict(fate)
        if event and reading.earliest <= progress.journal_since:
            return verdict(Fate.OLDER_THAN_JOURNAL)
        if self._evidence.was_seen(key):
            return verdict(Fate.DUPLICATE)
        if progress.is_hidden:
            return verdict(Fate.WAITS_FOR_OWNER)
        if reading.earliest < progress.letters_since:
            is_old = reading.earliest <= progress.journal_since
            return verdict(Fate.OLDER_THAN_JOURNAL if is_old else Fate.OLDER_THAN_LETTERS)
        if later:
            return verdict(Fate.APPLIED_LATER, later.part.of(later.origin))
        if reading.rules_may_differ:
            return verdict(Fate.OTHER_RULES)
        return verdict(Fate.LOST, "intake has gone past it, and the events topic does not hold it")


def _is_before(one: Copy, other: Copy) -> bool:
    return one.offset < other.offset if one.partition == other.partition else one.time <= other.time
