"""What to tell someone whose file of events did less than they meant it to.

Hints are few, and go to standard error once the input has ended, so a program that drives a command through a pipe
sees none among its answers.
"""

import re
import sys
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import TYPE_CHECKING

from meterroute.terminal import plain

if TYPE_CHECKING:
    from consumers.day.state import Depot

_DEPOTS_NAMED = 3
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_ROWS_LOOKED_AT = 60
"""Enough to pass the title that a table may have above its header."""


class InputHints:
    """Watches the lines of one file."""

    def __init__(self, path: str) -> None:
        self._path = path
        self._any_event = self._mixed_locations = self._not_utf8 = False
        self._first_refused: list[bytes] = []

    def taken(self) -> None:
        self._any_event = True

    def refused(self, content: bytes, reason: str) -> None:
        self._mixed_locations |= "but this depot uses" in reason
        self._not_utf8 |= content.startswith(b"{") and content.decode(errors="replace").encode() != content
        if len(self._first_refused) < _ROWS_LOOKED_AT:
            self._first_refused.append(content[:200])

    def __iter__(self) -> Iterator[str]:
        if self._mixed_locations:
            yield (
                "a depot takes either lat and lon or x and y, as its day.opened does; "
                "give the other kind of location a depot of its own (`import` has --depot)"
            )
        name, lines = "standard input" if self._path == "-" else self._path, self._first_refused
        if self._not_utf8:
            yield f"{name} has lines that are not UTF-8, as in a Windows code page; save it as UTF-8"
        if self._any_event:
            return
        if not lines:
            yield f"{name} holds no events"
        elif lines[0] == b"{" or re.match(rb"\[\s*(\{|$)", lines[0]):
            yield f"{name} looks like one JSON document; write one event a line, with no list around them"
        elif lines[0].startswith(_WORKBOOK_MARKS) or any(map(_is_row, lines)):
            yield f"{name} looks like a table; `meterroute import {self._path} --depot ID` turns one into events"


def _is_row(line: bytes) -> bool:
    return not line.startswith((b"{", b"[")) and len(re.findall(rb"[,;\t|]", line)) >= 2


def depot_hints(depots: Iterable["Depot"]) -> Iterator[str]:
    """Names the depots that could have no route, the events that they lack, and skills that nearly match."""
    depots = list(depots)
    yield from islice(chain.from_iterable(map(_skills_spelled_otherwise, depots)), _DEPOTS_NAMED)
    lacking = [(depot.id, missing) for depot in depots if (missing := _missing_events(depot))]
    for name, missing in lacking[:_DEPOTS_NAMED]:
        yield (
            f"depot {name!r} has no routes: it needs {' and '.join(missing)} "
            "(see examples/crew.jsonl, or the options --roster and --depot-location of `import`)"
        )
    if len(lacking) > _DEPOTS_NAMED:
        yield f"{len(lacking) - _DEPOTS_NAMED} more depots have no day or no worker"


def _skills_spelled_otherwise(depot: "Depot") -> Iterator[str]:
    held = {skill for worker in depot.workers.values() if worker.profile for skill in worker.profile.skills}
    needed = {skill for task in depot.tasks.values() if task.description for skill in task.description.skills}
    by_case = {skill.casefold(): skill for skill in sorted(held)}
    for skill in sorted(needed - held):
        if near := by_case.get(skill.casefold()):
            yield f"depot {depot.id!r}: a task needs the skill {skill!r} and a worker has {near!r}; case counts"


def _missing_events(depot: "Depot") -> list[str]:
    from consumers.day.queries import day_begins_for

    joins = [
        worker.profile.time >= day_begins_for(depot, worker) for worker in depot.workers.values() if worker.profile
    ]
    missing = [] if depot.opening else ["a day.opened"]
    if depot.open_tasks and not any(joins):
        missing.append("a worker.joined stamped on its day" if depot.opening else "a worker.joined")
    return missing


def print_hints(*hints: str) -> None:
    for hint in hints:
        print("hint:", plain(hint), file=sys.stderr)
