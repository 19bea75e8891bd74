"""A CSV or xlsx file as rows of text, under a header that names an id and a place."""

import csv
import io
import re
import unicodedata
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from datetime import date, datetime, time
from itertools import islice
from typing import NamedTuple

from meterroute.errors import UserError
from meterroute.files.text import read_bytes
from meterroute.orders.columns import Columns, find_columns, shortcoming
from meterroute.orders.encoding import decode_table

LARGEST_FILE_BYTES = 64 * 2**20
LARGEST_UNPACKED_BYTES = 256 * 2**20
MOST_CELLS = 5_000_000
_ROWS_ABOVE_HEADER = 50
_OLD_EXCEL = bytes.fromhex("d0cf11e0")


class Row(NamedTuple):
    number: int
    """As the spreadsheet or the editor counts them."""
    cells: list[str]
    fault: str | None = None


class Table(NamedTuple):
    columns: Columns
    rows: list[Row]


def read_table(path: str, chosen: Mapping[str, str], encoding: str | None, warn: Callable[[str], None]) -> Table:
    raw = read_bytes(path, LARGEST_FILE_BYTES)
    if raw.startswith(_OLD_EXCEL):
        raise UserError(f"{path} is an old .xls or a password-protected workbook; save it as .xlsx or CSV")
    if raw.startswith(b"PK\x03\x04"):
        candidates = _sheets(raw, path)
    else:
        text = decode_table(raw, path, encoding, warn).replace("\x1a", "")
        candidates = (_csv_rows(text, delimiter) for delimiter in ",;\t|")
    heads: list[Row] = []
    for rows in candidates:
        for row in islice(rows, _ROWS_ABOVE_HEADER):
            if columns := find_columns(row.cells, chosen):
                return Table(columns, _body(rows, row, path))
            heads.append(row)
    if not heads:
        raise UserError(f"{path} is empty")
    raise UserError(f"{path}: {shortcoming([row.cells for row in heads], chosen)}")


def _body(rows: Iterable[Row], header: Row, path: str) -> list[Row]:
    """Exports that are joined end to end repeat their header."""
    body, cells = [], 0
    for row in rows:
        cells += len(row.cells)
        if cells > MOST_CELLS:
            raise UserError(f"{path} has more than the limit of {MOST_CELLS:,} cells")
        if row.cells != header.cells:
            body.append(row)
    return body


def _tidy(cell: str) -> str:
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", cell).replace("\xa0", " ")
    cell = cell.strip().strip("\ufeff\u200b\0").replace("\r\n", "\n")
    # Exports write ="007" to keep a spreadsheet from dropping the zeros.
    return cell[2:-1] if cell.startswith('="') and re.fullmatch(r'="[^"]*"', cell) else cell


def _csv_rows(text: str, delimiter: str) -> Iterator[Row]:
    lines = io.StringIO(text, newline="").readlines()
    start = 0
    while start < len(lines):
        first = start
        reader = csv.reader(
            map(lines.__getitem__, range(first, len(lines))), delimiter=delimiter, skipinitialspace=True, strict=True
        )
        try:
            for cells in reader:
                if any(expire := [_tidy(cell) for cell in cells]):
                    yield Row(start + 1, expire)
                start = first + reader.line_num
        except csv.Error as error:
            # A stray quote would swallow the rows after it, so reading goes on from the next line.
            yield _lenient_row(start + 1, lines[start], delimiter, str(error))
            start += 1


def _lenient_row(number: int, line: str, delimiter: str, error: str) -> Row:
    if len(line) > csv.field_size_limit():
        return Row(number, [], f"is longer than the limit of {csv.field_size_limit()} characters")
    if line.count('"') % 2:
        return Row(number, [], f"has a quote that is never closed ({error})")
    return Row(number, [_tidy(cell) for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))])


def _sheets(raw: bytes, path: str) -> Iterator[Iterator[Row]]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        _check_size(zipfile.ZipFile(io.BytesIO(raw)), path)
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        for name in book.sheet_names:
            sheet = book.get_sheet_by_name(name)
            rows = enumerate(sheet.iter_rows(), 1) if sheet.start else ()
            yield (Row(number, cells) for number, row in rows if any(cells := [_text(value) for value in row]))
    except (zipfile.BadZipFile, CalamineError, EOFError, NotImplementedError, RuntimeError, zlib.error) as error:
        raise UserError(f"{path} is not a sound xlsx file: {error}") from None


def _check_size(archive: zipfile.ZipFile, path: str) -> None:
    if sum(part.file_size for part in archive.infolist()) > LARGEST_UNPACKED_BYTES:
        raise UserError(f"{path} unpacks to more than the limit of {LARGEST_UNPACKED_BYTES // 2**20} MiB")
    # Reading each part holds it to its stated size. And a sheet is loaded as a full rectangle, so one stray value far
    # from the others would take gigabytes.
    for part in archive.infolist():
        last_row, letters, carried = 0, set[bytes](), b""
        with archive.open(part) as content:
            while block := content.read(2**22):
                if "worksheets/" in part.filename:
                    found = re.findall(rb' r="([A-Z]{1,3})(\d{1,9})"[^<>/]*>', carried + block)
                    letters.update(column for column, _ in found)
                    last_row, carried = max([last_row, *(int(row) for _, row in found)]), block[-200:]
        width = max((sum((c - 64) * 26**i for i, c in enumerate(reversed(name))) for name in letters), default=0)
        if width * last_row > MOST_CELLS:
            raise UserError(
                f"{path} has a sheet of {last_row:,} rows by {width:,} columns; the limit is {MOST_CELLS:,} cells"
            )


def _text(value: object) -> str:
    if isinstance(value, float):
        # Past 15 digits a spreadsheet has already lost some, which the exponent then gives away.
        return (
            str(int(value))
            if value.is_integer() and abs(value) < 1e15
            else f"{value:.15g}"
            if abs(value) >= 1e15
            else repr(value)
        )
    if isinstance(value, datetime | date | time):
        return value.isoformat()
    return _tidy(str(value))
