"""`python -m benchmarks.paper`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from benchmarks.extras import require
from benchmarks.family import FIRST_PUBLISHED_SEED, paper_day
from benchmarks.pages import write_block
from benchmarks.paper.experiments import PAPER_EXPERIMENTS, PAPER_RUNS
from benchmarks.paper.runs import collect

QUICK_BUDGETS = "2e6,5e5,5e5"


def main(
    budgets: Annotated[
        str, typer.Option(help="Evaluations of a run at 15, 50 and 100 tasks, or 'paper' for 2e6,5e7,5e7.")
    ] = "paper",
    runs: Annotated[str, typer.Option(help="Runs of each method: one number, or one for each size.")] = f"{PAPER_RUNS}",
    seed: Annotated[int, typer.Option(min=0, help="Seed of the instances and the runs.")] = FIRST_PUBLISHED_SEED,
    out: Annotated[Path, typer.Option(file_okay=False, help="Folder of paper.md and its plots.")] = Path("docs"),
    store: Annotated[
        Path,
        typer.Option(dir_okay=False, help="Keeps finished runs, which are not run again. Delete it to start anew."),
    ] = Path("build/paper-runs.jsonl"),
) -> None:
    """Rerun the paper's three experiments, and write their tables and plots."""
    experiments = [replace(e, evaluations=n) for e, n in zip(PAPER_EXPERIMENTS, parse_budgets(budgets), strict=True)]
    counts = parse_runs(runs)
    require("matplotlib", "scipy")
    from benchmarks.paper.plots import plot_convergence, plot_routes
    from benchmarks.paper.report import reference, results_table

    results = {}
    for experiment, count in zip(experiments, counts, strict=True):
        day = paper_day(experiment.tasks, seed)
        results[experiment] = (day, collect([experiment], count, seed, store), *reference(day, seed))
        text = results_table(experiment, *results[experiment])
        write_block(out / "paper.md", f"{experiment.tasks} tasks", text)
        print(f"{experiment.tasks} tasks. {text}\n")
    plot_convergence(results, out / "paper-convergence.png")
    plot_routes(results, out / "paper-routes.png")


def parse_runs(text: str) -> list[int]:
    words, sizes = [word.strip() for word in text.split(",")], len(PAPER_EXPERIMENTS)
    if len(words) not in (1, sizes) or not all(word.isdecimal() and int(word) > 1 for word in words):
        raise typer.BadParameter("give one or three numbers of at least 2, such as 25,9,9", param_hint="--runs")
    return [int(word) for word in words] * (sizes // len(words))


def parse_budgets(text: str) -> list[int]:
    if text == "paper":
        return [experiment.evaluations for experiment in PAPER_EXPERIMENTS]
    try:
        budgets = [int(float(word)) for word in text.split(",")]
    except (ValueError, OverflowError):
        budgets = []
    if len(budgets) != len(PAPER_EXPERIMENTS) or min(budgets) < 1000:
        hint = f"give 'paper' or three numbers of at least 1000, such as {QUICK_BUDGETS}"
        raise typer.BadParameter(hint, param_hint="--budgets")
    return budgets


if __name__ == "__main__":
    typer.run(main)
