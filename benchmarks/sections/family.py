"""The paper's family: our cost in a twentieth of the peers' time."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from matplotlib.figure import Figure

from benchmarks.family import paper_day
from benchmarks.options import Options
from benchmarks.pages import duration, table
from benchmarks.samples import Sample, first_to_match
from benchmarks.solvers import ours, with_ortools, with_pyvrp, with_vroom
from benchmarks.solvers.answer import Answer
from solver import Problem

# Tasks: instances, and the peers' full time in seconds.
CASES = {50: (8, 1.0), 100: (8, 2.0), 300: (8, 10.0), 1000: (3, 20.0)}

OURS, PYVRP, VROOM, ORTOOLS = "meterroute", "PyVRP", "VROOM", "OR-Tools"

# Budgets are the full time divided by these.
SHORT = 20
_LADDER = (1000, 500, 200, 100, 50, 30, SHORT, 10, 5, 1)
_TRACED = (200, 100, 50, SHORT, 10, 5, 2, 1)
_RERUN = (100, SHORT, 1)

_PLOT_CEILING = 35  # Per cent. First plans lie so far above that they would flatten the rest.

Samples = dict[str, dict[int, Sample]]
Run = Callable[[Problem, Sequence[float], int], list[Answer]]


def measure(options: Options) -> str:
    results = {tasks: _sample(tasks, options) for tasks in CASES}
    _plot(results, options.out / "cost-against-time.png")
    return "\n\n".join(
        (
            "Our mean cost over PyVRP's, by our share of its time:",
            _against_pyvrp(results),
            f"Our mean cost over VROOM's and OR-Tools' at equal budgets, 1/{SHORT} of the full time and all of it:",
            _at_equal_time(results),
            "The time that we need to match the cost that each peer reaches in the full time:",
            _time_to_match(results),
        )
    )


def _sample(tasks: int, options: Options) -> Samples:
    instances, full = CASES[tasks]
    solvers: dict[str, tuple[Run, Sequence[int]]] = {
        OURS: (ours.run, _LADDER),
        PYVRP: (partial(with_pyvrp.run, settings=with_pyvrp.ON_PAPER_FAMILY[tasks]), _TRACED),
        VROOM: (with_vroom.run, _RERUN),
        ORTOOLS: (with_ortools.run, _RERUN),
    }
    samples: Samples = {name: defaultdict(Sample) for name in solvers}
    for seed in options.seeds(instances, f"paper's family, {tasks} tasks"):
        problem = paper_day(tasks, seed).problem()
        for name, (run, parts) in solvers.items():
            budgets = [options.time_factor * full / part for part in parts]
            for part, answer in zip(parts, run(problem, budgets, seed), strict=True):
                samples[name][part].add(problem, answer)
    return samples


def _against_pyvrp(results: dict[int, Samples]) -> str:
    rows = []
    for tasks, samples in results.items():
        own, peer = samples[OURS], samples[PYVRP][1]
        rows.append(
            (
                f"{tasks:,}",
                len(peer.costs),
                duration(peer.seconds),
                peer.shown((peer.mean or 0) / 1000, ".1f"),
                *(own[part].over(peer) for part in (100, SHORT, 1)),
                duration(own[SHORT].seconds),
            )
        )
    shares = ("1/100", f"1/{SHORT}", "equal", f"1/{SHORT} took")
    return table(("tasks", "instances", "PyVRP's time", "its cost", *shares), rows)


def _at_equal_time(results: dict[int, Samples]) -> str:
    rows = []
    for tasks, samples in results.items():
        for part in (SHORT, 1):
            own, peers = samples[OURS][part], [samples[name][part] for name in (VROOM, ORTOOLS)]
            cells = [cell for peer in peers for cell in (peer.shown(own.ratio(peer), ".4f"), duration(peer.seconds))]
            rows.append((f"{tasks:,}", duration(own.seconds), *cells))
    return table(("tasks", "we took", "over VROOM", "it took", "over OR-Tools", "it took"), rows)


def _time_to_match(results: dict[int, Samples]) -> str:
    peers = (PYVRP, VROOM, ORTOOLS)
    rows = [
        (f"{tasks:,}", *(_match(list(samples[OURS].values()), samples[name][1]) for name in peers))
        for tasks, samples in results.items()
    ]
    return table(("tasks", *peers), rows)


def _match(ladder: list[Sample], peer: Sample) -> str:
    if peer.mean is None:
        return "it has no valid plan"
    if (match := first_to_match(ladder, peer)) is None:
        return f"not within {duration(ladder[-1].seconds)}"
    speed = peer.seconds / match.seconds
    return f"{duration(match.seconds)} ({speed:.{0 if speed >= 10 else 1}f}x as fast)"


def _plot(results: dict[int, Samples], path: Path) -> None:
    figure = Figure(figsize=(10, 7.5), layout="constrained")
    for axes, (tasks, samples) in zip(figure.subplots(2, 2).flat, results.items(), strict=True):
        goal = samples[PYVRP][1]
        for name, by_part in samples.items():
            valid = [sample for sample in by_part.values() if not sample.failures]
            points = sorted((s.seconds, 100 * (ratio - 1)) for s in valid if (ratio := s.ratio(goal)) is not None)
            times, excess = [seconds for seconds, _ in points], [percent for _, percent in points]
            axes.plot(times, excess, marker="o", markersize=4, linewidth=2.5 if name == OURS else 1.2, label=name)
        lowest = min((min(line.get_ydata(), default=0) for line in axes.lines), default=0)
        axes.set_ylim(min(lowest, 0) - 2, _PLOT_CEILING)
        axes.axhline(0, color="grey", linewidth=0.8)
        axes.axvline(goal.seconds / SHORT, color="grey", linestyle=":", label=f"1/{SHORT} of the full time")
        axes.set(title=f"{tasks:,} tasks", xscale="log", xlabel="seconds", ylabel="% above PyVRP's final cost")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=6, frameon=False)
    figure.savefig(path, dpi=100)
