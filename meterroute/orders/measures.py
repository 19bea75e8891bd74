"""The fields whose numbers mean nothing without a unit or a scale: durations and priorities."""

from contextlib import suppress
from functools import partial
from statistics import median
from typing import Any

from meterroute.orders.cells import values
from meterroute.orders.columns import Columns, Parser
from schemas.events import Data, TaskAdded

_UNIT_NAMES = {"s": "seconds", "min": "minutes", "h": "hours", "d": "days", "mm:ss": "minutes and seconds"}
_HOURS_IN_A_SHIFT = 8
_SHORTEST_USUAL_MINUTES = 10


def read_minutes(columns: Columns, model: type[Data], field: str, checked_as: str = "") -> dict[str, list[Any]]:
    """`checked_as` names the model's field, where that is not `field`."""

    def parser(unit: str) -> Parser:
        return columns.checked(model, checked_as or field, partial(values.minutes, unit=unit))

    rivals = columns.candidates(field)
    while rivals:
        index = rivals.pop(0)
        unit = columns.options.units.get(field) or columns.headings[index].duration_unit
        if not columns.is_sure(field, index):
            if cause := columns.unreadable(index, parser(unit or "min")):
                columns.warn(f"{columns.name(index)} is not taken as {field}: {cause}")
            if cause or not columns.sample(index):
                continue
        unit = unit or _unit_by_size(columns, field, index)
        for rival in rivals[:1]:
            columns.warn(
                f"{field} is taken from {columns.name(index)}; if {columns.name(rival)} holds it, "
                f"give {columns.flag} {field}={columns.name(rival)}"
            )
        return {field: columns.read(columns.take(field, index, _UNIT_NAMES[unit]), parser(unit))}
    return {}


def _bare_numbers(columns: Columns, index: int) -> list[float]:
    numbers = []
    for cell in columns.sample(index):
        with suppress(ValueError):
            numbers.append(values.number(cell))
    return numbers


def _unit_by_size(columns: Columns, field: str, index: int) -> str:
    numbers, name = [*filter(None, _bare_numbers(columns, index))], columns.name(index)
    if not numbers or median(numbers) >= _SHORTEST_USUAL_MINUTES:
        return "min"

    def advice(unit: str) -> str:
        return f"give --unit {field}={unit}" if field == "service_minutes" else f"write ({unit}) in the header"

    # 工时 is "working hours", but it is written over minutes too.
    if "工时" in columns.headings[index].text:
        if max(numbers) > _HOURS_IN_A_SHIFT:
            raise columns.error(f"{name} may be hours or minutes; {advice('h')}, or {advice('min')}")
        columns.warn(f"{name} is read as hours; if it is minutes, {advice('min')}")
        return "h"
    if max(numbers) <= _HOURS_IN_A_SHIFT and median(numbers) < 5:
        columns.warn(f"{name} has no unit and is read as minutes; if it is hours, {advice('h')}")
    return "min"


def read_priorities(columns: Columns) -> dict[str, list[Any]]:
    index = columns.find("priority", values.priority)
    if index is None:
        return {}
    scale = columns.options.units.get("priority") or ("rank" if columns.headings[index].counts_ranks else None)
    numbers = set(_bare_numbers(columns, index))
    if scale is None and len(numbers) > 1 and numbers <= {1, 2, 3, 4, 5}:
        columns.warn(f"under {columns.name(index)} the higher number goes first; if 1 does, give --unit priority=rank")
    parse = columns.checked(TaskAdded, "priority", partial(values.priority, ranks=scale == "rank"))
    return {"priority": columns.read(columns.take("priority", index, "1 goes first" if scale == "rank" else ""), parse)}
