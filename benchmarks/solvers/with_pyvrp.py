"""PyVRP's iterated local search."""

import time
import warnings
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyvrp
import pyvrp.search
from pyvrp.exceptions import PenaltyBoundWarning

from benchmarks.solvers.answer import Answer, Routes, best_by, load_limits, whole
from solver import Problem

# The cost and time of a leg to a task that the worker may not serve. PyVRP's own, larger value can hang it.
_FORBIDDEN = 10**7


@dataclass(frozen=True)
class Settings:
    """The defaults are PyVRP's."""

    neighbours: int = 50
    history: int = 300
    most_perturbations: int = 25
    penalty_period: int = 500

    def params(self, callbacks: Any) -> Any:
        return pyvrp.SolveParams(
            ils=pyvrp.IteratedLocalSearchParams(history_length=self.history, callbacks=callbacks),
            penalty=pyvrp.PenaltyParams(solutions_between_updates=self.penalty_period),
            neighbourhood=pyvrp.search.NeighbourhoodParams(num_neighbours=self.neighbours),
            perturbation=pyvrp.search.PerturbationParams(max_perturbations=self.most_perturbations),
        )


DEFAULTS = Settings()

# The best that we found for PyVRP at these budgets. Its defaults suit runs of minutes.
_BRISK = Settings(history=50, most_perturbations=10)
ON_PAPER_FAMILY = {
    50: Settings(history=50, neighbours=20),
    100: replace(_BRISK, neighbours=20),
    300: replace(_BRISK, neighbours=40),
    1000: _BRISK,
}
# For 1 s and for 10 s.
ON_PUBLIC_FAMILIES = {
    "atsp": (DEFAULTS, DEFAULTS),
    "cvrp-x-unit": (replace(_BRISK, neighbours=20, penalty_period=20),) * 2,
    "cvrp-x": (replace(_BRISK, neighbours=20, penalty_period=20),) * 2,
    "ortec": (replace(_BRISK, penalty_period=50),) * 2,
    "sdvrptw": (replace(_BRISK, history=20, neighbours=20), DEFAULTS),
    "mdvrptw": (replace(_BRISK, history=20, neighbours=20), DEFAULTS),
}


def run(
    problem: Problem, budgets: Sequence[float], seed: int, settings: Settings = DEFAULTS, previous: Routes | None = None
) -> list[Answer]:
    """With `previous`, a warm start: the clock then leaves out the set-up, which a service would keep."""
    fleets = _alike_workers(problem)
    data = _model(problem, fleets)
    first = None if previous is None else _solution(problem, data, fleets, previous)
    recorder = _Recorder(restart_clock=previous is not None)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", PenaltyBoundWarning)
        pyvrp.solve(
            data,
            stop=lambda _cost: recorder.elapsed() >= max(budgets),
            seed=seed,
            collect_stats=False,
            params=settings.params(recorder),
            initial_solution=first,
        )
    bests = [(best_by(recorder.found, seconds), seconds) for seconds in budgets]
    return [Answer(None if best is None else _routes(problem, fleets, best), seconds) for best, seconds in bests]


class _Recorder(pyvrp.IteratedLocalSearchCallbacks):  # type: ignore[misc]
    def __init__(self, restart_clock: bool) -> None:
        self.found: list[tuple[float, Any]] = []
        self._restart_clock = restart_clock
        self._start = time.perf_counter()

    def elapsed(self) -> float:
        return time.perf_counter() - self._start

    def on_start(self, ils: Any) -> None:
        if self._restart_clock:
            self._start = time.perf_counter()
        self.on_best(ils.initial_solution)

    def on_best(self, best: Any) -> None:
        if best.is_feasible():
            self.found.append((self.elapsed(), best))


def _alike_workers(problem: Problem) -> list[list[int]]:
    """Workers who differ in nothing share a vehicle type, which spares PyVRP from trying each."""
    fields = (problem.starts, problem.ends, problem.most, problem.capacity, problem.shifts, problem.longest)
    fleets = defaultdict(list)
    for worker in range(len(problem.starts)):
        traits = tuple(field[worker].tobytes() for field in (*fields, problem.allowed) if field is not None)
        fleets[traits].append(worker)
    return list(fleets.values())


def _model(problem: Problem, fleets: list[list[int]]) -> Any:
    limits = load_limits(problem)
    depots = np.union1d(problem.starts, problem.ends).tolist()
    clients = []
    for task, node in enumerate(problem.tasks.tolist()):
        client: dict[str, Any] = {"delivery": [int(taken[task]) for taken, _ in limits]}
        if problem.service is not None:
            client["service_duration"] = whole(problem.service[task])
        if problem.windows is not None:
            client["tw_early"], client["tw_late"] = whole(problem.windows[task])
        clients.append(pyvrp.Client(node, **client))

    allowed = np.ones((len(problem.starts), len(problem.tasks)), bool) if problem.allowed is None else problem.allowed
    profiles, profile_of = np.unique(allowed, axis=0, return_inverse=True)
    types = []
    for fleet in fleets:
        worker = fleet[0]
        vehicle: dict[str, Any] = {
            "capacity": [int(room[worker]) for _, room in limits],
            "start_depot": depots.index(problem.starts[worker]),
            "end_depot": depots.index(problem.ends[worker]),
            "profile": profile_of[worker],
        }
        if problem.shifts is not None:
            vehicle["tw_early"], vehicle["tw_late"] = whole(problem.shifts[worker])
        if problem.longest is not None:
            vehicle["shift_duration"] = whole(problem.longest[worker])
        types.append(pyvrp.VehicleType(len(fleet), **vehicle))

    durations = problem.duration if problem.timed else np.zeros_like(problem.cost)
    return pyvrp.ProblemData(
        locations=[pyvrp.Location(0, 0) for _ in problem.cost],
        clients=clients,
        depots=[pyvrp.Depot(node) for node in depots],
        vehicle_types=types,
        distance_matrices=[_barred(problem.cost, problem.tasks[~profile]) for profile in profiles],
        duration_matrices=[_barred(durations, problem.tasks[~profile]) for profile in profiles],
    )


def _barred(matrix: Any, nodes: Any) -> Any:
    barred = whole(matrix)
    barred[nodes, :] = barred[:, nodes] = _FORBIDDEN
    np.fill_diagonal(barred, 0)
    return barred


def _solution(problem: Problem, data: Any, fleets: list[list[int]], routes: Routes) -> Any:
    client_of = {node: client for client, node in enumerate(problem.tasks.tolist())}
    visits = [[client_of[node] for node in route if node in client_of] for route in routes]
    driven = [(visits[worker], kind) for kind, fleet in enumerate(fleets) for worker in fleet if visits[worker]]
    return pyvrp.Solution(data, [pyvrp.Route(data, clients, kind) for clients, kind in driven])


def _routes(problem: Problem, fleets: list[list[int]], solution: Any) -> Routes:
    idle = [iter(fleet) for fleet in fleets]
    routes: Routes = [[] for _ in problem.starts]
    for route in solution.routes():
        clients = [stop.idx for stop in route if stop.is_client()]
        routes[next(idle[route.vehicle_type()])] = problem.tasks[clients].tolist()
    return routes
