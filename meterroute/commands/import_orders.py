"""`meterroute import`."""

import gc
import sys
from itertools import islice
from typing import Annotated

import typer

from meterroute.commands.options import settings_from
from meterroute.commands.table_options import TableOptions, with_table_options
from meterroute.errors import UserError

_LINES_A_WRITE = 200


@with_table_options
def import_orders(
    orders: Annotated[
        str | None,
        typer.Argument(metavar="ORDERS.csv|.xlsx", help="A table with an id and a place a row.", show_default=False),
    ] = None,
    *,
    depot: Annotated[str, typer.Option(metavar="ID", help="The depot that the tasks and the workers belong to.")],
    tables: TableOptions,
) -> None:
    """Print a task.added event for each row of a file of work orders, and a worker.joined for each row of a roster.

    The same rows always give the same events, so a file can be sent twice. Standard error says which column was taken
    for what; the others go into `details`. A row that cannot be read is named there, the rest goes on, and the exit
    status is 1.

    Tasks alone give no routes. With --roster and --depot-location the output is a whole day, for `play -` or `send -`.
    """
    import orjson

    if orders is None and tables.roster is None and tables.depot_location is None:
        raise UserError("give a file of orders, or a roster with --roster. See `meterroute import --help`.")
    # A table is millions of objects with no cycles, which the collector would only walk over again and again.
    gc.disable()
    try:
        files = tables.read(orders, depot, settings_from())
        lines = map(orjson.dumps, files.events())
        while batch := list(islice(lines, _LINES_A_WRITE)):
            sys.stdout.buffer.write(b"\n".join(batch) + b"\n")
    finally:
        gc.enable()
    # On a terminal the report would scroll away if it came before the events.
    sys.stdout.flush()
    files.report()
    raise typer.Exit(int(files.refused > 0))
