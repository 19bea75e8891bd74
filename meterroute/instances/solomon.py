"""Solomon's format, which Gehring and Homberger's instances have too: a name, a fleet, and a table of customers."""

import re

import numpy as np

from meterroute.instances.distances import EXACT, distances_between, scaled
from meterroute.instances.document import Entry, InstanceError, Numbers
from meterroute.instances.instance import MOST_NODES, MOST_VEHICLES, Instance, checked
from solver import Problem

_COLUMNS = ("CUST NO.", "XCOORD.", "YCOORD.", "DEMAND", "READY TIME", "DUE DATE", "SERVICE TIME")
_LINE_START, _FLAGS = r"^[^\S\n]*", re.MULTILINE | re.IGNORECASE
_FLEET = re.compile(_LINE_START + r"(?:VEHICLES?\s+)?NUMBER\s+CAPACITY\b", _FLAGS)
_TABLE = re.compile(_LINE_START + r"(?:CUSTOMERS?\s+)?(CUST\.?[^\S\n]*NO\b.*)", _FLAGS)
# Both headings are in a file's first lines, and a large file of another format need not be searched to its end.
_HEAD_LENGTH = 10_000


def is_solomon(text: str) -> bool:
    return any(heading.search(text, 0, _HEAD_LENGTH) for heading in (_FLEET, _TABLE))


def read_solomon(text: str, scale: float) -> Instance:
    fleet, table = _sections(text)
    vehicles, capacity = fleet.numbers(2)
    if not (1 <= vehicles <= MOST_VEHICLES and vehicles.is_integer()):
        raise fleet.error(f"NUMBER must be a whole number from 1 to {MOST_VEHICLES:,}, not {vehicles:.12g}")
    if capacity < 0:
        raise fleet.error(f"CAPACITY must not be negative, but is {capacity:.12g}")
    rows = _customers(table)
    cost = distances_between(rows[:, 1:3], EXACT, scale)
    times, homes = scaled(rows[:, 4:], scale, exact=True), np.zeros(int(vehicles), dtype=np.int64)
    problem = Problem(
        cost=cost,
        duration=cost,
        tasks=np.arange(1, len(rows)),
        starts=homes,
        ends=homes,
        load=rows[1:, 3],
        capacity=capacity,
        windows=times[1:, :2],
        service=times[1:, 2],
        shifts=times[homes, :2],
    )
    return checked(problem, rows[1:, 0].astype(np.int64), scale)


def _sections(text: str) -> tuple[Entry, Entry]:
    fleet, table = _FLEET.search(text), _TABLE.search(text)
    if not table:
        raise InstanceError(f"Solomon's format needs a table headed {' '.join(_COLUMNS)}, and there is none")
    if not fleet or fleet.start() > table.start():
        raise InstanceError("Solomon's format needs the NUMBER and CAPACITY of the vehicles, above the customers")

    def line_at(index: int) -> int:
        return text.count("\n", 0, index) + 1

    # The order of the columns matters, and one more might state a rule that a plan would break.
    if _letters(table[1]) != _letters("".join(_COLUMNS)):
        raise InstanceError(f"line {line_at(table.end())}: the columns of Solomon's format are {', '.join(_COLUMNS)}")
    return (
        Entry("VEHICLE", line_at(fleet.end()), text[fleet.end() : table.start()]),
        Entry("CUSTOMER", line_at(table.end()), re.sub(r"(?i)\bEOF\s*\Z", "", text[table.end() :])),
    )


def _letters(heading: str) -> str:
    return re.sub("[^A-Z]", "", heading.upper()).replace("DUETIME", "DUEDATE")


def _customers(table: Entry) -> Numbers:
    """In the order of their numbers, which run from the depot's: 0, or in some copies 1."""
    rows: dict[float, tuple[int, Numbers]] = {}
    for line, row in table.rows():
        if len(row) != len(_COLUMNS):
            raise table.error(f"has {len(row)} numbers in a row, not {len(_COLUMNS)}", line)
        number, _, _, _, opens, closes, _ = row
        if number in rows:
            raise table.error(f"{number:.12g} is listed twice", line)
        for column in 3 + np.flatnonzero(row[3:] < 0)[:1]:
            raise table.error(f"{number:.12g} has the negative {_COLUMNS[column]} {row[column]:.12g}", line)
        if opens > closes:
            raise table.error(f"{number:.12g} is ready at {opens:.12g}, after its DUE DATE of {closes:.12g}", line)
        rows[number] = line, row
        if len(rows) > MOST_NODES:
            raise table.error(f"has more rows than the limit of {MOST_NODES:,}", line)
    if not rows:
        raise table.error("has no rows")
    first = 0 if 0 in rows else 1
    numbers = range(first, first + len(rows))
    if missing := [number for number in numbers if number not in rows]:
        raise table.error(f"{missing[0]} is missing; the rows are numbered from the depot's 0, with no gaps")
    line, depot = rows[first]
    if depot[3] or depot[6]:
        raise table.error(f"{first} comes first and so is the depot; its DEMAND and SERVICE TIME must be 0", line)
    return np.array([rows[number][1] for number in numbers])
