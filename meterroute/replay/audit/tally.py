"""The audit's outcome in words."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime

from meterroute.replay.audit.intake_position import Deleted
from meterroute.replay.audit.judge import Fate, Verdict
from meterroute.terminal import counted

_NAMED = 10
_PENDING = (Fate.WAITS_FOR_INTAKE, Fate.WAITS_FOR_OWNER)
_UNCHECKED = {
    Fate.OLDER_THAN_JOURNAL: "older than what the journal holds",
    Fate.OLDER_THAN_LETTERS: "not applied, and older than what the dead letters hold",
    Fate.OTHER_RULES: "the site file's rules have changed since, or were not given, and may have skipped them",
}


@dataclass
class Tally:
    depot: str | None
    say: Callable[[str], None]
    """Is given each record that was lost or passed over as it is found, since there may be millions."""
    records: int = 0
    fates: Counter[Fate] = field(default_factory=Counter)
    """Of events, of which a record may have several."""
    of_depot: int = 0
    """The records that are known to be the depot's."""
    is_done: bool = False
    left_out: list[str] = field(default_factory=list)
    """Topics that are missing, or may not be read."""
    without_rules: list[str] = field(default_factory=list)
    """Topics that events came from, and that no rule reads."""
    intake_unknown: str = ""
    """Why its offsets could not be read."""
    deleted_unread: list[Deleted] = field(default_factory=list)
    is_running: bool = True
    is_hidden: bool = False
    _oldest_pending: Verdict | None = None
    _examples: dict[Fate, list[str]] = field(default_factory=lambda: defaultdict(list))

    def add(self, verdicts: list[Verdict]) -> None:
        """Those of one record."""
        self.records += bool(verdicts)
        self.of_depot += any(verdict.has_depot for verdict in verdicts)
        for verdict in verdicts:
            fate = verdict.fate
            self.fates[fate] += 1
            if fate == Fate.LOST:
                whose = "; its depot cannot be read" if self.depot and not verdict.has_depot else ""
                self.say(f"{verdict.name}: is lost: not applied, a duplicate or dead-lettered; {verdict.detail}{whose}")
            elif fate == Fate.APPLIED_LATER:
                self.say(f"{verdict.name}: was passed over; only a later copy was applied, {verdict.detail}")
            elif fate in _PENDING:
                self._oldest_pending = min(self._oldest_pending or verdict, verdict, key=lambda each: each.time)
            elif fate in (Fate.OLDER_THAN_LETTERS, Fate.OTHER_RULES) and len(self._examples[fate]) < _NAMED:
                self._examples[fate].append(verdict.name)

    @property
    def lost(self) -> int:
        return self.fates[Fate.LOST]

    def lines(self) -> Iterator[str]:
        unread = f"{', '.join(self.left_out)}: missing, or this user has no right to read"
        if not self.is_done:
            yield f"Left out: the audit of inbound records, which needs topics that cannot be read. {unread}."
            return
        yield from self._counts()
        yield from self._backlog()
        for fate, cause in _UNCHECKED.items():
            if count := self.fates[fate]:
                yield f"{count} could not be checked: {cause}."
                yield from (f"  {name}" for name in self._examples[fate])
                if count > len(self._examples[fate]) > 0:
                    yield f"  ... and {count - _NAMED} more"
        for at, first, last in self.deleted_unread:
            yield f"{at.topic}[{at.number}]: offsets {first} to {last} were deleted before intake read them."
        only = "Only what reached the events topic from there was checked."
        if self.left_out:
            yield f"Left out: {unread}. {only}"
        if self.without_rules:
            yield f"Left out: {', '.join(self.without_rules)}: give --site with the rules that read it. {only}"
        if self.intake_unknown:
            yield f"Left out: intake's offsets, so what follows its last event is pending. {self.intake_unknown}"

    def _counts(self) -> Iterator[str]:
        fates = self.fates
        always = {
            "applied": fates[Fate.APPLIED],
            "duplicate": fates[Fate.DUPLICATE],
            "dead-lettered": fates[Fate.DEAD_LETTERED],
        }
        if_any = {
            "skipped": fates[Fate.SKIPPED],
            "applied from a later copy": fates[Fate.APPLIED_LATER],
            "pending": sum(fates[fate] for fate in _PENDING),
            "not checked": sum(fates[fate] for fate in _UNCHECKED),
            "lost": self.lost,
        }
        counts = always | {name: count for name, count in if_any.items() if count}
        items = f", which count as {fates.total()} with their items" if fates.total() != self.records else ""
        said = ", ".join(f"{count} {name}" for name, count in counts.items())
        yield f"Inbound: {counted(self.records, 'record')}{items}: {said}."
        if self.depot and self.records > self.of_depot:
            unknown = self.records - self.of_depot
            yield f"Of those records, {unknown} had no depot that can be read, and may be this one's."

    def _backlog(self) -> Iterator[str]:
        if oldest := self._oldest_pending:
            since = datetime.fromtimestamp(max(0, oldest.time), UTC).isoformat(timespec="seconds")
            intake, owners = (self.fates[fate] for fate in _PENDING)
            yield f"Backlog: {intake} for intake and {owners} for the owners. The oldest is {oldest.name}, of {since}."
            if not self.is_running:
                yield "No process of the service is running."
            if self.is_hidden:
                yield "An open transaction hides the newest events or dead letters; try again in a minute."
