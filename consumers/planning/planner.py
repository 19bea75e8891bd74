"""One depot's planner. It keeps only what can be worked out again, such as the matrices and the neighbour lists."""

from collections.abc import Callable, Hashable
from datetime import date
from itertools import chain, count, pairwise
from typing import get_args

import numpy as np

from consumers.day.digest import digest
from consumers.day.draft import Draft, PlannedRoute
from consumers.day.learning import AS_BOOKED, learn
from consumers.day.situation import Situation, Unassigned
from consumers.day.state import Sample
from consumers.planning.budgets import LARGE_PLAN, BudgetRule, brisk, thorough
from consumers.planning.eligibility import reasons_in_backlog, reasons_left_out, screen
from consumers.planning.planned_legs import PlannedLegs
from consumers.planning.problem import places_of, problem_of, start_key, tightened
from consumers.planning.shortlist import shortlist
from consumers.planning.standing_routes import StandingRoutes
from consumers.planning.starts import Start, start_of
from consumers.planning.tasks import TaskColumns, Tasks
from consumers.planning.timetable import Outlines, Timetable
from consumers.planning.urgent import place_urgent
from consumers.planning.visits import VisitPrices
from consumers.travel import Pair, Place
from consumers.travel.forecast import Forecast
from consumers.travel.geo import Point
from consumers.travel.matrix import Changes
from consumers.travel.routers import RouterFactory
from schemas.messages import Reason
from solver import Budget, Interrupt, Neighbours, Plan, Problem, check, solve

_BY_REASON = {reason: Unassigned(reason) for reason in get_args(Reason)}
_MOST_PROVISIONAL = 3


class BrokenPlan(Exception):
    """The checker found a fault in the search's plan, which is therefore not published."""


class Abandoned(Exception):
    """A search was interrupted, so nobody wants its plan."""


class _OutdatedMatrices(Exception):
    """A provisional search has been misled."""


class Planner:
    def __init__(self, routers: RouterFactory, seed: int = 0, threads: int = 1) -> None:
        self._routers, self._seed, self._threads = routers, seed, threads
        self._kept_for: tuple[Point, str, date] | None = None
        self._forecast: Forecast | None = None
        self._samples: tuple[Sample, ...] = ()
        self._durations, self._columns = AS_BOOKED, TaskColumns()
        self._settled: tuple[Hashable, Plan] | None = None
        """The terms of the last search, and its answer."""
        self._searches = 0
        self._skimmed: list[list[int]] = []
        """The nodes around each of the changes that have had only a `brisk` search."""
        self._standing = StandingRoutes()
        self._provisional = 0
        """How many plans in a row have been."""
        self.solve: Callable[..., Plan] = solve
        """Benchmarks put other solvers here."""

    @property
    def skimmed_changes(self) -> int:
        return len(self._skimmed)

    def plan(
        self,
        situation: Situation,
        budget_rule: BudgetRule,
        idle_interrupt: Interrupt | None = None,
        hurry: bool = False,
    ) -> Draft:
        """Searches if anything has changed that the plan depends on, or, given `idle_interrupt`, until that is set.

        In a `hurry`, a large plan times only the routes that it changes, and its new tasks do not wait for new traffic
        to be priced. The draft is then provisional.
        """
        try:
            return self._plan(situation, budget_rule, idle_interrupt, hurry and len(situation.tasks) > LARGE_PLAN)
        except _OutdatedMatrices:
            return self._plan(situation, budget_rule, idle_interrupt, hurry=False)._replace(repriced=True)

    def _plan(
        self, situation: Situation, budget_rule: BudgetRule, idle_interrupt: Interrupt | None, hurry: bool
    ) -> Draft:
        before, self._forecast = self._forecast, situation.forecast
        new_traffic = situation.forecast != before
        # With its old matrices, a search would send vans to wait at a new closure.
        hurry = hurry and before is not None and (not new_traffic or _closed(situation.forecast) <= _closed(before))
        self._standing.begin_plan(situation, new_traffic)
        tasks, unassigned, changes = self._update(situation, hurry, new_traffic)
        travel, scatter, starts = self._travel, self._durations.scatter, self._starts(situation)
        tasks = place_urgent(tasks, starts, travel, situation.opening.stability, scatter)
        for start in starts:
            start.take_overdue_break()
        tasks, allowed, reasons = screen(tasks, starts)
        rng = np.random.default_rng(digest(self._seed, self._searches) % 2**63) if budget_rule is thorough else None
        screened = (tasks, allowed)
        if short := shortlist(situation, tasks, starts, allowed, travel.minutes, rng):
            tasks, allowed = tasks.only(short.kept), None if allowed is None else allowed[:, short.kept]
        timetable = self._timetable(situation, tasks, scatter)
        lists: list[list[int]] = [[] for _ in starts]
        standing: dict[str, PlannedRoute] = {}
        if tasks.names:
            visits = self._visits.fields(situation, tasks)
            problem = problem_of(situation, tasks, starts, allowed, travel, scatter, visits)
            plan = self._search(
                situation, problem, tasks, changes, budget_rule, idle_interrupt, short.waited if short else 0
            )
            plan, routes, standing = self._time_exactly(problem, plan, tasks, starts, timetable, hurry)
            lists = _rows(problem, plan) if short else lists
            if left_out := sorted(plan.unassigned):
                names = (tasks.names[problem.task_at[node]] for node in left_out)
                reasons |= zip(names, reasons_left_out(problem, plan.routes, left_out), strict=True)
        else:
            self._skimmed = []
            routes = {start.member.worker: timetable.route(start, [], None)[0] for start in starts}
        if short:
            reasons |= reasons_in_backlog(situation, *screened, starts, np.flatnonzero(short.kept), lists)
        unassigned |= zip(reasons, map(_BY_REASON.__getitem__, reasons.values()), strict=True)
        if self._provisional and (reasons.keys() - situation.left_out or any(map(_is_late, routes.values()))):
            raise _OutdatedMatrices
        routes = {m.worker: routes.get(m.worker) or standing[m.worker] for m in situation.crew}
        repriced = new_traffic or bool(changes.repriced)
        return Draft(situation, routes, unassigned, repriced, self._provisional > 0, standing.keys())

    def _update(
        self, situation: Situation, hurry: bool, new_traffic: bool
    ) -> tuple[Tasks, dict[str, Unassigned], Changes]:
        """Brings what is kept up to date. Returns the tasks that a road leads to, the others, and what changed."""
        opening = situation.opening
        # Each day begins afresh, or a depot that is never idle would keep thousands of earlier days' legs.
        if (opening.location, opening.datum, opening.day) != self._kept_for:
            self._kept_for, self._settled = (opening.location, opening.datum, opening.day), None
            self._travel = self._routers.travel_times(opening.location, opening.datum)
            self._neighbours, self._visits, self._planned_legs = Neighbours(), VisitPrices(), PlannedLegs()
            self._outlines: Outlines = {}
            self._warmed: dict[str, tuple[int, list[Place]]] = {}
        if situation.samples != self._samples:
            self._samples, self._durations = situation.samples, learn(situation.samples)
        travel = self._travel
        travel.set_forecast(situation.forecast, situation.clock, situation.horizon)
        places = places_of(situation, travel)
        # The choice of a worker for an urgent task trusts the matrices.
        provisional = (
            hurry
            and self._provisional < _MOST_PROVISIONAL
            and (new_traffic or self._provisional > 0)
            and not places.keys() <= travel.places.keys()
            and not any(task.urgent for task in situation.tasks.values())
        )
        self._provisional = self._provisional + 1 if provisional else 0
        changes = travel.update(places, reprice=not provisional)
        self._outlines = {m.worker: self._outlines[m.worker] for m in situation.crew if m.worker in self._outlines}
        self._warmed = {m.worker: self._warmed[m.worker] for m in situation.crew if m.worker in self._warmed}
        self._neighbours.changed([*changes.placed, *changes.repriced])
        cut_off = dict.fromkeys(sorted(situation.tasks.keys() - places.keys()), Unassigned("unreachable"))
        reached = {t: task for t, task in situation.tasks.items() if t not in cut_off} if cut_off else situation.tasks
        tasks = self._columns.of(situation, reached, list(map(travel.nodes.__getitem__, reached)), self._durations)
        self._visits.update(situation, tasks, travel, changes.placed)
        return tasks, situation.unplannable | cut_off, changes

    def _starts(self, situation: Situation) -> list[Start]:
        travel, departures = self._travel, {m.worker: m.underway.departed for m in situation.crew if m.underway}
        pairs = [(member.stands, member.start) for member in situation.crew if member.underway]
        leg_of = dict(zip(departures, travel.legs(pairs, list(departures.values())), strict=True))
        return [
            start_of(situation, m, travel.nodes[start_key(m.worker)], leg_of.get(m.worker), self._durations)
            for m in situation.crew
        ]

    def _search(
        self,
        situation: Situation,
        problem: Problem,
        tasks: Tasks,
        changes: Changes,
        budget_rule: BudgetRule,
        idle_interrupt: Interrupt | None,
        waited: int,
    ) -> Plan:
        node_of = dict(zip(tasks.names, tasks.nodes.tolist(), strict=True))
        previous = [[node_of[task] for task in member.previous if task in node_of] for member in situation.crew]
        terms, settled, self._settled = _terms(situation, problem), self._settled, None
        unchanged = (
            settled and not (idle_interrupt or any(changes)) and (settled[0], settled[1].routes) == (terms, previous)
        )
        # With everything else the same, a few seconds' delay can still break a window.
        if settled and unchanged and not (problem.timed and check(problem, settled[1])):
            self._settled = settled
            return settled[1]
        unplanned = min(len(node_of) - waited, int(problem.ceiling.sum())) - sum(map(len, previous))
        focus = [*changes.placed, *self._planned_legs.worth_a_search(changes.repriced, self._travel)]
        budget = budget_rule(len(node_of), max(unplanned, len(focus) // 4))
        self._searches += 1
        plan = self.solve(
            problem,
            budget,
            seed=digest(self._seed, self._searches) >> 32,
            previous=previous,
            focus=[*focus, *chain(*self._skimmed)],
            neighbours=self._neighbours,
            interrupt=idle_interrupt,
            threads=self._threads,
        )
        if idle_interrupt and idle_interrupt.is_set():
            raise Abandoned
        self._settled = (terms, self._checked(problem, plan))
        skimmed = budget_rule is brisk and len(node_of) > LARGE_PLAN
        self._skimmed = [*self._skimmed, [*focus, *_relinked(previous, plan.routes)]] if skimmed else []
        self._planned_legs.note(problem, plan, self._travel)
        return plan

    def _time_exactly(
        self, problem: Problem, plan: Plan, tasks: Tasks, starts: list[Start], timetable: Timetable, hurry: bool
    ) -> tuple[Plan, dict[str, PlannedRoute], dict[str, PlannedRoute]]:
        """Where exact times break a limit that the search's did not, the limit is tightened and the plan repaired.

        Returns the plan, the routes that were timed, and those that stand.
        """
        for attempt in count():
            standing, wanted = {}, {}
            terms = zip(starts, _rows(problem, plan), plan.breaks or [None] * len(starts), strict=True)
            for index, (start, rows, break_before) in enumerate(terms):
                if hurry and (route := self._standing.route(start, tasks, rows, break_before, self._provisional > 0)):
                    standing[start.member.worker] = route
                else:
                    wanted[index] = start, rows, break_before
            self._warm(tasks, [(start, rows) for start, rows, _ in wanted.values()])
            timed = {index: timetable.route(*own) for index, own in wanted.items()}
            overruns = {index: overrun for index, (_, overrun) in timed.items() if overrun}
            if not overruns:
                break
            if self._provisional:
                raise _OutdatedMatrices
            problem = tightened(problem, plan, overruns, attempt)
            plan = self._checked(problem, solve(problem, Budget(work=0), previous=plan.routes))
        for index, (start, rows, break_before) in wanted.items():
            self._standing.keep(start, tasks, rows, break_before, timed[index][0])
        return plan, {starts[index].member.worker: route for index, (route, _) in timed.items()}, standing

    def _warm(self, tasks: Tasks, lists: list[tuple[Start, list[int]]]) -> None:
        """Finds the legs of all the routes that have changed, at once."""
        travel, pairs = self._travel, list[Pair]()
        place_of, name_of = travel.places.__getitem__, tasks.names.__getitem__
        for start, rows in lists:
            path = [start.place, *map(place_of, map(name_of, rows)), start.member.end]
            if self._warmed.get(start.member.worker) != (travel.losses, path):
                self._warmed[start.member.worker] = travel.losses, path
                pairs += pairwise(path)
        travel.warm(pairs)

    def _timetable(self, situation: Situation, tasks: Tasks, scatter: float) -> Timetable:
        return Timetable(situation, tasks, self._travel, scatter, self._outlines)

    def _checked(self, problem: Problem, plan: Plan) -> Plan:
        if violations := check(problem, plan):
            raise BrokenPlan(violations[:3])
        return plan


def _rows(problem: Problem, plan: Plan) -> list[list[int]]:
    return [list(map(problem.task_at.__getitem__, route)) for route in plan.routes]


def _closed(forecast: Forecast) -> set[str]:
    return {spell.place for spell in forecast.closures}


def _is_late(route: PlannedRoute) -> bool:
    return any(stop.late_minutes for stop in route.stops[route.started :])


def _relinked(previous: list[list[int]], routes: list[list[int]]) -> list[int]:
    changed = ((old, new) for old, new in zip(previous, routes, strict=True) if old != new)
    return [node for old, new in changed for leg in sorted({*pairwise(new)} - {*pairwise(old)}) for node in leg]


def _terms(situation: Situation, problem: Problem) -> Hashable:
    """What a search depends on besides the matrices, with times to the minute."""
    exact = [problem.tasks, problem.starts, problem.ends, problem.least, problem.ceiling, problem.most]
    exact += [problem.priority, problem.value, problem.keeping_price, problem.allowed, problem.load, problem.capacity]
    if problem.timed:
        times = [problem.shifts, problem.windows, problem.breaks, problem.due, problem.work_target, problem.overtime]
        times += [problem.periods and problem.periods.ends]
        exact += [problem.service, problem.grace, problem.pace, problem.may_use_overtime]
        exact += [None if array is None else np.round(array) for array in times]
    return situation.opening, hash(tuple(None if array is None else array.tobytes() for array in exact))
