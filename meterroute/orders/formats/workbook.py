"""The sheets of an xlsx file, with each cell as the spreadsheet shows it."""

import io
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, time, timedelta
from typing import Any
from xml.etree.ElementTree import ParseError

from defusedxml import DefusedXmlException
from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from meterroute.errors import UserError
from meterroute.orders.formats import MOST_CELLS, Row, Sheet, number_formats, tidy
from meterroute.orders.formats.sheet_xml import Marks, read_marks, sheet_parts, telling_styles

LARGEST_UNPACKED_BYTES = 256 * 2**20
_DAMAGE = (zipfile.BadZipFile, CalamineError, EOFError, RuntimeError, zlib.error, ParseError, DefusedXmlException)


class Workbook:
    def __init__(self, raw: bytes, path: str) -> None:
        self._path = path
        with self._sound():
            archive = zipfile.ZipFile(io.BytesIO(raw))
            if sum(part.file_size for part in archive.infolist()) > LARGEST_UNPACKED_BYTES:
                raise UserError(f"{path} unpacks to more than the limit of {LARGEST_UNPACKED_BYTES // 2**20} MiB")
            self._marks = self._read_marks(archive)
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        sheets = [sheet for sheet in self._book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        self.names = [sheet.name for sheet in sheets]
        self.hidden = {sheet.name for sheet in sheets if sheet.visible != SheetVisibleEnum.Visible}
        self.empty = {name for name, marks in self._marks.items() if not marks.height}

    @contextmanager
    def _sound(self) -> Iterator[None]:
        try:
            yield
        except _DAMAGE as error:
            raise UserError(f"{self._path} is not a sound xlsx file: {error}") from None

    def _read_marks(self, archive: zipfile.ZipFile) -> dict[str, Marks]:
        """Reading each part also holds it to its stated size."""
        parts, styles, marks = sheet_parts(archive), telling_styles(archive), {}
        for part in archive.namelist():
            if part not in parts.values() and "worksheets/" not in part:
                with archive.open(part) as content:
                    while content.read(2**22):
                        pass
                continue
            marks[part] = found = read_marks(archive, part, styles, MOST_CELLS)
            # A sheet is loaded as a full rectangle, so one stray value far from the others would take gigabytes.
            if found.width * found.height > MOST_CELLS:
                raise UserError(
                    f"{self._path} has a sheet of {found.height:,} rows by {found.width:,} columns; "
                    f"the limit is {MOST_CELLS:,} cells"
                )
        return {name: marks[part] for name, part in parts.items() if part in marks}

    def sheet(self, name: str) -> Sheet:
        with self._sound():
            cells = self._book.get_sheet_by_name(name)
        marks = self._marks.get(name, Marks())
        sheet = Sheet(name=name, hidden_rows=marks.hidden_rows)
        if cells.start:
            sheet.first_column = cells.start[1]
            sheet.rows = _rows(cells, marks, sheet)
        return sheet


def _rows(source: CalamineSheet, marks: Marks, sheet: Sheet) -> Iterator[Row]:
    """A cell merged downwards counts in each of its rows. One merged sideways counts in its first column."""
    left = sheet.first_column
    merges = defaultdict(list)
    for (top, column), (bottom, _) in source.merged_cell_ranges or ():
        if bottom > top and column >= left:
            merges[top + 1].append((column - left, bottom + 1))
    from_above: dict[int, tuple[int, str]] = {}
    for number, values in enumerate(source.iter_rows(), 1):
        cells = [tidy(value) if type(value) is str else _text(value, at, sheet) for at, value in enumerate(values)]
        for column, code in marks.formats.get(number, {}).items():
            if 0 <= (at := column - left) < len(cells):
                cells[at] = _formatted(values[at], code) or cells[at]
        for column, error in marks.errors.get(number, {}).items():
            if column >= left:
                cells += [""] * (column - left + 1 - len(cells))
                cells[column - left] = error
        if not any(cells):
            continue
        if from_above:
            from_above = {at: merge for at, merge in from_above.items() if merge[0] >= number}
            for at, (_, text) in from_above.items():
                cells[at] = text
        for at, bottom in merges.get(number, ()):
            if at < len(values):
                from_above[at] = bottom, cells[at]
        yield number, cells


def _formatted(value: Any, code: str) -> str | None:
    if code == number_formats.TIME_OF_DAY:
        return f"{value}T00:00:00" if type(value) is date else None
    return number_formats.shown(float(value), code) if type(value) in (int, float) else None


def _text(value: Any, column: int, sheet: Sheet) -> str:
    if type(value) is float:
        if abs(value) >= 1e15:
            # Past 15 digits a spreadsheet has already lost some, which the exponent then gives away.
            return f"{value:.15g}"
        return str(int(value)) if value.is_integer() else repr(value)
    if isinstance(value, date):
        sheet.date_columns.add(column)
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, timedelta) and value.days > 0:
        seconds = round(value.total_seconds())
        return f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    return str(value)
