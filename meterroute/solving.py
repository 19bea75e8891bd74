"""Solves one TSPLIB, VRPLIB or Solomon file."""

import math
import time
from dataclasses import dataclass
from os import PathLike

from meterroute.instances import Instance, InstanceError, load_instance
from solver import Budget, solve, warm_up

__all__ = ["InstanceError", "Solution", "check_limits", "solve_file", "solve_instance"]

MOST_THREADS = 64


@dataclass(frozen=True)
class Solution:
    """Nodes count from 0, depots first. So a node is its id in the file less one, or its number in a Solomon file."""

    cost: float
    """The sum of all legs; an int when it is whole."""
    seconds: float
    """From the parsed instance to the answer, without loading or compiling the search."""
    routes: list[list[int]]
    """The nodes of each vehicle in file order, without the depot. Where the file sets no fleet, of those in use."""
    unassigned: list[int]
    """The nodes for which the search found no place."""


def solve_file(
    path: str | PathLike[str], seconds: float, *, seed: int = 0, threads: int = 1, scale: float = 1
) -> Solution:
    """Searches for `seconds` and returns the best plan found for a TSPLIB, VRPLIB or Solomon file.

    Computed distances and times are `round(scale * value)`; at a scale of 1, those of EXACT_2D and Solomon files are
    not rounded. Raises `InstanceError`, with a message that names the cause, for a file that is unreadable, malformed
    or plainly impossible, and for an argument out of range.
    """
    check_limits(seconds, threads)
    return solve_instance(load_instance(path, scale), seconds, seed, threads)


def check_limits(seconds: float, threads: int) -> None:
    if not 0 <= seconds < math.inf:
        raise InstanceError(f"seconds must be finite and not negative, not {seconds}")
    if not 1 <= threads <= MOST_THREADS:
        raise InstanceError(f"threads must be from 1 to {MOST_THREADS}, not {threads}")


def solve_instance(instance: Instance, seconds: float, seed: int, threads: int) -> Solution:
    warm_up()
    began = time.perf_counter()
    plan = solve(instance.problem, Budget(seconds=seconds), seed=seed, threads=threads)
    elapsed = time.perf_counter() - began
    routes = [route for route in plan.routes if route or not instance.open_fleet]
    # Fractional weights are held to seven digits, and printing more would show only their rounding.
    cost = int(plan.cost) if plan.cost.is_integer() else float(f"{plan.cost:.7g}")
    return Solution(cost, round(elapsed, 6), routes, plan.unassigned)
