"""The options with which `import` and `demo` read spreadsheets."""

import inspect
import sys
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from functools import wraps
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from meterroute.errors import UserError
from meterroute.terminal import plain

if TYPE_CHECKING:
    from meterroute.orders.day import Import
    from schemas.limits import Limits


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text)


@dataclass
class TableOptions:
    timezone: Annotated[
        str | None, _option("TZ", "The zone of times without an offset, such as Asia/Shanghai.  [default: UTC]")
    ] = None
    column: Annotated[
        list[str] | None,
        _option(
            "FIELD=HEADER",
            "Which column holds a field, where its name is not a usual one; repeat as needed. FIELD is task, lat, lon, "
            "location, x, y, time, service_minutes, window, window_start, window_end, date, skills, priority, urgent, "
            "load, worker, kind or due.",
        ),
    ] = None
    unit: Annotated[
        list[str] | None,
        _option(
            "FIELD=UNIT",
            "What a column's numbers mean, where its header does not say: service_minutes=h, x=m, priority=rank "
            "(1 goes first) or location=lon,lat.",
        ),
    ] = None
    encoding: Annotated[str | None, _option("NAME", "A CSV file's encoding, such as cp1250.")] = None
    date_order: Annotated[
        Literal["dmy", "mdy", "ymd"] | None,
        _option("dmy|mdy|ymd", "Whether 03/04/26 has the day, the month or the year first."),
    ] = None
    datum: Annotated[
        Literal["wgs84", "gcj02", "bd09"] | None,
        _option("wgs84|gcj02|bd09", "The depot's datum. Columns whose header names another are converted to it."),
    ] = None
    sheet: Annotated[
        str | None, _option("NAME", "The workbook's sheet of orders.  [default: the first visible one that has orders]")
    ] = None
    skip_hidden: Annotated[
        bool, typer.Option("--skip-hidden", help="Leave out a workbook's hidden and filtered rows.")
    ] = False
    roster: Annotated[str | None, _option("FILE", "A CSV or xlsx table of the day's workers.")] = None
    roster_column: Annotated[
        list[str] | None,
        _option(
            "FIELD=HEADER",
            "As --column, for the roster. FIELD is worker, skills, shift, shift_start, shift_end, break, break_start, "
            "break_end, break_minutes, date, on_duty, lat, lon, location, x, y, end_lat, end_lon, end, ability, quota, "
            "max_tasks, capacity or overtime_minutes.",
        ),
    ] = None
    roster_sheet: Annotated[str | None, _option("NAME", "As --sheet, for the roster.")] = None
    day: Annotated[
        str | None,
        _option(
            "DATE",
            "The day of the roster and of times without a date, such as 2026-03-02. With 2026-03-02T07:30 it also "
            "opens at that time.  [default: the roster's, or today]",
        ),
    ] = None
    depot_location: Annotated[str | None, _option("LAT,LON", "Open the day, with the depot at this point.")] = None

    def read(self, orders: str | None, depot: str, limits: "Limits") -> "Import":
        """What there is to say about the files goes to standard error."""
        from meterroute.orders.day import Import, Sources
        from meterroute.orders.names import ORDERS, ROSTER
        from meterroute.orders.options import Options, parse_units

        if self.roster is None and (self.roster_column or self.roster_sheet):
            raise UserError("--roster-column and --roster-sheet go with --roster")
        day = self._day()
        options = Options(
            depot,
            self.timezone,
            ORDERS.choices(self.column or ()),
            self.encoding,
            self.date_order,
            limits,
            parse_units(self.unit or ()),
            self.sheet,
            self.skip_hidden,
            self.datum,
            day.date() if day else None,
        )
        opens = day.time() if day and ":" in str(self.day) else None
        columns = ROSTER.choices(self.roster_column or ())
        sources = Sources(orders, self.roster, columns, self.roster_sheet, self.depot_location, opens)
        return Import(sources, options, lambda text: print(plain(text), file=sys.stderr))

    def _day(self) -> datetime | None:
        from meterroute.orders.cells.dates import parse_date
        from schemas.fields import FIRST_YEAR, LAST_YEAR, quoted

        try:
            day = None if self.day is None else parse_date(self.day, self.date_order)
            if day and (day.tzinfo or not FIRST_YEAR <= day.year <= LAST_YEAR):
                raise ValueError
        except ValueError:
            raise UserError(f"--day: {quoted(self.day)} is not a date such as 2026-03-02 or 2026-03-02T07:30") from None
        return day


def with_table_options(command: Callable[..., None]) -> Callable[..., None]:
    """Typer has no groups of options. This gives a command those of `TableOptions`, as its argument `tables`."""
    shared = inspect.signature(TableOptions).parameters
    own = [parameter for name, parameter in inspect.signature(command).parameters.items() if name != "tables"]
    parameters = [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in (*own, *shared.values())]

    @wraps(command)
    def run(**given: Any) -> None:
        tables = TableOptions(**{name: given.pop(name) for name in shared})
        command(tables=tables, **given)

    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run
