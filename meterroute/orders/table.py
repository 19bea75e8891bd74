"""A CSV or xlsx file as columns of text under a header."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain, islice, zip_longest
from typing import TYPE_CHECKING

from meterroute.errors import UserError
from meterroute.files.text import read_bytes
from meterroute.orders.formats import MOST_CELLS, Row, Sheet
from meterroute.orders.formats.delimited import csv_sheets
from meterroute.orders.formats.encoding import decode_table
from meterroute.orders.header import ROWS_ABOVE_HEADER, Header, best_header
from meterroute.orders.names import ORDERS, ROSTER, Vocabulary
from meterroute.orders.options import Options, Warn
from meterroute.terminal import counted

if TYPE_CHECKING:
    from meterroute.orders.formats.workbook import Workbook

LARGEST_FILE_BYTES = 64 * 2**20
_OLD_EXCEL = bytes.fromhex("d0cf11e0")
_BATCH = 500
_TOTAL = re.compile(r"(?:(?:grand )?totals?|sum|summe|合 *计|总 *计|共计)\W*", re.IGNORECASE)


@dataclass
class Table:
    """A row's position is its index in `numbers` and in each of `columns`."""

    path: str
    header: Header
    sheet: Sheet
    unread_sheets: dict[str, bool] = field(default_factory=dict)
    """Whether each is hidden."""
    numbers: list[int] = field(default_factory=list)
    columns: list[list[str]] = field(default_factory=list)
    faults: dict[int, str] = field(default_factory=dict)
    """The first reason to refuse each row that has one, by its position."""

    def cell_name(self, position: int, index: int) -> str:
        """As in D2."""
        letters, rest = "", index + self.sheet.first_column + 1
        while rest:
            rest, letter = divmod(rest - 1, 26)
            letters = chr(65 + letter) + letters
        return f"{letters}{self.numbers[position]}"


def read_table(
    path: str, vocabulary: Vocabulary, options: Options, warn: Warn, taken_sheet: str | None = None
) -> Table:
    """`taken_sheet` holds another table, and is passed over."""
    raw, book = read_bytes(path, LARGEST_FILE_BYTES), None
    if raw.startswith(_OLD_EXCEL):
        raise UserError(f"{path} is an old .xls or a password-protected workbook; save it as .xlsx or CSV")
    if raw.startswith(b"PK\x03\x04"):
        from meterroute.orders.formats.workbook import Workbook

        book = Workbook(raw, path)
        sheets: Iterable[Sheet] = map(book.sheet, _sheet_names(book, path, options.sheet, taken_sheet))
    elif options.sheet:
        raise UserError(f"{path} is not a workbook, so it has no sheet {options.sheet!r}")
    else:
        sheets = csv_sheets(decode_table(raw, path, options.encoding, warn).replace("\x1a", ""))
    del raw
    hidden = f"; hidden sheets are read only when named: {listed(sorted(book.hidden))}" if book and book.hidden else ""
    header, sheet, head = _find_header(sheets, vocabulary, options, f"{path} is empty{hidden}")
    if header.missing:
        is_roster = vocabulary is ORDERS and looks_like_roster(header)
        advice = "; if it is a roster of workers, give it with --roster" if is_roster else ""
        raise UserError(f"{path}: {header.shortcoming()}{hidden}{advice}")
    table = Table(path, header, sheet)
    if book:
        table.unread_sheets = {n: n in book.hidden for n in book.names if n != sheet.name and n not in book.empty}
    body = chain((row for row in head if row[0] > header.rows[-1][0]), sheet.rows)
    _fill(table, _visible(body, table, options.skip_hidden, warn) if sheet.hidden_rows else body)
    _drop_total(table, warn)
    return table


def listed(items: Iterable[object], most: int = 8) -> str:
    """The first few, for a message."""
    texts = [repr(item[:40]) if isinstance(item, str) else str(item) for item in items]
    return ", ".join(texts[:most]) + (f" and {len(texts) - most} more" if len(texts) > most else "")


def looks_like_roster(header: Header) -> bool:
    fields = Header(header.rows, header.headings, ROSTER, {}).candidates
    if "worker" not in fields:
        return False
    if header.missing:
        return "task" not in header.candidates or bool(fields.keys() & {"shift", "shift_start", "max_tasks"})
    return any("shift" in heading.text.lower() or "上班" in heading.text for heading in header.headings)


def _sheet_names(book: "Workbook", path: str, wanted: str | None, taken: str | None) -> list[str]:
    if wanted is None:
        return [name for name in book.names if name not in book.hidden and name != taken]
    if names := [name for name in book.names if name.strip().casefold() == wanted.strip().casefold()]:
        return names
    raise UserError(f"{path} has no sheet {wanted!r}; it has {listed(book.names)}")


def _find_header(
    sheets: Iterable[Sheet], vocabulary: Vocabulary, options: Options, if_empty: str
) -> tuple[Header, Sheet, list[Row]]:
    """Also returns the rows that were read to find it."""
    best = None
    for sheet in sheets:
        if head := list(islice(sheet.rows, ROWS_ABOVE_HEADER + 1)):
            header = best_header(head, vocabulary, options.columns)
            if header.is_sure:
                return header, sheet, head
            if best is None or (header.merit, len(header.headings)) > (best[0].merit, len(best[0].headings)):
                best = header, sheet, head
    if best is None:
        raise UserError(if_empty)
    return best


def _visible(rows: Iterable[Row], table: Table, skip_hidden: bool, warn: Warn) -> Iterator[Row]:
    hidden = []
    for row in rows:
        if is_hidden := row[0] in table.sheet.hidden_rows:
            hidden.append(row[0])
        if not (is_hidden and skip_hidden):
            yield row
    which = f"{table.path}: {counted(len(hidden), 'hidden or filtered row')} ({listed(hidden)})"
    if hidden:
        warn(f"{which} left out" if skip_hidden else f"warning: {which} read too; --skip-hidden leaves them out")


def _fill(table: Table, rows: Iterator[Row]) -> None:
    """Exports that are joined end to end repeat their header."""
    width, cells = len(table.header.headings), 0
    repeats = [row for _, row in table.header.rows]
    table.columns = [[] for _ in range(width)]
    while read := list(islice(rows, _BATCH)):
        if not (batch := [row for row in read if row[1] not in repeats]):
            continue
        numbers, lists = zip(*batch, strict=True)
        longest = max(map(len, lists))
        cells += len(batch) * width if longest <= width else sum(max(len(row), width) for row in lists)
        if cells > MOST_CELLS:
            raise UserError(f"{table.path} has more than the limit of {MOST_CELLS:,} cells")
        if longest > width or table.sheet.faults:
            for position, (number, row) in enumerate(batch, len(table.numbers)):
                if number in table.sheet.faults:
                    table.faults[position] = table.sheet.faults[number]
                elif any(row[width:]):
                    table.faults[position] = (
                        f"has {len(row)} cells under {width} headers; a cell with a separator in it needs quotes"
                    )
        table.numbers += numbers
        parts = zip_longest(*lists, fillvalue="")
        for column in table.columns:
            column += next(parts, ()) or [""] * len(batch)


def _drop_total(table: Table, warn: Warn) -> None:
    """Sums of latitudes and longitudes could pass for a place."""
    if table.numbers and _TOTAL.fullmatch(next((column[-1] for column in table.columns if column[-1]), "")):
        warn(f"{table.path}, row {table.numbers.pop()}: left out, as a row of totals")
        table.faults.pop(len(table.numbers), None)
        for column in table.columns:
            column.pop()
