"""What would mend an alert or an unassigned task. Each candidate is previewed, and those that do not mend it go."""

import math
from collections.abc import Callable, Iterable, Iterator
from datetime import timedelta
from itertools import islice
from typing import NamedTuple

from consumers.day.alerts import alerts_of
from consumers.day.crew import CrewMember
from consumers.day.state import TaskDescription, TaskStage
from consumers.planning.difference import Difference, is_promise, overtime_of
from consumers.planning.what_if import WhatIf
from consumers.travel.geo import distance_km
from meterroute.api.descriptions import Json, moment, period, task_fields, version_of, worker_fields
from meterroute.api.effects import preview_of
from meterroute.api.reading import type_of, validated
from meterroute.web.errors import RequestError
from schemas.api import Action, Remedy, RemedyKind, RemedyRequest
from schemas.events import Data, Event
from schemas.fields import Period
from schemas.limits import Limits
from schemas.reading import Refusal

_WORKERS_TRIED, _WORKERS_OFFERED = 4, 2
_OVERTIME_WORKERS, _OVERTIME_MINUTES = 2, (30, 60, 120)
_WINDOWS_TRIED = 5
_STEP_SECONDS = 1800


class _Candidate(NamedTuple):
    kind: RemedyKind
    events: list[Action]
    task: str | None = None
    worker: str | None = None
    minutes: float | None = None
    window: Json | None = None


class RemedySearch:
    """For one request."""

    def __init__(self, what_if: WhatIf, limits: Limits, event_of: Callable[[Data], Event]) -> None:
        self._what_if, self._limits, self._event_of = what_if, limits, event_of
        self._depot, self._plan, self._situation = what_if.depot, what_if.before, what_if.before.draft.situation
        self._alerts = alerts_of(what_if.before.draft, self._depot.alerts)

    def run(self, wanted: RemedyRequest) -> list[Remedy]:
        if wanted.task is not None:
            if wanted.task not in self._plan.stops and wanted.task not in self._plan.draft.unassigned:
                raise RequestError("no_task", "is not an open task of this depot", "task")
            found = self._for_task(wanted.task, wanted.task)
        elif wanted.worker is None:
            raise Refusal("task: is required, or worker in its place")
        elif wanted.worker in self._plan.draft.routes:
            found = self._for_worker(wanted.worker)
        else:
            raise RequestError("no_worker", "is not on the crew", "worker")
        return sorted(found, key=_harm)

    def _for_task(self, task: str, subject: str) -> list[Remedy]:
        """`subject` is the task itself, or the worker who would be relieved of it."""
        known = self._depot.tasks[task]
        assert known.description is not None
        if known.status.stage == TaskStage.ARRIVED and task in self._plan.stops:
            return []
        description, holder = known.description, self._plan.holders.get(task)
        able = self._nearest_able(description)
        others = [member.worker for member in able if member.worker != holder][:_WORKERS_TRIED]
        pins = (_Candidate("other_worker", [self._edit(task, worker=other)], task, other) for other in others)
        found = sorted(self._mending(pins, subject), key=_harm)[:_WORKERS_OFFERED]
        if description.pinned:
            found += self._mending([_Candidate("unpin", [self._edit(task, worker=None)], task)], subject)
        if subject == task:
            for member in [m for m in able if description.pinned in (None, m.worker)][:_OVERTIME_WORKERS]:
                found += islice(self._mending(self._longer_days(task, description, member), subject), 1)
        later = list(islice(self._mending(self._later_windows(task, description), subject), 1))
        return found + (later or list(self._mending(self._next_day(task, description), subject)))

    def _for_worker(self, worker: str) -> list[Remedy]:
        kinds = {alert.kind for alert in self._alerts if alert.worker == worker and alert.kind != "at_risk"}
        route, found = self._plan.draft.routes[worker], list[Remedy]()
        ahead = route.stops[route.started :]
        if "overtime" in kinds and ahead:
            found += self._for_task(ahead[-1].task, worker)
        threatened = (a.task for a in self._alerts if a.worker == worker and a.kind in ("late", "at_risk"))
        if task := next(filter(None, threatened), None):
            found += self._for_task(task, task)
        if "silent" in kinds:
            leaving = Action(type="worker.left", data={"worker": worker})
            found += self._mending([_Candidate("send_home", [leaving], worker=worker)], worker)
        return found

    def _nearest_able(self, task: TaskDescription) -> list[CrewMember]:
        def km(member: CrewMember) -> float:
            places = [stop.description.location for stop in self._plan.draft.routes[member.worker].stops]
            # One with nothing to do is the likeliest to have time.
            return min((distance_km(place, task.location) for place in places), default=0)

        return sorted(
            (m for m in self._situation.crew if m.skills.issuperset(task.skills) and not m.silent_since), key=km
        )

    def _edit(self, task: str, **changes: object) -> Action:
        version = version_of(self._depot, task)
        return Action(type="task.added", data={"task": task, **changes}, merge=True, version=version)

    def _longer_days(self, task: str, description: TaskDescription, member: CrewMember) -> Iterator[_Candidate]:
        """Overtime serves only promises and urgent tasks. Other work needs a longer shift."""
        # Describing a worker again would end their pause.
        if member.shift[1] == math.inf or member.pause[1] > self._situation.clock:
            return
        for minutes in _OVERTIME_MINUTES:
            change: Json = {"shift": period(self._depot, member.shift[0], member.shift[1] + 60 * minutes)}
            if description.urgent or is_promise(description, self._situation):
                change = {"overtime_minutes": min(member.overtime / 60 + minutes, 24 * 60)}
            joining = Action(type="worker.joined", data={"worker": member.worker, **change}, merge=True)
            yield _Candidate("overtime", [joining], task, member.worker, minutes)

    def _later_windows(self, task: str, description: TaskDescription) -> Iterator[_Candidate]:
        """Of the same length or half an hour, on the half hour, and spread over what is left of the day."""
        if description.window is None or not self._situation.crew:
            return
        (opens, closes), situation = description.window, self._situation
        length = max(closes - opens, _STEP_SECONDS)
        first = math.ceil(max(min(closes, opens + 2 * _STEP_SECONDS), situation.clock, opens + 1) / _STEP_SECONDS)
        ends = min(situation.horizon, max(member.shift[1] for member in situation.crew))
        for steps in (2**attempt - 1 for attempt in range(_WINDOWS_TRIED)):
            if (start := (first + steps) * _STEP_SECONDS) < ends:
                window = period(self._depot, start, start + length)
                yield _Candidate("later_window", [self._edit(task, window=window)], task, window=window)

    def _next_day(self, task: str, description: TaskDescription) -> Iterator[_Candidate]:
        if description.window and description.window[0] < self._situation.horizon:
            start, end = (moment(self._depot, time) for time in description.window)
            days = timedelta(days=max(1, (moment(self._depot, self._situation.clock).date() - start.date()).days + 1))
            window = {"start": (start + days).isoformat(), "end": (end + days).isoformat()}
            yield _Candidate("later_day", [self._edit(task, window=window)], task, window=window)

    def _mending(self, candidates: Iterable[_Candidate], subject: str) -> Iterator[Remedy]:
        for each in candidates:
            try:
                difference = self._what_if.difference([self._event_of(self._data(action)) for action in each.events])
            except Refusal:
                continue
            if self._mends(each, difference, subject):
                yield Remedy(
                    kind=each.kind,
                    task=each.task,
                    worker=each.worker or difference.after.holders.get(each.task or ""),
                    minutes=each.minutes,
                    window=Period.model_validate(each.window) if each.window else None,
                    events=each.events,
                    effect=preview_of(self._depot, difference),
                )

    def _data(self, action: Action) -> Data:
        depot, known = self._depot, {}
        if action.type == "task.added" and (description := depot.tasks[action.data["task"]].description):
            known = task_fields(depot, description)
        elif action.merge and (profile := depot.workers[action.data["worker"]].profile):
            known = worker_fields(depot, profile)
        return validated(type_of(action), depot.id, known | action.data, self._limits)

    def _mends(self, candidate: _Candidate, difference: Difference, subject: str) -> bool:
        if candidate.task is None:
            return True
        after = difference.after
        if candidate.kind == "later_day":
            placed = candidate.task in after.draft.unassigned
        else:
            alerts = alerts_of(after.draft, self._alerts)
            warned = any(alert.task == candidate.task and alert.kind in ("late", "at_risk") for alert in alerts)
            placed = candidate.task in after.stops and not warned
        if subject == candidate.task:
            return placed
        return placed and overtime_of(after.draft)[subject] < overtime_of(self._plan.draft)[subject]


def _harm(remedy: Remedy) -> tuple[int, bool, bool, float]:
    """Harm to others counts most, and then troubling the customer."""
    effect = remedy.effect
    hurt = {*effect.late, *effect.unassigned} - {remedy.task}
    return (
        len(hurt),
        remedy.kind == "later_day",
        remedy.kind == "later_window",
        effect.cost_change + effect.overtime_change,
    )
