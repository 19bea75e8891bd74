"""Brokers that each service process reaches through relays of its own, so that one process can be cut off alone.

A client is told the addresses of the listener by which it came in. So every broker has a listener for each process,
which advertises a relay's port. The other brokers and the judge use the plain listener, with no relay.
"""

import shutil
from asyncio import AbstractEventLoop
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from confluent_kafka import KafkaException
from confluent_kafka.admin import AdminClient

from benchmarks.service.processes import PATIENCE_SECONDS, eventually
from benchmarks.service.relay import Relay, relay_loop
from benchmarks.service.servers import cluster, fixed_port, start_stopped
from meterroute.runtime.local_kafka import SHORT_LIVED, LocalKafka

PROCESSES = 2


class RelayedBrokers:
    def __init__(self, folder: Path, count: int, loop: AbstractEventLoop) -> None:
        self.loop, self.nodes = loop, cluster(folder, count, SHORT_LIVED)
        self.address = ",".join(node.address for node in self.nodes)
        self.relays = [[Relay(loop, fixed_port()) for _ in self.nodes] for _ in range(PROCESSES)]
        """For each process, its relay to each broker."""
        for node, relays in zip(self.nodes, zip(*self.relays, strict=True), strict=True):
            _add_listeners(node, {f"RELAYED{process}": relay for process, relay in enumerate(relays)})
        self._admin = AdminClient({"bootstrap.servers": self.address, "log_level": 0, "reconnect.backoff.max.ms": 500})

    def address_for(self, process: int) -> str:
        return ",".join(f"127.0.0.1:{relay.port}" for relay in self.relays[process])

    def start(self) -> None:
        """Starts those that are down, and waits until every replica has caught up."""
        start_stopped(self.nodes)
        eventually(self._in_sync, explain=lambda: "the brokers' replicas are not in sync")

    def _in_sync(self) -> bool:
        try:
            found = self._admin.list_topics(timeout=2)
        except KafkaException:
            return False
        partitions = [partition for topic in found.topics.values() for partition in topic.partitions.values()]
        in_sync = all(p.leader > 0 and len(p.isrs) == len(p.replicas) for p in partitions)
        return in_sync and len(found.brokers) == len(self.nodes)

    def leader(self, topic: str, partition: int) -> int:
        """Its index in `nodes`."""
        found = self._admin.list_topics(timeout=PATIENCE_SECONDS)
        return int(found.topics[topic].partitions[partition].leader) - 1

    def delete_topics(self, prefix: str) -> None:
        """A broker that holds the partitions of many runs is slow to restart."""
        names = [name for name in self._admin.list_topics(timeout=PATIENCE_SECONDS).topics if name.startswith(prefix)]
        for deleted in self._admin.delete_topics(names).values():
            deleted.result()

    def copy_logs(self, folder: Path) -> None:
        for node in self.nodes:
            shutil.copy(node.log_file, folder / f"{node.folder.name}.log")

    def close(self) -> None:
        for node in self.nodes:
            node.kill()
        for relays in self.relays:
            for relay in relays:
                relay.close()


def _add_listeners(node: LocalKafka, relays: dict[str, Relay]) -> None:
    def listed(ports: dict[str, int]) -> str:
        return ",".join(f"{name}://127.0.0.1:{port}" for name, port in ports.items())

    plain = {"PLAINTEXT": node.port, "CONTROLLER": node.controller_port}
    node.properties = {
        **node.properties,
        "listeners": listed(plain | {name: relay.target for name, relay in relays.items()}),
        "advertised.listeners": listed(plain | {name: relay.port for name, relay in relays.items()}),
        "listener.security.protocol.map": ",".join(f"{name}:PLAINTEXT" for name in [*plain, *relays]),
        "inter.broker.listener.name": "PLAINTEXT",
    }


@contextmanager
def relayed_brokers(folder: Path, count: int) -> Iterator[RelayedBrokers]:
    with relay_loop() as loop, closing(RelayedBrokers(folder, count, loop)) as brokers:
        brokers.start()
        yield brokers
