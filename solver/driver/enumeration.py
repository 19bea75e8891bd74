"""Decides whether a problem is small enough to be solved exactly, and has it solved."""

from math import comb

import numpy as np

from solver.budget import NS_PER_TICK
from solver.search.entry import Command, run
from solver.search.exact import Tables
from solver.search.native import StructBuffer

# The tables of more tasks than this do not fit the processor's cache.
_MOST_TASKS = 15
_MOST_WORKERS = 16


def solve_exactly(search: StructBuffer, nanoseconds: float) -> bool:
    """Whether the search's best plan is now known to be optimal. Times, values or a short budget can prevent that."""
    tasks, rows = int(search["task_count"]), int(search["worker_count"]) + 1
    if search["time_priced"] or search["with_values"] or tasks > _MOST_TASKS or rows > _MOST_WORKERS + 1:
        return False
    alike_from = _alike_from(search)
    ticks = _ticks(search, alike_from)
    if ticks * NS_PER_TICK > nanoseconds:
        return False
    shortfalls, costs = np.full((2, rows << tasks), np.inf)
    shortfalls[0] = costs[0] = 0
    tables = StructBuffer(
        Tables,
        search=search.memory,
        sizes=np.zeros(1 << tasks, np.int32),
        arcs=np.empty(tasks * tasks),
        paths=np.empty(tasks << tasks),
        tours=np.empty(1 << tasks),
        shortfalls=shortfalls,
        costs=costs,
        shares=np.empty(rows << tasks, np.int32),
        alike_from=alike_from,
    )
    run(Command.SOLVE_EXACTLY, tables)
    search.set(ticks=ticks)
    # The tables keep within the counts of the repaired plan, which is enough only where none need pass a ceiling.
    within = not search["unassigned_count"] and search["best"]["shortfall"] <= search["least_shortfall"]
    return bool(tables["solved"] and (within or not search["with_ceilings"]))


def _alike_from(search: StructBuffer) -> int:
    """See `Tables.alike_from`."""
    crew, ends = search["workers"], search["stops"]["node"][search["nodes"] :]
    if search["unassigned_count"] or search["priced"] or search["restricted"]:
        return len(crew)
    kinds = np.array([ends[::2], ends[1::2], crew["least"], crew["most"], crew["ceiling"], crew["capacity"]]).T.tolist()
    return max((worker + 1 for worker, kind in enumerate(kinds) if kind != kinds[-1]), default=0)


def _ticks(search: StructBuffer, alike_from: int) -> int:
    """The steps of the tables' loops, each weighted by its measured time."""
    tasks = int(search["task_count"])
    limits = np.minimum(search["workers"]["most"], tasks).tolist()
    fewest = 0 if search["unassigned_count"] else tasks
    ticks, served, room = 0, 0, sum(limits)
    for worker, most in enumerate(limits):
        ticks += 3 * 2**tasks
        if worker <= alike_from:
            ticks += sum(comb(tasks, size) * (size + 6) * size for size in range(most + 1))
        sizes = range(max(fewest - room, 0), min(served, tasks) + 1)
        served, room = served + most, room - most
        if fewest - room < tasks:
            shares = sum(comb(tasks, size) * 2 ** (tasks - size) for size in sizes)
            ticks += shares // 3 if worker > alike_from else 2 * shares
    return ticks
