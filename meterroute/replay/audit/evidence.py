"""The traces that records leave in the journal, the events topic and the dead letters.

They are kept in a temporary SQLite file, so that memory does not grow with the topics. It holds no event's content.
"""

import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from functools import lru_cache
from typing import NamedTuple

import orjson

from consumers.day.digest import digest
from consumers.day.state import Depot
from consumers.log import Partition, Record
from consumers.log import dead_letters as letters
from consumers.log.commands import command_of
from consumers.storage import formats
from meterroute.errors import UserError
from meterroute.replay.journal import Run, cut_runs, standing_commits
from schemas.limits import Limits
from schemas.reading import Refusal, read_event

NO_LIMITS = dict.fromkeys(Limits.model_fields, 2**31) | {"max_nesting": 190}
"""The service may have run with higher limits than the command is given."""
_LIMITS = Limits.model_construct(None, **NO_LIMITS)
# Between the clock of a process that forwards an event and that of the one that commits it.
_SKEW_SECONDS = 60

_TABLES = """
pragma journal_mode = off;
create table applied (event, stamp, part, first, next, written, copy);
create table copies (event, part, offset, time, topic, origin_part, origin, checksum, rule, item, rules, visited);
create table seen (event integer primary key);
create table letters (topic, origin_part, origin, checksum, rule, item);
"""
_INDEXES = """
create index applied_by_event on applied (event);
create index copies_by_event on copies (event, part, offset);
create index copies_by_origin on copies (topic, origin_part, origin);
create index letters_by_origin on letters (topic, origin_part, origin);
"""
# The journal names no offsets, only the stretch of the events topic that each transaction dealt with. The copy that it
# applied is the first in that stretch that was not refused. Where the topic was made again the stretch begins at 0,
# which a journal of format 1 does not always show.
_MATCH = f"""
update applied set copy = coalesce(
    (select rowid from copies c
     where c.event = applied.event and c.part = applied.part and c.offset >= applied.first and c.offset < applied.next
     order by exists (select 1 from letters l where l.topic = c.topic and l.origin_part = c.origin_part
                      and l.origin = c.origin and l.item in (0, c.item)), c.offset limit 1),
    (select rowid from copies c
     where c.event = applied.event and c.part = applied.part and c.offset < applied.first
       and c.time < applied.written + {_SKEW_SECONDS} order by c.offset limit 1))
"""
_COPY = "rowid, event, part, offset, time, topic, origin_part, origin, checksum, rule, item, rules"
_AT = "topic = ? and origin_part = ? and origin = ?"
_MET_BY_A_RECORD = -1
_depot_digest = lru_cache(maxsize=4096)(digest)


class Place(NamedTuple):
    topic: str
    partition: int
    offset: int

    @classmethod
    def of(cls, record: Record) -> "Place":
        return cls(record.topic, record.partition or 0, record.offset)

    def __str__(self) -> str:
        return f"{self.topic}[{self.partition}]@{self.offset}"


class Part(NamedTuple):
    """Which event of a record. The default is the record as a whole."""

    rule: str = ""
    item: int = 0

    def covers(self, other: "Part") -> bool:
        return self.rule in ("", other.rule) and self.item in (0, other.item)

    @property
    def unnumbered(self) -> "Part":
        """A rule's label begins with its place in the site file, which a new rule for another topic can change."""
        return self._replace(rule=self.rule.partition(" ")[2])

    def of(self, place: Place) -> str:
        return ", ".join(filter(None, [str(place), self.rule, f"item {self.item}" if self.item else ""]))


class Copy(NamedTuple):
    """A record of the events topic."""

    row: int
    event: int | None
    """None where it is another depot's."""
    partition: int
    offset: int
    time: float
    origin: Place
    checksum: int
    part: Part
    rules: str

    @classmethod
    def of(cls, row: sqlite3.Row) -> "Copy":
        return cls(row[0], row[1], row[2], row[3], row[4], Place(*row[5:8]), row[8], Part(*row[9:11]), row[11])


class Application(NamedTuple):
    """An event's being applied."""

    row: int
    copy: int | None
    """The row of the copy that was applied. None where the events topic no longer holds it."""


def identity(depot: str, source: str, event_id: str) -> int:
    """Made of the digest by which the depot itself recognises a duplicate."""
    return digest(source, event_id) ^ _depot_digest(depot)


class Evidence:
    def __init__(self, database: sqlite3.Connection, depot: str | None) -> None:
        self._database, self._key = database, None if depot is None else depot.encode()
        database.executescript(_TABLES)
        self.rules_seen: dict[str, dict[str, tuple[float, float]]] = {}
        """For each topic and digest of its rules, when intake first and last made an event by them."""

    def add_journal(self, runs: list[Run]) -> None:
        rows = (
            (identity(e.depot, e.source, e.id), e.time, partition, commit.first, commit.next, commit.written)
            for partition, commit in standing_commits(runs)
            for e in commit.events
        )
        self._database.executemany("insert into applied values (?, ?, ?, ?, ?, ?, null)", rows)
        for name, state in (base for run in cut_runs(runs) for base in run.bases.items()):
            depot = formats.load(Depot, state)
            seen = ((each ^ _depot_digest(name),) for each in (*depot.seen, *depot.seen_moves))
            self._database.executemany("insert or ignore into seen values (?)", seen)

    def add_events(self, records: Iterable[Record]) -> None:
        rows = (self._copy(record) for record in records if not command_of(record))
        self._database.executemany("insert into copies values (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, 0)", rows)

    def _copy(self, record: Record) -> tuple[object, ...]:
        origin, event = Place.of(letters.original(record)), None
        checksum, rules, item, rule = letters.translation_of(record) or (letters.checksum_of(record), "", 0, "")
        if rules:
            seen = self.rules_seen.setdefault(origin.topic, {})
            first, last = seen.get(rules, (record.time, record.time))
            seen[rules] = (min(first, record.time), max(last, record.time))
        if self._key in (None, record.key):
            try:
                read = read_event(record.value, letters.own_headers(record), _LIMITS)
                event = identity(read.data.depot, read.source, read.id)
            except Refusal:
                event = digest(record.partition, record.offset)
        return (event, record.partition, record.offset, record.time, *origin, checksum, rule, item, rules)

    def add_letters(self, records: Iterable[Record]) -> None:
        rows = (row for record in records for row in _letter_rows(record))
        self._database.executemany("insert into letters values (?, ?, ?, ?, ?, ?)", rows)

    def match(self) -> None:
        """Once all is added, and before any question."""
        self._database.executescript(_INDEXES + _MATCH)

    def copies_of(self, place: Place, checksum: int) -> list[Copy]:
        """The checksum tells the record from one at the same place in a topic that has since been made again."""
        asked = (*place, checksum)
        if rows := self._database.execute(f"select {_COPY} from copies where {_AT} and checksum = ?", asked).fetchall():
            self._database.execute(f"update copies set visited = 1 where {_AT} and checksum = ?", asked)
        return [Copy.of(row) for row in rows]

    def other_copies(self) -> Iterator[Copy]:
        """Those that `copies_of` has not given, record by record."""
        query = f"select {_COPY} from copies where not visited order by topic, origin_part, origin, checksum"
        return map(Copy.of, self._database.execute(query))

    def copy(self, row: int | None) -> Copy | None:
        found = self._database.execute(f"select {_COPY} from copies where rowid = ?", (row,)).fetchone()
        return Copy.of(found) if found else None

    def refused_parts(self, place: Place, checksum: int) -> list[Part]:
        query = f"select distinct rule, item from letters where {_AT} and coalesce(checksum = ?, 1)"
        return [Part(*row) for row in self._database.execute(query, (*place, checksum))]

    def applications(self, event: int | None) -> list[Application]:
        rows = self._database.execute("select rowid, copy from applied where event = ?", (event,))
        return [Application(*row) for row in rows]

    def was_seen(self, event: int | None) -> bool:
        """Whether its depot had applied it before the journal now begins."""
        return bool(self._database.execute("select 1 from seen where event = ?", (event,)).fetchone())

    def last_forwarded(self, at: Partition, before: float) -> tuple[int, float]:
        """The offset of the last record of an inbound partition that was forwarded before a time, and when that was."""
        query = "select origin, time from copies where topic = ? and origin_part = ? and time < ?"
        found = self._database.execute(f"{query} order by time desc, origin desc limit 1", (*at, before)).fetchone()
        return (found[0], found[1]) if found else (-1, 0)

    def claim(self, application: Application) -> None:
        """For the first record that has the event of an application whose copy is gone. Others are duplicates."""
        self._database.execute("update applied set copy = ? where rowid = ?", (_MET_BY_A_RECORD, application.row))

    def applied_copy(self, event: int, stamp: float) -> Copy | None:
        query = "select copy from applied where event = ? and stamp = ? and copy is not null"
        found = self._database.execute(query, (event, stamp)).fetchone()
        return self.copy(found[0]) if found else None


def _letter_rows(letter: Record) -> list[tuple[object, ...]]:
    """No rows for a record that somebody else has put among the dead letters."""
    with suppress(ValueError, TypeError, AttributeError):
        topic, partition, offset = (
            letters.header_text(letter, h) for h in (letters.TOPIC, letters.PARTITION, letters.OFFSET)
        )
        checksum = None if letters.header_text(letter, letters.TRUNCATED) else letters.checksum_of(letter)
        items = orjson.loads(letters.header_text(letter, letters.ITEMS) or '{"": [0]}')
        if translation := letters.translation_of(letter):
            checksum, items = translation.checksum, {translation.rule: [translation.item]}
        return [
            (topic, int(partition), int(offset), checksum, rule, int(item)) for rule in items for item in items[rule]
        ]
    return []


@contextmanager
def temporary_evidence(depot: str | None) -> Iterator[Evidence]:
    try:
        with closing(sqlite3.connect("")) as database:
            yield Evidence(database, depot)
    except sqlite3.OperationalError as error:
        raise UserError(f"cannot keep a temporary file: {error}; set TMPDIR to a folder with room") from None
