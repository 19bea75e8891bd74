"""A Redis primary and its replica, either under Sentinels or behind one address, which is a relay for each process."""

from asyncio import AbstractEventLoop
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from benchmarks.service.faults.brokers import PROCESSES
from benchmarks.service.redis_servers import HOST, Node, Nodes, UnderSentinels, settled
from benchmarks.service.relay import Relay


class _Pair(Nodes):
    def _start(self) -> None:
        self._start_pair()


class ReplicatedRedis:
    def __init__(self, folder: Path, loop: AbstractEventLoop, sentinel: bool) -> None:
        self._servers = UnderSentinels(folder) if sentinel else _Pair(folder)
        self.relays = [] if sentinel else [Relay(loop, self._servers.primary.port) for _ in range(PROCESSES)]

    def settings_for(self, process: int) -> dict[str, object]:
        if self.relays:
            return {"redis": f"redis://{HOST}:{self.relays[process].port}"}
        return {"redis": self._servers.url}

    def wait_until_it_can_fail_over(self) -> None:
        self._servers.replica.wait_until_in_step()
        if isinstance(self._servers, UnderSentinels):
            self._servers.wait_until_watched()

    def flush(self) -> None:
        self._servers.primary.client.flushall()

    @contextmanager
    def down(self) -> Iterator[None]:
        """The primary is killed, and comes back empty, or with what it once saved as a replica."""
        self._servers.primary.kill()
        yield
        self._servers.primary.start()

    @contextmanager
    def primary_lost(self, how: Callable[[Node], None]) -> Iterator[None]:
        """The replica takes over. Afterwards the old primary comes back as its replica."""
        how(old := self._servers.primary)
        self._promote()
        yield
        old.kill()
        old.start()
        self._follow(old)

    @contextmanager
    def primary_demoted(self) -> Iterator[None]:
        """The two change places, and the old primary keeps its connections."""
        old = self._servers.primary
        self._promote()
        self._follow(old)
        yield

    def _promote(self) -> None:
        servers = self._servers
        servers.primary, servers.replica = servers.replica, servers.primary
        if self.relays:
            servers.primary.client.replicaof("NO", "ONE")
            # As a Sentinel does. The node would otherwise be a replica again after a restart.
            servers.primary.client.config_rewrite()
        settled(lambda: servers.primary.client.role()[0] == "master")
        for relay in self.relays:
            relay.target = servers.primary.port

    def _follow(self, node: Node) -> None:
        node.client.replicaof(HOST, self._servers.primary.port)

    def close(self) -> None:
        for relay in self.relays:
            relay.close()
        self._servers.close()
