"""Our cost in a hundredth of the time that PyVRP has with its default settings."""

from collections.abc import Iterator, Sequence
from statistics import fmean

from benchmarks.catalogue import SCALES, catalogue
from benchmarks.family import paper_day
from benchmarks.options import Options
from benchmarks.pages import duration, table
from benchmarks.samples import Sample
from benchmarks.sections.family import CASES
from benchmarks.solvers import ours, with_pyvrp
from meterroute.instances import read_instance
from solver import Problem

PART = 100
PUBLIC_SECONDS = 10
# Short runs scatter widely and cost little, so each run of the peer's is held against the mean of several of ours.
OUR_RUNS = 10


def measure(options: Options) -> str:
    rows = [_row(*case, options) for case in _cases(options)]
    head = ("instances", "runs", "PyVRP's time", "we took", "our cost over PyVRP's", "runs in which ours is no higher")
    return table(head, rows)


def _cases(options: Options) -> Iterator[tuple[str, float, list[Problem]]]:
    for tasks, (count, seconds) in CASES.items():
        seeds = range(options.first_seed, options.first_seed + options.runs(count))
        yield f"the paper's family, {tasks:,} tasks", seconds, [paper_day(tasks, seed).problem() for seed in seeds]
    for family, listed in catalogue(options.data).items() if options.data else ():
        yield family, PUBLIC_SECONDS, [read_instance(instance.path, SCALES[family]) for instance in listed]


def _row(name: str, seconds: float, problems: Sequence[Problem], options: Options) -> Sequence[object]:
    """Each instance weighs the same, whatever its cost."""
    seconds *= options.time_factor
    every, ratios, runs = Sample(), [], 0
    for seed, problem in zip(options.seeds(len(problems), name), problems, strict=False):
        own, peer = Sample(), Sample()
        peer.add(problem, with_pyvrp.run(problem, [seconds], seed)[0])
        for run in range(options.runs(OUR_RUNS)):
            own.add(problem, ours.run(problem, [seconds / PART], seed * OUR_RUNS + run)[0])
        every.costs += own.costs
        every.times += own.times
        runs += 1
        if own.mean and peer.mean:
            ratios.append(own.mean / peer.mean)
    shown = every.shown(fmean(ratios) if ratios else None, ".4f")
    level = f"{sum(ratio <= 1 for ratio in ratios)} of {len(ratios)}"
    return name, runs, duration(seconds), duration(every.seconds), shown, level
