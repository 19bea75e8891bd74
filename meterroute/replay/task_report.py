"""One task's part in the days, in words."""

import math
from collections.abc import Iterator
from datetime import datetime
from typing import NamedTuple

from consumers.day.remarks import WHAT_IS_DONE
from consumers.day.state import Depot, Status, TaskStage
from consumers.storage.formats import Applied, Decided
from meterroute.replay.alerts import alert_line
from meterroute.replay.event_list import about, came_from
from meterroute.replay.history import History, Replaced, empties, redo, zone_of
from meterroute.replay.irregular import remarks_on
from meterroute.replay.messages import Message
from meterroute.replay.origins import Origins

_REPORTS = ("task.started", "task.arrived", "task.completed", "task.failed", "task.cancelled")
_UNDONE = {TaskStage.COMPLETED: "completion", TaskStage.CANCELLED: "cancellation", TaskStage.FAILED: "failed visit"}
_FORGOTTEN = "after this the depot was forgotten, and the task with it"
_RESTORED = "after this the depot was restored from a backup, which had the task as it was earlier or not at all"


class _Line(NamedTuple):
    time: float
    revision: int
    """0 for an event, which so comes before the messages that answer it."""
    text: str


def task_report(history: History, task: str, origins: Origins | None = None) -> Iterator[str]:
    """The events about a task and what they corrected, its alerts, and each change of who holds it, with its causes."""
    depot, lines = history.first_depot(), list(_holders(history, task))
    before, clock, zone = _status(depot, task), depot.clock, zone_of(depot)
    known = task in depot.tasks
    for step, remark in redo(depot, history.steps):
        if isinstance(step, Decided) and (item := step.decision.feed_item):
            lines += [_Line(item.time, item.revision, alert_line(each)) for each in item.alerts if each.task == task]
        elif isinstance(step, Applied) and step.data.get("task") == task:
            after = _status(depot, task)
            notes = [_effect(step, before, after), *(WHAT_IS_DONE[each] for each in remarks_on(step, remark))]
            said = "; ".join(filter(None, notes))
            event = f"{about(step)}{_worker(step)} ({step.id}){came_from(step, origins)}"
            lines.append(_Line(step.time, 0, f"{event}{said and ': '}{said}"))
            before = after
        elif empties(step) or isinstance(step, Replaced):
            after = _status(depot, task)
            if known and (after != before or task not in depot.tasks):
                lines.append(_Line(clock, depot.revision + 1, _FORGOTTEN if empties(step) else _RESTORED))
            before = after
        known, clock = task in depot.tasks, depot.clock
        zone = zone_of(depot) if depot.opening else zone
    if lines:
        yield f"Task {task} of depot {history.name}"
        for time, _, text in sorted(lines, key=lambda line: line[:2]):
            yield f"  {datetime.fromtimestamp(time, zone):%Y-%m-%d %H:%M:%S}  {text}"


def _status(depot: Depot, task: str) -> Status:
    if task in depot.ended:
        return Status(depot.ended[task], TaskStage.COMPLETED)
    return depot.tasks[task].status if task in depot.tasks else Status()


def _kind(event: Applied) -> str:
    return event.type.removeprefix("meterroute.")


def _worker(event: Applied) -> str:
    if not (worker := event.data.get("worker")):
        return ""
    return f" by {worker}" if _kind(event) in _REPORTS else f", pinned to {worker}"


def _effect(event: Applied, before: Status, after: Status) -> str | None:
    """What it did, where its type does not say so."""
    kind, undone = _kind(event), before.stage != TaskStage.WAITING == after.stage
    if kind in _REPORTS:
        return "overruled by what is stamped later" if after == before and after.time != event.time else None
    if kind == "task.reopened" and before.stage in _UNDONE and after != before:
        return f"open again; the {_UNDONE[before.stage]} no longer counts"
    if kind == "task.released":
        return f"{before.worker} is no longer on it" if undone else None
    if undone:
        return "rebooked after the failed visit" if before.stage == TaskStage.FAILED else f"taken from {before.worker}"
    if kind == "task.added" and after.final:
        return "it has ended, and only task.reopened opens it again"
    if kind == "task.added" and after.stage == TaskStage.FAILED and event.time > after.time:
        return "not rebooked, since it has no new window and is not newly urgent"
    if after.stage == TaskStage.ARRIVED and event.data.get("worker") not in (None, after.worker):
        return f"it stays with {after.worker}, who has arrived"
    return None


def _holders(history: History, task: str) -> Iterator[_Line]:
    said_of = {event.id: about(event) for event in history.steps if isinstance(event, Applied)}
    holders: dict[str, Message] = {}
    place = None
    for message in sorted(history.messages, key=lambda message: message.revision):
        if message.worker is not None:
            holders.pop(message.worker, None)
            holders |= {message.worker: message} if task in message.tasks else {}
            continue
        holders = {w: m for w, m in holders.items() if history.withdrawn.get(m.revision, math.inf) > message.written}
        now = f"held by {', '.join(holders)}" if holders else None
        if task in message.tasks:
            now = f"unassigned ({message.data['unassigned'][message.tasks.index(task)].get('reason')})"
        if now != place:
            causes = message.data.get("caused_by", [])
            why = ", ".join(f"{said_of.get(cause, 'event')} ({cause})" for cause in causes[-3:])
            more = f" and {len(causes) - 3} more" if len(causes) > 3 else ""
            said = f"{now or 'no longer planned'}, at revision {message.revision}"
            yield _Line(message.time, message.revision, f"{said}, after {why or 'the clock or further search'}{more}")
            place = now
