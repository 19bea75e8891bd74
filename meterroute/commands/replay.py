"""`meterroute replay`."""

import math
import sys
from collections.abc import Callable
from datetime import date, datetime
from functools import partial
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from meterroute.commands.options import Kafka, Map, Prefix, SiteFile, settings_from
from meterroute.errors import UserError
from meterroute.terminal import plain

if TYPE_CHECKING:
    from consumers.settings import Settings
    from consumers.site import Site
    from consumers.storage.formats import Applied
    from meterroute.replay.history import Histories, History
    from meterroute.replay.origins import Origins

    OriginsOf = Callable[[list[Applied]], Origins]


def replay(
    kafka: Kafka = None,
    prefix: Prefix = None,
    depot: Annotated[str | None, typer.Option(metavar="ID", help="Only this depot.")] = None,
    until: Annotated[
        str | None, typer.Option(metavar="TIME", help="Stop at this event time, inclusive: 2026-03-02T12:00:00+08:00.")
    ] = None,
    day: Annotated[str | None, typer.Option(metavar="DATE", help="Stop at the end of this day: 2026-03-02.")] = None,
    verify: Annotated[
        bool,
        typer.Option("--verify", help="Check every message, and account for every inbound record; exit 1 at a fault."),
    ] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print only each depot's routes, as JSON.")] = False,
    task: Annotated[str | None, typer.Option(metavar="ID", help="Tell who held this task when, and why.")] = None,
    events: Annotated[bool, typer.Option("--events", help="List the events, each with the record behind it.")] = False,
    export: Annotated[
        Literal["events", "geojson", "csv"] | None,
        typer.Option(metavar="FORM", help="Print one depot's day as events, geojson or csv."),
    ] = None,
    board: Annotated[bool, typer.Option("--board", help="Serve the board, with a time slider, until Ctrl-C.")] = False,
    port: Annotated[int, typer.Option(metavar="N", help="The board's port; 0 takes a free one.")] = 0,
    road_map: Map = None,
    site_file: SiteFile = None,
) -> None:
    """Rebuild days from the topics alone, and tell each depot's latest.

    It needs no Redis and no running service, and leaves the service's consumer groups alone.
    """
    import asyncio

    from consumers.log.kafka import KafkaLog
    from consumers.site import Site, load_site
    from meterroute.replay.history import read_histories
    from meterroute.runtime.logs import set_up_logs

    if sum([as_json, task is not None, export is not None, board]) > 1:
        raise UserError("give only one of --json, --task, --export and --board")
    if events and (as_json or task is not None or export or board):
        raise UserError("--events goes with none of --json, --task, --export and --board")
    set_up_logs("error")
    settings, (time, last_day) = (
        settings_from("kafka", kafka=kafka, prefix=prefix, port=port, map=road_map, site=site_file),
        _end(until, day),
    )
    site = load_site(settings) if verify or site_file else Site()
    whole = asyncio.run(read_histories(KafkaLog(settings), settings.topics, depot, verify or not as_json, verify))
    if depot is not None and not whole:
        if not verify:
            raise _unknown_depot(depot)
        # Every record of the depot may have been lost.
        raise typer.Exit(int(_verify(whole, depot, settings, site, quiet=as_json or export is not None)))
    cuts = [whole[name].until(time, last_day) for name in sorted(whole)]
    histories, origins_of = [cut for cut in cuts if cut.latest()], partial(_origins, whole=whole, settings=settings)
    if as_json:
        _print_json(histories)
    elif export:
        _export(histories, export, origins_of)
    elif events:
        _list_events(cuts, origins_of)
    elif not board:
        _tell(histories, task, origins_of)
    broken = verify and _verify(whole, depot, settings, site, quiet=as_json or export is not None)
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


def _tell(histories: "list[History]", task: str | None, origins_of: "OriginsOf") -> None:
    from meterroute.replay.report import day_report
    from meterroute.replay.task_report import task_report

    if task is None:
        lines = [line for history in histories for line in day_report(history)]
    else:
        origins = origins_of([e for history in histories for e in history.events() if e.data.get("task") == task])
        lines = [line for history in histories for line in task_report(history, task, origins)]
    if task is not None and not lines:
        raise UserError(f"the topics hold nothing of the task {task!r}")
    print(*map(plain, lines or ["Nothing had been published by then."]), sep="\n")


def _list_events(histories: "list[History]", origins_of: "OriginsOf") -> None:
    from meterroute.replay.event_list import event_list

    origins = origins_of(events := [event for history in histories for event in history.events()])
    if not events:
        print("No event had been applied by then.")
    for history in histories:
        for line in event_list(history, origins):
            print(plain(line))


def _export(histories: "list[History]", form: str, origins_of: "OriginsOf") -> None:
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
    for line in export.events(history, origins_of(history.events())):
        print(line)


def _origins(events: "list[Applied]", whole: "Histories", settings: "Settings") -> "Origins":
    import asyncio

    from consumers.log.kafka import KafkaLog
    from meterroute.replay.origins import Origins

    origins, topic = Origins(), settings.topics.events
    if not asyncio.run(origins.read(KafkaLog(settings), topic, whole.runs, events)):
        print(f"warning: {topic} is missing or may not be read, so no event's record is named", file=sys.stderr)
    return origins


def _verify(histories: "Histories", depot: str | None, settings: "Settings", site: "Site", quiet: bool) -> bool:
    import asyncio

    from consumers.log.kafka import KafkaLog
    from meterroute.replay.audit.inbound import audit
    from meterroute.replay.audit.tally import Tally
    from meterroute.replay.verify import violations

    def say(line: str) -> None:
        print(plain(line), file=sys.stderr if quiet else sys.stdout)

    found = [f"{place}: not a route or a plan" for place in histories.unreadable]
    found += [
        f"depot {name!r}, {fault}"
        for name, past in histories.items()
        for fault in violations(past, settings.audit_seconds)
    ]
    for line in found:
        say(line)
    tally = Tally(depot, say)
    asyncio.run(audit(KafkaLog(settings), settings, site, histories.runs, tally))
    if depot is not None and not (histories or tally.of_depot):
        raise _unknown_depot(depot)
    for line in tally.lines():
        say(line)
    count, broken = sum(len(history.messages) for history in histories.values()), len(found) + tally.lost
    verdict = f"{broken} violations in" if broken else "No violation in"
    say(f"{verdict} {count} messages{f' and {tally.records} inbound records' if tally.lost else ''}.")
    return bool(broken)


def _unknown_depot(depot: str) -> UserError:
    return UserError(f"the topics hold nothing of the depot {depot!r}")
