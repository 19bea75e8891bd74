"""One plan through many changes, event by event as `play` takes them.

python -m benchmarks.days.changes [orders decay stability] [--data DIR]
"""

import argparse
import random
import statistics
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np
import orjson

from benchmarks.days.tools import Reader, pyvrp_routes
from benchmarks.family import FIRST_PUBLISHED_SEED
from benchmarks.service.client import event
from consumers.planning.offline import OfflinePlanner
from consumers.travel.geo import Point, distance_km
from meterroute.orders.reader import Options, OrderFile
from schemas.limits import Limits
from schemas.reading import read_event
from solver import Problem, plan_cost

ORDERS = "work-orders/baltimore-fieldwork-on-osm-2019-10.csv"
_WORKERS, _PYVRP_SECONDS = 10, 5


class Played(Reader):
    def __init__(
        self, seed: int, home: Point, tasks: dict[str, Point], stability: float, opens_first: bool = True
    ) -> None:
        """With `opens_first`, the morning's plan is built up task by task, each under the price of change."""
        super().__init__()
        self.home, self.tasks = home, dict[str, Point]()
        self._offline, self._limits, self._sent = OfflinePlanner(Limits(), seed), Limits(), 0
        day = {"day": "2026-03-02", "timezone": "UTC", "location": home.as_location(), "stability": stability}
        if opens_first:
            self._send("day.opened", **day)
        for worker in range(_WORKERS):
            self._send("worker.joined", worker=worker)
        for task, point in tasks.items():
            self.add(task, point)
        if not opens_first:
            self._send("day.opened", **day)
        self.handovers = 0

    def _send(self, kind: str, **data: Any) -> None:
        self._sent += 1
        message = event(kind, datetime(2026, 3, 2, 8, tzinfo=UTC) + timedelta(seconds=self._sent), depot="d", **data)
        self.hear(self._offline.take(read_event(orjson.dumps(message), (), self._limits)))

    def add(self, task: str, point: Point) -> None:
        self.tasks[task] = point
        self._send("task.added", task=task, location=point.as_location())

    def cancel(self, task: str) -> None:
        del self.tasks[task]
        self._send("task.cancelled", task=task)

    def by_pyvrp(self, seed: int) -> float:
        """Its cost for the same tasks, afresh."""
        points, depot = [self.home, *self.tasks.values()], [0] * _WORKERS
        cost = np.array([[distance_km(a, b) for b in points] for a in points])
        problem = Problem(
            cost=cost, tasks=range(1, len(points)), starts=depot, ends=depot, most=len(self.tasks) // _WORKERS
        )
        routes = pyvrp_routes(problem, _PYVRP_SECONDS, seed)
        assert routes is not None
        return plan_cost(problem, routes)


def _point(rng: random.Random) -> Point:
    return Point(rng.uniform(0, 50), rng.uniform(0, 50))


def _morning(seed: int, stability: float, opens_first: bool = True) -> tuple[Played, random.Random]:
    rng = random.Random(seed)
    return Played(seed, _point(rng), {f"t{k}": _point(rng) for k in range(100)}, stability, opens_first), rng


def _spread(ratios: Iterable[float]) -> str:
    above = [100 * (ratio - 1) for ratio in ratios]
    return f"{statistics.mean(above):+.2f}% (worst {max(above):+.2f}%)"


def orders(data: Path, seeds: Sequence[int]) -> None:
    rows = (e["data"] for e in OrderFile(str(data / ORDERS), Options("d", "UTC"), print).events())
    tasks = {row["task"]: Point(row["location"]["lon"], row["location"]["lat"], True) for row in rows}
    home = Point(statistics.median(p.x for p in tasks.values()), statistics.median(p.y for p in tasks.values()), True)
    theirs: list[float] = []
    for name, stability, opens_first in [
        ("at once", 1, False),
        ("one by one, stability 0", 0, True),
        ("one by one", 1, True),
    ]:
        days = [Played(seed, home, tasks, stability, opens_first) for seed in seeds]
        theirs = theirs or [day.by_pyvrp(seed) for day, seed in zip(days, seeds, strict=True)]
        ratios = (day.cost / statistics.mean(theirs) for day in days)
        print(
            f"{len(tasks)} orders {name}: length against PyVRP's {statistics.mean(theirs):.1f} km: {_spread(ratios)}",
            flush=True,
        )


def decay(seeds: Sequence[int]) -> None:
    ratios = []
    for seed in seeds:
        day, rng = _morning(seed, 0, opens_first=False)
        for k in range(30):
            day.cancel(rng.choice(sorted(day.tasks)))
            day.add(f"new{k}", _point(rng))
        ratios.append(day.cost / day.by_pyvrp(seed))
    print(f"30 cancellations and 30 additions: cost against PyVRP afresh: {_spread(ratios)}", flush=True)


def additions(seeds: Sequence[int]) -> None:
    def added_to(seed: int, stability: float, opens_first: bool) -> Played:
        day, rng = _morning(seed, stability, opens_first)
        for k in range(30):
            day.add(f"new{k}", _point(rng))
        return day

    free = [added_to(seed, 0, False) for seed in seeds]
    print(f"30 additions, stability 0: {statistics.mean(day.handovers for day in free) / 30:.2f} hand-overs an event")
    for name, opens_first in [("a morning planned at once", False), ("a morning built task by task", True)]:
        days = [added_to(seed, 1, opens_first) for seed in seeds]
        moved, ratios = (
            statistics.mean(day.handovers for day in days) / 30,
            (a.cost / b.cost for a, b in zip(days, free, strict=True)),
        )
        print(
            f"30 additions to {name}: {moved:.2f} hand-overs an event; cost against stability 0: {_spread(ratios)}",
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("sections", nargs="*", default=["orders", "decay", "stability"])
    parser.add_argument("--data", type=Path, help=f"the folder that holds {ORDERS}")
    parser.add_argument("--first-seed", type=int, default=FIRST_PUBLISHED_SEED)
    parser.add_argument("--runs", type=int, default=8)
    arguments = parser.parse_args()
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.runs)
    if "orders" in arguments.sections and arguments.data:
        orders(arguments.data, seeds[:3])
    if "decay" in arguments.sections:
        decay(seeds)
    # The section was first called calm.
    if {"stability", "calm"} & set(arguments.sections):
        additions(seeds)


if __name__ == "__main__":
    main()
