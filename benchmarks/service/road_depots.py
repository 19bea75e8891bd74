"""A depot on a road map through `serve`, beside one on straight lines.

python -m benchmarks.service.road_depots MAP [latency load]
"""

import argparse
import random
import statistics
import tempfile
import time
from pathlib import Path

from benchmarks.service.client import Json
from benchmarks.service.load import LOAD_HEAD, Rig, rig_for, steadily, warm_broker
from benchmarks.service.servers import Servers, running_servers
from benchmarks.service.traffic import MadeUpDepot
from consumers.travel.geo import Point, offset
from consumers.travel.roads import RoadMap, load_map

_BURSTS = (1, 300)
_LEVELS = ("slow", "congested", "severe")


class RoadDepot(MadeUpDepot):
    """Its tasks are addresses anywhere on the map. Its jams are on roads that its routes use."""

    def __init__(self, name: str, tasks: int, workers: int, road_map: RoadMap) -> None:
        self._map, self._addresses = road_map, road_map.random_places(random.Random(name), tasks + workers + 2000)
        super().__init__(name, tasks, workers)
        self._home = self._place()
        self._jammed: dict[int, str] = {}

    def _place(self) -> dict[str, float]:
        self._addresses.insert(0, address := self._addresses.pop())
        return address.as_location()

    def _step(self, at: dict[str, float], east_km: float, north_km: float) -> None:
        at |= offset(Point(at["lon"], at["lat"], True), east_km, north_km).as_location()

    def jams(self, count: int, lines: list[list[list[float]]]) -> list[Json]:
        """Each changes a level. A feed reports on a fixed set of roads, so from `count` on, the same come again."""
        ways = set(self._rng.sample(list(self._jammed), count) if len(self._jammed) >= count > 1 else ())
        while len(ways) < count:
            lon, lat = self._rng.choice(self._rng.choice(lines))
            if way := self._map.way_near(Point(lon, lat, True)):
                ways.add(way)
        for way in ways:
            self._jammed[way] = self._rng.choice([level for level in _LEVELS if level != self._jammed.get(way)])
        return [self._event("traffic.changed", level=self._jammed[way], road={"osm_way": way}) for way in ways]


def _new_task(rig: Rig, depot: MadeUpDepot, jams: list[Json]) -> tuple[float, float]:
    """The seconds to the task's route, and to the last route that answers the jams or the task."""
    time.sleep(random.uniform(0.22, 0.3))
    began = time.perf_counter()
    for jam in jams:
        rig.watch.client.queue(jam)
    added = rig.watch.time(depot.add())
    rig.watch.wait()
    time.sleep(0.2 + 0.002 * len(jams))
    answered = max(rig.watch.answered.get(jam["id"], 0) for jam in jams) - began if jams else 0
    rig.watch.time(depot.cancel())
    rig.watch.wait()
    return rig.watch.seconds[added], max(answered, rig.watch.seconds[added])


def latency(servers: Servers, path: Path, count: int, seed: int) -> None:
    """One process has both depots, which take turns. Topics overtake each other, so a task may pass its jams."""
    lines, roads = MadeUpDepot(f"lines-{seed}", 1000, 50), RoadDepot(f"roads-{seed}", 1000, 50, load_map(path))
    seconds: dict[str, list[tuple[float, float]]] = {}
    with rig_for(servers, [lines, roads], map=path) as rig:
        for burst in (0, *_BURSTS):
            for _ in range(count):
                seconds.setdefault("on straight lines", []).append(_new_task(rig, lines, []))
                jams = roads.jams(burst, rig.watch.lines_of(f"roads-{seed}")) if burst else []
                name = f"on roads, behind {burst} jam{'s' * (burst > 1)}" if burst else "on roads"
                seconds.setdefault(name, []).append(_new_task(rig, roads, jams))
        if refused := rig.services[0].metric("meterroute_dead_letters_total"):
            raise SystemExit(f"{refused:.0f} events were refused")
    print("| a new task | median | longest | until the jams too are answered, median |\n|---|---|---|---|")
    base = statistics.median(task for task, _ in seconds["on straight lines"])
    for name, pairs in seconds.items():
        tasks, both = zip(*pairs, strict=True)
        shown = [f"{1000 * value:.0f} ms ({value / base:.1f}x)" for value in map(statistics.median, (tasks, both))]
        print(f"| {name} | {shown[0]} | {1000 * max(tasks):.0f} ms | {shown[1] if 'jam' in name else ''} |")


def load(servers: Servers, path: Path, seconds: float) -> None:
    road_map = load_map(path)
    print(LOAD_HEAD)
    depots: list[MadeUpDepot] = [RoadDepot(f"depot-{number}", 100, 10, road_map) for number in range(20)]
    with rig_for(servers, depots, map=path) as rig:
        for rate in (600, 1200, 2400):
            print(f"| on roads | {len(depots)} |", steadily(rig, depots, rate, seconds), flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("map", type=Path)
    parser.add_argument("sections", nargs="*", default=["latency", "load"])
    parser.add_argument("--count", type=int, default=20, help="of timed tasks in each row")
    parser.add_argument("--seconds", type=float, default=30, help="of each load")
    parser.add_argument("--seed", type=int, default=101)
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - {"latency", "load"}:
        parser.error(f"no such section: {', '.join(unknown)}")
    with tempfile.TemporaryDirectory() as scratch, running_servers(Path(scratch), java_options=()) as servers:
        warm_broker(servers, 20)
        if "latency" in arguments.sections:
            latency(servers, arguments.map.resolve(), arguments.count, arguments.seed)
        if "load" in arguments.sections:
            load(servers, arguments.map.resolve(), arguments.seconds)


if __name__ == "__main__":
    main()
