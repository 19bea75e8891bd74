"""A re-plan after one change, against PyVRP started from the same plan with ten times as long."""

from collections import defaultdict
from copy import deepcopy

import numpy as np

from benchmarks.changes import CHANGES, morning
from benchmarks.family import paper_day
from benchmarks.options import Options
from benchmarks.pages import duration, table
from benchmarks.samples import Sample
from benchmarks.solvers import ours, with_pyvrp
from benchmarks.solvers.answer import Answer
from solver import Budget, Neighbours, solve, warm_up

PEER_TIME = 10
# Tasks: days, seconds for the plan before the change, and seconds for our re-plan.
CASES = {100: (8, 0.5, 0.02), 1000: (3, 4.0, 0.1)}


def measure(options: Options) -> str:
    warm_up()
    rows = [row for tasks in CASES for row in _rows(tasks, options)]
    head = ("tasks", "change", "we took", "PyVRP had", "repair alone over PyVRP", "our cost over PyVRP")
    return table(head, rows)


def _rows(tasks: int, options: Options) -> list[tuple[str, ...]]:
    days, first_seconds, seconds = CASES[tasks]
    samples: dict[str, tuple[Sample, Sample, Sample]] = defaultdict(lambda: (Sample(), Sample(), Sample()))
    for seed in options.seeds(days, f"re-plans, {tasks} tasks"):
        day, lists = paper_day(tasks, seed), Neighbours()
        routes = solve(morning(day), Budget(first_seconds * options.time_factor), seed=seed, neighbours=lists).routes
        for name, make in CHANGES.items():
            change = make(day, routes, np.random.default_rng(seed))
            problem, kept = change.problem, deepcopy(lists)
            kept.changed(change.recosted)
            (own,) = ours.run(problem, [seconds], seed, previous=change.previous, focus=change.focus, neighbours=kept)
            # PyVRP is given our repair, since a start that lacks a task would look too cheap for it to leave.
            repaired = solve(problem, Budget(work=0), previous=change.previous).routes
            (peer,) = with_pyvrp.run(problem, [PEER_TIME * seconds], seed, with_pyvrp.ON_PAPER_FAMILY[tasks], repaired)
            for sample, answer in zip(samples[name], (Answer(repaired, 0), own, peer), strict=True):
                sample.add(problem, answer)
    return [
        (
            f"{tasks:,}",
            name,
            duration(own.seconds),
            duration(peer.seconds),
            repair.over(peer),
            own.over(peer),
        )
        for name, (repair, own, peer) in samples.items()
    ]
