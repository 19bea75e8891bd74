"""Ten workers with weeks of work: how much the morning plan serves, and how long a new task then takes.

python -m benchmarks.backlog [morning latency]
"""

import argparse
import random
import statistics
import tempfile
import time
from datetime import UTC, datetime, timedelta
from functools import partial
from pathlib import Path

import numpy as np
import pyvrp
import pyvrp.stop
from pydantic_core import to_json

from benchmarks.service.client import Client, Json
from benchmarks.service.dispatching import DEPOT, rig_of
from benchmarks.service.servers import running_servers
from benchmarks.service.traffic import MadeUpDepot
from consumers.planning.offline import OfflinePlanner
from schemas.limits import Limits
from schemas.reading import read_event

_WORKERS, _SHIFT_MINUTES, _SIDE_KM = 10, 480, 50
_PYVRP_SECONDS = 10


class Backlog(MadeUpDepot):
    """On straight lines, where a km takes a minute. `towns` puts the tasks in clusters, with jobs of three lengths."""

    def __init__(self, tasks: int, seed: int, towns: bool = False) -> None:
        rng = random.Random(seed)
        self._towns = [(rng.uniform(0, _SIDE_KM), rng.uniform(0, _SIDE_KM)) for _ in range(12 * towns)]
        super().__init__(DEPOT, tasks, _WORKERS)
        self._rng = rng

    def _place(self) -> dict[str, float]:
        if not self._towns:
            return super()._place()
        x, y = self._rng.choice(self._towns)
        return {"x": round(self._rng.gauss(x, 1.5), 3), "y": round(self._rng.gauss(y, 1.5), 3)}

    def add(self) -> Json:
        added = super().add()
        added["data"]["service_minutes"] = self._rng.choice((10, 15, 30)) if self._towns else 15
        return added

    def morning(self) -> list[Json]:
        # Not yet begun, so that the time that a run takes is no part of the shift.
        start = datetime.now(UTC) + timedelta(minutes=30)
        shift = {"start": start, "end": start + timedelta(minutes=_SHIFT_MINUTES)}
        crew = [self._event("worker.joined", worker=worker, shift=shift) for worker in range(_WORKERS)]
        return [*crew, *(self.add() for _ in range(self._size))]


def _served_by_pyvrp(tasks: list[Json], seed: int) -> int:
    """Each task has a prize above any detour, so the count comes first."""
    points = np.array([(_SIDE_KM / 2, _SIDE_KM / 2), *((t["location"]["x"], t["location"]["y"]) for t in tasks)])
    seconds = np.rint(60 * np.linalg.norm(points[:, None] - points, axis=2)).astype(np.int64)
    clients = [
        pyvrp.Client(location=k, service_duration=60 * task["service_minutes"], prize=10_000, required=False)
        for k, task in enumerate(tasks, 1)
    ]
    crew = pyvrp.VehicleType(_WORKERS, tw_late=60 * _SHIFT_MINUTES)
    places = [pyvrp.Location(x, y) for x, y in points]
    data = pyvrp.ProblemData(places, clients, [pyvrp.Depot(location=0)], [crew], [seconds], [seconds])
    best = pyvrp.solve(data, pyvrp.stop.MaxRuntime(_PYVRP_SECONDS), seed=seed, display=False).best
    return int(best.num_clients()) if best.is_feasible() else 0


def morning(tasks: int, seeds: list[int]) -> None:
    print(f"| tasks lie | seed | served by `play` | in | by PyVRP in {_PYVRP_SECONDS} s |\n{'|---' * 5}|")
    for towns in (False, True):
        for seed in seeds:
            depot, planner = Backlog(tasks, seed, towns), OfflinePlanner(Limits())
            events = depot.morning()
            for event in [*events, depot.opening()]:
                planner.apply(read_event(to_json(event), [], Limits()))
            began = time.perf_counter()
            planner.answer(DEPOT)
            seconds, served = time.perf_counter() - began, tasks - len(planner.depots[DEPOT].unassigned)
            theirs = _served_by_pyvrp([event["data"] for event in events[_WORKERS:]], seed)
            print(
                f"| {'in towns' if towns else 'anywhere'} | {seed} | {served} | {seconds:.1f} s | {theirs} |",
                flush=True,
            )


def latency(tasks: int, seed: int, count: int) -> None:
    """Until the plan that answers the task, since in a backlog it may change no route."""
    medians = []
    with tempfile.TemporaryDirectory() as scratch, running_servers(Path(scratch)) as servers:
        for size in (20 * _WORKERS, tasks):
            client, depot, rng = Client(servers.address), Backlog(size, seed), random.Random(seed)
            plans, waits = Client(servers.address, client.prefix), []
            serve = partial(servers.serve, client.prefix)
            with rig_of(serve, client, servers.valkey.connection_url, Path(scratch), depot):
                for _ in range(count):
                    time.sleep(rng.uniform(0.5, 0.8))
                    plans.poll(0, ["plans"])
                    answer, began = f'"{(added := depot.add())["id"]}"'.encode(), time.perf_counter()
                    client.queue(added)
                    while not any(answer in (record.value() or b"") for record in plans.poll(0.1, ["plans"])):
                        pass
                    waits.append(time.perf_counter() - began)
            plans.close()
            servers.kill_services()
            medians.append(statistics.median(waits))
            print(f"{size:,} tasks: median {1000 * medians[-1]:.0f} ms, longest {1000 * max(waits):.0f} ms", flush=True)
    print(f"The backlog takes {medians[1] / medians[0]:.1f} times as long.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("sections", nargs="*", default=["morning", "latency"])
    parser.add_argument("--tasks", type=int, default=4000)
    parser.add_argument("--seeds", type=int, nargs="+", default=[101, 102, 103])
    parser.add_argument("--count", type=int, default=30, help="of timed tasks")
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - {"morning", "latency"}:
        parser.error(f"no such section: {', '.join(unknown)}")
    if "morning" in arguments.sections:
        morning(arguments.tasks, arguments.seeds)
    if "latency" in arguments.sections:
        latency(arguments.tasks, arguments.seeds[0], arguments.count)


if __name__ == "__main__":
    main()
