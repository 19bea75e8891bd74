"""A day's figures, from the depot's state."""

from collections import Counter
from collections.abc import Iterator
from datetime import timedelta
from itertools import pairwise

from pydantic_core import from_json

from consumers.day import queries
from consumers.day.state import Depot, Opening, Status, Step, Task, TaskStage, Worker
from consumers.day.task_status import reports_of
from consumers.travel import Conditions, Place, Router
from consumers.travel.geo import Point
from consumers.travel.routers import RouterFactory
from meterroute.api.descriptions import moment
from meterroute.replay.appointments import Appointment, _appointment, _is_of_the_day
from schemas.api import AppointmentCounts, Figures, TaskCounts, WorkerFigures


def figures_of(depot: Depot, routers: RouterFactory, over: bool = False, now: float = 0) -> Figures:
    """The depot must have opened a day. That is `over` once it is closed, or if the caller says so."""
    opening = depot.opening
    assert opening is not None
    over, now = over or not queries.is_open(depot), max(now, depot.clock)
    router = routers.router_for(opening.location, opening.datum)
    router.set_conditions(Conditions(queries.time_weight(depot), (), {}), [])
    outcomes = Counter((_outcome(each, now, over), each.status.worker) for each in _appointments(depot))
    crew = {name: w for name, w in sorted(depot.workers.items()) if _was_on_duty(depot, w)}
    workers = [_WorkerDay(depot, opening, name, now, over).figures(router, outcomes) for name in crew]
    totals = Counter(outcome for outcome, _ in outcomes.elements())
    ended = (task.status for task in depot.tasks.values() if task.description and task.status.time >= opening.begins)
    return Figures(
        depot=depot.id,
        day=opening.day,
        live=not over,
        time=moment(depot, round(now)),
        appointments=AppointmentCounts(**{name: totals[name] for name in AppointmentCounts.model_fields}),
        tasks=TaskCounts(
            done=sum(worker.done for worker in workers),
            failed=sum(worker.failed for worker in workers),
            cancelled=sum(status.stage == TaskStage.CANCELLED for status in ended),
            open=sum(task.description is not None and not task.status.final for task in depot.tasks.values()),
            unassigned=len(depot.unassigned),
        ),
        km=round(sum(worker.km for worker in workers), 1),
        km_planned=round(sum(worker.km_planned for worker in workers), 1),
        overtime_minutes=round(sum(worker.overtime_minutes for worker in workers), 1),
        workers=workers,
    )


def _appointments(depot: Depot) -> Iterator[Appointment]:
    for name, task in depot.tasks.items():
        for each in (*_rebooked(name, task), _appointment(name, task)):
            if each and _is_of_the_day(each, depot):
                yield each


def _rebooked(name: str, task: Task) -> Iterator[Appointment | None]:
    """Earlier windows still count if they had passed, or the worker had come, when the task got another."""
    reports = reports_of(task)
    for old, new in pairwise(reports.bookings):
        if task.description and old.window and old.window != new.window:
            if reports.progress.stage == TaskStage.FAILED and old.time <= reports.progress.time < new.time:
                then = task.description._replace(window=old.window)
                yield _appointment(name, Task(then, reports.progress, trip=task.trip))
            elif old.window[1] < new.time:
                yield Appointment(name, old.window, Status(), None, False)


def _outcome(appointment: Appointment, now: float, over: bool) -> str:
    if appointment.begun is not None:
        return "late" if appointment.late_minutes else "kept"
    return "missed" if over or appointment.window[1] < now else "to_come"


def _was_on_duty(depot: Depot, worker: Worker) -> bool:
    begins = queries.day_begins_for(depot, worker)
    joined = worker.profile is not None and worker.profile.time >= begins
    return joined or any(visit.time >= begins for visit in worker.visits.values())


class _WorkerDay:
    def __init__(self, depot: Depot, opening: Opening, name: str, now: float, over: bool) -> None:
        self._depot, self._opening, self._name, self._now = depot, opening, name, now
        self._worker = worker = depot.workers[name]
        self._begins = queries.day_begins_for(depot, worker)
        self._visits = sorted((v.time, task) for task, v in worker.visits.items() if v.time >= self._begins)
        self._at_work = not over and queries.is_present(depot, worker)
        shift = worker.profile and worker.profile.shift
        tomorrow = queries.midnight(opening.day + timedelta(days=1), opening.timezone)
        self._shift = shift if shift and shift[0] < tomorrow else None

    def figures(self, router: Router, outcomes: Counter[tuple[str, str | None]]) -> WorkerFigures:
        name, route = self._name, self._depot.routes.get(self._name) if self._at_work else None
        legs = router.legs(list(pairwise(map(Place, self._path())))) if self._visits else []
        home_at = self._visits[-1][0] + 60 * legs[-1].minutes if self._visits else 0
        expected_home = (route.home_at or 0) if route and route.tasks else home_at
        stages = Counter(self._stage(task) for _, task in self._visits)
        return WorkerFigures(
            worker=name,
            done=stages[TaskStage.COMPLETED],
            failed=stages[TaskStage.FAILED],
            planned=len(route.tasks) if route else 0,
            kept=outcomes["kept", name],
            late=outcomes["late", name],
            km=round(sum(leg.km for leg in (legs[:-1] if self._at_work else legs)), 1),
            km_planned=round(from_json(route.message)["data"]["distance_km"], 1) if route else 0,
            hours_on_duty=round(self._seconds_on_duty(home_at, bool(route and route.tasks)) / 3600, 2),
            hours_worked=round(sum(self._worker.visits[task].minutes or 0 for _, task in self._visits) / 60, 2),
            overtime_minutes=round(max(0, expected_home - self._shift[1]) / 60, 1) if self._shift else 0,
        )

    def _stage(self, name: str) -> TaskStage | None:
        """How their visit ended. None for one that no longer counts."""
        if (task := self._depot.tasks.get(name)) is None:
            return None
        if (task.status.stage, task.status.worker) == (TaskStage.COMPLETED, self._name):
            return TaskStage.COMPLETED
        end = reports_of(task).end
        return None if (end.stage, end.worker) == (TaskStage.COMPLETED, self._name) else TaskStage.FAILED

    def _path(self) -> list[Point]:
        worker, home = self._worker, self._opening.location
        start = (
            worker.joined_at
            if worker.joined_at and self._begins <= worker.joined_at.time <= self._visits[0][0]
            else None
        )
        visited = (queries.task_location(self._depot, task) for _, task in self._visits)
        points = [start.location if start else home, *visited, (worker.profile and worker.profile.end) or home]
        return [point if point and point.geo == home.geo else home for point in points if point]

    def _seconds_on_duty(self, home_at: float, has_stops: bool) -> float:
        """From joining, or their shift's start, until they left or their work and their shift were both over."""
        worker, notes = self._worker, [note for note in self._worker.diary if note.time >= self._begins]
        joins = [note.time for note in notes if note.step == Step.JOINED]
        reports = [note.time for note in notes if note.step in (Step.STARTED, Step.ARRIVED, Step.ENDED)]
        due = max(min(joins, default=self._now), self._shift[0] if self._shift else self._opening.time)
        start, end = min([due, *reports]), max([home_at, *reports, self._shift[1] if self._shift else 0])
        rejoined = min((time for time in joins if time > worker.left), default=None)
        closed = self._depot.closing[1] if self._depot.closing and not queries.is_open(self._depot) else None
        if self._at_work and (has_stops or not self._shift):
            end = self._now
        elif joins and rejoined is None:
            end = max([worker.left, *reports])
        elif closed and not self._shift:
            end = closed
        if closed:
            end = min(end, max(closed, home_at))
        away = rejoined - worker.left if rejoined and worker.left > start else 0
        return max(0, min(end, max(self._now, 0 if self._at_work else home_at)) - start - away)
