"""How long the commands take, from start to exit.

python -m benchmarks.commands [start import replay] [--data DIR]
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.days.changes import ORDERS
from benchmarks.service.client import Client
from benchmarks.service.processes import eventually
from benchmarks.service.servers import running_servers
from benchmarks.service.traffic import MadeUpDepot, Stopwatch

_MANY = 100_000


def timed(name: str, *arguments: object) -> None:
    began = time.perf_counter()
    process = subprocess.Popen([sys.executable, "-m", "meterroute", *map(str, arguments)], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise ChildProcessError(f"{name} failed")
    seconds, cpu = time.perf_counter() - began, usage.ru_utime + usage.ru_stime
    print(f"| {name} | {seconds:.1f} s | {cpu:.1f} s | {usage.ru_maxrss / 1024:.0f} MB |", flush=True)


def start(data: Path | None) -> None:
    subprocess.run([sys.executable, "-m", "meterroute", "warm-up"], check=True)
    timed("`play` of the walk-through", "play", Path(__file__).parents[1] / "examples/walkthrough.jsonl")
    timed("`demo --headless`", "demo", "--headless")
    if data:
        baltimore = ["demo", "--headless", "--workers", 10, "--orders", data / ORDERS]
        timed("the same, Baltimore's 230 orders", *baltimore)
        timed("the same, on Baltimore's streets", *baltimore, "--map", data / "osm/baltimore.osm.pbf")


def replay(folder: Path) -> None:
    with running_servers(folder) as servers:
        client, depot = Client(servers.address), MadeUpDepot("depot", 1000, 50)
        served = servers.serve(client.prefix, idle_search=False).ready()
        watch = Stopwatch(client)
        watch.open_days([depot], lambda: served.metric("meterroute_events_total"))
        for _ in range(_MANY // 200):
            for message in (*(depot.move() for _ in range(196)), *(depot.change() for _ in range(3))):
                client.queue(message)
            watch.time(depot.change())
            watch.wait()
        eventually(lambda: served.metric("meterroute_events_total") >= _MANY)
        command = ["replay", "--kafka", servers.address, "--prefix", client.prefix]
        name = f"`replay` of {_MANY:,} events and {served.metric('meterroute_routes_published_total'):,.0f} routes"
        for title, options in [(name, []), ("the same, `--json`", ["--json"]), ("the same, `--verify`", ["--verify"])]:
            timed(title, *command, *options)
        watch.close()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("sections", nargs="*", default=["start", "import", "replay"])
    parser.add_argument("--data", type=Path, help=f"the folder that holds {ORDERS} and osm/baltimore.osm.pbf")
    arguments = parser.parse_args()
    print("| command | time | CPU | peak memory |\n|---|---|---|---|", flush=True)
    with tempfile.TemporaryDirectory() as scratch:
        if "start" in arguments.sections:
            start(arguments.data)
        if "import" in arguments.sections:
            # A child's peak memory is at least its parent's, and this process is large.
            subprocess.run([sys.executable, "-m", "benchmarks.imports", "--no-heading"], check=True)
        if "replay" in arguments.sections:
            replay(Path(scratch))


if __name__ == "__main__":
    main()
