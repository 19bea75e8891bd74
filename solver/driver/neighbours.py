"""Neighbour lists that outlive a solve."""

import time
from collections.abc import Iterable

import numpy as np

from solver.budget import Interrupt
from solver.driver.skills import served_by
from solver.problem import Problem
from solver.search.entry import Command, run
from solver.search.native import StructBuffer, zeros
from solver.search.nearest import GROUPS, NeighbourLists, Window
from solver.search.state import NONE, WIDTH, Neighbour

CLOCK = time.CLOCK_MONOTONIC
# What a forced wait and a forced lateness count for, against as long a drive.
_WAITING, _LATENESS = 2.2, 2.5


class Neighbours:
    """Each task's nearest tasks, kept between the solves of one cost matrix so that a re-plan need not read all of it.

    A solve notices by itself which nodes became tasks or ceased to be, and a matrix of another size. Changed costs,
    windows and skills must be told to `changed`: lists that were not told make the search weaker, but never make a plan
    wrong. One solve at a time may use the object.
    """

    def __init__(self) -> None:
        self._start_afresh(0)

    def _start_afresh(self, nodes: int) -> None:
        self.before = zeros(Neighbour, nodes * WIDTH)
        self.after = zeros(Neighbour, nodes * WIDTH)
        self._listed = np.zeros(nodes, np.bool_)
        self._moved = np.zeros(nodes, np.bool_)
        self._outdated = np.zeros(nodes, np.bool_)

    def changed(self, nodes: Iterable[int] | None = None) -> None:
        """Notes that the rows or columns of `nodes` were rewritten, or with no argument the whole matrix."""
        if nodes is None:
            self._outdated[:] = True
        else:
            self._moved[[node for node in nodes if 0 <= node < len(self._moved)]] = True

    def refresh(self, problem: Problem, interrupt: Interrupt, deadline_ns: float) -> bool:
        """Brings the lists up to date, and says whether there was time for all of them."""
        nodes = len(problem.cost)
        if nodes != len(self._listed):
            self._start_afresh(nodes)
        listed = np.zeros(nodes, np.bool_)
        listed[problem.tasks] = True
        self._moved |= listed != self._listed
        self._listed = listed
        arrivals = np.flatnonzero(self._moved & listed).astype(np.int32)
        if len(arrivals) > WIDTH:
            # So many reach nearly every list, and finding out which would take longer than rebuilding all.
            self._outdated[:] = True
        lists = StructBuffer(
            NeighbourLists,
            nodes=nodes,
            cost=problem.cost,
            tasks=np.tile(np.flatnonzero(listed).astype(np.int32), 2),
            task_count=len(problem.tasks),
            distances=np.full(len(problem.tasks) + GROUPS, np.inf, np.float32),
            minima=np.empty(GROUPS, np.float32),
            nearer=np.empty(len(problem.tasks), np.int32),
            before=self.before,
            after=self.after,
            moved=self._moved,
            arrivals=arrivals,
            arrival_count=len(arrivals),
            outdated=self._outdated,
            clock=CLOCK,
            deadline_ns=deadline_ns,
            interrupt=interrupt.flag,
        )
        if problem.windows is not None:
            _add_windows(lists, problem)
        if problem.allowed is not None:
            bits = np.zeros(nodes, np.int64)
            bits[problem.tasks] = served_by(problem.allowed)
            lists.set(restricted=True, served_by=bits)
        run(Command.REFRESH, lists)
        self._moved[:] = False
        if lists["unsound"] != NONE:
            raise ValueError(f"cost: must be finite and not negative, and is not at node {lists['unsound']}")
        return not self._outdated[problem.tasks].any()


def _add_windows(lists: StructBuffer, problem: Problem) -> None:
    tasks, windows = problem.tasks, zeros(Window, len(problem.cost))
    windows["opens"][tasks], windows["closes"][tasks] = problem.windows.T
    windows["service"][tasks] = 0 if problem.service is None else problem.service
    legs = tasks, np.roll(tasks, 1)
    cost_of_time = float(np.median(problem.cost[legs])) / (float(np.median(problem.duration[legs])) or np.inf)
    lists.set(windowed=True, duration=problem.duration, windows=windows)
    lists.set(waiting_weight=_WAITING * cost_of_time, lateness_weight=_LATENESS * cost_of_time)
