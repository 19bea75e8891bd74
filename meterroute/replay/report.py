"""A day in words."""

from collections import Counter
from collections.abc import Iterator
from datetime import datetime, tzinfo
from typing import Any

from consumers.day import learning, queries
from consumers.day.state import Depot, FeedItem
from consumers.storage.formats import Applied, Decided, Forgotten
from meterroute.replay.alerts import alert_line
from meterroute.replay.appointments import Appointments
from meterroute.replay.event_list import action_line
from meterroute.replay.history import History, Replaced, redo, zone_of
from meterroute.replay.irregular import IrregularEvents
from meterroute.replay.messages import Message
from schemas.api import user_in

_MOST_LINES = 200


def state(history: History) -> dict[str, Any]:
    held = history.latest()
    newest, plan = max(held.values(), key=lambda message: message.revision), held.get(None)
    alerts = plan.data.get("alerts") if plan else None
    return {
        "day": newest.day,
        "revision": newest.revision,
        "routes": {worker: list(held[worker].tasks) for worker in sorted(filter(None, held))},
        "unassigned": plan.data["unassigned"] if plan else [],
    } | ({"alerts": alerts} if alerts else {})


def day_report(history: History) -> Iterator[str]:
    now, depot = state(history), history.first_depot()
    appointments, irregular = Appointments(), IrregularEvents()
    for step, remark in redo(depot, history.told_steps):
        if isinstance(step, Applied):
            appointments.note(depot, step)
            irregular.note(depot, step, remark)
        elif isinstance(step, Replaced | Forgotten):
            appointments.note_replacement(depot)
    zone, day = zone_of(depot), now["day"]
    today = [message for message in history.messages if message.day == day]
    feed = [
        s.decision.feed_item
        for s in history.steps
        if isinstance(s, Decided) and s.decision.feed_item and str(s.decision.day) == day
    ]
    yield f"Depot {history.name}, {day} ({zone})"
    yield from _feed_lines(feed, zone)

    begins = queries.day_begins(depot)
    applied = [event for event in history.events(since_forgotten=True) if event.time >= begins]
    yield from _actions(applied, zone)
    events = Counter(event.type.removeprefix("meterroute.") for event in applied)
    routes = sum(message.worker is not None for message in today)
    yield f"Events: {events.total()}" + "".join(f", {count} {kind}" for kind, count in sorted(events.items()))
    yield f"Published: {routes} routes and {len(today) - routes} plans; tasks changed hands {_handovers(today)} times"
    yield from appointments.lines(depot)
    if alerts := Counter(alert.kind for item in feed for alert in item.alerts):
        yield f"Alerts: {alerts.total()}" + "".join(f", {count} {kind}" for kind, count in sorted(alerts.items()))
    yield from _learned(depot)
    yield from irregular.lines(begins, zone)
    yield f"At {datetime.fromtimestamp(max(depot.clock, today[-1].time), zone):%H:%M:%S}, revision {now['revision']}:"
    for worker, tasks in now["routes"].items():
        yield f"  {worker}: {' '.join(tasks) or '-'}"
    for item in now["unassigned"]:
        yield f"  unassigned: {item['task']} ({item.get('reason')})"
    for alert in depot.alerts:
        yield f"  {alert_line(alert)}"
    if history.is_forgotten:
        yield "The depot has since been forgotten, and its routes withdrawn."


def _feed_lines(feed: list[FeedItem], zone: tzinfo) -> Iterator[str]:
    """Of a long day, only the last changes, but every alert."""
    left_out = len(feed) - _MOST_LINES
    if left_out > 0:
        yield f"  ... {left_out} earlier changes; --until shows them"
    for index, item in enumerate(feed):
        lines = [_feed_line(item)] * (index >= left_out) + [alert_line(alert) for alert in item.alerts]
        yield from (f"  {datetime.fromtimestamp(item.time, zone):%H:%M:%S}  {line}" for line in lines)


def _actions(events: list[Applied], zone: tzinfo) -> Iterator[str]:
    sent = [(event, user) for event in events if (user := user_in(event.source))]
    if sent:
        yield f"Dispatchers' actions: {len(sent)}" + ("; --events shows them all" if len(sent) > _MOST_LINES else "")
    for event, user in sent[-_MOST_LINES:]:
        yield f"  {datetime.fromtimestamp(event.time, zone):%H:%M:%S}  {action_line(event, user)}"


def _learned(depot: Depot) -> Iterator[str]:
    durations = learning.learn(depot.samples if depot.opening and depot.opening.learn else ())
    if durations.kinds:
        yield "Booked and learned minutes:"
    for kind, (factor, samples, booked) in sorted(durations.kinds.items(), key=lambda item: item[0] or ""):
        yield f"  {kind or '(no kind)'}: booked {booked:.0f}, learned {booked * factor:.0f}, from {samples} visits"
    if durations.workers:
        yield "Pace, as a multiple of the learned minutes:"
    for worker, (factor, samples, _) in sorted(durations.workers.items()):
        yield f"  {worker}: {factor:.2f}, from {samples} visits"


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
