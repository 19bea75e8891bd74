"""`meterroute replay`."""

import math
import sys
from datetime import date, datetime
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from meterroute.commands.options import Kafka, Map, Prefix, settings_from
from meterroute.errors import UserError
from meterroute.terminal import plain

if TYPE_CHECKING:
    from consumers.settings import Settings
    from meterroute.replay.history import Histories, History


def replay(
    kafka: Kafka = None,
    prefix: Prefix = None,
    depot: Annotated[str | None, typer.Option(metavar="ID", help="Only this depot.")] = None,
    until: Annotated[
        str | None, typer.Option(metavar="TIME", help="Stop at this event time, inclusive: 2026-03-02T12:00:00+08:00.")
    ] = None,
    day: Annotated[str | None, typer.Option(metavar="DATE", help="Stop at the end of this day: 2026-03-02.")] = None,
    verify: Annotated[
        bool, typer.Option("--verify", help="Check all that was published against the events; exit 1 at a broken rule.")
    ] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print only each depot's routes, as JSON.")] = False,
    task: Annotated[str | None, typer.Option(metavar="ID", help="Tell who held this task when, and why.")] = None,
    export: Annotated[
        Literal["events", "geojson", "csv"] | None,
        typer.Option(metavar="FORM", help="Print one depot's day as events, geojson or csv."),
    ] = None,
    board: Annotated[bool, typer.Option("--board", help="Serve the board, with a time slider, until Ctrl-C.")] = False,
    port: Annotated[int, typer.Option(metavar="N", help="The board's port; 0 takes a free one.")] = 0,
    road_map: Map = None,
) -> None:
    """Rebuild days from the topics alone, and tell each depot's latest.

    It needs no Redis and no running service, and leaves the service's consumer groups alone.
    """
    import asyncio

    from consumers.log.kafka import KafkaLog
    from meterroute.replay.history import read_histories
    from meterroute.runtime.logs import set_up_logs

    if sum([as_json, task is not None, export is not None, board]) > 1:
        raise UserError("give only one of --json, --task, --export and --board")
    set_up_logs("error")
    settings, (time, last_day) = (
        settings_from("kafka", kafka=kafka, prefix=prefix, port=port, map=road_map),
        _end(until, day),
    )
    whole = asyncio.run(read_histories(KafkaLog(settings), settings.topics, depot, verify or not as_json))
    if depot is not None and not whole:
        raise UserError(f"the topics hold nothing of the depot {depot!r}")
    histories = [cut for name in sorted(whole) if (cut := whole[name].until(time, last_day)).latest()]
    if as_json:
        _print_json(histories)
    elif export:
        _export(histories, export)
    elif not board:
        _tell(histories, task)
    broken = verify and _verify(whole, settings, quiet=as_json or export is not None)
    if board:
        from meterroute.board.past import serve_past

        serve_past(histories, settings)
    raise typer.Exit(int(broken))


def _end(until: str | None, day: str | None) -> tuple[float, date | None]:
    try:
        last_day = date.fromisoformat(day) if day else None
    except ValueError:
        raise UserError(f"--day: {day!r} is not a date such as 2026-03-02") from None
    try:
        moment = datetime.fromisoformat(until) if until else None
    except ValueError:
        raise UserError(f"--until: {until!r} is not a time such as 2026-03-02T12:00:00+08:00") from None
    if moment and moment.tzinfo is None:
        raise UserError("--until: has no UTC offset; add one, such as +08:00 or Z")
    return moment.timestamp() if moment else math.inf, last_day


def _print_json(histories: "list[History]") -> None:
    import orjson

    from meterroute.replay.report import state

    print(orjson.dumps({history.name: state(history) for history in histories}).decode())


def _tell(histories: "list[History]", task: str | None) -> None:
    from meterroute.replay.report import day_report
    from meterroute.replay.task_report import task_report

    lines = [
        line for history in histories for line in (day_report(history) if task is None else task_report(history, task))
    ]
    if task is not None and not lines:
        raise UserError(f"the topics hold nothing of the task {task!r}")
    print(*map(plain, lines or ["Nothing had been published by then."]), sep="\n")


def _export(histories: "list[History]", form: str) -> None:
    from meterroute.replay import export

    if len(histories) != 1:
        raise UserError(f"--export takes one depot, and there are {len(histories)}; choose with --depot")
    (history,) = histories
    if history.depot().opening is None:
        raise UserError("the journal no longer holds that day")
    if form != "events":
        sys.stdout.buffer.write((export.table if form == "csv" else export.geojson)(history).encode())
        return
    if history.base:
        print("warning: events older than the audit period are gone, and so are missing here", file=sys.stderr)
    for line in export.events(history):
        print(line)


def _verify(histories: "Histories", settings: "Settings", quiet: bool) -> bool:
    from meterroute.replay.verify import violations

    found = [f"{place}: not a route or a plan" for place in histories.unreadable]
    found += [
        f"depot {name!r}, {fault}"
        for name, past in histories.items()
        for fault in violations(past, settings.audit_seconds)
    ]
    count = sum(len(history.messages) for history in histories.values())
    verdict = f"{len(found)} violations in" if found else "No violation in"
    print(*map(plain, found), f"{verdict} {count} messages.", sep="\n", file=sys.stderr if quiet else sys.stdout)
    return bool(found)
