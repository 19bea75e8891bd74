"""Windows, shifts and breaks: from a start and an end, or from a slot, with a date beside them if they need one."""

import re
from collections.abc import Callable
from contextlib import suppress
from datetime import date, datetime, timedelta
from functools import lru_cache
from typing import NamedTuple

from meterroute.orders.cells.dates import Order
from meterroute.orders.cells.slots import When, parse_slot, parse_when, period
from meterroute.orders.columns import Columns, each_once
from meterroute.orders.date_order import in_any_order
from meterroute.orders.times import Times
from schemas.fields import quoted

Period = dict[str, str]
_COUNT = re.compile(r"[1-9]\d{2,3}")


class PeriodColumns(NamedTuple):
    """A slot in one column has the same index at both ends."""

    start: int
    end: int
    day: int | None


class Periods:
    def __init__(self, columns: Columns, times: Times) -> None:
        self._columns, self._times = columns, times
        self.day = columns.options.day
        """For times that come with no date."""
        self._warned_of: list[int] = []

    def find(self, field: str, has_day: bool = False) -> PeriodColumns | None:
        """From FIELD_start and FIELD_end or from a slot under FIELD, and a column of dates if those lack them."""
        columns = self._columns
        ends = {name: columns.find(name, _any_when) for name in (f"{field}_start", f"{field}_end")}
        found = {name: index for name, index in ends.items() if index is not None}
        if len(found) < 2 or columns.is_chosen(field):
            slots = (columns.find(name, _any_slot, quiet=True) for name in (field, f"_{field}"))
            if (slot := next((i for i in slots if i is not None and self._has_slots(field, i)), None)) is not None:
                found = {field: slot}
            elif not found and columns.candidates("date"):
                # Beside an appointment's date, a mere "start" and "end" are the appointment's too.
                start, end = (columns.find(name, _any_when, quiet=True) for name in ("_start", "_end"))
                found = {} if start is None or end is None else dict(zip(ends, (start, end), strict=True))
        sure = any(columns.is_sure(name, index) for name, index in found.items())
        if not found or (len(found) == 1 and field not in found and not sure):
            return None
        day = None
        if any(_lacks_date(cell) for index in found.values() for cell in columns.sample(index)):
            dates = (columns.find(name, in_any_order) for name in ("date", "_date"))
            day = columns.taken.get("date", next((index for index in dates if index is not None), None))
            if day is None and self.day is None and not (sure or has_day):
                names = " and ".join(map(columns.name, found.values()))
                columns.warn(f"{names}: not taken as the {field}, since the times have no date; {self._date_advice}")
                self._warned_of += found.values()
                return None
        for name, index in (found if day is None else found | {"date": day}).items():
            columns.take(name, index)
        indexes = list(found.values())
        return PeriodColumns(indexes[0], indexes[-1], day)

    def _has_slots(self, field: str, index: int) -> bool:
        """Dates alone may be a note of any kind."""
        return self._columns.is_chosen(field) or any(map(_is_slot, self._columns.sample(index)))

    def warn_of_unread(self, field: str) -> None:
        """An appointment that is only passed on as text would not be kept."""
        columns = self._columns
        if {field, f"{field}_start", f"{field}_end"} & columns.taken.keys():
            return
        for index in set(range(len(columns.headings))) - {*columns.taken.values(), *self._warned_of}:
            cause = columns.unreadable(index, lambda cell: _in_some_order(parse_slot, cell), most_cells=10)
            if cause and index in columns.candidates(field):
                columns.warn(f"{columns.name(index)} is not taken as the {field}: {cause}")
            elif not cause and any(":" in cell for cell in columns.sample(index)):
                columns.warn(
                    f"{columns.name(index)} holds time slots, but is not taken; if they are the {field}, "
                    f"give {columns.flag} {field}={columns.name(index)}"
                )

    def warn_of_lone_dates(self) -> None:
        columns = self._columns
        for index in [] if "date" in columns.taken or self._warned_of else columns.candidates("date"):
            if not {"window", "window_start"} & columns.taken.keys() and columns.sample(index):
                columns.warn(
                    f"{columns.name(index)} has no slots beside it, and is not taken; to keep each visit to its "
                    f"day, give {columns.flag} window={columns.name(index)}"
                )

    @property
    def _date_advice(self) -> str:
        return f"give --day, or name a column of dates with {self._columns.flag} date=HEADER"

    def own_days(self, starts: int | None, dates: int | None) -> list[date | None]:
        """Each row's day, from its column of dates or else from the date in its start."""
        if dates is not None:
            return self._times.days(dates)
        if starts is None:
            return [None] * len(self._columns.table.numbers)

        def day(cell: str) -> date | None:
            try:
                start = parse_slot(cell, self._times.order_in(starts))[0]
            except ValueError:
                start = parse_when(cell, self._times.order_in(starts))
            return start.date() if isinstance(start, datetime) else start if isinstance(start, date) else None

        return each_once(self._columns.cells(starts), day)[0]

    def read(self, found: PeriodColumns, whole_days: bool = True) -> list[Period | None]:
        """With `whole_days`, a date alone is that whole day, and "morning" is half of it."""
        columns, order = self._columns, self._times.order_in(found.start)
        names = [columns.headings[index].text for index in dict.fromkeys(found[:2])]
        opens, closes = (
            self._times.zoned(found.start, found.end, found.day),
            self._times.zoned(found.end, found.start, found.day),
        )
        when = lru_cache(maxsize=2**14)(parse_when)
        end_order = self._times.order_in(found.end)
        # 0900 and 1030 are times, but beside a 540 the 1030 may count minutes.
        counts = any(len(cell) == 3 and cell.isdigit() for index in found[:2] for cell in columns.sample(index))
        is_slot = found.start == found.end and sum(index == found.start for index in columns.taken.values()) == 1

        def ends(first: str, second: str, day: date | None) -> tuple[When, When]:
            if not whole_days and first and not any(map(str.isdigit, first)):
                raise ValueError(f"{quoted(first)} names no hours, such as 08:00-17:00")
            if counts and (count := next(filter(_COUNT.fullmatch, (first, second)), None)):
                raise ValueError(f"{quoted(count)} may be a time or minutes since midnight; write times as 09:00")
            if first and second and not is_slot:
                return when(first, order), when(second, end_order)
            if not first:
                raise ValueError("has no start")
            try:
                return parse_slot(first, order)
            except ValueError:
                with suppress(ValueError):
                    if type(alone := when(first, order)) is date and day in (None, alone):
                        return alone, alone
                if is_slot:
                    raise
            raise ValueError(f"{quoted(first)} has no end")

        def read_row(key: tuple[str, str, date | None]) -> Period | None:
            first, second, day = key
            if not (first or second or (day and whole_days)):
                return None
            start, end = ends(*key) if first or second or not day else (day, day)
            if not (span := period(start, end, day or self.day)):
                raise ValueError(f"{quoted(first)} has no date; {self._date_advice}")
            start, end = opens(span[0]), closes(span[1])
            if end < start:
                raise ValueError("ends before it starts")
            return {"start": start.isoformat(), "end": end.isoformat()}

        days = [None] * len(columns.table.numbers) if found.day is None else self._times.days(found.day)
        periods, causes = each_once(
            [*zip(columns.cells(found.start), columns.cells(found.end), days, strict=True)], read_row
        )
        for position, cause in causes.items():
            columns.refuse(position, f"{' and '.join(names)}: {cause}")
        return periods


def _in_some_order(parse: Callable[[str, Order], object], cell: str) -> object:
    """For telling what a column holds, before the order of its dates is known."""
    for order in ("mdy", "ymd"):
        with suppress(ValueError):
            return parse(cell, order)
    return parse(cell, "dmy")


def _any_when(cell: str) -> object:
    return _in_some_order(parse_when, cell)


def _any_slot(cell: str) -> object:
    """Or a date alone, which is the slot of that whole day."""
    with suppress(ValueError):
        if type(day := _any_when(cell)) is date:
            return day
    return _in_some_order(parse_slot, cell)


def _is_slot(cell: str) -> bool:
    with suppress(ValueError):
        return isinstance(_any_slot(cell), tuple)
    return False


def _lacks_date(cell: str) -> bool:
    for parse in (_any_slot, _any_when):
        with suppress(ValueError):
            read = parse(cell)
            return isinstance(read[0] if isinstance(read, tuple) else read, timedelta)
    return False
