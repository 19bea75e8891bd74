"""The ETAs, lengths and costs of given lists."""

from collections.abc import Sequence
from itertools import chain, islice, pairwise

from consumers.day.crew import task_place
from consumers.day.draft import PlannedRoute, PlannedStop
from consumers.day.situation import Situation
from consumers.planning.starts import Start
from consumers.travel import Conditions, Leg, Place
from consumers.travel.matrix import Matrix
from solver import Problem, schedule


def stops_of(
    situation: Situation, problem: Problem, worker: int, start: Start, tasks: dict[int, str]
) -> list[PlannedStop]:
    """`tasks` is the worker's planned list, in order, by node."""
    # A problem with no limit of time has no shifts either, and every worker sets out at 0.
    origin = situation.clock if problem.timed else start.ready
    minutes = schedule(problem, worker, list(tasks)).starts if tasks else []
    planned = zip(tasks.values(), minutes, strict=True)
    return [*start.fixed, *[PlannedStop(task, situation.tasks[task], origin + 60 * eta) for task, eta in planned]]


class RouteMeasurer:
    """Measures each worker's tour. Most are as at the last plan but for where they begin, and keep their later legs."""

    def __init__(self, matrix: Matrix) -> None:
        self._matrix = matrix
        self._conditions: Conditions | None = None
        self._last: dict[str, tuple[list[Place], list[Leg]]] = {}

    def routes(
        self, starts: Sequence[Start], stops: Sequence[list[PlannedStop]], conditions: Conditions
    ) -> dict[str, PlannedRoute]:
        known, last = self._matrix.places, self._last if conditions == self._conditions else {}
        tours, wanted = [], list[tuple[Place, Place]]()
        for start, own in zip(starts, stops, strict=True):
            ahead = [
                *[known.get(task) or task_place(task, description) for task, description, _ in own],
                start.member.end,
            ]
            before, legs = last.get(start.member.worker, (None, []))
            kept = legs[1:] if ahead == before else []
            wanted += pairwise([start.member.stands, *ahead[: len(ahead) - len(kept)]])
            tours.append((start.member.worker, ahead, kept))
        new = iter(self._matrix.router.legs(wanted))
        self._conditions = conditions
        self._last = {who: (ahead, [*islice(new, len(ahead) - len(kept)), *kept]) for who, ahead, kept in tours}
        return {
            start.member.worker: _route(start, own, self._last[start.member.worker][1])
            for start, own in zip(starts, stops, strict=True)
        }


def _route(start: Start, stops: list[PlannedStop], legs: list[Leg]) -> PlannedRoute:
    member = start.member
    km, _, costs, paths, ways = zip(*legs, strict=True)
    there = member.underway is not None and (member.underway.arrived is not None or km[0] < 0.1)
    return PlannedRoute(
        stops=tuple(stops),
        started=member.underway is not None,
        end=member.end.point,
        distance_km=sum(km),
        cost=sum(costs[1:] if member.underway else costs),
        geometry=[member.stands.point[:2], *chain.from_iterable(paths)],
        ahead=() if there else paths[0][:-1],
        ways=ways[1:],
    )
