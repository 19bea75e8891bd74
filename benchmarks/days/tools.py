"""A reader of a depot's messages, and PyVRP on a planner's problem."""

from collections.abc import Iterable
from time import process_time
from types import SimpleNamespace
from typing import Any
from unittest import mock

import numpy as np
import orjson

from benchmarks.solvers import with_pyvrp
from solver import Problem

_COST_UNITS, _TIME_UNITS = 10_000, 600
_FAR_OFF_MINUTES = 3 * 24 * 60


class Reader:
    def __init__(self) -> None:
        self.lists: dict[str, list[str]] = {}
        self.cost = 0.0
        self.handovers = 0
        self._holder: dict[str, str] = {}

    def hear(self, messages: Iterable[str]) -> None:
        for data in (orjson.loads(message)["data"] for message in messages):
            if (worker := data.get("worker")) is None:
                self.cost = data["cost"]
                continue
            self.lists[worker] = [stop["task"] for stop in data["stops"]]
            self.handovers += sum(self._holder.get(task, worker) != worker for task in self.lists[worker])
            self._holder |= dict.fromkeys(self.lists[worker], worker)


def pyvrp_routes(problem: Problem, seconds: float, seed: int) -> list[list[int]] | None:
    """Afresh, in the integers that it needs. It knows the most tasks of a worker, and is not held to the least."""
    nodes = np.unique(np.concatenate([problem.tasks, problem.starts, problem.ends]))
    cells, times = np.ix_(nodes, nodes), dict[str, Any]()
    if problem.timed:
        # Rounded against it, so that what it finds feasible is.
        def period(array: Any) -> Any:
            scaled = np.clip(array, 0, _FAR_OFF_MINUTES) * _TIME_UNITS
            return np.column_stack([np.ceil(scaled[:, 0]), np.maximum(np.floor(scaled[:, 1]), np.ceil(scaled[:, 0]))])

        times = {
            "duration": np.ceil(problem.duration[cells] * _TIME_UNITS),
            "service": np.ceil(problem.service * _TIME_UNITS),
        }
        times |= {
            "shifts": period(problem.shifts),
            "windows": None if problem.windows is None else period(problem.windows),
        }
    placed = {name: np.searchsorted(nodes, getattr(problem, name)) for name in ("tasks", "starts", "ends")}
    whole = Problem(cost=np.rint(problem.cost[cells] * _COST_UNITS), most=problem.most, **placed, **times)
    # Its time is CPU time, so that whatever else the machine is doing takes none of it.
    with mock.patch.object(with_pyvrp, "time", SimpleNamespace(perf_counter=process_time)):
        (answer,) = with_pyvrp.run(whole, [seconds], seed)
    return None if answer.routes is None else [nodes[route].tolist() for route in answer.routes]
