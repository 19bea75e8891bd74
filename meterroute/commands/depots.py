"""`meterroute depots`, `republish` and `forget`: the depots of a service, one by one."""

from contextlib import suppress
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Annotated

import typer

from consumers.errors import CannotServe
from meterroute.commands.options import Kafka, Prefix, settings_from
from meterroute.errors import UserError
from meterroute.terminal import counted, plain

if TYPE_CHECKING:
    from consumers.day.state import Depot
    from consumers.log import Log
    from consumers.settings import Settings

_QUEUED = "The command is in the events topic, and is carried out when the service reads it."


def depots(kafka: Kafka = None, prefix: Prefix = None) -> None:
    """List the depots that the service holds, with tabs between the columns.

    A depot that has never opened a day is often a mistyped name.
    """
    import asyncio

    from consumers.admin.backup import from_journal
    from consumers.day import expiry

    log, settings = _connect(kafka, prefix)
    state = asyncio.run(from_journal(log, settings))
    print("depot", "partition", "day", "open tasks", "routes", "revision", "clock", sep="\t")
    held = {name: (number, d) for number, part in enumerate(state.snapshots) for name, d in part.depots.items()}
    for name, (number, depot) in sorted(held.items()):
        clock = f"{datetime.fromtimestamp(depot.clock, UTC):%Y-%m-%dT%H:%MZ}"
        counts = expiry.open_tasks(depot), len(depot.routes), depot.revision
        print(plain(name), number, _day(depot), *counts, clock, sep="\t")


def _day(depot: "Depot") -> str:
    from consumers.day.queries import is_open

    return f"{depot.opening.day} {'open' if is_open(depot) else 'closed'}" if depot.opening else "never opened"


def republish(
    depot: Annotated[str | None, typer.Option(metavar="ID", help="Only this depot's.")] = None,
    revise: Annotated[
        bool, typer.Option("--revise", help="Give them new revisions, so that gateways push them to the phones.")
    ] = False,
    kafka: Kafka = None,
    prefix: Prefix = None,
) -> None:
    """Publish every worker's current route again.

    The messages are the same as before, so a gateway that has lost its store takes them and another ignores them.
    """
    import asyncio

    from consumers.admin.commanding import give, stored_depot
    from consumers.log.commands import Command

    log, settings = _connect(kafka, prefix)

    async def run() -> bool:
        if depot is not None:
            await stored_depot(log, settings, depot)
        return await give(log, settings, Command("revise" if revise else "republish", depot))

    done = "The routes are being planned and published again." if revise else "The routes were published again."
    print(done if asyncio.run(run()) else _QUEUED)


def forget(
    depot: Annotated[str, typer.Argument(metavar="DEPOT", help="As `meterroute depots` lists it.", show_default=False)],
    with_open_tasks: Annotated[bool, typer.Option("--with-open-tasks", help="Drop its open tasks too.")] = False,
    kafka: Kafka = None,
    prefix: Prefix = None,
) -> None:
    """Forget a depot that has closed for good, or that a mistyped name made.

    Its state is dropped and its routes are tombstoned. If it comes back, its revisions go on rising.
    """
    import asyncio

    from consumers.admin.commanding import give, stored_depot
    from consumers.day import expiry
    from consumers.log.commands import Command

    log, settings = _connect(kafka, prefix)

    def refuse_open_tasks(held: "Depot") -> None:
        if (tasks := expiry.open_tasks(held)) and not with_open_tasks:
            raise UserError(f"{depot} has {counted(tasks, 'open task')}; add --with-open-tasks to drop those too")

    async def run() -> bool:
        refuse_open_tasks(await stored_depot(log, settings, depot))
        done = await give(log, settings, Command("forget_with_tasks" if with_open_tasks else "forget", depot))
        if done and not with_open_tasks:
            # A task may have come between the two, and the owner then keeps the depot.
            with suppress(CannotServe):
                refuse_open_tasks(await stored_depot(log, settings, depot))
        return done

    print(f"{plain(depot)} is forgotten." if asyncio.run(run()) else _QUEUED)


def _connect(kafka: str | None, prefix: str | None) -> tuple["Log", "Settings"]:
    from consumers.log.kafka import KafkaLog
    from meterroute.runtime.logs import set_up_logs

    set_up_logs("error")
    settings = settings_from("kafka", kafka=kafka, prefix=prefix)
    return KafkaLog(settings), settings
