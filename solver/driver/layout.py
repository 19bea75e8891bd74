"""Lays a problem and its previous plan out in the structs of the search, and reads the plan back."""

from collections.abc import Sequence
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from solver.driver.skills import worker_kinds
from solver.driver.time_layout import add_time_prices
from solver.problem import Problem
from solver.search.native import StructBuffer, zeros
from solver.search.state import NONE, SLACK, Candidate, Piece, Route, Search, Stop, StopData, Tail, Times, Worker

Routes = Sequence[Sequence[int]]


def current_tasks(problem: Problem, previous: Routes | None) -> list[list[int]]:
    """The previous routes without the nodes that are no tasks, and with a repeated task at its first place only."""
    if previous is None:
        return [[] for _ in problem.starts]
    if len(previous) != len(problem.starts):
        raise ValueError(f"previous: {len(previous)} routes for {len(problem.starts)} workers")
    unseen = {node: node for node in problem.tasks.tolist()}
    return [[unseen.pop(node) for node in route if node in unseen] for route in previous]


def lay_out(problem: Problem, previous: Routes) -> StructBuffer:
    """A search whose routes are empty and whose best plan is `previous`."""
    nodes, tasks, workers = len(problem.cost), len(problem.tasks), len(problem.starts)
    size = nodes + 2 * workers
    best_next = successors(nodes, previous)
    data, crew = _stop_data(problem, previous, best_next), _workers(problem)
    if problem.timed:
        _add_times(problem, data, crew)
    level, least_shortfall = _fair_shortfall(crew["least"], tasks)
    crew["shortfall_cap"] = level + 1
    stops, routes = _empty_routes(problem)
    remoteness = problem.cost[problem.starts[0], problem.tasks]
    largest = float(remoteness.max()) + data["handover_price"].max() + data["succession_price"].max()
    largest += data["visit_price"].max() + (0 if problem.risk_price is None else problem.risk_price.max())
    search = StructBuffer(
        Search,
        nodes=nodes,
        barred=NONE,
        task_count=tasks,
        worker_count=workers,
        cost=problem.cost,
        tasks=problem.tasks[np.lexsort((-remoteness, -data["rank"][problem.tasks]))].astype(np.int32),
        stop_data=data,
        workers=crew,
        loaded=problem.load is not None and problem.capacity is not None,
        priced=any(data[f"{kind}_price"].any() for kind in ("handover", "keeping", "succession", "visit")),
        with_counts=(crew["most"] < tasks).any() or crew["least"].any(),
        with_ceilings=(crew["ceiling"] < crew["limit"]).any(),
        with_values=problem.value is not None,
        walking_cost=problem.walking_cost,
        least_shortfall=least_shortfall,
        strict_weight=1e4 * (largest or 1.0),
        stops=stops,
        kept_stops=stops.copy(),
        routes=routes,
        kept_routes=routes.copy(),
        # Between two decisions a stop is logged at most about 40 times: reversed, moved with tails, cut and put back.
        changed=np.empty(64 * size, np.int32),
        touched=np.empty(workers, np.int32),
        unassigned=np.empty(tasks, np.int32),
        is_unassigned=np.zeros(nodes, np.bool_),
        best_next=best_next,
        pieces=zeros(Piece, 2 * tasks + 16),
        tails=zeros(Tail, size),
        candidates=zeros(Candidate, 2 * size + 128),
        gaps=np.empty(2 * tasks + 16, np.int32),
        marks=np.zeros(size, np.bool_),
    )
    if problem.allowed is not None:
        search.set(restricted=True, allowed=problem.allowed, allowed_stride=tasks)
        crew["kind"] = worker_kinds(problem.allowed)
    if problem.timed:
        with_breaks, with_longest = crew["break_length"].any(), (crew["longest"] < np.inf).any()
        search.set(timed=True, duration=problem.duration, times=zeros(Times, size))
        search.set(with_breaks=with_breaks, with_longest=with_longest)
    if problem.time_priced:
        add_time_prices(search, problem)
    return search


def successors(nodes: int, routes: Routes) -> NDArray[np.int32]:
    """The stop that follows each stop of `routes`."""
    paths = ((nodes + 2 * worker, *route, nodes + 2 * worker + 1) for worker, route in enumerate(routes))
    path = np.fromiter(chain.from_iterable(paths), np.int32)
    following = np.full(nodes + 2 * len(routes), NONE, np.int32)
    following[path[:-1]] = path[1:]
    return following


def best_routes(search: StructBuffer) -> list[list[int]]:
    nodes, following = int(search["nodes"]), search["best_next"].tolist()
    routes: list[list[int]] = []
    for stop in following[nodes::2]:
        routes.append([])
        while stop < nodes:
            routes[-1].append(stop)
            stop = following[stop]
    return routes


def _stop_data(problem: Problem, previous: Routes, old_next: NDArray[np.int32]) -> NDArray[Any]:
    nodes, tasks = len(problem.cost), problem.tasks
    data = zeros(StopData, len(old_next))
    data["task"][tasks] = np.arange(len(tasks))
    data["old_next"] = old_next
    old_route = data["old_route"]
    old_route[:nodes] = NONE
    served = np.fromiter(chain.from_iterable(previous), np.int64)
    old_route[served] = np.repeat(np.arange(len(previous)), [len(route) for route in previous])
    if problem.priority is not None:
        data["rank"][tasks] = 2 * np.unique(problem.priority, return_inverse=True)[1]
    data["rank"][served] += 1
    data["value"][tasks] = 1 if problem.value is None else problem.value
    data["most_handovers"][tasks] = np.inf if problem.most_handovers is None else problem.most_handovers
    if problem.visit_price is not None:
        data["visit_price"][tasks] = problem.visit_price
    if problem.load is not None:
        data["load"][tasks] = problem.load if problem.capacity is not None else 0
    if problem.handover_price is not None:
        data["handover_price"][tasks] = problem.handover_price * (old_route[tasks] != NONE)
    if problem.keeping_price is not None:
        data["keeping_price"][tasks] = problem.keeping_price
    if problem.reorder_price is not None:
        data["succession_price"][served] = problem.reorder_price * (old_next[served] < nodes)
    if problem.first_stop_price is not None:
        data["succession_price"][nodes::2] = problem.first_stop_price * (old_next[nodes::2] < nodes)
    return data


def _workers(problem: Problem) -> NDArray[Any]:
    crew = zeros(Worker, len(problem.starts))
    crew["start"] = len(problem.cost) + 2 * np.arange(len(crew))
    crew["end"] = crew["start"] + 1
    crew["least"] = 0 if problem.least is None else problem.least
    crew["limit"] = np.maximum(len(problem.tasks), crew["least"]) if problem.most is None else problem.most
    crew["most"] = crew["limit"] if problem.ceiling is None else np.minimum(problem.ceiling, crew["limit"])
    crew["ceiling"], crew["pace"] = crew["most"], 1.0
    crew["capacity"] = np.inf if problem.capacity is None else problem.capacity
    return crew


def _add_times(problem: Problem, data: NDArray[Any], crew: NDArray[Any]) -> None:
    nodes, opens, closes = len(problem.cost), data["opens"], data["closes"]
    opens[:], closes[:] = -np.inf, np.inf
    if problem.service is not None:
        data["service"][problem.tasks] = problem.service
    if problem.windows is not None:
        opens[problem.tasks], closes[problem.tasks] = problem.windows.T
    departure, deadline = opens[nodes::2], closes[nodes + 1 :: 2]
    departure[:], deadline[:] = (0, np.inf) if problem.shifts is None else problem.shifts.T
    if problem.overtime is not None:
        deadline += problem.overtime
    crew["longest"] = np.inf if problem.longest is None else problem.longest + SLACK
    crew["break_opens"] = crew["break_closes"] = np.inf
    if problem.breaks is not None:
        earliest, latest, length = problem.breaks.T
        owed = (length > 0) & (latest >= departure)
        crew["break_opens"][owed], crew["break_closes"][owed] = earliest[owed], latest[owed] + SLACK
        crew["break_length"][owed] = length[owed]
        if problem.longest is not None:
            deadline[owed] = np.minimum(deadline, departure + problem.longest)[owed]
            crew["longest"][owed] = np.inf
    closes += SLACK


def _fair_shortfall(least: NDArray[np.int64], tasks: int) -> tuple[int, int]:
    """With the tasks shared as evenly as counts alone allow: the largest shortfall, and the sum of the squares."""
    if least.sum() <= tasks:
        return 0, 0
    falling = np.sort(least)[::-1]
    # Filling the k largest down to one level takes their sum less k times that level.
    level = int((-((tasks - np.cumsum(falling)) // np.arange(1, len(least) + 1))).max())
    short = np.minimum(least, level)
    spare = tasks - int((least - short).sum())
    return level, int(short @ short) - spare * (2 * level - 1)


def _empty_routes(problem: Problem) -> tuple[NDArray[Any], NDArray[Any]]:
    nodes, workers = len(problem.cost), len(problem.starts)
    stops, routes = zeros(Stop, nodes + 2 * workers), zeros(Route, workers + 1)
    numbers = np.arange(len(stops))
    stops["node"] = stops["prev"] = numbers
    stops["prev"][nodes + 1 :: 2] -= 1
    stops["node"][nodes::2], stops["node"][nodes + 1 :: 2] = problem.starts, problem.ends
    stops["next"][nodes::2] = numbers[nodes + 1 :: 2]
    stops["route"][:nodes] = workers
    stops["route"][nodes:] = numbers[: 2 * workers] // 2
    routes["rate"][workers] = np.inf
    return stops, routes
