"""Every event that a depot applied, a line each, with the record that it came from."""

from collections.abc import Iterator
from datetime import datetime

from consumers.storage.formats import Applied
from meterroute.replay.history import History, zone_of
from meterroute.replay.origins import Origins
from schemas.api import user_in


def about(event: Applied) -> str:
    return (
        f"{event.type.removeprefix('meterroute.')} {event.data.get('task') or event.data.get('worker') or ''}".strip()
    )


def came_from(event: Applied, origins: Origins | None) -> str:
    sender = f", by {user}" if (user := user_in(event.source)) else ""
    return sender + (f", from {origin}" if origins and (origin := origins.of(event)) else "")


def action_line(event: Applied, user: str) -> str:
    """With the fields that a dispatcher sets most often."""
    shown = ("worker", "urgent", "window") if "task" in event.data else ("until", "level", "time", "energy")
    values = {name: value for name in shown if (value := event.data.get(name))}
    fields = (f"{name} {' to '.join(value.values()) if name == 'window' else value}" for name, value in values.items())
    return ", ".join([f"{user}: {about(event)}", *fields])


def event_list(history: History, origins: Origins) -> Iterator[str]:
    zone, events = zone_of(history.depot()), history.events()
    if events:
        yield f"Depot {history.name} ({zone})"
    for event in events:
        time = datetime.fromtimestamp(event.time, zone)
        yield f"  {time:%Y-%m-%d %H:%M:%S}  {about(event)} ({event.id}){came_from(event, origins)}"
