"""How long `import` takes as files grow, and beside another checkout.

python -m benchmarks.imports [--beside CHECKOUT]
"""

import argparse
import csv
import os
import random
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from datetime import datetime, timedelta
from pathlib import Path
from typing import NamedTuple

import openpyxl

_MANY, _FEW = 100_000, 10_000
_ROUNDS = 3
_HERE = Path(__file__).parents[1]


class Timing(NamedTuple):
    seconds: float
    cpu_seconds: float
    megabytes: float


def _plain_rows(count: int) -> Iterator[list[object]]:
    rng = random.Random(0)
    yield ["id", "lat", "lon", "created", "due", "service minutes", "address"]
    for k in range(count):
        day = f"2026-03-{k % 28 + 1:02}"
        yield [f"{k:08}", 30 + rng.random(), 114 + rng.random(), f"{day} 08:15", f"{day} 17:00", 20, f"{k} Mill Lane"]


def _varied_rows(count: int) -> Iterator[list[object]]:
    """As a city's order system exports them, with hardly two times alike."""
    rng = random.Random(0)
    yield ["id", "type", "status", "created", "due", "closed", "lat", "lon"]
    for k in range(count):
        created = datetime(2026, 1, 1) + timedelta(seconds=rng.randrange(90 * 86400))
        closed = (created + timedelta(seconds=rng.randrange(86400))).isoformat() if k % 2 else ""
        times = [created.isoformat(), (created + timedelta(days=7)).isoformat(), closed]
        yield [
            f"26-{k:08}",
            f"Job {k % 40}",
            "Closed" if closed else "Open",
            *times,
            30 + rng.random(),
            114 + rng.random(),
        ]


def _save(path: Path, rows: Iterator[list[object]]) -> Path:
    if path.suffix == ".csv":
        with path.open("w", newline="") as file:
            csv.writer(file).writerows(rows)
        return path
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    for row in rows:
        sheet.append(row)
    book.save(path)
    return path


def _time(checkout: Path, path: Path) -> Timing:
    began = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, "-m", "meterroute", "import", path, "--depot", "d", "--timezone", "Asia/Shanghai"],
        cwd=checkout,
        env=os.environ | {"PYTHONPATH": str(checkout)},
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise ChildProcessError(f"`import` of {path.name} failed in {checkout}")
    return Timing(time.perf_counter() - began, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)


def time_imports(folder: Path, beside: Path | None) -> None:
    """Each figure is the best of three runs. The checkouts take turns, so that a busy spell slows both."""
    few, many = f"{_FEW:,} rows of csv", f"{_MANY:,} rows of csv"
    files = {
        few: _save(folder / "few.csv", _plain_rows(_FEW)),
        many: _save(folder / "many.csv", _plain_rows(_MANY)),
        f"{many}, all at different times": _save(folder / "varied.csv", _varied_rows(_MANY)),
        f"{_MANY:,} rows of xlsx": _save(folder / "many.xlsx", _plain_rows(_MANY)),
    }
    checkouts, best = [_HERE, *([beside.resolve()] if beside else [])], {}
    for name, path in files.items():
        rounds = [[_time(checkout, path) for checkout in checkouts] for _ in range(_ROUNDS)]
        best[name] = [Timing(*map(min, zip(*runs, strict=True))) for runs in zip(*rounds, strict=True)]
        for title, timing in zip((f"`import` of {name}", "the same, in the other checkout"), best[name], strict=False):
            print("| {} | {:.1f} s | {:.1f} s | {:.0f} MB |".format(title, *timing), flush=True)
    print(f"\n{many} take {_ratio(best[many][0], best[few][0])} as long as {_FEW:,}.")
    for name, timings in best.items() if beside else ():
        print(f"{name} take {_ratio(*timings)} as long as in the other checkout.")


def _ratio(one: Timing, other: Timing) -> str:
    return f"{one.seconds / other.seconds:.2f} times ({one.cpu_seconds / other.cpu_seconds:.2f} by CPU time)"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--beside", type=Path, help="another checkout, which is timed in the same run")
    parser.add_argument("--no-heading", action="store_true", help="continue a table that has been begun")
    arguments = parser.parse_args()
    if not arguments.no_heading:
        print("| command | time | CPU | peak memory |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as scratch:
        time_imports(Path(scratch), arguments.beside)


if __name__ == "__main__":
    main()
