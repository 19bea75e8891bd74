"""What the current day no longer holds: an ended task's description, and the figures of an earlier day."""

import asyncio
from collections.abc import Callable
from datetime import date, timedelta

from cachetools import TTLCache

from consumers.day import queries
from consumers.day.state import Depot, TaskDescription, TaskStage
from consumers.errors import Unavailable
from consumers.service import Service
from consumers.storage.formats import Applied, Forgotten, Step
from meterroute.api.days import Day
from meterroute.api.figures import figures_of
from meterroute.api.journal import MOST_SECONDS, JournalSearch
from meterroute.api.limits import Gate
from meterroute.api.recent import KEPT_SECONDS
from meterroute.web.errors import RequestError
from schemas.api import Figures
from schemas.events import DATA_BY_TYPE, DayOpened, TaskReport, WorkerMoved

Described = tuple[TaskDescription | None, TaskStage]


class Past:
    def __init__(self, service: Service) -> None:
        self._service = service
        self._gate, self._turn = Gate("searches of the journal", per_second=2, burst=30), asyncio.Lock()
        self._tasks: TTLCache[tuple[str, str, float], Described] = TTLCache(1000, KEPT_SECONDS)
        self._figures: TTLCache[tuple[str, date], Figures] = TTLCache(100, KEPT_SECONDS)

    async def task(self, day: Day, name: str, user: str | None) -> Described:
        """A known task's whole description, or None if that is lost, and its stage."""
        depot, task = day.depot, day.depot.tasks.get(name)
        if task and not (task.status.final and task.description and task.description.time <= task.status.time):
            return task.description, task.status.stage
        ended = task.status.time if task else depot.ended[name]
        for action in reversed(day.recent.actions):
            kept = action.ended if action.applied.data.get("task") == name else None
            if kept and task and task.description and kept.time == task.description.time:
                return kept, task.status.stage
        if (found := self._tasks.get(key := (depot.id, name, ended))) is None:
            found = self._tasks[key] = await self._ended_task(depot.id, name, ended, user)
        return found[0], task.status.stage if task else found[1]

    async def _ended_task(self, depot: str, name: str, ended: float, user: str | None) -> Described:
        descriptions: list[TaskDescription | None] = [None]

        def has_ended(then: Depot, _: Step | None = None) -> bool:
            if (task := then.tasks.get(name)) is None:
                return False
            if task.description and not (task.status.final and task.description.time <= task.status.time):
                descriptions[0] = task.description
            return task.status.final and task.status.time >= ended

        last = await self._search(user, depot, lambda then: then.clock >= ended, has_ended)
        # The end itself may not be committed yet.
        stage = last.tasks[name].status.stage if has_ended(last) else TaskStage.COMPLETED
        return descriptions[0], stage

    async def figures(self, depot: str, day: date, user: str | None) -> Figures:
        if figures := self._figures.get((depot, day)):
            return figures

        def is_too_late(then: Depot) -> bool:
            return then.opening is not None and (then.opening.day > day or then.clock >= _midnight_after(then, day))

        last = await self._search(user, depot, is_too_late, lambda then, step: _ends_the_day(then, step, day))
        if last.opening is None or last.opening.day != day:
            raise RequestError("no_day", "the journal holds no such day of this depot", "day")
        figures = await asyncio.to_thread(figures_of, last, self._service.context.routers, over=True)
        self._figures[depot, day] = figures
        return figures

    async def _search(
        self, user: str | None, depot: str, is_too_late: Callable[[Depot], bool], stops: Callable[[Depot, Step], bool]
    ) -> Depot:
        try:
            with self._gate.entered(user):
                async with asyncio.timeout(MOST_SECONDS), self._turn:
                    return await JournalSearch(self._service, depot, is_too_late, stops).run()
        except TimeoutError:
            raise Unavailable(f"the journal gave no answer in {MOST_SECONDS} s") from None


def _midnight_after(depot: Depot, day: date) -> float:
    assert depot.opening is not None
    return queries.midnight(day + timedelta(days=1), depot.opening.timezone)


def _ends_the_day(depot: Depot, step: Step, day: date) -> bool:
    """The next day's crew and tasks may come before it opens. Only a report can still belong to this one then."""
    if depot.opening is None or depot.opening.day < day:
        return False
    if depot.opening.day > day or isinstance(step, Forgotten):
        return True
    if not isinstance(step, Applied):
        return False
    if step.type == DayOpened.TYPE and step.data["day"] > day.isoformat():
        return True
    if step.time < _midnight_after(depot, day) or issubclass(DATA_BY_TYPE[step.type], TaskReport | WorkerMoved):
        return False
    shifts = (worker.profile.shift for worker in depot.workers.values() if worker.profile)
    return not any(shift and step.time < shift[1] and shift[0] < _midnight_after(depot, day) for shift in shifts)
