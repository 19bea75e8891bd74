"""How two drafts of one depot differ."""

import math
from collections.abc import Collection, Iterator, Sequence
from datetime import date
from functools import cached_property

from consumers.day.draft import Draft, PlannedRoute, PlannedStop, minutes_past
from consumers.day.situation import Situation
from consumers.day.state import TaskDescription

# An appointment that is late already is not harmed by less.
_LATER_MINUTES = 1


def list_of(draft: Draft, worker: str) -> list[str]:
    return [stop.task for stop in draft.routes[worker].stops] if worker in draft.routes else []


def changed_lists(before: Draft, after: Draft) -> list[str]:
    return sorted(w for w in before.routes.keys() | after.routes.keys() if list_of(before, w) != list_of(after, w))


def differing_workers(before: Draft, after: Draft) -> set[str]:
    """Those whose list, times or cost differ."""

    def outline(route: PlannedRoute | None) -> object:
        return route and (round(route.cost, 4), [(stop.task, round(stop.eta)) for stop in route.stops])

    return {
        w for w in before.routes.keys() | after.routes if outline(before.routes.get(w)) != outline(after.routes.get(w))
    }


def unrelated_workers(before: Draft, after: Draft, tasks: Collection[str], workers: Collection[str]) -> set[str]:
    """Those whose list changed, and whom no chain of handovers links to one of these tasks or workers."""
    held = {worker: {*list_of(before, worker), *list_of(after, worker)} for worker in changed_lists(before, after)}
    reached = set(tasks)
    while linked := [worker for worker, own in held.items() if worker in workers or not reached.isdisjoint(own)]:
        reached.update(*(held.pop(worker) for worker in linked))
    return set(held)


def with_routes_of(draft: Draft, other: Draft, workers: Collection[str]) -> Draft:
    """The draft, with these workers' routes as the other has them."""
    tasks = {task for worker in workers for each in (draft, other) for task in list_of(each, worker)}
    unassigned = {task: why for task, why in draft.unassigned.items() if task not in tasks}
    unassigned |= {task: why for task, why in other.unassigned.items() if task in tasks}
    return draft._replace(routes=draft.routes | {w: other.routes[w] for w in workers}, unassigned=unassigned)


def is_promise(task: TaskDescription, situation: Situation) -> bool:
    if isinstance(task.due, date):
        due_today = task.due <= situation.opening.day
    else:
        due_today = task.due is not None and task.due <= situation.horizon
    return due_today or (task.window is not None and task.window[1] <= situation.horizon)


def overtime_of(draft: Draft) -> dict[str, float]:
    """In minutes, for each worker."""
    routes = ((member, draft.routes[member.worker]) for member in draft.situation.crew)
    return {m.worker: minutes_past(r.home_at, m.shift[1]) if r.stops and r.home_at else 0 for m, r in routes}


class Placement:
    """Where a draft has each task."""

    def __init__(self, draft: Draft) -> None:
        self.draft = draft
        self.holders = {stop.task: worker for worker, route in draft.routes.items() for stop in route.stops}
        self.stops = {stop.task: stop for route in draft.routes.values() for stop in route.stops}
        self.late = {
            task: minutes
            for task, stop in self.stops.items()
            if stop.description.window and (minutes := stop.late_minutes)
        }


class Difference:
    def __init__(self, before: Placement, after: Draft, subjects: Sequence[str]) -> None:
        self.before, self.after = before, Placement(after)
        self.subjects = subjects
        """The tasks that the events are about."""
        self.cost_change = round(after.cost - before.draft.cost, 4) + 0.0
        self.late = sorted(self.after.late.keys() - self.before.late.keys())
        self.on_time = sorted((self.before.late.keys() - self.after.late.keys()) & self.after.stops.keys())
        self.unassigned = sorted(after.unassigned.keys() - before.draft.unassigned.keys())
        self.assigned = sorted(before.draft.unassigned.keys() & self.after.stops.keys())

    @cached_property
    def moved(self) -> list[str]:
        held = self.before.holders
        return sorted(task for task, worker in self.after.holders.items() if held.get(task, worker) != worker)

    def broken_promises(self) -> Iterator[str]:
        """Those that are dropped, are later than they were, or are no longer done by their due time."""
        before, situation = self.before, self.after.draft.situation
        for task in self.unassigned:
            if task in before.stops and is_promise(before.stops[task].description, situation):
                yield task
        for task, minutes in self.after.late.items():
            if minutes > before.late.get(task, -math.inf) + _LATER_MINUTES:
                yield task
        for task, stop in self.after.stops.items():
            if stop.description.due and _is_overdue(stop) and task in before.stops:  # noqa: SIM102
                if not _is_overdue(before.stops[task]):
                    yield task


def _is_overdue(stop: PlannedStop) -> bool:
    due = stop.description.due
    return isinstance(due, float) and stop.eta + 60 * stop.service_minutes > due
