"""One depot's planner. It keeps only what can be worked out again: the matrices and the neighbour lists."""

from collections.abc import Callable, Hashable
from functools import cache

import numpy as np

from consumers.day.digest import digest
from consumers.day.draft import Draft
from consumers.day.situation import Situation, Unassigned
from consumers.day.state import TaskDescription
from consumers.planning.budgets import BudgetRule
from consumers.planning.buildings import BuildingVisits
from consumers.planning.eligibility import reasons_left_out, screen
from consumers.planning.problem import places_of, problem_of, start_key
from consumers.planning.search import Routes, best_plan, is_feasible, without_shares
from consumers.planning.starts import Start, start_of
from consumers.planning.timetable import RouteMeasurer, stops_of
from consumers.planning.urgent import place_urgent
from consumers.travel.geo import Point
from consumers.travel.matrix import Changes, Matrix
from consumers.travel.routers import RouterFactory
from solver import Interrupt, Neighbours, Plan, Problem, solve


class Planner:
    def __init__(self, routers: RouterFactory, seed: int = 0, threads: int = 1) -> None:
        self._routers, self._seed, self._threads = routers, seed, threads
        self._home: tuple[Point, str] | None = None
        self._settled: tuple[Hashable, Routes] | None = None
        """The terms of the last search, and its answer."""
        self._searches = 0
        self.solve: Callable[..., Plan] = solve
        """Benchmarks put other solvers here."""

    def plan(self, situation: Situation, budget_rule: BudgetRule, idle_interrupt: Interrupt | None = None) -> Draft:
        """Searches if anything has changed that the plan depends on, or, given `idle_interrupt`, until that is set."""
        tasks, unassigned, changes = self._update_matrix(situation)
        matrix, starts = self._matrix, self._starts(situation)
        place_urgent(tasks, starts, matrix, situation.opening.stability)
        for start in starts:
            start.take_overdue_break()
        allowed, reasons = screen(tasks, starts)
        problem = problem_of(situation, tasks, starts, allowed, matrix)
        task_at = {matrix.nodes[task]: task for task in tasks}

        @cache
        def free() -> Problem:
            return without_shares(problem, [start.share_terms.room for start in starts], situation.opening.balanced)

        previous = [[matrix.nodes[task] for task in start.member.previous if task in tasks] for start in starts]
        terms = _terms(situation, problem)
        unchanged = not (idle_interrupt or any(changes)) and self._settled == (terms, previous)
        # With everything else the same, a few seconds' delay can still break a window.
        if not tasks or (unchanged and (not problem.timed or is_feasible(free(), previous))):
            routes = previous
        else:
            unplanned = min(len(tasks), int(problem.most.sum())) - sum(map(len, previous))
            budget = budget_rule(len(tasks), max(unplanned, (len(changes.placed) + len(changes.repriced)) // 4))
            self._settled, self._searches = None, self._searches + 1

            def search(posed: Problem) -> Plan:
                seed, focus = digest(self._seed, self._searches) >> 32, [*changes.placed, *changes.repriced]
                return self.solve(
                    posed,
                    budget,
                    seed=seed,
                    previous=previous,
                    focus=focus,
                    neighbours=self._neighbours,
                    interrupt=idle_interrupt,
                    threads=self._threads,
                )

            wait_price = situation.conditions.time_weight if situation.opening.stability else 0
            routes = best_plan(problem, free, previous, search, wait_price).routes
        self._settled = (terms, routes)

        if left_out := sorted(task_at.keys() - set().union(*routes)):
            reasons |= zip(map(task_at.__getitem__, left_out), reasons_left_out(free(), routes, left_out), strict=True)
        unassigned |= {task: Unassigned(reason) for task, reason in reasons.items()}
        stops = [
            stops_of(situation, problem, worker, start, {node: task_at[node] for node in route})
            for worker, (start, route) in enumerate(zip(starts, routes, strict=True))
        ]
        measured = self._measurer.routes(starts, stops, situation.conditions)
        return Draft(situation, measured, unassigned, bool(changes.repriced))

    def _update_matrix(self, situation: Situation) -> tuple[dict[str, TaskDescription], dict[str, Unassigned], Changes]:
        """Brings the matrices up to date. Returns the tasks that a road leads to, those set aside, and what changed."""
        opening = situation.opening
        if (opening.location, opening.datum) != self._home:
            self._home = (opening.location, opening.datum)
            self._router = BuildingVisits(self._routers.router_for(*self._home), opening.location)
            self._matrix, self._neighbours = Matrix(self._router), Neighbours()
            self._measurer, self._settled = RouteMeasurer(self._matrix), None
        matrix = self._matrix
        places = places_of(situation, matrix)
        tasks = {task: description for task, description in situation.tasks.items() if task in places}
        self._router.set_tasks([description.location for description in tasks.values()])
        changes = matrix.update(places, situation.conditions)
        self._neighbours.changed([*changes.placed, *changes.repriced])
        cut_off = dict.fromkeys(situation.tasks.keys() - tasks.keys(), Unassigned("unreachable"))
        return tasks, situation.unplannable | dict(sorted(cut_off.items())), changes

    def _starts(self, situation: Situation) -> list[Start]:
        under_way = [member for member in situation.crew if member.underway]
        legs = self._matrix.router.legs([(member.stands, member.start) for member in under_way])
        leg_of = {member.worker: leg for member, leg in zip(under_way, legs, strict=True)}
        return [
            start_of(situation, m, self._matrix.nodes[start_key(m.worker)], leg_of.get(m.worker))
            for m in situation.crew
        ]


def _terms(situation: Situation, problem: Problem) -> Hashable:
    """What a search depends on besides the matrices, with times to the minute."""
    exact = [problem.tasks, problem.starts, problem.ends, problem.least, problem.most]
    exact += [problem.priority, problem.allowed, problem.load, problem.capacity]
    if problem.timed:
        times = (problem.shifts, problem.windows, problem.breaks)
        exact += [problem.service, *(np.round(array) for array in times if array is not None)]
    return situation.opening.stability, hash(tuple(None if array is None else array.tobytes() for array in exact))
