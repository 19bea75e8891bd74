"""Takes back the changes of a warm search that gained nothing.

A better plan carries along whatever ties the search drifted through elsewhere. Routes that traded no task with each
other are independent, so each group of routes that did trade is judged by itself.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solver.search.entry import Command, run
from solver.search.native import StructBuffer


class PlanSummary(NamedTuple):
    """A search's best plan: each stop's route and successor, and each route's cost, unevenness and lateness."""

    route: NDArray[np.int32]
    following: NDArray[np.int32]
    cost: NDArray[np.float64]
    shortfall: NDArray[np.int64]
    late_steps: NDArray[np.int32]


def summarise(search: StructBuffer) -> PlanSummary:
    stops, stop_data, workers = search["stops"], search["stop_data"], int(search["worker_count"])
    route = stops["route"].copy()
    holding = np.where(route == stop_data["old_route"], stop_data["keeping_price"], stop_data["handover_price"])
    cost = np.bincount(route, stops["leg"] + holding, workers + 1)
    crew, routes = search["workers"], search["routes"][:workers]
    uneven = np.maximum(crew["least"] - routes["count"], 0) ** 2 + np.maximum(routes["count"] - crew["ceiling"], 0) ** 2
    cost = cost[:workers] + routes["time_price"]
    return PlanSummary(route, search["best_next"].copy(), cost, uneven, routes["late_steps"].copy())


def keep_only_gains(search: StructBuffer, before: PlanSummary) -> None:
    """Gives each group of routes that is no better than `before` its old lists back."""
    if (search["best_next"] == before.following).all():
        return
    after, unassigned = summarise(search), int(search["worker_count"])
    moved = before.route != after.route
    group = _groups(unassigned + 1, set(zip(before.route[moved].tolist(), after.route[moved].tolist(), strict=True)))
    shortfall = np.bincount(group[:-1], after.shortfall - before.shortfall, unassigned + 1)
    cost = np.bincount(group[:-1], after.cost - before.cost, unassigned + 1)
    idle = (shortfall > 0) | ((shortfall == 0) & (cost >= -search["tie"]))
    later = np.bincount(group[:-1], after.late_steps - before.late_steps, unassigned + 1)
    idle = np.where(later == 0, idle, later > 0)
    idle[group[unassigned]] = False
    stops = idle[group[before.route]] & (before.following != after.following)
    if stops.any():
        search["best_next"][stops] = before.following[stops]
        run(Command.RESTORE, search)


def _groups(count: int, trades: set[tuple[int, int]]) -> NDArray[np.int64]:
    """For each route, the lowest route that a chain of trades connects it to."""
    parent = list(range(count))

    def root(route: int) -> int:
        while parent[route] != route:
            parent[route] = parent[parent[route]]
            route = parent[route]
        return route

    for pair in trades:
        low, high = sorted(map(root, pair))
        parent[high] = low
    return np.array([root(route) for route in range(count)])
