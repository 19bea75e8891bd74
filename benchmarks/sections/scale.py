"""Start-up times and the largest day, each in a process of its own. Run as a module, this is that process."""

import json
import os
import re
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

from benchmarks.family import QUOTAS, paper_day
from benchmarks.options import Options
from benchmarks.pages import duration, table
from benchmarks.solvers import ours
from benchmarks.solvers.answer import checked_cost

TASKS = 5000
RUNS = 3
SEARCH_SECONDS = 4.5


def measure(options: Options) -> str:
    with tempfile.TemporaryDirectory() as cache:
        compiled = _process(cache, 15, 0, 0.001)["lifetime"]
        started = max(_process(cache, 15, 0, 0.001)["lifetime"] for _ in range(options.runs(RUNS)))
        seconds = SEARCH_SECONDS * options.time_factor
        days = [_process(cache, TASKS, seed, seconds) for seed in options.seeds(RUNS, f"{TASKS} tasks")]
    first, searched, memory = (max(day[name] for day in days) for name in ("first", "searched", "memory"))
    day = f"{TASKS:,} tasks and {len(QUOTAS[TASKS])} workers"
    rows = [
        _timed("process start to a first plan, compiling", compiled),
        _timed("process start to a first plan, from the cache", started),
        _timed(f"{day}: a valid plan with no search", first),
        _timed(f"{day}: a valid plan after {duration(seconds)} of search", searched),
        (f"{day}: peak memory of the process", f"{memory / 1e6:.0f} MB"),
    ]
    return table(("what", f"worst of {len(days)} runs (one compile)"), rows)


def _timed(what: str, seconds: float) -> tuple[str, ...]:
    return what, duration(seconds) if seconds < float("inf") else "no valid plan"


def _process(cache: str, tasks: int, seed: int, seconds: float) -> Any:
    command = [sys.executable, "-m", __name__, str(tasks), str(seed), str(seconds)]
    began = time.perf_counter()
    printed = subprocess.check_output(command, env=os.environ | {"NUMBA_CACHE_DIR": cache})
    return json.loads(printed) | {"lifetime": time.perf_counter() - began}


def _solve_here(tasks: int, seed: int, seconds: float) -> dict[str, float]:
    problem = paper_day(tasks, seed).problem()
    first, searched = (
        float("inf") if checked_cost(problem, answer.routes) is None else answer.seconds
        for answer in ours.run(problem, [0, seconds], seed)
    )
    return {"first": first, "searched": searched, "memory": _peak_bytes()}


def _peak_bytes() -> int:
    # On Linux, getrusage carries over the peak of the parent process.
    status = Path("/proc/self/status")
    if status.exists() and (peak := re.search(r"VmHWM:\s*(\d+) kB", status.read_text())):
        return 1024 * int(peak[1])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


if __name__ == "__main__":
    print(json.dumps(_solve_here(int(sys.argv[1]), int(sys.argv[2]), float(sys.argv[3]))))
