"""Whole days under four policies, each with the same orders, absences and jams.

python -m benchmarks.days.policies [--data DIR]
"""

import argparse
import copy
import random
import statistics
from collections.abc import Callable, Iterator, Sequence
from datetime import datetime
from pathlib import Path
from time import process_time
from typing import Any, NamedTuple

import orjson

from benchmarks.days.changes import ORDERS
from benchmarks.days.tools import pyvrp_routes
from benchmarks.family import FIRST_PUBLISHED_SEED
from consumers.planning.offline import OfflinePlanner
from consumers.travel.geo import Point
from consumers.travel.routers import RouterFactory
from meterroute.orders.reader import Options, OrderFile
from meterroute.simulation.city import made_up_city
from meterroute.simulation.days import book_appointments, day_of, made_up_day
from meterroute.simulation.fixed_lists import work_without_replanning
from meterroute.simulation.outcome import outcome_of
from meterroute.simulation.published import Lists
from meterroute.simulation.scenario import Scenario
from meterroute.simulation.world import World
from schemas.limits import Limits
from solver import Budget, Plan, Problem, check, plan_cost, solve

Solver = Callable[..., Plan]

_SETTINGS = {"balance": "strict"}
"""Hard windows and shares by count, since PyVRP is told of no others."""


class Outcome(NamedTuple):
    cost: float
    done: float
    missed: float
    handovers: float


def _insertion(problem: Problem, _: Budget, **options: Any) -> Plan:
    return solve(problem, Budget(work=0), **options)


class _SameTime:
    """Our search, and PyVRP with the CPU time that ours took for the same budget."""

    def __init__(self) -> None:
        self._seconds = self._work = 0.0

    def ours(self, problem: Problem, budget: Budget, **options: Any) -> Plan:
        began, plan = process_time(), solve(problem, budget, **options)
        self._seconds, self._work = self._seconds + process_time() - began, self._work + (budget.work or 0)
        return plan

    def pyvrp(self, problem: Problem, budget: Budget, **options: Any) -> Plan:
        """Where it finds no feasible plan in its time, the previous one is mended for it."""
        routes = pyvrp_routes(problem, (budget.work or 0) * self._seconds / self._work, options["seed"])
        if routes:
            left_out = sorted(set(problem.tasks.tolist()).difference(*routes))
            if not check(problem, plan := Plan(routes, left_out, plan_cost(problem, routes))):
                return plan
        return _insertion(problem, budget, **options)


def _outcome(world: World) -> Outcome:
    day = outcome_of(world)
    return Outcome(day.cost, day.done, day.missed, day.handovers)


def _replanned(scenario: Scenario, routers: RouterFactory, solver: Solver) -> tuple[Outcome, Lists]:
    """Every policy starts from our morning plan. A minute's events are planned together, by the same rules."""
    world, offline = World(scenario, routers, grain=1), OfflinePlanner(Limits(), road_map=routers.road_map)
    morning: Lists = {}
    while not world.over:
        if [offline.apply(report.event) for report in world.step()]:
            for message in offline.answer(scenario.depot):
                world.hear(orjson.loads(message)["data"])
        if not morning:
            morning, offline.planners[scenario.depot].solve = world.published.lists, solver
    return _outcome(world), morning


def _made_up(seeds: Sequence[int]) -> Iterator[tuple[Scenario, RouterFactory]]:
    for seed in seeds:
        city = made_up_city(home := Point(114.33, 30.55, True), seed)
        yield made_up_day("d", 6, seed, city, home, "Asia/Shanghai", _SETTINGS), RouterFactory(city)


def _baltimore(data: Path, seeds: Sequence[int]) -> Iterator[tuple[Scenario, RouterFactory]]:
    routers = RouterFactory.of(data / "osm/baltimore.osm.pbf")
    events = sorted(
        OrderFile(str(data / ORDERS), Options("d", "UTC"), print).events(),
        key=lambda e: datetime.fromisoformat(e["time"]),
    )
    # The orders were due years ago, which would make every one a promise.
    orders = [{name: value for name, value in e["data"].items() if name not in ("kind", "due")} for e in events]
    for seed in seeds:
        scenario = day_of("d", copy.deepcopy(orders), 10, seed, _SETTINGS)
        book_appointments(scenario, 0.15, random.Random(seed))
        yield scenario, routers


def compare(title: str, days: Iterator[tuple[Scenario, RouterFactory]]) -> None:
    rows: list[dict[str, Outcome]] = []
    for scenario, routers in days:
        solvers = _SameTime()
        ours, morning = _replanned(scenario, routers, solvers.ours)
        rows.append(
            {
                "never re-planning": _outcome(work_without_replanning(scenario, morning, routers)),
                "cheapest insertion": _replanned(scenario, routers, _insertion)[0],
                "PyVRP afresh": _replanned(scenario, routers, solvers.pyvrp)[0],
                "meterroute": ours,
            }
        )
    print(f"\n| {title}, mean of {len(rows)} | cost | against ours | done | missed appointments | changes of hands |")
    print("|---|---|---|---|---|---|")
    for policy in rows[0]:
        mean = Outcome(*map(statistics.mean, zip(*(row[policy] for row in rows), strict=True)))
        above = [100 * (row[policy].cost / row["meterroute"].cost - 1) for row in rows]
        against = (
            f"{statistics.mean(above):+.1f}% ± {statistics.stdev(above) / len(above) ** 0.5:.1f}" if any(above) else ""
        )
        print(
            f"| {policy} | {mean.cost:.1f} | {against} | {mean.done:.1f} | {mean.missed:.2f} | {mean.handovers:.0f} |",
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--data", type=Path, help=f"the folder that holds {ORDERS} and osm/baltimore.osm.pbf")
    parser.add_argument("--first-seed", type=int, default=FIRST_PUBLISHED_SEED)
    parser.add_argument("--runs", type=int, default=8)
    arguments = parser.parse_args()
    seeds = range(arguments.first_seed, arguments.first_seed + max(2, arguments.runs))
    compare("made-up days of 120 orders", _made_up(seeds))
    if arguments.data:
        compare("Baltimore's 230 orders", _baltimore(arguments.data, seeds))


if __name__ == "__main__":
    main()
