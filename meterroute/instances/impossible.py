"""Proofs that no plan serves every task. Passing them does not prove that one does."""

import numpy as np
from numpy.typing import NDArray

from meterroute.instances.distances import Matrix
from meterroute.instances.document import InstanceError, Numbers
from solver import TOLERANCE, Problem


def refuse_impossible(problem: Problem, ids: NDArray[np.int64], scale: float) -> None:
    """A vehicle ends where it starts, and those of one depot have one shift. `ids` holds the file's id of each task."""
    shape = (len(problem.starts), len(problem.tasks))
    able = np.ones(shape, dtype=bool) if problem.allowed is None else problem.allowed
    for task in np.flatnonzero(~able.any(axis=0))[:1]:
        raise _impossible(f"no vehicle may serve node {ids[task]} (VEHICLES_ALLOWED_CLIENTS_SECTION)")
    if problem.load is not None:
        _check_loads(problem, able, ids)
    if problem.timed:
        _check_times(problem, able, ids, scale)


def _check_loads(problem: Problem, able: NDArray[np.bool_], ids: NDArray[np.int64]) -> None:
    largest = _most_among(problem.capacity, able)
    for task in np.flatnonzero(problem.load > largest + TOLERANCE)[:1]:
        raise _impossible(
            f"node {ids[task]} has a demand of {problem.load[task]:.12g}, "
            f"over the capacity of every vehicle that may serve it (at most {largest[task]:.12g})"
        )
    demand, capacity = problem.load.sum(), problem.capacity.sum()
    if demand > capacity + TOLERANCE * len(problem.capacity):
        raise _impossible(f"the total demand of {demand:.12g} is over the fleet's total capacity of {capacity:.12g}")


def _check_times(problem: Problem, able: NDArray[np.bool_], ids: NDArray[np.int64], scale: float) -> None:
    depots, duration = np.unique(problem.starts), problem.duration
    if _time_conflict(problem, able, ids, scale, duration[depots], duration.T[depots]):
        # On real roads, and after rounding, a detour can be quicker than the direct leg.
        out, home = (np.array([_quickest(legs, depot) for depot in depots]) for legs in (duration, duration.T))
        if cause := _time_conflict(problem, able, ids, scale, out, home):
            raise _impossible(cause)


def _time_conflict(
    problem: Problem, able: NDArray[np.bool_], ids: NDArray[np.int64], scale: float, out: Numbers, home: Numbers
) -> str | None:
    """`out` and `home` hold the time to and from each node, in a row for each depot that has a vehicle."""
    fleets = [problem.starts == depot for depot in np.unique(problem.starts)]
    out = np.where([able[fleet].any(axis=0) for fleet in fleets], out[:, problem.tasks].astype(np.float64), np.inf)
    home = home[:, problem.tasks]

    def first_over(needed: Numbers, limit: Numbers) -> tuple[int, str, str] | None:
        """The id of a task that is over the limit from every depot, with both figures from the nearest miss."""
        limit = np.broadcast_to(limit, needed.shape)
        for task in np.flatnonzero((needed > limit + TOLERANCE).all(axis=0))[:1]:
            depot = (needed - limit)[:, task].argmin()
            return ids[task], f"{needed[depot, task] / scale:.9g}", f"{limit[depot, task] / scale:.12g}"
        return None

    if problem.windows is not None:
        opens, closes = np.array([problem.shifts[fleet][0] for fleet in fleets]).T[:, :, None]
        begun = np.maximum(opens + out, problem.windows[:, 0])
        if over := first_over(begun, problem.windows[:, 1]):
            node, needed, limit = over
            return f"the time window of node {node} closes at {limit}, and no vehicle can be there before {needed}"
        if over := first_over(begun + problem.service + home, closes):
            node, needed, limit = over
            return (
                f"the depot's time window closes at {limit}, "
                f"and no vehicle that serves node {node} can be back before {needed}"
            )
    if problem.longest is not None:
        longest = np.array([_most_among(problem.longest[fleet], able[fleet]) for fleet in fleets])
        if over := first_over(out + problem.service + home, longest):
            node, needed, limit = over
            return f"serving node {node} alone takes {needed}, over the longest route duration of {limit}"
    return None


def _most_among(limits: Numbers, able: NDArray[np.bool_]) -> Numbers:
    """For each task, the largest limit among the vehicles that may serve it."""
    return np.asarray(np.broadcast_to(limits[:, None], able.shape).max(axis=0, where=able, initial=0))


def _quickest(duration: Matrix, origin: int) -> Numbers:
    """By Dijkstra's method."""
    times = duration[origin].astype(np.float64)
    settled = np.zeros(len(times), dtype=bool)
    for _ in times:
        node = np.where(settled, np.inf, times).argmin()
        settled[node] = True
        np.minimum(times, times[node] + duration[node], out=times)
    return np.asarray(times)


def _impossible(cause: str) -> InstanceError:
    return InstanceError(f"no plan can serve every node: {cause}")
