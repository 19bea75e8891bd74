"""The board's feed: which task went from whom to whom, and why."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

from consumers.day.state import Alert, Cause, Change, Depot, FeedItem, Handover, TaskStage, TrafficNews, Why

_ROUTINE = ("task.started", "task.arrived", "task.completed", "worker.moved")
_EVENTS_NAMED = 3
# The feed is written with the depot several times a second, so its size follows the depot's.
_ITEMS = (100, 500)
_HANDOVERS_A_TASK = 3

_BY_TASK_EVENT: dict[str, Why] = {
    "task.reopened": "reopened",
    "task.released": "released",
    "task.started": "taken",
    "task.arrived": "taken",
}
_BY_STAGE: dict[TaskStage, Why] = {TaskStage.CANCELLED: "cancelled", TaskStage.FAILED: "failed"}
_BY_WORKER_EVENT: dict[str, Why] = {"worker.left": "left", "worker.paused": "paused"}


class ListChange(NamedTuple):
    worker: str
    added: list[str]
    removed: list[str]
    reordered: bool


class Outcome(NamedTuple):
    """What one decision changes."""

    revision: int
    time: float
    lists: list[ListChange]
    left_out: Collection[str]
    """The tasks that the last plan did not leave out."""
    silent: Collection[str]
    alerts: tuple[Alert, ...]
    """The new ones."""
    first_of_day: bool


def item_of(depot: Depot, causes: Sequence[Cause], outcome: Outcome) -> FeedItem | None:
    """Working through a list as planned is not worth an item."""
    notable = [cause.what for cause in causes if cause.what[0] not in _ROUTINE]
    givers = {task: each.worker for each in outcome.lists for task in each.removed if not _is_completed(depot, task)}
    lost = Counter(givers.values())
    changes = [
        Change(worker, len(added), lost[worker], reordered)
        for worker, added, _, reordered in outcome.lists
        if added or reordered or worker in lost
    ]
    if not (changes or notable or outcome.alerts):
        return None
    events = notable or [cause.what for cause in causes]
    named = events[-_EVENTS_NAMED:]
    edited = tuple(task for kind, task in named if kind == "task.added" and _was_planned(depot, task))
    # Who got each task in the morning follows from who has it now, and from the handovers since.
    handovers = () if outcome.first_of_day else tuple(_handovers(depot, causes, outcome, givers))
    traffic = _latest_traffic(depot) if ("traffic.changed", "") in named else None
    news = (handovers, edited, traffic, outcome.first_of_day)
    return FeedItem(outcome.revision, outcome.time, named, len(events), changes, outcome.alerts, *news)


def append(depot: Depot, item: FeedItem) -> None:
    """The oldest items go once there are too many of them, or of their handovers."""
    length = min(max(_ITEMS[0], len(depot.tasks)), _ITEMS[1])
    feed = [*depot.feed[1 - length :], item]
    if item.handovers:
        excess = sum([len(each.handovers) for each in feed]) - _HANDOVERS_A_TASK * max(len(depot.tasks), _ITEMS[0])
        while excess > 0 and len(feed) > 1:
            excess -= len(feed.pop(0).handovers)
    depot.feed = feed


def _is_completed(depot: Depot, task: str) -> bool:
    return task not in depot.tasks or depot.tasks[task].status.stage == TaskStage.COMPLETED


def _was_planned(depot: Depot, task: str) -> bool:
    return task in depot.unassigned or any(task in route.tasks for route in depot.routes.values())


def _handovers(
    depot: Depot, causes: Sequence[Cause], outcome: Outcome, givers: Mapping[str, str]
) -> Iterator[Handover]:
    takers = {task: each.worker for each in outcome.lists for task in each.added}
    of_tasks = {subject: kind for _, _, _, (kind, subject) in causes if kind.startswith("task.")}
    of_workers = {w: kind for _, _, _, (kind, w) in causes if kind.startswith("worker.") and kind not in _ROUTINE}

    def why(task: str, giver: str | None, taker: str | None) -> Why:
        known, event = depot.tasks.get(task), of_tasks.get(task, "")
        if known and taker is None and known.status.stage in _BY_STAGE:
            return _BY_STAGE[known.status.stage]
        if event in _BY_TASK_EVENT:
            return _BY_TASK_EVENT[event]
        if event == "task.added" and known and (description := known.description):
            if giver is None and task not in depot.unassigned:
                return "new"
            return "pinned" if taker and description.pinned == taker else "urgent" if description.urgent else "edited"
        if giver in outcome.silent:
            return "silent"
        joined = of_workers.get(taker or "") == "worker.joined"
        return _BY_WORKER_EVENT.get(of_workers.get(giver or "", ""), "joined" if joined else "replanned")

    for task in dict.fromkeys([*takers, *givers, *outcome.left_out]):
        giver, taker = givers.get(task), takers.get(task)
        yield Handover(task, giver, taker, why(task, giver, taker))


def _latest_traffic(depot: Depot) -> TrafficNews | None:
    report = max([*depot.legs.values(), *depot.areas.values()], key=lambda each: each.time, default=None)
    if report is None:
        return None
    points = report.shape.points if report.shape else report.path
    return TrafficNews(report.level, report.starts, report.leg, report.osm_way, points[0] if points else None)
