"""The route API of real `serve` processes, under a burst of phones and through each kind of Redis failover.

python -m benchmarks.service.phones [burst failover]
"""

import argparse
import asyncio
import resource
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import urlsplit

import numpy as np
import orjson
import uvloop

from benchmarks.service.client import Client
from benchmarks.service.processes import PATIENCE_SECONDS, Served, eventually
from benchmarks.service.redis_servers import BehindOneAddress, Cluster, Nodes, UnderSentinels
from benchmarks.service.servers import Servers, running_servers
from benchmarks.service.traffic import MadeUpDepot, Stopwatch

_CREW = 25
_CHANGE_EVERY_SECONDS = 0.05
_WATCHED_SECONDS = 15
# Redis is written just after the commit, so a route this young need not be served yet.
_GRACE_SECONDS = 0.25
_SECTIONS = ["burst", "failover"]


class Burst(NamedTuple):
    answers: Counter[str]
    """`right` for a 200 with the worker's own route; else the status, or the error."""
    seconds: list[float]
    """From the start of the burst to each answer."""
    published: int
    """Changes whose routes reached a reader of Kafka between the first connection and the last answer."""
    to_route: list[float]
    """How long the changes that were sent in that time took."""


def _path(depot: str, worker: int) -> str:
    return f"/api/depots/{depot}/workers/{worker}/route"


def open_days(watch: Stopwatch, services: Sequence[Served], depots: list[MadeUpDepot]) -> None:
    def applied() -> float:
        return sum(served.metric("meterroute_events_total") for served in services)

    before = applied()
    watch.open_days(depots, lambda: applied() - before)


def open_depots(watch: Stopwatch, served: Served, phones: int) -> list[tuple[str, int]]:
    """Each phone's depot and worker, once all have a route."""
    names = [f"depot-{number}" for number in range(phones // _CREW)]
    depots = [MadeUpDepot(name, _CREW, _CREW) for name in names]
    open_days(watch, [served], depots)
    workers = [(name, worker) for name in names for worker in range(_CREW)]
    for worker in workers:
        eventually(lambda: served.get(_path(*worker))[0] == 200)  # noqa: B023
    return workers


async def _ask(url: str, depot: str, worker: int) -> tuple[str, float]:
    """On a connection of its own, as a phone does. A client library would cost more time than the service takes."""
    server = urlsplit(url)
    try:
        async with asyncio.timeout(PATIENCE_SECONDS):
            reader, writer = await asyncio.open_connection(server.hostname, server.port)
            with closing(writer):
                request = f"GET {_path(depot, worker)} HTTP/1.1\r\nHost: {server.netloc}\r\nConnection: close\r\n\r\n"
                writer.write(request.encode())
                head, _, body = (await reader.read()).partition(b"\r\n\r\n")
    except OSError as error:
        return type(error).__name__, time.perf_counter()
    answer = head[9:12].decode() or "closed"
    if answer == "200" and ((route := orjson.loads(body))["depot"], route["worker"]) == (depot, str(worker)):
        answer = "right"
    return answer, time.perf_counter()


def burst(watch: Stopwatch, url: str, phones: Sequence[tuple[str, int]], changing: MadeUpDepot) -> Burst:
    """All phones ask at once, while another depot's tasks keep changing."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, len(phones) + 1000), hard))
    sent: dict[str, float] = {}

    async def ask_all() -> list[tuple[str, float]]:
        asking = asyncio.gather(*(_ask(url, *phone) for phone in phones))
        while not asking.done():
            sent[watch.time(changing.add())] = time.perf_counter()
            await asyncio.wait([asking], timeout=_CHANGE_EVERY_SECONDS)
        return await asking

    began = time.perf_counter()
    answers, ends = zip(*uvloop.run(ask_all()), strict=True)
    watch.wait()
    published = sum(at + watch.seconds[name] < max(ends) for name, at in sent.items())
    return Burst(Counter(answers), [end - began for end in ends], published, [watch.seconds[name] for name in sent])


def _bursts(servers: Servers, phones: int, count: int = 5) -> None:
    client = Client(servers.address)
    served = servers.serve(client.prefix).ready()
    with closing(Stopwatch(client)) as watch:
        workers = open_depots(watch, served, phones)
        print("| phones | answers | median | last answer | changes published meanwhile | slowest change |")
        print("|---|---|---|---|---|---|")
        for number in range(count):
            open_days(watch, [served], [changing := MadeUpDepot(f"changing-{number}", 5, 5)])
            result = burst(watch, served.url, workers, changing)
            answers = ", ".join(f"{times:,} {answer}" for answer, times in result.answers.most_common())
            times = f"{np.median(result.seconds):.2f} s | {max(result.seconds):.2f} s"
            changes = f"{result.published} of {len(result.to_route)} | {max(result.to_route):.2f} s"
            print(f"| {len(workers):,} | {answers} | {times} | {changes} |", flush=True)
    servers.kill_services()


def _seconds_until_current(
    watch: Stopwatch, services: Sequence[Served], fail_over: Callable[[], None], watched: float
) -> float:
    """From the replica's promotion to the last time that any process did not serve the latest route."""
    depot, last_wrong = MadeUpDepot("d", 1, 1), 0.0
    open_days(watch, services, [depot])

    def change_and_follow() -> None:
        added = depot.add()
        watch.time(added)
        watch.time(depot.cancel())
        watch.wait()
        task, published = str(added["data"]["task"]), time.perf_counter()

        def is_current(served: Served) -> bool:
            nonlocal last_wrong
            status, body = served.get(_path("d", 0))
            current = status == 200 and task in (stop["task"] for stop in orjson.loads(body)["stops"])
            if status != 200 or time.perf_counter() > published + _GRACE_SECONDS:
                last_wrong = time.perf_counter()
            return current

        eventually(lambda: all(map(is_current, services)))

    change_and_follow()
    fail_over()
    promoted = time.perf_counter()
    change_and_follow()
    while time.perf_counter() < promoted + watched:
        change_and_follow()
    return max(0, last_wrong - promoted)


def _silence(pair: BehindOneAddress, _: str) -> None:
    pair.primary.freeze()
    pair.promote()


FAILOVERS: dict[str, tuple[type[Nodes], Callable[[Any, str], None]]] = {
    "one address; the old primary becomes a replica": (BehindOneAddress, lambda pair, _: pair.fail_over()),
    "one address; the old primary goes silent": (BehindOneAddress, _silence),
    "one address; the old primary stays one": (BehindOneAddress, lambda pair, _: pair.promote()),
    "Sentinel; the primary is killed": (UnderSentinels, lambda watched, _: watched.fail_over()),
    "Cluster; the primary is killed": (Cluster, lambda cluster, prefix: cluster.fail_over(f"{{{prefix}:0}}")),
}


def through_failover(kafka: str, folder: Path, name: str, watched: float = _WATCHED_SECONDS) -> float:
    """Two processes share one partition, so one of them owns nothing."""
    (kind, fail_over), client = FAILOVERS[name], Client(kafka)
    with kind(folder) as redis, ExitStack() as started:
        settings = {"kafka": kafka, "redis": redis.url, "prefix": client.prefix, "partitions": 1}
        services = []
        for number in range(2):
            services.append(Served(folder / f"{client.prefix}-{number}.log", "meterroute", None, **settings))
            started.callback(services[-1].kill)
            services[-1].ready()
        watch = started.enter_context(closing(Stopwatch(client)))
        return _seconds_until_current(watch, services, lambda: fail_over(redis, client.prefix), watched)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("sections", nargs="*", default=_SECTIONS)
    parser.add_argument("--phones", type=int, default=2000, help=f"how many ask at once, in depots of {_CREW}")
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - set(_SECTIONS):
        parser.error(f"no such section: {', '.join(unknown)}")
    with tempfile.TemporaryDirectory() as scratch, running_servers(Path(scratch)) as servers:
        if "burst" in arguments.sections:
            _bursts(servers, max(_CREW, arguments.phones))
        if "failover" in arguments.sections:
            print("\n| failover | until both processes serve the current route |\n|---|---|")
            for name in FAILOVERS:
                print(f"| {name} | {through_failover(servers.address, Path(scratch), name):.1f} s |", flush=True)


if __name__ == "__main__":
    main()
