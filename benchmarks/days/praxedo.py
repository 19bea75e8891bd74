"""Praxedo's real technicians' days, given to the solver directly, against the working times of Pillac et al.

python -m benchmarks.days.praxedo FOLDER

Working time runs from a technician's departure to their return, waiting included, with the departure put off as far as
the windows allow. A window bounds the start of service. Plans are scored here, and not by the solver's checker.
"""

import argparse
import csv
import statistics
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from benchmarks.family import FIRST_PUBLISHED_SEED
from solver import WORK_PER_MS, Budget, Problem, solve

_ROUNDING_MINUTES = 1e-3
"""The solver adds up in single precision."""


class Day(NamedTuple):
    """Node 0 is a depot that no route needs. The technicians' homes follow it, and then the jobs."""

    crew: int
    windows: NDArray[np.float64]
    service: NDArray[np.float64]
    minutes: NDArray[np.float64]

    @property
    def jobs(self) -> range:
        return range(1 + self.crew, len(self.service))


def read_day(path: Path) -> Day:
    lines = [line.strip() for line in path.read_text().splitlines() if line.strip()]
    crew = int(lines[lines.index("INFO") + 2].split()[0])
    rows = [
        line.split() for line in lines[lines.index("DEPOT TECHNICIANS AND REQUESTS") + 2 : lines.index("DISTANCES")]
    ]
    if any(need != "[]" for row in rows for need in row[6:]):
        raise ValueError(f"{path}: has skills, tools or spare parts, which this benchmark does not read")
    times, first = np.array([row[3:6] for row in rows], float), lines.index("TRAVEL TIMES") + 1
    # Each row begins with its number. Past the nodes, the matrix repeats the homes and the depot.
    minutes = np.array([line.split(";")[1 : 1 + len(rows)] for line in lines[first : first + len(rows)]], float)
    return Day(crew, times[:, :2], times[:, 2], minutes)


def problem_of(day: Day) -> Problem:
    """The cost is driving and waiting. Service is the same in all plans that serve the same jobs."""
    homes, jobs = list(range(1, 1 + day.crew)), list(day.jobs)
    return Problem(
        cost=day.minutes,
        duration=day.minutes,
        tasks=jobs,
        starts=homes,
        ends=homes,
        service=day.service[jobs],
        windows=day.windows[jobs],
        shifts=day.windows[homes],
        waiting_price=1.0,
    )


def working_time(day: Day, home: int, route: Sequence[int]) -> float:
    """Raises `ValueError` if the route breaks a window or the shift."""
    if not route:
        return 0
    now = earliest = day.windows[home, 0]
    here, waited, may_put_off = home, 0.0, np.inf
    for node in (*route, home):
        opens, closes = day.windows[node]
        arrives = now + day.minutes[here, node]
        now = max(arrives, opens)
        if now > closes + _ROUNDING_MINUTES:
            raise ValueError(f"node {node} is reached at {now:.2f}, after {closes:g}")
        waited += now - arrives
        may_put_off = min(may_put_off, waited + closes - now)
        here, now = node, now + day.service[node]
    return float(now - earliest - max(0, min(waited, may_put_off)))


def score(day: Day, routes: Sequence[Sequence[int]]) -> tuple[int, float]:
    """The unserved jobs, and the working time."""
    served = [node for route in routes for node in route]
    if len(set(served)) < len(served) or not set(served) <= set(day.jobs):
        raise ValueError("a job is served twice, or a stop is no job")
    return len(day.jobs) - len(served), sum(working_time(day, home, route) for home, route in enumerate(routes, 1))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path, help="the instances and best_known.csv")
    parser.add_argument("--instances", nargs="+", metavar="NAME", help="by default, all")
    parser.add_argument(
        "--ms-per-job", type=float, default=40, help="the search's budget, as work and not by the clock"
    )
    parser.add_argument("--first-seed", type=int, default=FIRST_PUBLISHED_SEED)
    parser.add_argument("--runs", type=int, default=3)
    given = parser.parse_args()
    with (given.folder / "best_known.csv").open() as file:
        published = [row for row in csv.DictReader(file) if row["instance"] in (given.instances or [row["instance"]])]

    print("| day | jobs | most unserved | published | working time, mean | published | mean above | best above |")
    print("|---" * 8 + "|")
    for row in published:
        day, theirs = read_day(given.folder / f"{row['instance']}.txt"), float(row["working_time"])
        budget = Budget(work=round(WORK_PER_MS * given.ms_per_job * len(day.jobs)))
        seeds = range(given.first_seed, given.first_seed + given.runs)
        unserved, times = zip(*(score(day, solve(problem_of(day), budget, seed=s).routes) for s in seeds), strict=True)
        mean = statistics.mean(times)
        print(
            f"| {row['instance']} | {len(day.jobs)} | {max(unserved)} | {row['unserved']} | {mean:.1f} | {theirs:.1f} "
            f"| {100 * (mean / theirs - 1):+.2f}% | {100 * (min(times) / theirs - 1):+.2f}% |",
            flush=True,
        )


if __name__ == "__main__":
    main()
