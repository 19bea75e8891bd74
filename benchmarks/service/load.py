"""Latency and load on a real broker, beside the same hops with no planner.

python -m benchmarks.service.load [quiet booked steady highest many pair national neighbour unhurried refusals]
"""

import argparse
import math
import random
import re
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import orjson
from confluent_kafka.admin import AdminClient

from benchmarks.service.client import Client, Json
from benchmarks.service.processes import Served, eventually
from benchmarks.service.servers import Servers, running_servers
from benchmarks.service.traffic import BookedDepot, MadeUpDepot, Stopwatch
from consumers.planning import budgets
from consumers.planning.offline import OfflinePlanner
from schemas.limits import Limits
from schemas.reading import Refusal, read_event
from solver import Budget

_RATE, _STEP = 6000, 1000
_CHANGES = 40 / _RATE
_TURNS = 3
_HELD_MS = 1000
# Events that change no route wait half a second to be committed.
_DRAINED_SECONDS = 1.5
_SECTIONS = ["quiet", "booked", "steady", "highest", "many", "pair", "national", "neighbour", "unhurried", "refusals"]
LOAD_HEAD = (
    "\n| service | depots | events a second | for | median | 99th percentile | all committed after | cores "
    "| peak memory | a plan's cost |\n|---|---|---|---|---|---|---|---|---|---|"
)


class Times(NamedTuple):
    median: float
    p99: float

    @classmethod
    def of(cls, seconds: Sequence[float]) -> "Times":
        return cls(*(1000 * np.percentile(seconds, [50, 99])).tolist())

    def against(self, floor: "Times") -> str:
        return " | ".join(f"{ours:.0f} ms ({ours / low:.1f}x)" for ours, low in zip(self, floor, strict=True))

    def __str__(self) -> str:
        return f"{self.median:.0f} ms | {self.p99:.0f} ms"


class Load(NamedTuple):
    rate: float
    seconds: float
    times: Times
    drained: float
    """From the last event until all are committed. Only changes are timed, and position reports could fall behind."""
    cores: float
    peak_mb: float
    cost: float

    @property
    def held(self) -> bool:
        return self.times.p99 < _HELD_MS and self.drained < _DRAINED_SECONDS

    def __str__(self) -> str:
        drained, cost = (f"{self.drained:.1f} s", f"{self.cost:.0f}") if self.cost else ("", "")
        used = f"{self.cores:.2f} | {self.peak_mb:.0f} MB"
        return f"{self.rate:,.0f} | {self.seconds:.0f} s | {self.times} | {drained} | {used} | {cost} |"


class Rig(NamedTuple):
    watch: Stopwatch
    services: list[Served]
    is_floor: bool

    def applied(self) -> float:
        return math.inf if self.is_floor else sum(served.metric("meterroute_events_total") for served in self.services)

    def cpu_seconds(self) -> float:
        stats = (Path(f"/proc/{pid}/stat").read_text().split() for served in self.services for pid in served.pids)
        return sum(int(stat[13]) + int(stat[14]) for stat in stats) / 100

    def peak_mb(self) -> float:
        states = (Path(f"/proc/{pid}/status").read_text() for served in self.services for pid in served.pids)
        return sum(int(re.findall(r"VmHWM:\s*(\d+)", state)[0]) for state in states) / 1024


@contextmanager
def rig_for(
    servers: Servers, depots: list[MadeUpDepot], processes: int = 1, checkout: Path | None = None, **settings: object
) -> Iterator[Rig]:
    """No processes stands for the floor."""
    # Under load, producers gather for 5 ms, as librdkafka does by default. A lone event is sent at once.
    client = Client(servers.address, linger_ms=5 if len(depots) > 2 else 0)
    if processes:
        services = [servers.serve(client.prefix, "meterroute", checkout, processes=processes, **settings).ready()]
        eventually(lambda: all(services[0].metric_of_each("meterroute_partitions")))
    else:
        services = [servers.serve(client.prefix, "benchmarks.service.floor")]
        admin = AdminClient({"bootstrap.servers": servers.address})
        eventually(lambda: sum(name.startswith(client.prefix) for name in admin.list_topics(timeout=30).topics) == 9)
    rig = Rig(Stopwatch(client), services, is_floor=not processes)
    try:
        rig.watch.open_days(depots, rig.applied)
        yield rig
    finally:
        rig.watch.close()
        servers.kill_services()


def _seconds_of_new_tasks(rig: Rig, depot: MadeUpDepot, count: int, busy: MadeUpDepot | None = None) -> list[float]:
    """The pauses are such that each task comes while the idle search that the last one set off is running."""
    rng, added = random.Random(0), []
    for _ in range(count):
        if busy:
            rig.watch.client.queue(busy.change())
        time.sleep(rng.uniform(0.22, 0.3) if not busy else rng.uniform(0, 0.1))
        added.append(rig.watch.time(depot.add()))
        rig.watch.wait()
        rig.watch.time(depot.cancel())
        rig.watch.wait()
    return [rig.watch.seconds[name] for name in added]


def steadily(rig: Rig, depots: list[MadeUpDepot], rate: int, seconds: float, changes: float = _CHANGES) -> Load:
    """Events are sent on schedule whether or not the service keeps up."""
    rng, timed, sent, applied = random.Random(rate), [], 0, rig.applied()
    began, cpu = time.perf_counter(), rig.cpu_seconds()
    while (elapsed := time.perf_counter() - began) < seconds:
        for _ in range(due := int(rate * elapsed) - sent):
            depot = rng.choice(depots)
            if rng.random() < changes:
                timed.append(rig.watch.time(depot.change()))
            else:
                rig.watch.client.queue(depot.move())
        sent += due
        time.sleep(0.004)
    cores = (rig.cpu_seconds() - cpu) / elapsed
    # Until then the producer keeps every report of delivery, and its queue would fill over many runs.
    rig.watch.client.flush()
    eventually(lambda: rig.applied() >= applied + sent)
    drained = time.perf_counter() - began - elapsed
    rig.watch.wait()
    times = Times.of([rig.watch.seconds[name] for name in timed])
    return Load(sent / elapsed, seconds, times, drained, cores, rig.peak_mb(), rig.watch.cost / len(depots))


def _depots(count: int) -> list[MadeUpDepot]:
    return [MadeUpDepot(f"depot-{number}", 100, 10) for number in range(count)]


def warm_broker(servers: Servers, seconds: float) -> None:
    """A broker that has just started is still compiling itself."""
    with rig_for(servers, depots := _depots(20), processes=0) as rig:
        steadily(rig, depots, _RATE, seconds)


def quiet(servers: Servers, scale: float) -> None:
    print("\n| a new task on a quiet bus | median | 99th percentile | idle search running |\n|---|---|---|---|")
    count = round(100 * scale)
    with rig_for(servers, depots := _depots(1), processes=0) as rig:
        print(f"| floor | {(floor := Times.of(_seconds_of_new_tasks(rig, depots[0], count)))} | |", flush=True)
    for tasks, workers in ((100, 10), (1000, 50)):
        with rig_for(servers, [depot := MadeUpDepot("depot", tasks, workers)]) as rig:
            times = Times.of(_seconds_of_new_tasks(rig, depot, count))
            searches = rig.services[0].metric('meterroute_solve_seconds_count{search="idle"}')
            print(f"| {tasks:,} tasks | {times.against(floor)} | {searches:.0f} searches, {count} tasks |", flush=True)


def booked(servers: Servers, scale: float, release: Path | None) -> None:
    """The runs of one size take turns, so that a slow spell of the machine falls on all alike."""
    print("\n| a new task | tasks | median | 99th percentile |\n|---|---|---|---|")
    for tasks, workers in ((100, 10), (1000, 50)):
        runs: dict[str, tuple[Callable[..., MadeUpDepot], Path | None]] = {
            "plain day": (MadeUpDepot, None),
            "booked day": (BookedDepot, None),
        }
        if release:
            older = partial(BookedDepot, time_rules=False)
            runs = {"release, plain day": (MadeUpDepot, release), "release, booked day": (older, release), **runs}
        times: dict[str, list[float]] = defaultdict(list)
        for name, (make, checkout) in [*runs.items()] * _TURNS:
            with rig_for(servers, [depot := make("depot", tasks, workers)], checkout=checkout) as rig:
                times[name] += _seconds_of_new_tasks(rig, depot, round(100 * scale / _TURNS) or 1)
        for name, seconds in times.items():
            print(f"| {name} | {tasks:,} | {Times.of(seconds)} |", flush=True)


def neighbour(servers: Servers, scale: float) -> None:
    small, huge = MadeUpDepot("small", 100, 10), MadeUpDepot("huge", 4999, 250)
    with rig_for(servers, [small, huge], partitions=1) as rig:
        times = Times.of(_seconds_of_new_tasks(rig, small, round(100 * scale), huge))
        print(f"\n100 tasks, in one partition with a busy depot of 5,000: {times} | {rig.peak_mb():.0f} MB", flush=True)


def loads(servers: Servers, scale: float, sections: Sequence[str], repeats: int) -> None:
    print(LOAD_HEAD)
    runs = {"steady": [(0, 100), (1, 100)], "pair": [(2, 100)] * repeats, "many": [(1, 1000)]}
    for processes, count in (run for section in sections for run in runs.get(section, ())):
        row = f"| {['floor', 'one process', '--processes 2'][processes]} | {count:,} |"
        with rig_for(servers, depots := _depots(count), processes) as rig:
            print(row, first := steadily(rig, depots, rate := _RATE, 60 * scale), flush=True)
            # Up from a rate that it holds until one that it does not, or down the other way.
            last = first
            while "highest" in sections and processes and count == 100 and last.held == first.held and rate > _STEP:
                rate += _STEP if first.held else -_STEP
                print(row, last := steadily(rig, depots, rate, 30 * scale), flush=True)
    if "national" in sections:
        # A tenth of 2,000 depots and 50,000 workers, with a position every 15 s and 80 task events a worker's day.
        with rig_for(servers, depots := [MadeUpDepot(f"depot-{number}", 500, 25) for number in range(200)]) as rig:
            print("| one process, a tenth of a nation | 200 |", steadily(rig, depots, 347, 120 * scale, 0.04))


def unhurried(scale: float) -> None:
    """Under load a search can run out of time. This is what the plans cost when none does."""
    offline = OfflinePlanner(limits := Limits(), budget_rule=lambda *size: Budget(work=budgets.prompt(*size).work))
    depots, rng = _depots(100), random.Random(_RATE)

    def take(*messages: Json, answered: bool = True) -> None:
        for message in messages:
            offline.apply(read_event(orjson.dumps(message), (), limits))
        if answered:
            offline.answer(messages[0]["data"]["depot"])

    for depot in depots:
        take(*depot.morning(), depot.opening())
    for _ in range(round(_RATE * 60 * scale)):
        depot, changes = rng.choice(depots), rng.random() < _CHANGES
        take(depot.change() if changes else depot.move(), answered=changes)
    cost = sum(depot.planned_cost for depot in offline.depots.values()) / len(depots)
    print(f"\nThe events of the first run at {_RATE:,} a second, with no servers and no hurry: a plan costs {cost:.0f}")


def refusals() -> None:
    task = MadeUpDepot("depot", 1, 1).add()
    area = {"depot": "depot", "level": 2, "area": {"polygon": [{"x": k, "y": 1} for k in range(100_000)]}}
    polygon = orjson.dumps(task | {"type": "meterroute.traffic.changed", "data": area})
    cases = {
        "a 5 MB event": (orjson.dumps(task | {"padding": "x" * 5_000_000}), Limits()),
        "100,000 levels of nesting": (b'{"data":' + b"[" * 100_000 + b"]" * 100_000 + b"}", Limits()),
        "a polygon of 100,000 points": (polygon, Limits()),
        "the same, with the size limit lifted": (polygon, Limits(max_event_bytes=2**23)),
    }
    read_event(orjson.dumps(task), (), Limits())
    print("\n| refused | in | for |\n|---|---|---|")
    for name, (value, limits) in cases.items():
        began = time.perf_counter()
        try:
            read_event(value, (), limits)
        except Refusal as refusal:
            print(f"| {name} | {1000 * (time.perf_counter() - began):.2f} ms | {refusal} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("sections", nargs="*", default=_SECTIONS)
    parser.add_argument("--scale", type=float, default=1, help="multiplies every duration and count")
    parser.add_argument("--repeats", type=int, default=1, help="of the run in `pair`")
    parser.add_argument("--release", type=Path, metavar="DIR", help="another checkout, to run beside in `booked`")
    arguments = parser.parse_args()
    sections, scale = arguments.sections, arguments.scale
    if unknown := set(sections) - set(_SECTIONS):
        parser.error(f"no such section: {', '.join(unknown)}")
    with tempfile.TemporaryDirectory() as scratch, running_servers(Path(scratch), java_options=()) as servers:
        warm_broker(servers, 30 * scale)
        if "quiet" in sections:
            quiet(servers, scale)
        if "booked" in sections:
            booked(servers, scale, arguments.release)
        if {"steady", "pair", "many", "national"} & set(sections):
            loads(servers, scale, sections, arguments.repeats)
        if "neighbour" in sections:
            neighbour(servers, scale)
    if "unhurried" in sections:
        unhurried(scale)
    if "refusals" in sections:
        refusals()


if __name__ == "__main__":
    main()
