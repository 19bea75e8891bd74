"""`meterroute play`."""

import sys
from datetime import UTC, datetime

import typer

from meterroute.commands.options import EventsFile, Map, Seed, settings_from


def play(events: EventsFile, seed: Seed = 0, road_map: Map = None) -> None:
    """Take a file's events through the rules and the planner, with no servers.

    Prints each outbound message as a line of JSON. The same file and seed always print the same. A refused line prints
    a meterroute.event.rejected message, the rest goes on, and the exit status is 1.
    """
    import orjson

    from consumers.planning.offline import OfflinePlanner
    from consumers.travel.geo import Point
    from consumers.travel.routers import RouterFactory
    from meterroute.files.events import event_of, read_lines
    from schemas.events import DayOpened
    from schemas.messages import EventRejected, cloud_event
    from schemas.reading import Refusal

    settings = settings_from(map=road_map)
    offline, refused = OfflinePlanner(settings, seed, road_map=RouterFactory.of(settings.map).road_map), False
    for line in read_lines(events, settings.max_event_bytes):
        try:
            messages = offline.take(event := event_of(line, settings))
            if (
                settings.map
                and isinstance(day := event.data, DayOpened)
                and (cause := offline.routers.why_straight_lines(Point.of(day.location), day.datum))
            ):
                print(f"depot {day.depot!r}: {cause}, so its legs are straight lines", file=sys.stderr)
        except Refusal as refusal:
            refused = True
            clock = datetime.fromtimestamp(max((depot.clock for depot in offline.depots.values()), default=0), UTC)
            data = {"line": line.number, "reason": str(refusal)}
            messages = [orjson.dumps(cloud_event(EventRejected.TYPE, f"line {line.number}", clock, data)).decode()]
        if messages:
            print(*messages, sep="\n", flush=True)
    raise typer.Exit(int(refused))
