"""The rows of a CSV file."""

import csv
import io
import unicodedata
from collections.abc import Iterator

from meterroute.orders.formats import Row, Sheet, tidy

_UNTIDY = ("\xa0", "\ufeff", "\u200b", "\0", '="')


def csv_sheets(text: str) -> Iterator[Sheet]:
    """One for each separator that the file may have."""
    is_tidy = not any(mark in text for mark in _UNTIDY) and unicodedata.is_normalized("NFC", text)
    lines = io.StringIO(text, newline="").readlines()
    for delimiter in ",;\t|":
        sheet = Sheet()
        sheet.rows = _rows(lines, delimiter, is_tidy, sheet.faults)
        yield sheet


def _rows(lines: list[str], delimiter: str, is_tidy: bool, faults: dict[int, str]) -> Iterator[Row]:
    start = 0
    while start < len(lines):
        first = start
        reader = csv.reader(
            map(lines.__getitem__, range(first, len(lines))), delimiter=delimiter, skipinitialspace=True, strict=True
        )
        try:
            for cells in reader:
                number, start = start + 1, first + reader.line_num
                cells = [*map(str.strip if is_tidy and number == start else tidy, cells)]
                if any(cells):
                    yield number, cells
        except csv.Error as error:
            # A stray quote would swallow the rows after it, so reading goes on from the next line.
            line, start = lines[start], start + 1
            if len(line) > csv.field_size_limit():
                faults[start] = f"is longer than the limit of {csv.field_size_limit()} characters"
            elif line.count('"') % 2:
                faults[start] = f"has a quote that is never closed ({error})"
            cells = [] if start in faults else next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
            yield start, [*map(tidy, cells)]
