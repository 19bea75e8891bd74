"""Gaps to the best known plans of four public families, at 1 s and at 10 s."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import cycle
from statistics import fmean

from benchmarks.catalogue import SCALES, Listed, catalogue
from benchmarks.options import Options
from benchmarks.pages import table
from benchmarks.samples import Sample
from benchmarks.solvers import ours, with_ortools, with_pyvrp, with_vroom
from benchmarks.solvers.answer import Answer
from meterroute.errors import UserError
from meterroute.instances import read_instance
from solver import Problem

LEAST_RUNS = 8
SHORT, LONG = 1, 10
COLUMNS = (("we", SHORT), ("PyVRP", SHORT), ("VROOM", SHORT), ("OR-Tools", SHORT), ("we", LONG), ("PyVRP", LONG))

Column = tuple[str, int]
Results = dict[Listed, dict[Column, Sample]]


def measure(options: Options) -> str:
    if options.data is None:
        raise UserError("the public section needs --data")
    means, details = [], []
    for family, listed in catalogue(options.data).items():
        results = _sample(family, listed, options)
        means.append((family, *(_shown(results, column) for column in COLUMNS)))
        for instance, samples in results.items():
            details.append((instance.path.stem, *(_shown({instance: samples}, column) for column in COLUMNS)))
    head = [f"{name}, {seconds * options.time_factor:g} s" for name, seconds in COLUMNS]
    return (
        f"{table(('family', *head), means)}\n\n"
        f"<details><summary>By instance</summary>\n\n{table(('instance', *head), details)}\n\n</details>"
    )


def _sample(family: str, listed: Sequence[Listed], options: Options) -> Results:
    results: Results = defaultdict(lambda: defaultdict(Sample))
    for seed, instance in zip(options.seeds(max(LEAST_RUNS, len(listed)), family), cycle(listed)):
        problem = read_instance(instance.path, SCALES[family])
        for column, answer in _answers(family, problem, seed, options.time_factor):
            results[instance][column].add(problem, answer)
    return results


def _answers(family: str, problem: Problem, seed: int, factor: float) -> Iterator[tuple[Column, Answer]]:
    budgets = [SHORT * factor, LONG * factor]
    brief, patient = with_pyvrp.ON_PUBLIC_FAMILIES[family]
    peer = with_pyvrp.run(problem, budgets, seed, patient)
    if brief != patient:
        peer[:1] = with_pyvrp.run(problem, budgets[:1], seed, brief)
    yield from zip((("PyVRP", SHORT), ("PyVRP", LONG)), peer, strict=True)
    yield from zip((("we", SHORT), ("we", LONG)), ours.run(problem, budgets, seed), strict=True)
    if with_vroom.supports(problem):
        yield ("VROOM", SHORT), with_vroom.run(problem, [SHORT * factor], seed)[0]
    yield ("OR-Tools", SHORT), with_ortools.run(problem, [SHORT * factor], seed)[0]


def _gap(results: Results, column: Column) -> float | None:
    """The mean over instances of each one's mean, so that an instance that is run twice does not count twice."""
    gaps = [mean / at.best_known - 1 for at, samples in results.items() if (mean := samples[column].mean) is not None]
    return fmean(gaps) if gaps else None


def _pooled(results: Results, column: Column) -> Sample:
    return Sample([cost for samples in results.values() for cost in samples[column].costs])


def _shown(results: Results, column: Column) -> str:
    pooled = _pooled(results, column)
    return pooled.shown(_gap(results, column), ".2%") if pooled.costs else "cannot model it"
