"""`meterroute import`."""

import sys
from typing import Annotated, Literal

import typer

from meterroute.commands.options import settings_from


def import_orders(
    orders: Annotated[str, typer.Argument(metavar="ORDERS.csv|.xlsx", help="A table with an id and a place a row.")],
    depot: Annotated[str, typer.Option(metavar="ID", help="The depot that the tasks belong to.")],
    timezone: Annotated[
        str | None,
        typer.Option(metavar="TZ", help="The zone of times without an offset, such as Asia/Shanghai.  [default: UTC]"),
    ] = None,
    column: Annotated[
        list[str] | None,
        typer.Option(
            metavar="FIELD=HEADER",
            help="Which column holds a field, where its name is not a usual one; repeat as needed. FIELD is task, lat, "
            "lon, x, y, time, service_minutes, window_start, window_end, skills, priority, urgent, load or worker.",
        ),
    ] = None,
    encoding: Annotated[str | None, typer.Option(metavar="NAME", help="A CSV file's encoding, such as cp1250.")] = None,
    date_order: Annotated[
        Literal["dmy", "mdy"] | None,
        typer.Option(metavar="dmy|mdy", help="Whether 03/04/2026 has the day or the month first."),
    ] = None,
) -> None:
    """Print a task.added event for each row of a file of work orders.

    The same rows always give the same events, so a file can be sent twice. Columns that are not fields go into
    `details`. A row that cannot be read is named on standard error, the rest goes on, and the exit status is 1.

    Tasks alone give no routes: the depot also needs a day and workers, such as those of examples/crew.jsonl.
    """
    import orjson

    from meterroute.orders.columns import parse_choices
    from meterroute.orders.reader import Options, OrderFile

    options = Options(depot, timezone, parse_choices(column or ()), encoding, date_order, settings_from())
    file = OrderFile(orders, options, lambda text: print(text, file=sys.stderr))
    for event in file.events():
        print(orjson.dumps(event).decode())
    raise typer.Exit(int(file.refused > 0))
