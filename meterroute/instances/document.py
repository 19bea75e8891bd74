"""The syntax that TSPLIB and VRPLIB share: `KEYWORD: value` lines, and sections of numbers."""

import difflib
import io
import math
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from meterroute.errors import UserError

Numbers = NDArray[np.float64]

# Far above any real coordinate, time or load, and low enough that no sum or square of such numbers overflows.
_LARGEST_NUMBER = 1e19

_KEYWORD_LINE = re.compile(r"^[^\S\n]*([A-Za-z]\w*)[^\S\n]*[:=]?", re.MULTILINE)
_REMARK_LINE = re.compile(r"^[^\S\n]*(?:#|COMMENT\b).*", re.MULTILINE | re.IGNORECASE)


class InstanceError(UserError):
    """An instance cannot be read or cannot be solved. The message names the cause."""


@dataclass(frozen=True)
class Entry:
    """A keyword and the text from there to the next keyword."""

    keyword: str
    line: int
    text: str

    def error(self, cause: str, line: int | None = None) -> InstanceError:
        return InstanceError(f"line {line or self.line}: {self.keyword} {cause}")

    def choice(self, choices: Collection[str]) -> str:
        """The first word, which must be one of `choices`."""
        word = "".join(self.text.split(maxsplit=1)[:1]).strip("\"'").upper()
        if word not in choices:
            raise self.error(f"{_quoted(word)} is not supported; use one of {', '.join(choices)}")
        return word

    def amount(self) -> float:
        """The one number, which is not negative."""
        numbers = self.numbers(1)
        if numbers[0] < 0:
            raise self.error(f"must not be negative, but is {numbers[0]:.12g}")
        return float(numbers[0])

    def count(self, most: int) -> int:
        """The one number, which is whole and from 1 to `most`."""
        value = self.amount()
        if value < 1 or not value.is_integer():
            raise self.error(f"must be a whole number of at least 1, not {value:.12g}")
        if value > most:
            raise self.error(f"is {value:,.0f}, over the limit of {most:,}")
        return int(value)

    def numbers(self, expected: int) -> Numbers:
        """Exactly `expected` numbers, however they are spread over lines."""
        numbers, found = np.empty(expected), 0
        for line, row in self.rows():
            if found + len(row) > expected:
                raise self.error(f"has more numbers than the {expected:,} expected", line)
            numbers[found : found + len(row)] = row
            found += len(row)
        if found < expected:
            raise self.error(f"has {found:,} numbers, not the {expected:,} expected")
        return numbers

    def table(self, rows: int, columns: int, noun: str) -> Numbers:
        """A line for each id from 1 to `rows`, with `columns` numbers after the id."""
        table = np.empty((rows, columns))
        for line, index, values in self.rows_by_id(rows, noun):
            if len(values) != columns:
                raise self.error(f"has {len(values)} numbers after {noun} {index + 1}, not {columns}", line)
            table[index] = values
        return table

    def amounts(self, rows: int, columns: int, noun: str) -> Numbers:
        """A table in which nothing is negative."""
        table = self.table(rows, columns, noun)
        for index, column in np.argwhere(table < 0)[:1]:
            raise self.error(f"gives {noun} {index + 1} the negative value {table[index, column]:.12g}")
        return table

    def rows_by_id(self, rows: int, noun: str) -> Iterator[tuple[int, int, Numbers]]:
        """The line, the id less one and the other numbers of each row. Each id from 1 to `rows` must come once."""
        seen = np.zeros(rows, dtype=bool)
        for line, row in self.rows():
            index = int(self.indices(row[:1], rows, noun, line)[0])
            if seen[index]:
                raise self.error(f"lists {noun} {index + 1} twice", line)
            seen[index] = True
            yield line, index, row[1:]
        if not seen.all():
            raise self.error(f"lists {seen.sum()} of {rows} {noun}s; {noun} {seen.argmin() + 1} is missing")

    def indices(self, ids: Numbers, count: int, noun: str, line: int) -> NDArray[np.int64]:
        """Ids from 1 to `count`, as indices from 0."""
        for wrong in ids[(ids < 1) | (ids > count) | (ids % 1 != 0)][:1]:
            raise self.error(f"names {noun} {wrong:.12g}, but {noun}s are numbered 1 to {count}", line)
        return ids.astype(np.int64) - 1

    def rows(self) -> Iterator[tuple[int, Numbers]]:
        """The number and the numbers of each line that is not blank."""
        for line, text in enumerate(io.StringIO(self.text), self.line):
            if words := text.split():
                try:
                    row = np.array(words, dtype=np.float64)
                except ValueError:
                    row = np.array([_number_or_nan(word) for word in words])
                if not (sound := np.abs(row) <= _LARGEST_NUMBER).all():
                    word = words[sound.argmin()]
                    hint = " (part numbers with spaces, and write decimals with a point)" if "," in word else ""
                    raise self.error(f"has {_quoted(word)}, which is not a usable number{hint}", line)
                yield line, row


class Document(dict[str, Entry]):
    """The entries of a file, by keyword."""

    def require(self, keyword: str, reason: str = "every instance needs it") -> Entry:
        if keyword not in self:
            raise InstanceError(f"{keyword} is missing; {reason}")
        return self[keyword]


def tidied(text: str) -> str:
    """With plain line ends and minus signs, and with remarks blanked out."""
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\N{MINUS SIGN}", "-").rstrip("\x1a")
    return _REMARK_LINE.sub("", text)


def parse(text: str, keywords: Collection[str]) -> Document:
    """Splits `text` at its keywords. An unknown one is refused, since it may state a rule that a plan would break."""
    document = Document()
    match = _KEYWORD_LINE.search(text)
    if match is None or text[: match.start()].strip():
        raise InstanceError(
            "not a TSPLIB or VRPLIB file, which starts with a keyword such as NAME, nor one in Solomon's format"
        )
    line = text.count("\n", 0, match.start()) + 1
    while match and (keyword := match[1].upper()) != "EOF":
        if keyword not in keywords:
            near = difflib.get_close_matches(keyword[:40], keywords, n=1, cutoff=0.85)
            hint = f"; did you mean {near[0]}?" if near else ""
            raise InstanceError(f"line {line}: {_quoted(match[1])} is not a supported TSPLIB or VRPLIB keyword{hint}")
        if keyword in document:
            raise InstanceError(f"line {line}: {keyword} was already given on line {document[keyword].line}")
        following = _KEYWORD_LINE.search(text, match.end())
        document[keyword] = Entry(keyword, line, text[match.end() : following.start() if following else None])
        line += document[keyword].text.count("\n")
        match = following
    return document


def _number_or_nan(word: str) -> float:
    try:
        return float(word)
    except ValueError:
        return math.nan


def _quoted(word: str) -> str:
    return repr(word if len(word) <= 40 else word[:40] + "...")
