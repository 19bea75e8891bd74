"""`meterroute play`."""

import sys
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Annotated

import typer

from meterroute.commands.hints import InputHints, depot_hints, print_hints
from meterroute.commands.options import EventsFile, Map, Seed, settings_from
from meterroute.terminal import plain

if TYPE_CHECKING:
    from consumers.planning.offline import OfflinePlanner
    from schemas.events import Event


def play(
    events: EventsFile,
    seed: Seed = 0,
    road_map: Map = None,
    readable: Annotated[
        bool, typer.Option("--readable", help="Print each event and its routes as text for a person, not as JSON.")
    ] = False,
) -> None:
    """Take a file's events through the rules and the planner, with no servers.

    Prints each outbound message as a line of JSON. The same file and seed always print the same. A refused line prints
    a meterroute.event.rejected message, the rest goes on, and the exit status is 1.
    """
    from consumers.planning.offline import OfflinePlanner
    from consumers.travel.geo import Point
    from consumers.travel.routers import RouterFactory
    from meterroute.files.events import event_of, read_lines
    from schemas.events import DayOpened, TaskAdded
    from schemas.reading import Refusal

    settings = settings_from(map=road_map)
    offline, refused = OfflinePlanner(settings, seed, road_map=RouterFactory.of(settings.map).road_map), False
    hints = InputHints(events)
    for line in read_lines(events, settings.max_event_bytes):
        try:
            messages = offline.take(event := event_of(line, settings))
        except Refusal as refusal:
            refused, reason = True, str(refusal)
            hints.refused(line.content, reason)
            output = [
                plain(f"line {line.number} is refused: {reason}")
                if readable
                else _rejection(offline, line.number, reason)
            ]
        else:
            hints.taken()
            for fault in event.data.unreadable if isinstance(event.data, TaskAdded) else ():
                print(plain(f"line {line.number}: data.{fault}; the task is planned without it"), file=sys.stderr)
            if (
                settings.map
                and isinstance(day := event.data, DayOpened)
                and (cause := offline.routers.why_straight_lines(Point.of(day.location), day.datum))
            ):
                print(f"depot {day.depot!r}: {cause}, so its legs are straight lines", file=sys.stderr)
            output = _as_text(offline, line.number, event, messages) if readable else messages
        if output:
            print(*output, sep="\n", flush=True)
    print_hints(*hints, *depot_hints(offline.depots.values()))
    raise typer.Exit(int(refused))


def _rejection(offline: "OfflinePlanner", number: int, reason: str) -> str:
    """Stamped by the events' clock, not the wall's, so that the same file always prints the same."""
    import orjson

    from schemas.messages import EventRejected, cloud_event

    clock = datetime.fromtimestamp(max((depot.clock for depot in offline.depots.values()), default=0), UTC)
    data = {"line": number, "reason": reason}
    return orjson.dumps(cloud_event(EventRejected.TYPE, f"line {number}", clock, data)).decode()


def _as_text(offline: "OfflinePlanner", number: int, event: "Event", messages: list[str]) -> list[str]:
    from meterroute.commands.readable import event_line, message_lines

    opening = offline.depots[event.data.depot].opening
    heading = event_line(number, event, opening.timezone if opening else None)
    return [plain(line) for line in (heading, *(line for message in messages for line in message_lines(message)))]
