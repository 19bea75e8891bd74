"""Columns of dates and times: their order, their zone, and their cells as moments with an offset."""

from collections.abc import Callable
from datetime import date, datetime, timedelta, tzinfo
from zoneinfo import ZoneInfo

from meterroute.errors import UserError
from meterroute.orders.cells.dates import Order, parse_date
from meterroute.orders.cells.slots import parse_when
from meterroute.orders.columns import Columns
from meterroute.orders.date_order import Undecided, order_of
from meterroute.orders.stamps import Stamp, stamper
from meterroute.orders.zones import SHARED_ABBREVIATIONS, zone_named, zone_of_city
from schemas.fields import FIRST_YEAR, LAST_YEAR, quoted

_ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


class Times:
    """First take the columns, then `settle_order`, and then read them."""

    def __init__(self, columns: Columns) -> None:
        self._columns, self._options = columns, columns.options
        self.zone = ZoneInfo(self._options.timezone or "UTC")
        self.order: Order | None = self._options.date_order
        self.assumed_utc = False
        self._unknown_zones: set[int] = set()

    def settle_order(self, *fields: str) -> None:
        """Raises `UserError` if the dates of these fields can be read in two ways."""
        taken = {field: index for field, index in self._columns.taken.items() if field.startswith(fields)}
        unsaid = {field: index for field, index in taken.items() if not self._columns.headings[index].date_order}
        said = {self._columns.headings[index].date_order for index in taken.values()} - {None}
        if self.order is None and len(said) == 1:
            self.order = said.pop()
        elif self.order is None:
            try:
                self.order = order_of(self._columns, unsaid.values())
            except Undecided as doubt:
                joint = ", " if str(doubt).startswith("row") else ": "
                raise UserError(f"{self._columns.table.path}{joint}{doubt}") from None
        if self.order and taken:
            self._note(next(iter(taken.values())), _ORDER_NAMES[self.order])

    def _note(self, index: int, text: str) -> None:
        how = self._columns.how
        for field, at in self._columns.taken.items():
            if at == index and text not in how[field]:
                how[field] = ", ".join(filter(None, (how[field], text)))

    def order_in(self, index: int) -> Order | None:
        return self._options.date_order or self._columns.headings[index].date_order or self.order

    def zoned(self, *indexes: int | None) -> Callable[[datetime], datetime]:
        """Gives a time the zone that the first of these headers names, or else the depot's."""
        zone, depots = self._headers_zone([i for i in indexes if i is not None]), self._options.timezone and self.zone

        def zoned(moment: datetime) -> datetime:
            if not FIRST_YEAR <= moment.year <= LAST_YEAR:
                raise ValueError(f"the year {moment.year} is out of range ({FIRST_YEAR} to {LAST_YEAR})")
            if moment.tzinfo is None:
                moment = datetime.combine(moment, moment.time(), zone or self.zone)
                if zone is None:
                    self.assumed_utc = not depots
                    return moment
            return moment.astimezone(depots) if depots else moment

        return zoned

    def _headers_zone(self, indexes: list[int]) -> tzinfo | None:
        columns = self._columns
        for index in indexes:
            heading = columns.headings[index]
            if name := heading.zone:
                zone = zone_named(name, self.zone if self._options.timezone else None)
            else:
                zone = next(filter(None, map(zone_of_city, heading.remarks)), None)
            if zone:
                self._note(indexes[0], f"in {zone}")
                return zone
            advice = "give that zone with --timezone, or write its offset in the header, as in (UTC+8)"
            if name in SHARED_ABBREVIATIONS:
                raise columns.error(f"{columns.name(index)} names {name.upper()!r}, which several zones use; {advice}")
            if name and index not in self._unknown_zones:
                self._unknown_zones.add(index)
                columns.warn(
                    f"{columns.name(index)} is read in {self.zone}; if {name!r} is another time zone, {advice}"
                )
        return None

    def moments(self, index: int) -> list[Stamp | None]:
        return self._columns.read(index, self.stamp_reader(index, self.order_in(index)))

    def stamp_reader(self, index: int, order: Order | None) -> Callable[[str], Stamp]:
        zoned = self.zoned(index)

        def moment(cell: str) -> datetime:
            try:
                naive = parse_date(cell, order)
            except ValueError:
                raise ValueError(f"{quoted(cell)} is not a date and time such as 2026-03-02 08:15") from None
            return zoned(naive)

        return stamper(moment)

    def days(self, index: int) -> list[date | None]:
        def day(cell: str) -> date:
            when = parse_when(cell, self.order_in(index))
            if isinstance(when, timedelta):
                raise ValueError(f"{quoted(cell)} is not a date such as 2026-03-02")
            return when.date() if isinstance(when, datetime) else when

        return self._columns.read(index, day)
