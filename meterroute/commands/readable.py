"""Events and the messages that answer them, as `play --readable` shows them to a person."""

import json
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Any
from zoneinfo import ZoneInfo

from schemas.events import Event
from schemas.messages import PlanRevised, RouteRevised


def event_line(number: int, event: Event, timezone: str | None) -> str:
    """In the depot's time zone, or in UTC while no day has named one."""
    time = datetime.fromtimestamp(event.time, ZoneInfo(timezone) if timezone else UTC)
    kind = event.data.TYPE.removeprefix("meterroute.")
    what = f"{kind} {event.data.subject}".rstrip()
    return f"line {number}, {time:%H:%M}{'' if timezone else ' UTC'}, {event.data.depot}: {what}"


def message_lines(message: str) -> Iterator[str]:
    envelope = json.loads(message)
    data = envelope["data"]
    if envelope["type"] == RouteRevised.TYPE:
        stops = " > ".join(map(_stop, data["stops"])) or "no stops"
        yield f"  route of {data['worker']}: {stops}; {data['distance_km']:.1f} km"
    elif envelope["type"] == PlanRevised.TYPE:
        yield f"  plan: cost {data['cost']:.1f} km-equivalents"
        for task in data["unassigned"]:
            yield f"  unassigned: {task['task']} ({': '.join(filter(None, (task['reason'], task.get('detail'))))})"
        if omitted := data.get("unassigned_omitted"):
            yield f"  unassigned: {omitted} more"


def _stop(stop: dict[str, Any]) -> str:
    started = " (started)" if stop["started"] else ""
    return f"{stop['task']} at {datetime.fromisoformat(stop['eta']):%H:%M}{started}"
