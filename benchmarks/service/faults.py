"""The fault test: two processes and eight depots take a steady stream while everything around them is broken.

python -m benchmarks.service.faults [--seeds 0 1 ...] [--brokers 3] [--positions 1000] [--unfenced]
"""

import argparse
import json
import random
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from confluent_kafka.admin import AdminClient
from redis import Redis

from benchmarks.service.client import Client
from benchmarks.service.processes import Served, environment, eventually
from benchmarks.service.sabotaged import STEPS
from benchmarks.service.servers import Servers, running_servers
from benchmarks.service.stream import Stream


@dataclass
class Verdict:
    events: int = 0
    faults: list[str] = field(default_factory=list)
    recovery: dict[str, float] = field(default_factory=dict)
    """Seconds from each fault until every depot has answered an event sent after it."""


class Run:
    def __init__(self, servers: Servers, seed: int, positions: int = 0, **settings: object) -> None:
        self._servers, self._rng, self._settings = servers, random.Random(seed), settings
        self._client = Client(servers.address)
        self._stream = Stream(self._client, seed, positions)
        self._services: list[Served] = []
        self._verdict = Verdict()
        self._fault = ""
        self.faults: dict[str, Callable[[], None]] = {
            "kill -9": self._kill,
            **{f"kill -9 when {step}": partial(self._kill_at, step) for step in STEPS},
            "freeze": self._freeze,
            "third process": self._third_process,
            "FLUSHALL": self._flush_redis,
            "Redis restart": self._restart_redis,
            "broker kill": self._kill_broker,
            "everything": self._kill_everything,
        }

    def go(self, names: Sequence[str] | None = None) -> Verdict:
        names = list(names or self.faults)
        self._rng.shuffle(names)
        try:
            self._restore_services()
            self._stream.start()
            for self._fault in names:
                time.sleep(self._rng.uniform(0.3, 1.5))
                self.faults[self._fault]()
                self._restore_services()
            self._fault = "the end"
            self._finish()
        except (TimeoutError, ChildProcessError) as error:
            self._verdict.faults.append(f"no recovery from {self._fault}: {error}")
        finally:
            self._stream.reading = False
            if self._stream.is_alive():
                self._stream.join()
            self._client.close()
            self._servers.kill_services()
        self._verdict.events = self._stream.sent
        self._verdict.faults[:0] = self._stream.judge.faults
        return self._verdict

    def _finish(self) -> None:
        with self._stream.lock:
            self._stream.sending = False
        self._client.flush()
        with suppress(TimeoutError):
            eventually(lambda: self._stream.judge.faults or not self._stream.differences())
        if self._stream.judge.faults:
            return
        # A frozen owner that woke must not have left its mark on Redis either.
        eventually(self._redis_agrees, explain=lambda: "Redis does not hold the routes that were published")
        self._verdict.faults += self._stream.differences()
        # Replay is no witness for the service. Here it is the one on trial, on topics known to be right.
        replay = [sys.executable, "-m", "meterroute", "replay", "--verify", "--json"]
        settings = environment({"kafka": self._servers.address, "prefix": self._client.prefix})
        if (done := subprocess.run(replay, env=settings, capture_output=True, text=True)).returncode:
            self._verdict.faults.append(f"replay --verify: {done.stderr[:1000]}")

    def _redis_agrees(self) -> bool:
        with self._stream.lock:
            routes = [route for seen in self._stream.judge.depots.values() for route in seen.routes.values()]
        answers = (self._services[0].get(f"/api/depots/{r['depot']}/workers/{r['worker']}/route") for r in routes)
        return all(json.loads(text) == route for (_, text), route in zip(answers, routes, strict=True))

    def _serve(self) -> Served:
        own = {"traps": self._servers.folder, "startup_seconds": 60}
        return self._servers.serve(self._client.prefix, "benchmarks.service.sabotaged", None, **own, **self._settings)

    def _restore_services(self) -> None:
        """Starts what was killed, as a supervisor would, and waits until both processes own partitions."""
        self._services += [self._serve() for _ in range(2 - len(self._services))]
        for served in self._services:
            served.ready()
        eventually(lambda: all(served.metric("meterroute_partitions") == 2 for served in self._services))

    def _time_recovery(self, meanwhile: Callable[[], object] = str) -> None:
        began = time.monotonic()
        self._stream.probe()
        meanwhile()
        eventually(self._stream.probes_arrived, explain=lambda: [served.log[-1500:] for served in self._services])
        self._verdict.recovery[self._fault] = time.monotonic() - began

    def _victim(self) -> Served:
        return self._services.pop(self._rng.randrange(2))

    def _spring(self, victim: Served, step: str, sent: signal.Signals) -> None:
        order = self._servers.folder / str(victim.process.pid)
        order.write_text(f"{step} {sent.name}")
        eventually(lambda: not order.exists())

    def _kill(self) -> None:
        self._victim().kill()
        self._time_recovery()

    def _kill_at(self, step: str) -> None:
        self._spring(self._victim(), step, signal.SIGKILL)
        self._time_recovery()

    def _freeze(self) -> None:
        """At the worst moment: it has decided on routes, and will try to publish them when it wakes."""
        victim = self._victim()
        self._spring(victim, "decided", signal.SIGSTOP)
        self._time_recovery()
        victim.process.send_signal(signal.SIGCONT)
        self._services.append(victim)
        time.sleep(2)

    def _third_process(self) -> None:
        third = self._serve().ready()
        time.sleep(1)
        if status := third.stop():
            self._verdict.faults.append(f"SIGTERM ended a process with status {status}")
        self._time_recovery()

    def _flush_redis(self) -> None:
        with Redis.from_url(self._servers.valkey.connection_url) as redis:
            redis.flushall()
        self._time_recovery()

    def _restart_redis(self) -> None:
        self._servers.valkey.terminate()
        self._time_recovery()
        self._servers.valkey.start()

    def _kill_broker(self) -> None:
        """The leader of a journal partition. With replicas, routes must flow while it is still down."""
        servers, topic = self._servers, f"{self._client.prefix}.journal"
        admin = AdminClient({"bootstrap.servers": servers.address, "log_level": 0})
        leader = admin.list_topics(topic, timeout=30).topics[topic].partitions[self._rng.randrange(4)].leader
        servers.brokers[leader - 1].kill()
        self._time_recovery(servers.start_brokers if len(servers.brokers) == 1 else str)
        servers.start_brokers()

    def _kill_everything(self) -> None:
        self._servers.kill_all()
        self._services = []

        def start_everything() -> None:
            self._servers.valkey.start()
            self._servers.start_brokers()
            self._services = [self._serve(), self._serve()]

        self._time_recovery(start_everything)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seeds", type=int, nargs="+", default=range(10))
    parser.add_argument("--brokers", type=int, choices=(1, 3), default=1)
    parser.add_argument("--positions", type=int, default=0, metavar="N", help="more position reports a second")
    parser.add_argument("--only", nargs="+", metavar="FAULT", help='such as freeze, or "broker kill"')
    parser.add_argument("--unfenced", action="store_true", help="remove the fencing, to see the test fail")
    parser.add_argument("--no-idle-search", action="store_true", help="for a machine that is short of CPU")
    parser.add_argument("--dir", type=Path, help="keep the servers' data and logs here")
    arguments = parser.parse_args()
    settings = {"unfenced": "1" if arguments.unfenced else "", "idle_search": not arguments.no_idle_search}
    verdicts = []
    with (
        tempfile.TemporaryDirectory() as scratch,
        running_servers(arguments.dir or Path(scratch), arguments.brokers) as servers,
    ):
        for seed in arguments.seeds:
            verdicts.append(verdict := Run(servers, seed, arguments.positions, **settings).go(arguments.only))
            print(
                f"seed {seed}: {verdict.events} events, {len(verdict.faults)} faults",
                *verdict.faults[:10],
                sep="\n  ",
                flush=True,
            )
    print("\n| fault | runs | routes flow again, mean s | longest s |\n|---|---|---|---|")
    for name in sorted({name for verdict in verdicts for name in verdict.recovery}):
        seconds = [verdict.recovery[name] for verdict in verdicts if name in verdict.recovery]
        print(f"| {name} | {len(seconds)} | {sum(seconds) / len(seconds):.1f} | {max(seconds):.1f} |")
    sys.exit(any(verdict.faults for verdict in verdicts))


if __name__ == "__main__":
    main()
