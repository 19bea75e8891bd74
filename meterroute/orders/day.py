"""One import: a file of orders, a roster, and the opening of their day. Each of them may be left out."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, time, timedelta
from typing import Any
from zoneinfo import ZoneInfo

from meterroute.errors import UserError
from meterroute.orders.cells import coordinates
from meterroute.orders.datums import DATUM_NAMES, Places
from meterroute.orders.events import imported_event
from meterroute.orders.names import ORDERS, ROSTER
from meterroute.orders.options import Options, Warn
from meterroute.orders.reader import OrderFile
from meterroute.orders.roster import Roster
from meterroute.orders.table import Table, listed, read_table
from meterroute.terminal import counted
from schemas.events import DayOpened
from schemas.fields import quoted
from schemas.reading import Refusal, read_data

_OPENS = time(8)


@dataclass
class Sources:
    orders: str | None = None
    roster: str | None = None
    roster_columns: Mapping[str, str] = field(default_factory=dict)
    roster_sheet: str | None = None
    depot_location: str | None = None
    """With it, the day is opened."""
    opens: time | None = None


class Import:
    """Whatever stops the import raises `UserError` here, before any event is made."""

    def __init__(self, sources: Sources, options: Options, warn: Warn) -> None:
        self._sources, self._warn = sources, warn
        self.orders: OrderFile | None = None
        self.roster: Roster | None = None
        if sources.orders == sources.roster == "-":
            raise UserError("only one of the orders and the roster can come from standard input")
        table = read_table(sources.orders, ORDERS, options, warn) if sources.orders else None
        if sources.roster:
            own = replace(options, columns=sources.roster_columns, sheet=sources.roster_sheet)
            taken = table.sheet.name if table and sources.roster == sources.orders else None
            self.roster = Roster(read_table(sources.roster, ROSTER, own, warn, taken), own, warn)
            options = replace(options, day=self.roster.day)
        if table:
            self.orders = OrderFile(table, options, warn, self.roster.spellings if self.roster else None)
        self._options = options
        self._files = [file for file in (self.orders, self.roster) if file]
        self.datum = self._one_datum()
        self.home = None if sources.depot_location is None else self._home(sources.depot_location)

    @property
    def refused(self) -> int:
        return sum(file.refused for file in self._files)

    def _places(self) -> list[Places]:
        rosters = self.roster.places.values() if self.roster else ()
        return [places for places in (self.orders and self.orders.places, *rosters) if places]

    def _one_datum(self) -> str:
        """The depot's: the one that was given, or else that of the orders, or else that of the roster."""
        datum = self._options.datum or next((places.datum for places in self._places()), None) or "wgs84"
        if self.roster:
            self.roster.convert(datum)
        return datum

    def _home(self, text: str) -> dict[str, float]:
        on_plane = any(places.keys[0] == "x" for places in self._places())
        try:
            first, second, lon_first = coordinates.pair(text, whole_numbers=True)
            if on_plane:
                home = {"x": first, "y": second}
            else:
                swap = abs(first) > 90 if lon_first is None else lon_first
                home = {"lat": second, "lon": first} if swap else {"lat": first, "lon": second}
            read_data(DayOpened.TYPE, {"depot": "d", "day": "2000-01-01", "timezone": "UTC", "location": home})
        except ValueError:
            raise UserError(f"--depot-location: {quoted(text)} is not a point such as 30.55,114.34") from None
        except Refusal as refusal:
            raise UserError(f"--depot-{str(refusal).removeprefix('data.')}") from None
        return home

    def report(self) -> None:
        """Says which columns and sheets were taken, and which were left."""
        for file, the_rest in ((self.orders, "left for details:"), (self.roster, "did not use")):
            for line in file.columns.report(the_rest) if file else ():
                self._warn(line)
        read = {(file.table.path, file.table.sheet.name) for file in self._files}
        for file, flag in ((self.orders, "--sheet"), (self.roster, "--roster-sheet")):
            if file and not file.columns.options.sheet:
                self._name_unread_sheets(file.table, read, flag)
        if self.refused:
            self._warn(f"{counted(self.refused, 'row')} will not count, for the reasons above")

    def _name_unread_sheets(self, table: Table, read: set[tuple[str, str | None]], flag: str) -> None:
        unread = {name: hidden for name, hidden in table.unread_sheets.items() if (table.path, name) not in read}
        read.update((table.path, name) for name in unread)
        for kind, hidden in (("", False), ("hidden ", True)):
            if names := [name for name in unread if unread[name] == hidden]:
                sheets = f"{kind}sheet{'s' * (len(names) > 1)} {listed(names)}"
                self._warn(f"warning: {table.path}: did not read the {sheets}; name one with {flag}")

    def events(self) -> Iterator[dict[str, Any]]:
        """The day opens last, so that everything is planned together."""
        crew = list(self.roster.events()) if self.roster else []
        yield from crew
        if self.orders:
            yield from self.orders.events()
        if self.home:
            yield self._opening(crew)
        elif self.datum != "wgs84" and not self._options.datum:
            self._warn(
                f"warning: the coordinates are in {DATUM_NAMES[self.datum]} and were left so, which is right only if "
                f"the depot's day.opened has the datum {self.datum}; for any other depot give --datum wgs84"
            )
        days_times = self.roster or self.home
        if days_times and not self._options.timezone and not (self.orders and self.orders.times.assumed_utc):
            self._warn("warning: the day and its shifts were taken to be in UTC; give the depot's zone with --timezone")

    def opens(self, crew: list[dict[str, Any]]) -> datetime:
        """At the time that was given, or else as the first shift starts, or else at 08:00."""
        zone = ZoneInfo(self._options.timezone or "UTC")
        day = self._options.day or datetime.now(zone).date()
        starts = (datetime.fromisoformat(e["data"]["shift"]["start"]) for e in crew if "shift" in e["data"])
        usual = datetime.combine(day, self._sources.opens or _OPENS, zone)
        return usual if self._sources.opens else min(starts, default=usual)

    def _opening(self, crew: list[dict[str, Any]]) -> dict[str, Any]:
        options, opens = self._options, self.opens(crew)
        day, datum = options.day or opens.date(), {"datum": self.datum} if self.datum != "wgs84" else {}
        data = {"depot": options.depot, "day": str(day), "timezone": options.timezone or "UTC", "location": self.home}
        early = ", so `serve` may refuse it until then" if opens > datetime.now(UTC) + timedelta(hours=1) else ""
        self._warn(f"the day {day} opens at {opens:%H:%M}{early}; give another day or time with --day")
        return imported_event(DayOpened.TYPE, opens, data | datum)
