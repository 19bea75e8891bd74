"""A table of workers as `worker.joined` events."""

import re
from collections.abc import Iterator, Sequence
from datetime import date, datetime, time, timedelta
from typing import Any

from meterroute.orders.cells import values
from meterroute.orders.columns import Columns
from meterroute.orders.date_order import in_any_order
from meterroute.orders.datums import converted
from meterroute.orders.events import imported_event
from meterroute.orders.ids import read_ids, repeats
from meterroute.orders.measures import read_minutes
from meterroute.orders.options import Options, Warn
from meterroute.orders.periods import Period, PeriodColumns, Periods
from meterroute.orders.places import read_places
from meterroute.orders.skills import Spellings, read_skills
from meterroute.orders.table import Table, listed
from meterroute.orders.times import Times
from schemas.events import WorkerJoined
from schemas.fields import quoted
from schemas.reading import Refusal, read_data

_NOTE = re.compile(r"[:：]|^\W+$|.{50}")
_OFF = {
    *("off", "day off", "off duty", "leave", "on leave", "holiday", "vacation", "sick", "absent", "inactive"),
    *("unavailable", "休", "休息", "休假", "请假", "病假", "事假", "年假", "调休", "轮休", "离职", "缺勤"),
}
_ON = {
    "on",
    "on duty",
    "active",
    "available",
    "working",
    "present",
    "busy",
    "在岗",
    "在职",
    "出勤",
    "上班",
    "值班",
    "正常",
}


class Roster:
    """Whatever is wrong with the whole file raises `UserError` here, before any event is made."""

    def __init__(self, table: Table, options: Options, warn: Warn) -> None:
        self.table, self._warn, self.refused = table, warn, 0
        self.columns = columns = Columns(table, options, warn)
        self.spellings = Spellings()
        self._ids = read_ids(columns, "worker")
        self._off = self._days_off()
        self.times = Times(columns)
        self._periods = Periods(columns, self.times)
        if (dated := columns.find("date", in_any_order)) is not None:
            columns.take("date", dated)
        shift, pause = (self._periods.find(field, has_day=True) for field in ("shift", "break"))
        self.times.settle_order("shift", "break", "date")
        self._days = self._periods.own_days(shift.start if shift else None, dated)
        self.day = options.day or self._only_day()
        self._periods.day = self.day
        self.places = {
            "location": read_places(columns, required=False),
            "end": read_places(columns, required=False, fields=("end_lat", "end_lon", "end")),
        }
        self._fields = {
            **read_skills(columns, WorkerJoined, self.spellings),
            **columns.field(WorkerJoined, "ability", values.amount),
            **columns.field(WorkerJoined, "quota", values.amount),
            **columns.field(WorkerJoined, "max_tasks", values.amount),
            **columns.field(WorkerJoined, "capacity", values.amount),
            **read_minutes(columns, WorkerJoined, "overtime_minutes"),
            "shift": self._periods.read(shift, whole_days=False) if shift else [None] * len(self._ids),
        }
        self._fields["break"] = self._breaks(pause)
        for field in ("shift", "break"):
            self._periods.warn_of_unread(field)

    def _days_off(self) -> set[int]:
        """From a column that says so, or from "off" in place of a shift."""
        columns, off = self.columns, set[int]()
        for index in (index for field in ("shift", "shift_start", "shift_end") for index in columns.candidates(field)):
            cells = self.table.columns[index]
            for position in [position for position, cell in enumerate(cells) if values.plain(cell) in _OFF]:
                off.add(position)
                cells[position] = ""
        if (duty := columns.find("on_duty", _is_on_duty, quiet=True)) is not None:
            on_duty = columns.read(columns.take("on_duty", duty), _is_on_duty)
            off.update(position for position, works in enumerate(on_duty) if works is False)
        return off

    def _only_day(self) -> date:
        days = sorted({day for day in self._days if day})
        if len(days) > 1:
            raise self.columns.error(f"it has rows for {listed(days)}; choose one day with --day")
        if days:
            return days[0]
        today = datetime.now(self.times.zone).date()
        self.columns.warn(f"it has no dates, so it is taken to be for today, {today}; give another with --day")
        return today

    def _breaks(self, found: PeriodColumns | None) -> list[dict[str, Any] | None]:
        """A break with no length fills its period, and one with no period may be had at any time of the shift."""
        nothing, shifts = [None] * len(self._ids), self._fields["shift"]
        periods = self._periods.read(found, whole_days=False) if found else nothing
        lengths = read_minutes(self.columns, WorkerJoined, "break_minutes", "overtime_minutes").get("break_minutes")
        breaks: list[dict[str, Any] | None] = []
        for position, (period, minutes, shift) in enumerate(zip(periods, lengths or nothing, shifts, strict=True)):
            if period and shift and period["end"] <= shift["start"] and shift["end"][:10] > shift["start"][:10]:
                # A night shift's break at 02:00 is on the next date.
                period = {
                    end: (datetime.fromisoformat(at) + timedelta(days=1)).isoformat() for end, at in period.items()
                }
            if minutes and not (period := period or shift):
                self.columns.refuse(position, "has the length of a break, but neither its time nor a shift")
            breaks.append({**period, "minutes": minutes or _minutes(period)} if period and minutes != 0 else None)
        return breaks

    def convert(self, datum: str) -> None:
        self.places = {name: places and converted(places, datum) for name, places in self.places.items()}

    def events(self) -> Iterator[dict[str, Any]]:
        """Stamped at the day's midnight, so that a changed row replaces the earlier one whatever its shift."""
        table, midnight = self.table, datetime.combine(self.day, time(), self.times.zone)
        todays = [position for position, day in enumerate(self._days) if day in (None, self.day)]
        if off := [self._ids[position] for position in todays if position in self._off]:
            self._warn(f"{table.path}: off duty, and left out: {listed(off)}")
        if not (working := [position for position in todays if position not in self._off]):
            self.columns.warn(f"nobody is on duty on {self.day}")
        self._refuse_repeats(working)
        self.columns.require(self.columns.taken["worker"])
        for position in working:
            try:
                data = self._data(position)
            except Refusal as refusal:
                self.refused += 1
                who = f" (worker {quoted(name)})" if (name := self._ids[position]) else ""
                self._warn(f"{table.path}, row {table.numbers[position]}{who}: {str(refusal).replace('data.', '')}")
            else:
                yield imported_event(WorkerJoined.TYPE, midnight, data)

    def _refuse_repeats(self, working: Sequence[int]) -> None:
        for _, (first, *others) in repeats([self._ids[position] for position in working]):
            for other in others:
                self.columns.refuse(
                    working[other],
                    f"has the id of row {self.table.numbers[working[first]]}, and a worker has one row a day; if they "
                    f"are two people, take the id from another column with {self.columns.flag} worker=HEADER",
                )

    def _data(self, position: int) -> dict[str, Any]:
        if position in self.table.faults:
            raise Refusal(self.table.faults[position])
        if sum(bool(column[position]) for column in self.table.columns) == 1 and _NOTE.search(self._ids[position]):
            raise Refusal("looks like a note, not a worker")
        options = self.columns.options
        fields = {name: places and places.at(position) for name, places in self.places.items()}
        fields |= {name: column[position] for name, column in self._fields.items()}
        given = {name: value for name, value in fields.items() if value is not None}
        data = {"depot": options.depot, "worker": self._ids[position], **given}
        read_data(WorkerJoined.TYPE, data, options.limits)
        return data


def _is_on_duty(cell: str) -> bool:
    word = values.plain(cell).replace("_", " ").replace("-", " ")
    return word in _ON or (word not in _OFF and values.flag(cell))


def _minutes(period: Period) -> float:
    length = datetime.fromisoformat(period["end"]) - datetime.fromisoformat(period["start"])
    return values.whole(length.total_seconds() / 60)
