"""Days that do not go to plan, in a closed loop: 8 workers and 100 orders, 45 with appointments and 30 arriving live.

python -m benchmarks.days.appointments [full no-margin no-learning no-forecast] [--release DIR]
"""

import argparse
import random
import statistics
from collections.abc import Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field, fields, replace
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any, Literal, get_args

import orjson

from benchmarks.days.closed_loop import planner_of, work
from benchmarks.family import FIRST_PUBLISHED_SEED
from consumers.travel.geo import Point
from consumers.travel.routers import RouterFactory
from meterroute.simulation import days
from meterroute.simulation.faults import Faults
from meterroute.simulation.job_times import JobTimes, Shape
from meterroute.simulation.outcome import Outcome, outcome_of
from meterroute.simulation.scenario import Scenario
from meterroute.simulation.world import World
from schemas.events import TaskAdded

VARIANTS = ("full", "no-margin", "no-learning", "no-forecast")

_ABLATED: dict[str, dict[str, Any]] = {"no-margin": {"margin": 0}, "no-learning": {"learn": False}}
_WORKERS, _ORDERS, _APPOINTMENT_SHARE = 8, 100, 0.45
_BOOKED_MINUTES = {"read": 15, "inspect": 20, "reconnect": 25, "replace": 30, "repair": 35, "install": 40}
_HALF_SIDE_KM, _RUSH_RADIUS_KM, _JAM_RADIUS_KM = 16.5, 11, 2.5
_HOME = Point(0, 0)


@dataclass(frozen=True)
class Trial:
    """All that decides a depot's days but its seed."""

    days: int = 3
    settings: dict[str, Any] = field(default_factory=lambda: dict(days.SETTINGS))
    announced: bool = True
    """Whether rush hours are known in the morning."""
    scatter: float = 1 / 3
    shape: Shape = "lognormal"
    jams: int = 3
    faults: Faults = field(default_factory=Faults)
    position_minutes: float | None = None
    reports_arrival: Literal["service", "door"] = "service"
    release: Path | None = None
    events: Path | None = None
    """A folder for each depot's events."""


def scenario_of(trial: Trial, seed: int, day: int, carried: Iterable[TaskAdded] = ()) -> Scenario:
    rng, names = random.Random(f"{seed}/day/{day}"), days.worker_names(_WORKERS)
    scenario = Scenario(
        f"depot-{seed}",
        _HOME,
        datetime.combine(days.FIRST_DAY + timedelta(days=day), days.OPENS, UTC),
        job_times=JobTimes.drawn(seed, list(_BOOKED_MINUTES), names, trial.scatter, trial.shape),
        faults=trial.faults,
        seed=seed,
        reports_arrival=trial.reports_arrival,
        position_minutes=trial.position_minutes,
    )
    orders: list[dict[str, Any]] = []
    for number in range(1, _ORDERS + 1):
        kind = rng.choice(list(_BOOKED_MINUTES))
        location = {axis: round(rng.uniform(-_HALF_SIDE_KM, _HALF_SIDE_KM), 3) for axis in "xy"}
        task = f"T{day + 1}-{number}"
        orders.append({"task": task, "location": location, "kind": kind, "service_minutes": _BOOKED_MINUTES[kind]})
    days.add_orders(scenario, orders, rng)
    days.book_appointments(scenario, _APPOINTMENT_SHARE, rng)
    for order in carried:
        # A customer who was not visited has been let down once, and is now served as any other work is.
        if order.window:
            scenario.add(0, "task.added", **order.model_dump(mode="json", exclude_unset=True, exclude={"window"}))
    for name in names:
        scenario.add(0, "worker.joined", worker=name, **days.working_hours(scenario))
    days.add_rush_hours(scenario, {"center": _HOME.as_location(), "radius_km": _RUSH_RADIUS_KM}, trial.announced)
    days.add_jams(scenario, trial.jams, [days.point_of(order) for order in orders], _JAM_RADIUS_KM, rng)
    scenario.open_day("UTC", **trial.settings)
    return scenario


def work_depot(trial: Trial, seed: int) -> list[Outcome]:
    outcomes, carried, events = [], list[TaskAdded](), list[bytes]()
    try:
        with planner_of(trial.release, seed) as answer:
            for day in range(trial.days):
                world = World(scenario_of(trial, seed, day, carried), RouterFactory(), carried)
                work(world, answer, events)
                outcomes.append(outcome_of(world))
                carried = list(world.open.values())
    finally:
        # They matter most when the planner has failed on the last of them.
        if trial.events:
            trial.events.mkdir(parents=True, exist_ok=True)
            (trial.events / f"depot-{seed}.jsonl").write_bytes(b"".join(event + b"\n" for event in events))
    return outcomes


def varied(trial: Trial, variant: str) -> Trial:
    announced, events = variant not in ("no-forecast", "release"), trial.events and trial.events / variant
    return replace(trial, settings=trial.settings | _ABLATED.get(variant, {}), announced=announced, events=events)


def summary(outcomes: Sequence[Outcome]) -> dict[str, str]:
    def total(name: str) -> float:
        return float(sum(getattr(outcome, name) for outcome in outcomes))

    def mean(name: str, digits: int = 0) -> str:
        values = [value for outcome in outcomes if (value := getattr(outcome, name)) is not None]
        return f"{statistics.mean(values):.{digits}f}" if values else ""

    def share(part: str, whole: str) -> str:
        return f"{100 * total(part) / max(1, total(whole)):.1f}% ({total(part):.0f} of {total(whole):.0f})"

    return {
        "appointments missed": share("missed", "appointments"),
        "never visited": share("never_visited", "appointments"),
        "never visited, a day": mean("never_visited", 2),
        "tasks done": mean("done", 1),
        "km": mean("km", 1),
        "hand-overs": mean("handovers"),
        "spread of working time, minutes": mean("spread_minutes"),
        "overtime of the crew, minutes": mean("overtime_minutes"),
        "median error of an ETA an hour ahead, minutes": mean("eta_error_minutes", 1),
        "routes published": mean("routes"),
        "alerts": mean("alerts", 1),
        "alerts raised again": mean("flickers", 1),
        "missed, with an alert 15 minutes ahead": share("warned", "missed"),
        "breaks not had": mean("missed_breaks", 2),
        "wasted trips": mean("wasted_trips", 2),
    }


def _assignment(text: str) -> tuple[str, Any]:
    name, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"{text!r} is not NAME=VALUE")
    try:
        return name, orjson.loads(value)
    except orjson.JSONDecodeError:
        return name, value


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    add, pairs = parser.add_argument, dict[str, Any](type=_assignment, action="append", metavar="NAME=VALUE")
    add("variants", nargs="*", help=f"any of {', '.join(VARIANTS)}; by default full, or none with --release")
    add("--release", type=Path, metavar="DIR", help="a checkout with no late_minutes, forecasts or shares by time")
    add("--first-seed", type=int, default=FIRST_PUBLISHED_SEED, help="lower seeds than the default are for tuning")
    add("--depots", type=int, default=4)
    add("--days", type=int, default=Trial.days, help="of each depot")
    add("--set", **pairs, default=[], help="a field of day.opened, such as margin=2")
    add("--scatter", type=float, default=Trial.scatter, help="at 0, every job takes its booked time")
    add("--shape", choices=get_args(Shape), default=Trial.shape)
    add("--jams", type=int, default=Trial.jams)
    add("--fault", **pairs, default=[], help=", ".join(each.name for each in fields(Faults)))
    add("--positions", type=float, metavar="MINUTES", help="how often phones report their position; by default never")
    add("--arrived", choices=["service", "door"], default=Trial.reports_arrival, help="when task.arrived is sent")
    add("--jobs", type=int, default=1, help="depots at a time")
    add("--json", type=Path, metavar="FILE", help="write a line for each day")
    add("--events", type=Path, metavar="DIR", help="write each depot's events, for play")
    return parser


def main() -> None:
    parser = _parser()
    given = parser.parse_args()
    if unknown := (set(given.variants) - set(VARIANTS)) | (dict(given.fault).keys() - {f.name for f in fields(Faults)}):
        parser.error(f"unknown: {', '.join(sorted(unknown))}")
    faults = Faults(**dict(given.fault))
    if faults.false_fixes and not given.positions:
        parser.error("false_fixes needs --positions")
    settings = dict(days.SETTINGS) | dict(given.set)
    world = (given.scatter, given.shape, given.jams, faults, given.positions, given.arrived)
    trial = Trial(given.days, settings, True, *world, events=given.events)
    trials = {name: varied(trial, name) for name in given.variants or ([] if given.release else ["full"])}
    if given.release:
        trials = {"release": replace(varied(trial, "release"), settings={}, release=given.release)} | trials

    seeds = range(given.first_seed, given.first_seed + given.depots)
    with ProcessPoolExecutor(given.jobs) as pool:
        futures = {name: [pool.submit(work_depot, each, seed) for seed in seeds] for name, each in trials.items()}
        results = {name: [future.result() for future in own] for name, own in futures.items()}
    if given.json:
        lines = [
            orjson.dumps({"variant": name, "seed": seed, "day": day, **outcome._asdict()}) + b"\n"
            for name, depots in results.items()
            for seed, outcomes in zip(seeds, depots, strict=True)
            for day, outcome in enumerate(outcomes, 1)
        ]
        given.json.write_bytes(b"".join(lines))
    columns = {name: summary([day for depot in depots for day in depot]) for name, depots in results.items()}
    print(f"| a day, mean of {len(seeds) * given.days} | {' | '.join(columns)} |\n|{'---|' * (len(columns) + 1)}")
    for row in next(iter(columns.values())):
        print(f"| {row} | {' | '.join(column[row] for column in columns.values())} |")


if __name__ == "__main__":
    main()
