"""Lackner's dynamic versions of Solomon's days, in a closed loop, against the best known km with all orders in advance.

python -m benchmarks.days.lackner FOLDER [--release DIR]

A unit is a km and a minute. The best known plans cut each arc to one decimal, which makes them about 0.3% shorter.
"""

import argparse
import csv
import statistics
from concurrent.futures import ProcessPoolExecutor
from datetime import UTC, datetime, time
from functools import partial
from pathlib import Path
from typing import NamedTuple

from benchmarks.days.closed_loop import planner_of, work
from benchmarks.family import FIRST_PUBLISHED_SEED
from consumers.travel.geo import Point, distance_km
from consumers.travel.routers import RouterFactory
from meterroute.simulation.days import FIRST_DAY, worker_names
from meterroute.simulation.outcome import outcome_of
from meterroute.simulation.scenario import Scenario
from meterroute.simulation.world import World

VANS = 25
"""Solomon's fleet. The files give the fewest that can serve a day known in advance, which no shortest plan keeps to."""
_SETTINGS = {"margin": 0, "stability": 0, "balance": "off"}


class Customer(NamedTuple):
    place: Point
    demand: float
    opens: float
    closes: float
    service: float
    known: float


class Day(NamedTuple):
    depot: Customer
    capacity: float
    customers: dict[str, Customer]


class Result(NamedTuple):
    km: float
    refused: int
    reachable: int
    """Of the refused, those that an unused van could have served."""
    late: int
    vans: int


def read_day(folder: Path, name: str, live_percent: int) -> Day:
    def rows(file: str, width: int) -> list[list[float]]:
        lines = (line.split() for line in (folder / file).read_text().splitlines())
        return [[*map(float, words)] for words in lines if len(words) == width and words[0].isdigit()]

    # The first pair of numbers counts the orders. One that is known at the start has a time of -1.
    known = {int(number): max(0, minute) for number, minute in rows(f"{name}_rd_{live_percent}.txt", 2)[1:]} | {0: 0}
    nodes = {
        str(int(number)): Customer(Point(x, y), demand, opens, closes, service, known[int(number)])
        for number, x, y, demand, opens, closes, service in rows(f"{name}.txt", 7)
    }
    return Day(nodes.pop("0"), rows(f"{name}.txt", 2)[0][1], nodes)


def scenario_of(day: Day) -> Scenario:
    scenario = Scenario("d", day.depot.place, datetime.combine(FIRST_DAY, time(), UTC))
    for task, (place, demand, opens, closes, service, known) in day.customers.items():
        needs = {"load": demand, "service_minutes": service, "window": scenario.period(opens, closes)}
        scenario.add(known, "task.added", task=task, location=place.as_location(), **needs)
    for name in worker_names(VANS):
        scenario.add(0, "worker.joined", worker=name, capacity=day.capacity, shift=scenario.period(0, day.depot.closes))
    scenario.open_day("UTC", **_SETTINGS)
    return scenario


def is_reachable(day: Day, customer: Customer) -> bool:
    """By a van that leaves the depot as the order comes in."""
    drive = distance_km(day.depot.place, customer.place)
    begins = max(customer.known + drive, customer.opens)
    return begins <= customer.closes and begins + customer.service + drive <= day.depot.closes


def work_day(day: Day, release: Path | None, seed: int) -> Result:
    world = World(scenario_of(day), RouterFactory())
    with planner_of(release, seed) as answer:
        work(world, answer)
    outcome, used = outcome_of(world), sum(van.done > 0 for van in world.vans.values())
    reachable = sum(is_reachable(day, day.customers[task]) for task in world.open)
    return Result(outcome.km, outcome.left, reachable, outcome.late, used)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path, help="the instances, their order times and best_known.csv")
    parser.add_argument("--instances", nargs="+", metavar="NAME", help="by default, all")
    parser.add_argument("--live", nargs="+", type=int, choices=[50, 90], default=[50, 90], help="percent of the orders")
    parser.add_argument("--release", type=Path, metavar="DIR", help="another checkout, to plan in place of this one")
    parser.add_argument("--seed", type=int, default=FIRST_PUBLISHED_SEED)
    parser.add_argument("--jobs", type=int, default=1, help="days at a time")
    given = parser.parse_args()
    with (given.folder / "best_known.csv").open() as file:
        best = {row["instance"]: float(row["best_known"]) for row in csv.DictReader(file)}
    names = given.instances or list(best)
    if unknown := set(names) - best.keys():
        parser.error(f"no best known km for {', '.join(sorted(unknown))}")

    print("| day | live | km | above the best known | refused | of them reachable | late | vans |")
    print("|---" * 8 + "|")
    with ProcessPoolExecutor(given.jobs) as pool:
        for live in given.live:
            days, gaps, results = [read_day(given.folder, name, live) for name in names], [], []
            worked = pool.map(partial(work_day, release=given.release, seed=given.seed), days)
            for name, result in zip(names, worked, strict=True):
                gaps.append(100 * (result.km / best[name] - 1))
                results.append(result)
                counts = " | ".join(map(str, result[1:]))
                print(f"| {name} | {live}% | {result.km:.1f} | {gaps[-1]:+.1f}% | {counts} |", flush=True)
            totals = " | ".join(str(sum(column)) for column in list(zip(*results, strict=True))[1:4])
            print(f"| all {len(names)} | {live}% | | {statistics.mean(gaps):+.1f}% | {totals} | |", flush=True)


if __name__ == "__main__":
    main()
