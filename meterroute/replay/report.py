"""A day, or one task's part in it, in words."""

from collections import Counter
from collections.abc import Iterator
from datetime import UTC, datetime, tzinfo
from typing import Any
from zoneinfo import ZoneInfo

from consumers.day.state import Depot, FeedItem
from consumers.storage.formats import Applied, Decided
from meterroute.replay.history import History, Message

_MOST_LINES = 200


def state(history: History) -> dict[str, Any]:
    held = history.latest()
    newest, plan = max(held.values(), key=lambda message: message.revision), held.get(None)
    return {
        "day": newest.day,
        "revision": newest.revision,
        "routes": {worker: list(held[worker].tasks) for worker in sorted(filter(None, held))},
        "unassigned": plan.data["unassigned"] if plan else [],
    }


def _zone(depot: Depot) -> tzinfo:
    return ZoneInfo(depot.opening.timezone) if depot.opening else UTC


def day_report(history: History) -> Iterator[str]:
    now, depot = state(history), history.depot()
    zone, day = _zone(depot), now["day"]
    today = [message for message in history.messages if message.day == day]
    feed = [
        s.decision.feed_item
        for s in history.steps
        if isinstance(s, Decided) and s.decision.feed_item and str(s.decision.day) == day
    ]
    yield f"Depot {history.name}, {day} ({zone})"
    if len(feed) > _MOST_LINES:
        yield f"  ... {len(feed) - _MOST_LINES} earlier changes; --until shows them"
    for item in feed[-_MOST_LINES:]:
        yield f"  {datetime.fromtimestamp(item.time, zone):%H:%M:%S}  {_feed_line(item)}"

    begins = depot.opening.begins if depot.opening else 0
    events = Counter(
        s.type.removeprefix("meterroute.") for s in history.steps if isinstance(s, Applied) and s.time >= begins
    )
    routes = sum(message.worker is not None for message in today)
    yield f"Events: {events.total()}" + "".join(f", {count} {kind}" for kind, count in sorted(events.items()))
    yield f"Published: {routes} routes and {len(today) - routes} plans; tasks changed hands {_handovers(today)} times"
    yield f"At {datetime.fromtimestamp(max(depot.clock, today[-1].time), zone):%H:%M:%S}, revision {now['revision']}:"
    for worker, tasks in now["routes"].items():
        yield f"  {worker}: {' '.join(tasks) or '-'}"
    for item in now["unassigned"]:
        yield f"  unassigned: {item['task']} ({item.get('reason')})"


def _feed_line(item: FeedItem) -> str:
    events = [" ".join(filter(None, what)) for what in item.events] or ["the clock or further search"]
    if item.event_count > len(item.events):
        events.append(f"{item.event_count - len(item.events)} more")
    changes = [
        " ".join([worker, *[f"+{added}"] * bool(added), *[f"-{removed}"] * bool(removed), *["reordered"] * reordered])
        for worker, added, removed, reordered in item.changes
    ]
    return ", ".join(events) + (f" -> {', '.join(changes)}" if changes else "")


def _handovers(messages: list[Message]) -> int:
    holder: dict[str, str] = {}
    count = 0
    for message in sorted(messages, key=lambda message: message.revision):
        for task in message.tasks if message.worker else ():
            count += holder.get(task, message.worker) != message.worker
            holder[task] = message.worker or ""
    return count


def task_report(history: History, task: str) -> Iterator[str]:
    """The events about a task, and each change of who holds it with the events that caused it."""
    events = [step for step in history.steps if isinstance(step, Applied)]
    about = {
        e.id: f"{e.type.removeprefix('meterroute.')} {e.data.get('task') or e.data.get('worker') or ''}".strip()
        for e in events
    }
    lines = [
        (e.time, 0, f"{about[e.id]}{' by ' + e.data['worker'] if e.data.get('worker') else ''} ({e.id})")
        for e in events
        if e.data.get("task") == task
    ]
    holders: dict[str, Message] = {}
    place = None
    for message in sorted(history.messages, key=lambda message: message.revision):
        if message.worker is not None:
            holders.pop(message.worker, None)
            holders |= {message.worker: message} if task in message.tasks else {}
            continue
        now = f"held by {', '.join(holders)}" if holders else None
        if task in message.tasks:
            now = f"unassigned ({message.data['unassigned'][message.tasks.index(task)].get('reason')})"
        if now != place:
            causes = message.data.get("caused_by", [])
            why = (
                ", ".join(f"{about.get(cause, 'event')} ({cause})" for cause in causes[-3:])
                or "the clock or further search"
            )
            more = f" and {len(causes) - 3} more" if len(causes) > 3 else ""
            lines.append(
                (
                    message.time,
                    message.revision,
                    f"{now or 'no longer planned'}, at revision {message.revision}, after {why}{more}",
                )
            )
            place = now
    if lines:
        zone = _zone(history.depot())
        yield f"Task {task} of depot {history.name}"
        yield from (
            f"  {datetime.fromtimestamp(time, zone):%Y-%m-%d %H:%M:%S}  {text}"
            for time, _, text in sorted(lines, key=lambda line: line[:2])
        )
