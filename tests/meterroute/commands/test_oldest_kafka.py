"""The oldest Kafka that the manual names serves a day, and the release before it is refused."""

import subprocess
from contextlib import contextmanager

import pytest
from redis import Redis

from benchmarks.service.servers import SHORT_SESSIONS
from consumers.log.kafka_hints import OLDEST_KAFKA
from meterroute.runtime.local_kafka import SHORT_LIVED, LocalKafka, free_port, jars, java
from tests.commands import run
from tests.kit import event, opening, task, xy
from tests.servers import Bus

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("java_and_jars")]


class WithZooKeeper(LocalKafka):
    """Before 3.0, Kafka has no transactions without ZooKeeper."""

    READY = "[KafkaServer id=1] started"

    def _all_properties(self):
        usual = super()._all_properties()
        kept = {
            name: value for name, value in usual.items() if not name.startswith(("process.", "node.", "controller"))
        }
        return kept | {"broker.id": 1, "listeners": f"PLAINTEXT://{self.address}"}

    def _format(self, run, config):
        pass


@contextmanager
def kafka_of(version, folder):
    port = free_port()
    (folder / "zoo.cfg").write_text(f"dataDir={folder / 'zoo'}\nclientPort={port}\nclientPortAddress=127.0.0.1\n")
    options = [*SHORT_LIVED, "-Dzookeeper.admin.enableServer=false", "-cp", str(jars(version=version) / "*")]
    command = [java(), *options, "org.apache.zookeeper.server.ZooKeeperServerMain", str(folder / "zoo.cfg")]
    properties = SHORT_SESSIONS | {"zookeeper.connect": f"127.0.0.1:{port}", "zookeeper.connection.timeout.ms": 100_000}
    broker = WithZooKeeper(folder, properties=properties, java_options=SHORT_LIVED, version=version)
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as zookeeper:
        try:
            broker.start()
            yield broker
        finally:
            broker.kill()
            zookeeper.kill()


def test_the_oldest_serves_a_day_through_a_crash_and_a_restart_of_its_own(tmp_path, valkey, launch):
    with kafka_of(f"{OLDEST_KAFKA}.0", tmp_path) as broker:
        bus = Bus(broker.address)
        settings = {"kafka": broker.address, "redis": valkey.connection_url, "prefix": bus.prefix, "session_seconds": 3}
        assert run("doctor", **settings).returncode == 0
        served = launch(**settings).ready()
        bus.send(
            opening(), event("worker.joined", worker="w", location=xy(0)), event("task.added", task="a", **task(1))
        )
        bus.until(lambda: bus.phones().lists == {"w": ["a"]})

        served.kill()
        Redis.from_url(valkey.connection_url).flushall()
        bus.send(event("task.added", 1, task="b", **task(2)), event("task.completed", 2, task="a", worker="w"))
        served = launch(**settings).ready()
        bus.until(lambda: bus.phones().lists == {"w": ["b"]})

        broker.stop()
        broker.start()
        bus.send(event("task.added", 3, task="c", **task(3)), event("task.completed", 4, task="b", worker="w"))
        bus.until(lambda: bus.phones().lists == {"w": ["c"]})
        bus.send(event("day.closed", 600, day="2026-03-02"))
        bus.until(lambda: not bus.phones().lists.get("w"))
        bus.close()
        checked = run("doctor", **settings)
        assert (checked.returncode, checked.stdout.splitlines()[-1]) == (0, "0 errors, 1 warning"), checked.stdout
        assert served.stop() == 0
        assert run("replay", "--depot", "d", "--verify", **settings).returncode == 0


def test_the_release_before_it_is_refused_by_name(tmp_path, valkey):
    with kafka_of("2.7.2", tmp_path) as broker:
        settings = {"kafka": broker.address, "redis": valkey.connection_url, "port": 0}
        checked, served = run("doctor", **settings), run("serve", **settings)
    assert (checked.returncode, f"older than {OLDEST_KAFKA}" in checked.stdout) == (1, True)
    assert (served.returncode, f"{OLDEST_KAFKA} or later" in served.stderr) == (2, True)
