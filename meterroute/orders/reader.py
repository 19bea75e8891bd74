"""A table's rows as `task.added` events."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, datetime
from itertools import repeat
from typing import Any

import orjson

from meterroute.orders.cells import values
from meterroute.orders.columns import Columns
from meterroute.orders.date_order import in_any_order
from meterroute.orders.details import Details, read_kind_and_due
from meterroute.orders.events import SOURCE, event_id
from meterroute.orders.ids import is_unique, read_ids, repeats
from meterroute.orders.measures import read_minutes, read_priorities
from meterroute.orders.names import ORDERS
from meterroute.orders.options import Options, Warn
from meterroute.orders.periods import Periods
from meterroute.orders.places import read_places
from meterroute.orders.skills import Spellings, read_skills
from meterroute.orders.table import Table, listed, looks_like_roster, read_table
from meterroute.orders.times import Times
from schemas.events import TaskAdded
from schemas.fields import quoted
from schemas.messages import cloud_event
from schemas.reading import Refusal, read_data

__all__ = ["UNDATED", "Options", "OrderFile"]

UNDATED = datetime(2000, 1, 1, tzinfo=UTC)
"""The time of orders that have none. It is the same at every import, and older than any report about them."""

# Ten meters in one building are usual. More than this, and a fiftieth of the file, is likelier a geocoder's fallback.
_MANY_AT_ONE_POINT = 10
_REPEATS_NAMED = 20


class OrderFile:
    """Whatever is wrong with the whole file raises `UserError` here, before any event is made.

    The file is read a column at a time, since a column has few distinct values and one meaning.
    """

    def __init__(self, source: str | Table, options: Options, warn: Warn, spellings: Spellings | None = None) -> None:
        """`source` is a path, or its table if that has been read. `spellings` are those of the roster's skills."""
        self._options, self._warn = options, warn
        self.table = read_table(source, ORDERS, options, warn) if isinstance(source, str) else source
        self.columns = columns = Columns(self.table, options, warn)
        self.refused = 0
        """The rows that gave no event, or whose event another row's replaces."""
        self._ids = read_ids(columns, "task")
        columns.require(columns.taken["task"])
        places = read_places(columns, required=True)
        assert places is not None
        self.places = places
        self.times = times = Times(columns)
        periods = Periods(columns, times)
        window = periods.find("window")
        # A time of day may have the better name, and the date stand beside it.
        created = sorted(columns.candidates("time"), key=lambda index: bool(columns.unreadable(index, in_any_order)))
        if created:
            columns.take("time", created[0])
        times.settle_order("time", "window", "date")
        # The order of the fields is part of an event's id.
        self._fields = {
            **read_minutes(columns, TaskAdded, "service_minutes"),
            **read_skills(columns, TaskAdded, spellings),
            **read_priorities(columns),
            **columns.field(TaskAdded, "urgent", values.flag),
            **columns.field(TaskAdded, "load", values.amount),
            **columns.field(TaskAdded, "worker", values.identifier),
            **({"window": periods.read(window)} if window else {}),
        }
        self._moments = times.moments(created[0]) if created else [None] * len(self._ids)
        periods.warn_of_unread("window")
        periods.warn_of_lone_dates()
        self._also_in_details = read_kind_and_due(columns, times)
        self._details = Details(columns, times)
        if looks_like_roster(self.table.header):
            columns.warn("it has shifts, but is read as orders; if it is a roster of workers, give it with --roster")

    def events(self) -> Iterator[dict[str, Any]]:
        """A row that cannot be read is counted in `refused`, and named through `warn`."""
        yield from self._events()
        self._warn_of_repeats()
        self._warn_of_shared_points()
        if self.times.assumed_utc:
            self._warn("warning: times without an offset were taken as UTC; give the depot's zone with --timezone")

    def _events(self) -> Iterator[dict[str, Any]]:
        depot, limits, faults = self._options.depot, self._options.limits, self.table.faults
        longest_id, most_bytes = limits.max_id_chars, limits.max_details_bytes
        across, up = self.places.keys
        widest, highest = (90, 180) if across == "lat" else (1e6, 1e6)
        details, later = self._details, self._also_in_details
        respelled = details.shown != details.for_id
        # `kind` and `due` count in the id through `details`, as they did before they were fields. Only a choice of
        # their column has to show in it.
        chosen = [[name, header] for name, header in sorted(self._options.columns.items()) if name in later]
        envelope, undated = (
            cloud_event(TaskAdded.TYPE, "", UNDATED, {}, SOURCE),
            (UNDATED.timestamp(), UNDATED.isoformat()),
        )
        rows = zip(
            self._ids,
            self.places.first,
            self.places.second,
            self._moments,
            _by_row(self._fields),
            _by_row(later),
            _by_row(details.shown, ""),
            _by_row(details.for_id if respelled else {}, ""),
            strict=False,
        )
        for position, (task, first, second, moment, own, late, shown, for_id) in enumerate(rows):
            if position in faults:
                self._refuse(position)
                continue
            data = {"depot": depot, "task": task, "location": {across: first, up: second}, **own}
            if shown:
                data["details"] = for_id or shown
            seconds, time = moment or undated
            content = orjson.dumps([seconds, data, *chosen])
            if for_id:
                data["details"] = shown
            # Every other field has had the contract's check. A row within these bounds would pass the rest of it.
            in_bounds = abs(first) <= widest and abs(second) <= highest and (first or second)
            if not in_bounds or len(task) > longest_id or 2 * len(content) > most_bytes:
                try:
                    read_data(TaskAdded.TYPE, data, limits)
                except Refusal as refusal:
                    faults[position] = str(refusal).replace("data.", "")
                    self._refuse(position)
                    continue
            data |= late
            yield {**envelope, "id": event_id(content), "time": time, "data": data}

    def _refuse(self, position: int) -> None:
        self.refused += 1
        order = f" (order {quoted(task)})" if (task := self._ids[position]) else ""
        self._warn(f"{self.table.path}, row {self.table.numbers[position]}{order}: {self.table.faults[position]}")

    def _warn_of_repeats(self) -> None:
        """A row that is repeated exactly loses nothing, and a later row for the same place is a revision."""
        table, named, lost = self.table, 0, 0
        ids = [None if at in table.faults else task for at, task in enumerate(self._ids)] if table.faults else self._ids
        for task, positions in repeats(ids):
            distinct = {tuple(column[at] for column in table.columns): at for at in positions}.values()
            places = {(self.places.first[at], self.places.second[at]) for at in distinct}
            if len(places) > 1 or len({self._moments[at] for at in distinct}) < len(distinct):
                lost += len(distinct) - 1
            if (named := named + 1) <= _REPEATS_NAMED:
                outcome = "they differ, and only the latest counts" if len(distinct) > 1 else "they are one order"
                rows = listed(table.numbers[at] for at in positions)
                self.columns.warn(f"the id {quoted(task)} is repeated in rows {rows}; {outcome}")
        if named > _REPEATS_NAMED:
            self.columns.warn(f"{named - _REPEATS_NAMED} more ids are repeated")
        if lost:
            unique = next((index for index in self.columns.candidates("_id") if is_unique(table.columns[index])), None)
            header = "HEADER" if unique is None else self.columns.name(unique)
            self.columns.warn(
                f"repeated ids lose {lost} of the orders; take the id from another column with --column task={header}"
            )
            self.refused += lost

    def _warn_of_shared_points(self) -> None:
        pairs = zip(self.places.first, self.places.second, strict=True)
        faults = self.table.faults
        points = Counter((pair for at, pair in enumerate(pairs) if at not in faults) if faults else pairs)
        for point, count in points.most_common(3):
            if count > max(_MANY_AT_ONE_POINT, points.total() / 50):
                self._warn(f"warning: {count} orders share the exact point {point}; it may be a geocoder's default")


def _by_row(columns: Mapping[str, Sequence[Any]], empty: str | None = None) -> Iterator[dict[str, Any]]:
    """Each row's values by their names, without the empty ones."""
    if not columns:
        return repeat({})
    rows = map(dict, map(zip, repeat(tuple(columns)), zip(*columns.values(), strict=True)))
    sparse = [name for name, column in columns.items() if empty in column]
    if not sparse:
        return rows

    def filled(row: dict[str, Any]) -> dict[str, Any]:
        for name in sparse:
            if row[name] == empty:
                del row[name]
        return row

    return map(filled, rows)
