"""Events and the messages that answer them, as `play --readable` shows them to a person."""

import json
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Any
from zoneinfo import ZoneInfo

from consumers.day.state import Alert
from meterroute.replay.alerts import alert_line, in_minutes
from schemas.events import Event, TrafficChanged
from schemas.fields import CLOSED
from schemas.messages import PlanRevised, RouteRevised

_LEVELS = {1: "clear", 2: "slow", 3: "congested", 4: "severe", CLOSED: "closed"}


def event_line(number: int, event: Event, timezone: str | None) -> str:
    """In the depot's time zone, or in UTC while no day has named one."""
    time = datetime.fromtimestamp(event.time, ZoneInfo(timezone) if timezone else UTC)
    kind = event.data.TYPE.removeprefix("meterroute.")
    subject = _traffic(event.data, time) if isinstance(event.data, TrafficChanged) else event.data.subject
    what = f"{kind} {subject}".rstrip()
    return f"line {number}, {time:%H:%M}{'' if timezone else ' UTC'}, {event.data.depot}: {what}"


def message_lines(message: str) -> Iterator[str]:
    envelope = json.loads(message)
    data = envelope["data"]
    if envelope["type"] == RouteRevised.TYPE:
        stops = " > ".join(_steps(data)) if data["stops"] else "no stops"
        yield f"  route of {data['worker']}: {stops}; {data['distance_km']:.1f} km"
    elif envelope["type"] == PlanRevised.TYPE:
        yield f"  plan: cost {data['cost']:.1f} km-equivalents"
        for task in data["unassigned"]:
            yield f"  unassigned: {task['task']} ({': '.join(filter(None, (task['reason'], task.get('detail'))))})"
        if omitted := data.get("unassigned_omitted"):
            yield f"  unassigned: {omitted} more"
        for alert in data.get("alerts", ()):
            yield f"  {alert_line(Alert(*map(alert.get, Alert._fields)))}"


def _traffic(report: TrafficChanged, now: datetime) -> str:
    said = [_LEVELS[report.level] if report.level else f"{report.speed_kmh:g} km/h"]
    for word, moment in (("from", report.starts), ("until", report.until)):
        if moment:
            local = moment.astimezone(now.tzinfo)
            said.append(f"{word} {local:%H:%M}" if local.date() == now.date() else f"{word} {local:%Y-%m-%d %H:%M}")
    return " ".join(said)


def _steps(route: dict[str, Any]) -> Iterator[str]:
    """The rest of the worker's day, in order."""
    stops = route["stops"]
    steps = [(stop["eta"], _stop(stop)) for stop in stops]
    if leave_at := route.get("leave_at"):
        steps.insert(int(stops[0]["started"]), (leave_at, f"leave {_clock(leave_at)}"))
    if rest := route.get("break"):
        begins = datetime.fromisoformat(rest["start"])
        place = sum(datetime.fromisoformat(time) < begins for time, _ in steps)
        steps.insert(place, (rest["start"], f"break {_clock(rest['start'])}-{_clock(rest['end'])}"))
    yield from (text for _, text in steps)
    if home_at := route.get("home_at"):
        yield f"home {_clock(home_at)}"


def _stop(stop: dict[str, Any]) -> str:
    notes = ["started"] * stop["started"]
    if late := stop.get("late_minutes"):
        notes.append(f"{in_minutes(late)} late")
    return f"{stop['task']} at {_clock(stop['eta'])}" + (f" ({', '.join(notes)})" if notes else "")


def _clock(time: str) -> str:
    return f"{datetime.fromisoformat(time):%H:%M}"
