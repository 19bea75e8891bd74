"""The columns that are passed on in `details`, and the two of them that are fields as well: `kind` and `due`."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from typing import Any

from meterroute.orders.cells.dates import Order, parse_date
from meterroute.orders.cells.slots import parse_when
from meterroute.orders.cells.values import CUT_SHORT, ERRORS
from meterroute.orders.columns import Columns
from meterroute.orders.date_order import Undecided, in_any_order, may_hold_dates, order_of
from meterroute.orders.headings import Heading, squeezed
from meterroute.orders.times import Times
from meterroute.terminal import counted
from schemas.events import TaskAdded
from schemas.fields import FIRST_YEAR, LAST_YEAR, quoted

_ISO = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d", re.ASCII)


def read_kind_and_due(columns: Columns, times: Times) -> dict[str, list[Any]]:
    """As on the bus, one that cannot be read refuses nothing."""
    fields = {}
    kind = columns.checked(TaskAdded, "kind", str)
    if (index := columns.find("kind", kind)) is not None:
        fields["kind"] = columns.read(columns.take("kind", index), kind, refuses=False)
    if (index := columns.find("due", in_any_order)) is not None:
        try:
            order = times.order_in(index) or order_of(columns, [index])
        except Undecided as doubt:
            columns.warn(f"{columns.name(index)} is not taken as due: {doubt}")
            return fields
        zoned = times.zoned(columns.take("due", index))

        stamp = times.stamp_reader(index, order)

        def due(cell: str) -> str:
            if cell[13:14] == cell[16:17] == ":" and cell[11:19] != "00:00:00":
                return stamp(cell)[1]
            when = parse_when(cell, order)
            if isinstance(when, timedelta):
                raise ValueError(f"{quoted(cell)} has no date")
            # Exports write a date alone as its midnight, and it is due by the end of that day.
            if isinstance(when, datetime) and (when.hour or when.minute or when.second or when.tzinfo):
                return zoned(when).isoformat()
            if not FIRST_YEAR <= when.year <= LAST_YEAR:
                raise ValueError(f"the year {when.year} is out of range ({FIRST_YEAR} to {LAST_YEAR})")
            return when.isoformat()[:10]

        fields["due"] = columns.read(index, due, refuses=False)
    return fields


class Details:
    """Text stays as typed. But an event's id must not depend on how a date was spelled, so it has dates in ISO 8601."""

    def __init__(self, columns: Columns, times: Times) -> None:
        others = {key: index for key, index in columns.others().items() if any(columns.table.columns[index])}
        self.shown: dict[str, Sequence[str]] = {}
        self.for_id: dict[str, Sequence[str]] = {}
        for key, index in others.items():
            cells = respelled = columns.table.columns[index]
            _warn_of_damage(columns, index)
            _warn_of_unheeded_notes(columns, index)
            if may_hold_dates(columns, index):
                respelled = _in_iso(columns, index, times.order_in(index))
            # A workbook's dates were never text, and `due` is a field.
            is_typed = index not in columns.table.sheet.date_columns and index != columns.taken.get("due")
            self.shown[key], self.for_id[key] = cells if is_typed else respelled, respelled


def _in_iso(columns: Columns, index: int, order: Order | None) -> list[str]:
    """Unchanged, unless every one is a date."""
    cells = columns.table.columns[index]
    spellings = dict.fromkeys(cells, "")
    if all(map(_ISO.fullmatch, filter(None, spellings))):
        return cells
    with suppress(Undecided):
        order = order or order_of(columns, [index])
    for cell in filter(None, spellings):
        try:
            moment = parse_date(cell, order, numbers=False)
        except ValueError:
            return cells
        if not FIRST_YEAR <= moment.year <= LAST_YEAR:
            return cells
        spellings[cell] = moment.isoformat()
    return [*map(spellings.__getitem__, cells)]


def _warn_of_damage(columns: Columns, index: int) -> None:
    cells, name = columns.table.columns[index], columns.name(index)
    if not ERRORS.isdisjoint(cells):
        errors = [position for position, cell in enumerate(cells) if cell in ERRORS]
        columns.warn(
            f"{name} has {counted(len(errors), 'error')}, passed on as text: {columns.error_in(errors[0], index)}"
        )
    if "+" in "".join(cells) and (cut := [at for at, cell in enumerate(cells) if CUT_SHORT.fullmatch(cell)]):
        columns.warn(
            f"{name} has {counted(len(cut), 'long number')} that a spreadsheet has cut short, such as "
            f"{quoted(cells[cut[0]])} in cell {columns.table.cell_name(cut[0], index)}; format the column as text"
        )


def _warn_of_unheeded_notes(columns: Columns, index: int) -> None:
    """A zone, a datum or a unit counts in a header, but not in a column of its own."""
    name, said = squeezed(columns.headings[index].text), set(columns.sample(index))
    if name in ("timezone", "tz", "时区") and said - {columns.options.timezone}:
        advice = "times without an offset are read in --timezone"
    elif name in ("datum", "crs", "srid", "coordinatesystem", "coordtype", "坐标系", "坐标类型") and any(
        Heading.of(cell).datum not in (None, columns.options.datum or "wgs84") for cell in said
    ):
        advice = "write the datum in the coordinates' headers, and give the depot's with --datum"
    elif re.fullmatch("(duration|servicetime|time)units?|时[长间]单位", name) and not columns.options.units:
        advice = "give the durations' unit with --unit service_minutes=UNIT"
    else:
        return
    columns.warn(f"{columns.name(index)} is only passed on; {advice}")
