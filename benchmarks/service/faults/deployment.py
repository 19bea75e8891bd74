"""All that one run's faults can strike: its two processes, the brokers, Redis and the relays between them."""

import random
import signal
from typing import NamedTuple

from benchmarks.service.faults.brokers import PROCESSES, RelayedBrokers
from benchmarks.service.faults.failover import ReplicatedRedis
from benchmarks.service.processes import Served, eventually
from benchmarks.service.trial import Trial


class SetUp(NamedTuple):
    brokers: int = 1
    sentinel: bool = False
    positions: int = 0
    """How many more position reports come a second."""


class Deployment:
    def __init__(
        self, trial: Trial, brokers: RelayedBrokers, redis: ReplicatedRedis, seed: int, settings: dict[str, object]
    ) -> None:
        self.trial, self.brokers, self.redis, self.rng = trial, brokers, redis, random.Random(seed)
        self._settings = settings
        self.processes: dict[int, Served] = {}

    def any_process(self) -> int:
        return self.rng.randrange(PROCESSES)

    def start(self, process: int) -> None:
        self.processes[process] = self.serve(process)

    def serve(self, process: int) -> Served:
        """Starts one on the relays of `process`."""
        own = {"kafka": self.brokers.address_for(process), "traps": self.trial.folder.resolve()}
        settings = own | self.redis.settings_for(process) | self._settings
        return self.trial.serve("benchmarks.service.sabotaged", None, **settings)

    def spring_trap(self, process: int, step: str, sent: signal.Signals) -> None:
        order = self.trial.folder / str(self.processes[process].process.pid)
        order.write_text(f"{step} {sent.name}")
        eventually(lambda: not order.exists(), explain=lambda: f"no commit reached the step '{step}'")
