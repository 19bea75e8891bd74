"""Legs on real maps against OSRM's, and how soon an event on a map is answered.

    python -m benchmarks.roads --data DIR [--osrm-python PYTHON] [--only legs|speed]

DIR holds `osm/` and `work-orders/`. PYTHON is an interpreter, 3.12 or later, that has the `osrm-bindings` wheel.
"""

import argparse
import csv
import json
import multiprocessing
import os
import random
import resource
import shutil
import subprocess
import tempfile
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from itertools import pairwise
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import osmium
from osmium.osm import Way

from consumers.planning.budgets import prompt
from consumers.planning.offline import OfflinePlanner
from consumers.travel import Conditions, Leg, Place
from consumers.travel.geo import Point, distance_km
from consumers.travel.roads import RoadMap, RoadRouter, compile_now, load_map
from consumers.travel.routers import RouterFactory
from schemas.limits import Limits
from schemas.reading import read_event
from solver import Budget

MAPS = ("baltimore", "monaco", "rhein-neckar")
ORDERS = "work-orders/baltimore-fieldwork-on-osm-2019-10.csv"
STREETS = {"primary", "secondary", "tertiary", "unclassified", "residential", "living_street"}
NOT_FOR_CARS = {"footway", "path", "steps", "cycleway", "pedestrian", "bridleway", "construction", "proposed"}
FAULTS = ("wrong way", "wrong way at an end", "off the road")
EVENTS = 30

# Runs under OSRM's interpreter: a map's path as its argument, pairs of points in, km and minutes out.
ASK_OSRM = """
import json, pathlib, subprocess, sys, osrm
home, base = pathlib.Path(osrm.__file__).parent, sys.argv[1].removesuffix(".osm.pbf") + ".osrm"
for step in (["extract", "-p", home / "share/profiles/car.lua", sys.argv[1]], ["partition", base], ["customize", base]):
    subprocess.run([sys.executable, "-m", "osrm", *step], check=True, capture_output=True)
engine = osrm.OSRM(storage_config=base, algorithm="MLD", use_shared_memory=False)
def ask(pair):
    try:
        route = engine.Route(osrm.RouteParameters(coordinates=[tuple(point) for point in pair]))["routes"][0]
    except RuntimeError:
        return [0, 0]
    return [route["distance"] / 1000, route["duration"] / 60]
json.dump([ask(pair) for pair in json.load(sys.stdin)], sys.stdout)
"""

Spot = tuple[float, float]
T = TypeVar("T")


class Streets:
    """A map's segments, read with none of the product's code, to draw places from and to judge paths by."""

    def __init__(self, path: Path) -> None:
        self.legal: set[tuple[Spot, Spot]] = set()
        self.addresses: list[tuple[Spot, Spot]] = []
        for way in osmium.FileProcessor(path).with_locations().with_filter(osmium.filter.KeyFilter("highway")):
            if isinstance(way, Way) and (way.tags["highway"] not in NOT_FOR_CARS or "motor_vehicle" in way.tags):
                self._add(way)
        self._at: dict[Spot, list[tuple[Spot, Spot]]] = defaultdict(list)
        for segment in self.legal:
            for end in segment:
                self._at[end].append(segment)
        self._all = np.array(list(self.legal))

    def _add(self, way: Way) -> None:
        kind, circle = way.tags["highway"], way.tags.get("junction") in ("roundabout", "circular")
        oneway = way.tags.get("oneway", "yes" if circle or kind == "motorway" else "no")
        for a, b in pairwise((node.lon, node.lat) if node.location.valid() else None for node in way.nodes):
            if a and b and a != b:
                self.legal.update([(a, b)] * (oneway != "-1") + [(b, a)] * (oneway not in ("yes", "1", "true")))
                if kind in STREETS and "tunnel" not in way.tags:
                    self.addresses.append((a, b))

    def places(self, rng: random.Random, count: int) -> list[Point]:
        """Evenly along the streets, whether or not a router can get there."""
        km = [distance_km(Point(*a, True), Point(*b, True)) for a, b in self.addresses]
        chosen = [(a, b, rng.random()) for a, b in rng.choices(self.addresses, km, k=count)]
        return [Point(a[0] + t * (b[0] - a[0]), a[1] + t * (b[1] - a[1]), True) for a, b, t in chosen]

    def faults(self, line: Sequence[Spot]) -> set[str]:
        """Only a leg's first and last steps, from its place and to it, may be off the road."""
        found = set()
        for index, (a, b) in enumerate(pairwise(line)):
            if a != b and not self._allows(a, b):
                inner = 0 < index < len(line) - 2
                if self._allows(b, a):
                    found.add("wrong way" if inner else "wrong way at an end")
                elif inner:
                    found.add("off the road")
        return found

    def _allows(self, a: Spot, b: Spot) -> bool:
        if (a, b) in self.legal:
            return True
        near = self._at.get(a) or self._at.get(b)
        segments = np.array(near) if near else self._all[np.abs(self._all[:, 0, 0] - a[0]) < 0.02]
        start, step = segments[:, 0], segments[:, 1] - segments[:, 0]
        on = step @ np.subtract(b, a) > 0
        for point in (a, b):
            along = np.clip(((point - start) * step).sum(axis=1) / (step * step).sum(axis=1), 0, 1)
            # In degrees: about 30 cm.
            on &= np.hypot(*(start + along[:, None] * step - point).T) < 3e-6
        return bool(on.any())


def ask_osrm(python: str, path: Path, pairs: Sequence[tuple[Point, Point]]) -> Any:
    with tempfile.TemporaryDirectory() as folder:
        copy = shutil.copyfile(path, Path(folder, path.name))
        question = json.dumps([[a[:2], b[:2]] for a, b in pairs])
        done = subprocess.run([python, "-c", ASK_OSRM, copy], input=question, text=True, stdout=subprocess.PIPE)
    if done.returncode:
        raise SystemExit(f"{python} could not run OSRM; it needs the osrm-bindings wheel")
    return np.array(json.loads(done.stdout))


def compare_legs(path: Path, python: str | None, count: int, seed: int) -> tuple[list[list[object]], list[object]]:
    """Rows for the table against OSRM, and one for the table of faults."""
    streets, road_map = Streets(path), load_map(path)
    points = streets.places(random.Random(seed), count)
    roads = RoadRouter(road_map, road_map.random_places(random.Random(seed), 1)[0])
    reached = [point for point in points if roads.reaches(Place(point))]
    kinds = {
        "any two": list(pairwise(reached)),
        "neighbours": [(a, min((b for b in reached if b != a), key=lambda b: distance_km(a, b))) for a in reached],
    }
    pairs = [pair for some in kinds.values() for pair in some]
    kind_of = np.repeat(list(kinds), [len(some) for some in kinds.values()])
    theirs = ask_osrm(python, path, pairs) if python else None
    rows: list[list[object]] = []
    lines: list[list[Spot]] = []
    for time_weight in (0.3, 1.0):
        roads.set_conditions(Conditions(time_weight, (), {}), [])
        legs = roads.legs([(Place(a), Place(b)) for a, b in pairs])
        lines += [[a[:2], *leg.path] for (a, _), leg in zip(pairs, legs, strict=True)]
        if theirs is not None:
            rows += [[path.name, kind, time_weight, *agreement(legs, theirs, kind_of == kind)] for kind in kinds]
    faults = Counter(fault for line in lines for fault in streets.faults(line))
    # The same check on legs driven backwards shows that it can fail.
    caught = sum("wrong way" in streets.faults(line[::-1]) for line in lines[:100])
    return rows, [path.name, count - len(reached), len(lines), *(faults[fault] for fault in FAULTS), caught]


def agreement(legs: Sequence[Leg], theirs: Any, wanted: Any) -> list[object]:
    routed = wanted & (theirs > 0).all(axis=1)
    km, minutes = (np.array([leg[:2] for leg in legs])[routed] / theirs[routed] - 1).T
    return [
        int(routed.sum()),
        f"{np.median(np.abs(km)):.1%}",
        f"{np.median(np.abs(minutes)):.1%} ({np.median(minutes):+.1%})",
        *(f"{share.mean():.1%}" for share in (np.abs(km) <= 0.1, km < -0.1, km > 0.1)),
    ]


class Depot:
    """Rules, travel costs, search and messages, with no bus."""

    def __init__(self, road_map: RoadMap) -> None:
        self._offline, self._sent = OfflinePlanner(Limits(), budget_rule=prompt_in_full, road_map=road_map), 0
        self.routes: dict[str, Any] = {}

    def send(self, kind: str, **data: object) -> float:
        """Returns the CPU milliseconds from the event's bytes to its messages."""
        self._sent += 1
        envelope = {"specversion": "1.0", "id": str(self._sent), "source": "/bench", "type": f"meterroute.{kind}"}
        text = json.dumps(envelope | {"time": "2019-10-21T08:00:00Z", "data": {"depot": "d", **data}}).encode()
        seconds, messages = timed(lambda: self._offline.take(read_event(text, (), Limits())))
        for message in (json.loads(message)["data"] for message in messages):
            if "worker" in message:
                self.routes[message["worker"]] = message
        return 1000 * seconds

    @property
    def planned(self) -> set[str]:
        return {stop["task"] for route in self.routes.values() for stop in route["stops"]}


def prompt_in_full(tasks: int, changed: int) -> Budget:
    """The service's search without its deadline, which on a busy machine would flatter the CPU time."""
    return Budget(work=prompt(tasks, changed).work)


def timed(work: Callable[[], T]) -> tuple[float, T]:
    began = time.process_time()
    result = work()
    return time.process_time() - began, result


def first_load(path: Path) -> float:
    compile_now()
    return timed(lambda: load_map(path))[0]


def work_a_day(path: Path, orders: Path | None, tasks: int, workers: int, seed: int) -> list[object]:
    """Each new task is cancelled again, and each jam is on a road that a route is about to use."""
    loading, road_map = timed(lambda: load_map(path))
    # The process's CPU time so far includes Python's start and all imports.
    started = time.process_time()
    RouterFactory(road_map).compile_now()
    rng, depot = random.Random(seed), Depot(road_map)
    points = road_map.random_places(rng, tasks)
    if orders:
        with orders.open(encoding="utf-8") as file:
            points = [Point(float(row["lon"]), float(row["lat"]), True) for row in csv.DictReader(file)]
    for index, point in enumerate(points):
        depot.send("task.added", task=f"t{index}", location=point.as_location())
    for index in range(workers):
        depot.send("worker.joined", worker=f"w{index}")
    home = min(points, key=lambda point: sum(distance_km(point, other) for other in points[:50]))
    opening = depot.send("day.opened", day="2019-10-21", timezone="UTC", location=home.as_location())

    additions, jams = [], []
    for index, point in enumerate(road_map.random_places(rng, EVENTS)):
        additions.append(depot.send("task.added", task=f"new{index}", location=point.as_location()))
        if len(depot.planned) != len(points) + 1:
            raise SystemExit(f"only {len(depot.planned)} of {len(points) + 1} tasks are on routes")
        depot.send("task.cancelled", task=f"new{index}")
        lon, lat = rng.choice(rng.choice(list(depot.routes.values()))["geometry"]["coordinates"])
        jams.append(depot.send("traffic.changed", level=4, road={"osm_way": road_map.way_near(Point(lon, lat, True))}))
    return [
        len(points),
        workers,
        f"{loading:.2f} s ({started:.1f} s)",
        f"{opening:.0f} ms",
        *(f"{np.median(times):.0f} / {max(times):.0f} ms" for times in (additions, jams)),
        f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MiB",
    ]


def apart(work: Callable[..., T], *arguments: object) -> T:
    """In a new process, so that its time and memory are its own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()


def speed(name: str, data: Path, seed: int) -> list[object]:
    path = data / "osm" / f"{name}.osm.pbf"
    day = (data / ORDERS, 0, 10) if name == "baltimore" else (None, 1000, 50)
    with tempfile.TemporaryDirectory() as cache:
        os.environ["XDG_CACHE_HOME"] = cache
        return [path.name, f"{apart(first_load, path):.1f} s", *apart(work_a_day, path, *day, seed)]


def table(header: str, rows: Iterable[Sequence[object]]) -> None:
    names = header.split(", ")
    for row in (names, ["---"] * len(names), *rows):
        print("|", " | ".join(map(str, row)), "|")
    print(flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--osrm-python", help="without it, legs are checked but not compared")
    parser.add_argument("--only", choices=["legs", "speed"])
    parser.add_argument("--places", type=int, default=500, help="on each map, for the legs")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    if options.only != "legs":
        header = "map, first load, tasks, workers, load from the cache (with imports), first plan"
        rows = [speed(name, options.data, options.seed) for name in ("baltimore", "rhein-neckar")]
        table(f"{header}, new task: median / worst, jam: median / worst, peak memory", rows)
    if options.only != "speed":
        with tempfile.TemporaryDirectory() as cache:
            os.environ["XDG_CACHE_HOME"] = cache
            paths = [options.data / "osm" / f"{name}.osm.pbf" for name in MAPS]
            results = [compare_legs(path, options.osrm_python, options.places, options.seed) for path in paths]
        header = "map, between, time weight, legs, median length gap, median time gap (signed), within 10%"
        table(f"{header}, shorter, longer", (row for rows, _ in results for row in rows))
        header = f"map, places out of reach, legs, {', '.join(FAULTS)}, caught of 100 driven backwards"
        table(header, (row for _, row in results))


if __name__ == "__main__":
    main()
