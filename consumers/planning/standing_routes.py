"""The routes that a hurried plan leaves as the phones have them. Timing them again would be most of its work."""

from typing import NamedTuple

from consumers.day.draft import PlannedRoute
from consumers.day.situation import Situation
from consumers.planning.starts import Start
from consumers.planning.tasks import Tasks

# The clock moves an ETA by no more than its own time, and this is far less than is worth a message.
_FRESH_SECONDS = 30


class _Timed(NamedTuple):
    terms: object
    clock: float
    traffic: int
    route: PlannedRoute


class StandingRoutes:
    """Each worker's route as it was last timed."""

    def __init__(self) -> None:
        self._timed: dict[str, _Timed] = {}
        self._rules: object = None
        self._clock, self._traffic = 0.0, 0

    def begin_plan(self, situation: Situation, new_traffic: bool) -> None:
        rules = situation.opening, situation.samples, situation.horizon, [member.worker for member in situation.crew]
        if rules != self._rules:
            self._timed, self._rules = {}, rules
        self._clock, self._traffic = situation.clock, self._traffic + new_traffic

    def keep(self, start: Start, tasks: Tasks, rows: list[int], break_before: int | None, route: PlannedRoute) -> None:
        terms = _terms(start, tasks, rows, break_before)
        self._timed[start.member.worker] = _Timed(terms, self._clock, self._traffic, route)

    def route(
        self, start: Start, tasks: Tasks, rows: list[int], break_before: int | None, provisional: bool
    ) -> PlannedRoute | None:
        """None unless the list is the published one, and nothing else about the worker or its tasks has changed.

        A `provisional` plan is followed by another at once, so for it the traffic and the clock may have changed.
        """
        timed, published = self._timed.get(start.member.worker), start.member.last_route
        if not (timed and published):
            return None
        if not provisional and (timed.traffic != self._traffic or self._clock - timed.clock > _FRESH_SECONDS):
            return None
        listed = (*(stop.task for stop in start.fixed), *map(tasks.names.__getitem__, rows))
        return (
            timed.route
            if (published.tasks, timed.terms) == (listed, _terms(start, tasks, rows, break_before))
            else None
        )


def _terms(start: Start, tasks: Tasks, rows: list[int], break_before: int | None) -> object:
    member = start.member
    return (
        (member.stands, member.end, member.underway, member.pause, member.shift, member.break_period, member.overtime),
        [stop[:2] for stop in start.fixed],
        list(map(tasks.names.__getitem__, rows)),
        list(map(tasks.descriptions.__getitem__, rows)),
        break_before,
    )
