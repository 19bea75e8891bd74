"""CSV files and workbooks, as rows of text."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, field

MOST_CELLS = 5_000_000

Row = tuple[int, list[str]]
"""Its number, as the spreadsheet or the editor counts them, and its cells."""


@dataclass
class Sheet:
    """A workbook's sheet, or a CSV file cut at one kind of separator. The fields fill as the rows are read."""

    rows: Iterator[Row] = field(default_factory=lambda: iter(()))
    name: str | None = None
    first_column: int = 0
    faults: dict[int, str] = field(default_factory=dict)
    """Why a row could not be cut into cells, by its number."""
    hidden_rows: set[int] = field(default_factory=set)
    date_columns: set[int] = field(default_factory=set)
    """Those with cells that the workbook stores as dates."""


def tidy(cell: str) -> str:
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", cell).replace("\xa0", " ")
    cell = cell.strip().strip("\ufeff\u200b\0").replace("\r\n", "\n")
    # Exports write ="007" to keep a spreadsheet from dropping the zeros.
    return cell[2:-1] if cell.startswith('="') and re.fullmatch(r'="[^"]*"', cell) else cell
