"""Finding the header among a sheet's first rows. It may take two rows."""

import re
from collections.abc import Mapping, Sequence
from itertools import zip_longest

from meterroute.orders.formats import Row
from meterroute.orders.headings import Heading, squeezed
from meterroute.orders.names import ORDERS, Match, Vocabulary

ROWS_ABOVE_HEADER = 50
_CHOSEN = Match(False, False, -1)
_GROUPS = {"location", "window", "shift", "break", "service_minutes", "time", "due"}
_MOST_NAMES = 10_000
"""The cells that are looked up as names, so that a wide table with no header is refused quickly."""


class Header:
    """Some rows taken as the header, and the columns that may hold each field."""

    def __init__(
        self, rows: Sequence[Row], headings: list[Heading], vocabulary: Vocabulary, chosen: Mapping[str, str]
    ) -> None:
        self.rows, self.headings, self.vocabulary, self.chosen = rows, headings, vocabulary, chosen
        self.candidates: dict[str, list[tuple[Match, int]]] = {}
        """Best first, each with its column's index."""
        named = {field: index for field, name in chosen.items() if name and (index := self._named(name)) is not None}
        for index, heading in enumerate(headings[:_MOST_NAMES]):
            for field, match in vocabulary.matches(heading).items() if heading.text else ():
                if field not in chosen and (index not in named.values() or field in ("kind", "due")):
                    self.candidates.setdefault(field, []).append((match, index))
        for found in self.candidates.values():
            found.sort()
        self.candidates |= {field: [(_CHOSEN, index)] for field, index in named.items()}

    def _named(self, name: str) -> int | None:
        for same in (str.strip, squeezed):
            for index, heading in enumerate(self.headings):
                if same(name) and same(name) in map(same, (heading.text, *heading.labels)):
                    return index
        return None

    @property
    def missing(self) -> list[str]:
        """The fields that it cannot do without."""
        has = self.candidates.keys()
        needed = [field for field, name in self.chosen.items() if name]
        if "_id" not in has or self.vocabulary.id_field in self.chosen:
            needed.append(self.vocabulary.id_field)
        if self.vocabulary is ORDERS and "location" not in has and not {"x", "y"} <= has:
            needed += ["lat", "lon"]
        return [field for field in needed if field not in has]

    @property
    def is_sure(self) -> bool:
        """Whether it is the header of orders beyond doubt, so that no other need be looked for."""
        sure = {field for field, found in self.candidates.items() if not found[0][0].doubtful}
        return not self.missing and "task" in sure and ({"lat", "lon"} <= sure or {"x", "y"} <= sure)

    @property
    def merit(self) -> tuple[bool, int]:
        return not self.missing, len({index for found in self.candidates.values() for _, index in found})

    def shortcoming(self) -> str:
        field, flag = self.missing[0], self.vocabulary.flag
        has = ", ".join(repr(heading.text[:40]) for heading in self.headings[:30])
        if self.chosen.get(field):
            return f"no column is named {self.chosen[field]!r}; the header has {has}"
        what = {"task": "the order's id", "worker": "the worker's id", "lat": "the latitude", "lon": "the longitude"}
        both = f", or a column of points with {flag} location=HEADER" if {"lat", "lon"} <= set(self.missing) else ""
        both = both if field == "lat" else ""
        return f"no column holds {what[field]}; name it with {flag} {field}=HEADER{both}; the header has {has}"


def best_header(rows: Sequence[Row], vocabulary: Vocabulary, chosen: Mapping[str, str]) -> Header:
    """The row or the two rows that are most like a header, even if they lack something."""

    def stacked(upper: Row, lower: Row, upper_leads: bool = False) -> Header:
        return Header((upper, lower), _stacked(upper[1], lower[1], upper_leads, vocabulary), vocabulary, chosen)

    found, looked_up = [], 0
    for at, row in enumerate(rows[:ROWS_ABOVE_HEADER]):
        best = Header((row,), [*map(Heading.of, row[1])], vocabulary, chosen)
        # A title has its first cell only.
        if at and best.candidates and _is_wordy(rows[at - 1][1]) and _is_wordy(row[1]) and any(rows[at - 1][1][1:]):
            both = stacked(rows[at - 1], row)
            has_groups = any(_is_group(cell, vocabulary) for cell in rows[at - 1][1])
            best = both if (both.merit, has_groups) > (best.merit, False) else best
        if not best.missing and at + 1 < len(rows) and _is_lower_row(rows[at + 1][1], best):
            best = max(stacked(row, rows[at + 1], upper_leads=True), best, key=lambda header: not header.missing)
        if best.is_sure:
            return best
        found.append(best)
        if (looked_up := looked_up + sum(map(bool, row[1]))) > _MOST_NAMES:
            break
        if not best.missing and not _is_wordy(rows[min(at + 1, len(rows) - 1)][1]) and best.merit[1] > 2:
            break
    return max(found, key=lambda header: (*header.merit, len(header.headings) * bool(header.missing)))


def _is_wordy(cells: list[str]) -> bool:
    """No cell is a number, a date, a time or a point."""
    return not any(re.fullmatch(r"\W*\d[\d\W]*|.*\d[.,:°度]\d.*", re.sub(r"\(.*\)$", "", cell[:200])) for cell in cells)


def _is_group(cell: str, vocabulary: Vocabulary) -> bool:
    heading = Heading.of(cell)
    return heading.is_only_a_note or bool(vocabulary.matches(heading).keys() & _GROUPS)


def _is_lower_row(cells: list[str], upper: Header) -> bool:
    """Whether the row after a header holds units or the parts of its columns, and is not the first of the data."""
    if not _is_wordy(cells) or cells == upper.rows[-1][1]:
        return False
    own = [cell for cell, above in zip(cells, upper.rows[-1][1], strict=False) if cell and cell != above]
    ids = upper.candidates.get(upper.vocabulary.id_field) or upper.candidates["_id"]
    has_id = "".join(cells[ids[0][1] : ids[0][1] + 1]) in own
    telling = sum(
        Heading.of(cell).is_only_a_note or bool(upper.vocabulary.matches(Heading.of(cell)).keys() - {"_id"})
        for cell in own
    )
    return telling >= (max(2, len(own) / 2) if has_id else 1)


def _stacked(upper: list[str], lower: list[str], upper_leads: bool, vocabulary: Vocabulary) -> list[Heading]:
    """A cell of the upper row reaches over the blank ones after it, as a merged cell does."""
    columns, headings, group = list(zip_longest(upper, lower, fillvalue="")), [], ""
    for index, (above, below) in enumerate(columns):
        group = above or group
        if not below or below == above:
            headings.append(Heading.of(above))
            group = group if above and not below else ""
            continue
        spans = not above or any(not after[0] and after[1] for after in columns[index + 1 : index + 2])
        both = f"{group} {below}".strip()
        is_note = Heading.of(below).is_only_a_note and (upper_leads or vocabulary.matches(Heading.of(above)))
        if above and (is_note or (upper_leads and not spans)):
            headings.append(Heading(above, (above, both, below), f"{above} ({below.strip('()[]')})"))
        else:
            # What stands above may be a line about the export, whose words say nothing of this column.
            counts = _is_group(group, vocabulary)
            headings.append(Heading(below, (both, below) if counts else (below, both), both if counts else below))
    return headings
