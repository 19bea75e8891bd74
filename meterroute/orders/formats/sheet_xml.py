"""What a workbook's XML holds and calamine leaves out: error cells, number formats, hidden rows and a sheet's extent.

A sheet's XML is searched as bytes, since parsing it again would double the time of an import.
"""

import re
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache

from defusedxml.ElementTree import fromstring

from meterroute.orders.cells.values import UNCALCULATED
from meterroute.orders.formats import number_formats

_PLACE = re.compile(rb' r="([A-Z]{1,3})(\d{1,9})"')
_FILLED = re.compile(_PLACE.pattern + rb"[^<>/]*>")
_HIDDEN_ROW = re.compile(rb'row(?=[^<>]* hidden="(?:1|true)")[^<>]* r="(\d{1,9})"')
_CELL = rb"<(?:\w+:)?c(?= )"
_FORMULA = rb"\s*<(?:\w+:)?f\b[^<>]*(?:/>|(?<!/)>[^<>]*<[^<>]*>)"
_VALUE = rb"(?:" + _FORMULA + rb")?\s*<(?:\w+:)?v>"
_ERROR = re.compile(_CELL + rb'(?=[^<>]* t="e")([^<>]*)>' + _VALUE + rb"([^<>]*)<")
_NO_RESULT = re.compile(_CELL + rb'(?![^<>]* t="(?:str|inlineStr)")([^<>]*)>' + _FORMULA + rb"(?!\s*<(?:\w+:)?v>[^<])")
_BLOCK_BYTES = 2**21


@dataclass
class Marks:
    """Rows count from 1, and columns from 0."""

    height: int = 0
    width: int = 0
    hidden_rows: set[int] = field(default_factory=set)
    errors: dict[int, dict[int, str]] = field(default_factory=lambda: defaultdict(dict))
    formats: dict[int, dict[int, str]] = field(default_factory=lambda: defaultdict(dict))


def sheet_parts(archive: zipfile.ZipFile) -> dict[str, str]:
    """Each sheet's file in the archive, by the sheet's name."""
    if not {"xl/workbook.xml", "xl/_rels/workbook.xml.rels"} <= set(archive.namelist()):
        return {}
    targets = {
        link.get("Id"): link.get("Target", "") for link in fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    }
    parts = {}
    for sheet in fromstring(archive.read("xl/workbook.xml")).iterfind("{*}sheets/{*}sheet"):
        target = targets.get(next((value for key, value in sheet.items() if key.endswith("}id")), None), "")
        parts[sheet.get("name", "")] = target.lstrip("/") if target.startswith(("/", "xl/")) else f"xl/{target}"
    return parts


def telling_styles(archive: zipfile.ZipFile) -> dict[str, list[int]]:
    """The styles that have each number format that matters."""
    styles = defaultdict(list)
    if "xl/styles.xml" in archive.namelist():
        root = fromstring(archive.read("xl/styles.xml"))
        codes = number_formats.BUILT_IN | {
            entry.get("numFmtId", ""): number_formats.telling(entry.get("formatCode", "")[:255])
            for entry in root.iterfind("{*}numFmts/{*}numFmt")
        }
        for number, style in enumerate(root.iterfind("{*}cellXfs/{*}xf")):
            if code := codes.get(style.get("numFmtId", "")):
                styles[code].append(number)
    return styles


def read_marks(archive: zipfile.ZipFile, part: str, styles: dict[str, list[int]], most_cells: int) -> Marks:
    """Stops early once the sheet is known to have more than `most_cells`."""
    marks = Marks()
    patterns = {code: _styled(numbers, code) for code, numbers in styles.items()}
    for block in _blocks(archive, part):
        if filled := _FILLED.findall(block):
            letters, rows = zip(*filled, strict=True)
            marks.width = max(marks.width, max(map(_column, set(letters))) + 1)
            marks.height = max(marks.height, max(map(int, set(rows))))
        if marks.width * marks.height > most_cells:
            break
        if b" hidden=" in block:
            marks.hidden_rows.update(map(int, _HIDDEN_ROW.findall(block)))
        for attributes, text in _ERROR.findall(block) if b't="e"' in block else ():
            _note(marks.errors, attributes, text.decode(errors="replace"))
        for attributes in _NO_RESULT.findall(block) if b"<f" in block or b":f" in block else ():
            _note(marks.errors, attributes, UNCALCULATED)
        for code, pattern in patterns.items():
            for attributes in pattern.findall(block):
                _note(marks.formats, attributes, code)
    return marks


def _styled(styles: list[int], code: str) -> re.Pattern[bytes]:
    numbers = "|".join(map(str, styles)).encode()
    value = rb"\d+(?:\.0*)?<" if code == number_formats.TIME_OF_DAY else rb"\d"
    return re.compile(_CELL + rb'(?=[^<>]* s="(?:' + numbers + rb')")([^<>]*)>' + _VALUE + value)


def _blocks(archive: zipfile.ZipFile, part: str) -> Iterator[bytes]:
    """Cut between rows."""
    rest = b""
    with archive.open(part) as content:
        while block := content.read(_BLOCK_BYTES):
            whole, end, rest = (rest + block).rpartition(b"row>")
            if len(rest) > _BLOCK_BYTES:
                # No real row is this long, and gathering one would copy it again with each block.
                whole, end, rest = whole + end + rest, b"", rest[-200:]
            yield whole + end
    yield rest


def _note(cells: dict[int, dict[int, str]], attributes: bytes, text: str) -> None:
    if place := _PLACE.search(attributes):
        cells[int(place[2])][_column(place[1])] = text


@cache
def _column(letters: bytes) -> int:
    return int(sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters)))) - 1
