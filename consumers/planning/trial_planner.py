"""A planner for plans that are never published, and mostly differ from one another in a route or two."""

from collections.abc import Hashable

from consumers.day.draft import PlannedRoute
from consumers.day.situation import Situation
from consumers.planning.planner import Planner
from consumers.planning.starts import Start
from consumers.planning.tasks import Tasks
from consumers.planning.timetable import Overrun, Timetable
from consumers.travel.routers import RouterFactory
from consumers.travel.times import TravelTimes
from solver import Plan, Problem

_Timed = tuple[PlannedRoute, Overrun | None]
_Kept = dict[Hashable, tuple[object, _Timed]]

_MOST_ROUTES = 2000


class _KeptTimetable(Timetable):
    def __init__(self, kept: _Kept, situation: Situation, tasks: Tasks, travel: TravelTimes, scatter: float) -> None:
        super().__init__(situation, tasks, travel, scatter, {})
        self._kept = kept

    def route(self, start: Start, rows: list[int], break_before: int | None) -> _Timed:
        key = (start.member.worker, break_before, *map(self._tasks.names.__getitem__, rows))
        terms = (start, list(map(self._tasks.descriptions.__getitem__, rows)))
        if (known := self._kept.get(key)) is None or known[0] != terms:
            known = self._kept[key] = (terms, super().route(start, rows, break_before))
        return known[1]


class TrialPlanner(Planner):
    """It plans as `Planner` does. It times a route only once while the clock and the traffic stay, and checks none."""

    def __init__(self, routers: RouterFactory) -> None:
        super().__init__(routers)
        self._timed: _Kept = {}
        self._timed_under: object = None

    def _timetable(self, situation: Situation, tasks: Tasks, scatter: float) -> Timetable:
        terms = (situation.clock, situation.horizon, situation.opening, situation.forecast, situation.samples)
        if terms != self._timed_under or len(self._timed) > _MOST_ROUTES:
            self._timed, self._timed_under = {}, terms
        return _KeptTimetable(self._timed, situation, tasks, self._travel, scatter)

    def _checked(self, problem: Problem, plan: Plan) -> Plan:
        return plan
