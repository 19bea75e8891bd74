"""Every kind of fault. Each is a context manager, which breaks something on the way in and mends it on the way out."""

import signal
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from enum import IntEnum
from functools import partial
from typing import NamedTuple

from benchmarks.service.faults.deployment import Deployment, SetUp
from benchmarks.service.redis_servers import Node
from benchmarks.service.relay import Direction, Relay, black_hole, delayed, resetting
from benchmarks.service.sabotaged import STEPS
from benchmarks.service.trial import PARTITIONS

KILL = "kill -9"

Injection = Callable[[Deployment], AbstractContextManager[None]]
Links = Callable[[Deployment], list[Relay]]


class Part(IntEnum):
    """What a fault strikes. Two at once strike different parts, in this order: a trap needs routes to be flowing."""

    PROCESS = 0
    REDIS = 1
    NETWORK = 2
    BROKER = 3
    ALL = 4


class Fault(NamedTuple):
    part: Part
    inject: Injection
    fits: Callable[[SetUp], bool] = lambda _: True
    stops_routes: bool = False
    """No service could publish every route while it lasts. Any other fault lasts until routes flow in spite of it."""
    lasts: bool = False
    """Routes may flow at once, so it is kept up for some seconds whatever they do."""
    failover: bool = False
    """The route API, too, must become current while it lasts."""


@contextmanager
def _kill(deployment: Deployment, step: str | None = None) -> Iterator[None]:
    victim = deployment.any_process()
    if step:
        deployment.spring_trap(victim, step, signal.SIGKILL)
    deployment.trial.kill(deployment.processes[victim])
    # A supervisor may restart it at once, or its machine may be gone.
    if at_once := deployment.rng.random() < 0.5:
        deployment.start(victim)
    yield
    if not at_once:
        deployment.start(victim)


@contextmanager
def _freeze(deployment: Deployment) -> Iterator[None]:
    """At the worst moment: it has decided on routes, and will try to publish them when it wakes."""
    victim = deployment.any_process()
    deployment.spring_trap(victim, "decided", signal.SIGSTOP)
    yield
    deployment.processes[victim].process.send_signal(signal.SIGCONT)


@contextmanager
def _third_process(deployment: Deployment) -> Iterator[None]:
    third = deployment.serve(deployment.any_process())
    deployment.trial.wait_for_owners(deployment.trial.running)
    yield
    deployment.trial.stop(third)


@contextmanager
def _flush_redis(deployment: Deployment) -> Iterator[None]:
    deployment.redis.flush()
    yield


@contextmanager
def _kill_broker(deployment: Deployment) -> Iterator[None]:
    deployment.brokers.nodes[_journal_leader(deployment)].kill()
    yield
    deployment.brokers.start()


@contextmanager
def _rolling_restart(deployment: Deployment) -> Iterator[None]:
    nodes = deployment.brokers.nodes
    for node in deployment.rng.sample(nodes, len(nodes)):
        node.stop()
        deployment.trial.stream.probe()
        deployment.brokers.start()
    yield


@contextmanager
def _kill_everything(deployment: Deployment) -> Iterator[None]:
    for served in deployment.processes.values():
        deployment.trial.kill(served)
    for node in deployment.brokers.nodes:
        node.kill()
    with deployment.redis.down():
        yield
    deployment.brokers.start()
    for process in deployment.processes:
        deployment.start(process)


def _journal_leader(deployment: Deployment) -> int:
    journal = f"{deployment.trial.client.prefix}.journal"
    return deployment.brokers.leader(journal, deployment.rng.randrange(PARTITIONS))


def _one_to_kafka(deployment: Deployment) -> list[Relay]:
    return deployment.brokers.relays[deployment.any_process()]


def _both_to_kafka(deployment: Deployment) -> list[Relay]:
    return [relay for relays in deployment.brokers.relays for relay in relays]


def _one_to_leader(deployment: Deployment) -> list[Relay]:
    return [_one_to_kafka(deployment)[_journal_leader(deployment)]]


def _one_to_redis(deployment: Deployment) -> list[Relay]:
    return [deployment.redis.relays[deployment.any_process()]]


def _both_to_redis(deployment: Deployment) -> list[Relay]:
    return deployment.redis.relays


def _hole(links: Links, *directions: Direction) -> Injection:
    return lambda deployment: black_hole(links(deployment), *directions)


def _reset(links: Links) -> Injection:
    return lambda deployment: resetting(links(deployment))


def _delay(links: Links) -> Injection:
    return lambda deployment: delayed(links(deployment), deployment.rng.uniform(0.1, 0.4))


@contextmanager
def _drop(links: Links, deployment: Deployment) -> Iterator[None]:
    for relay in links(deployment):
        relay.drop_connections()
    yield


def _failover(inject: Injection, fits: Callable[[SetUp], bool]) -> Fault:
    return Fault(Part.REDIS, inject, fits, failover=True)


def _one_broker(set_up: SetUp) -> bool:
    return set_up.brokers == 1


def _three_brokers(set_up: SetUp) -> bool:
    return set_up.brokers == 3


def _sentinel(set_up: SetUp) -> bool:
    return set_up.sentinel


def _one_address(set_up: SetUp) -> bool:
    """Sentinel names a server's own address, so no relay can stand before it."""
    return not set_up.sentinel


def _simplest(set_up: SetUp) -> bool:
    return _one_broker(set_up) and _one_address(set_up)


FAULTS = {
    KILL: Fault(Part.PROCESS, _kill),
    **{f"{KILL} when {step}": Fault(Part.PROCESS, partial(_kill, step=step)) for step in STEPS},
    "freeze": Fault(Part.PROCESS, _freeze),
    "third process": Fault(Part.PROCESS, _third_process),
    "Kafka black hole, one process": Fault(Part.NETWORK, _hole(_one_to_kafka)),
    "Kafka requests held, one process": Fault(Part.NETWORK, _hole(_one_to_kafka, "requests")),
    "Kafka replies held, one process": Fault(Part.NETWORK, _hole(_one_to_kafka, "replies")),
    "Kafka resets, one process": Fault(Part.NETWORK, _reset(_one_to_kafka)),
    "Kafka connections dropped, one process": Fault(Part.NETWORK, partial(_drop, _one_to_kafka)),
    "Kafka black hole, both processes": Fault(Part.NETWORK, _hole(_both_to_kafka), stops_routes=True),
    "Kafka resets, both processes": Fault(Part.NETWORK, _reset(_both_to_kafka), stops_routes=True),
    "Kafka delay": Fault(Part.NETWORK, _delay(_both_to_kafka), lasts=True),
    "black hole to one broker of three": Fault(Part.NETWORK, _hole(_one_to_leader), _three_brokers, stops_routes=True),
    "only broker killed": Fault(Part.BROKER, _kill_broker, _one_broker, stops_routes=True),
    "one broker of three killed": Fault(Part.BROKER, _kill_broker, _three_brokers),
    "rolling restart of three brokers": Fault(Part.BROKER, _rolling_restart, _three_brokers),
    "Redis black hole, one process": Fault(Part.REDIS, _hole(_one_to_redis), _one_address, lasts=True),
    "Redis replies held": Fault(Part.REDIS, _hole(_both_to_redis, "replies"), _one_address, lasts=True),
    "Redis resets": Fault(Part.REDIS, _reset(_both_to_redis), _one_address, lasts=True),
    "Redis connections dropped": Fault(Part.REDIS, partial(_drop, _both_to_redis), _one_address),
    "Redis delay": Fault(Part.REDIS, _delay(_both_to_redis), _one_address, lasts=True),
    "FLUSHALL": Fault(Part.REDIS, _flush_redis),
    "Redis restart": Fault(Part.REDIS, lambda d: d.redis.down(), _one_address, lasts=True),
    "failover at one address, primary demoted": _failover(lambda d: d.redis.primary_demoted(), _one_address),
    "failover at one address, primary killed": _failover(lambda d: d.redis.primary_lost(Node.kill), _one_address),
    "failover at one address, primary frozen": _failover(lambda d: d.redis.primary_lost(Node.freeze), _one_address),
    "Sentinel failover, primary killed": _failover(lambda d: d.redis.primary_lost(Node.kill), _sentinel),
    "Sentinel failover, primary frozen": _failover(lambda d: d.redis.primary_lost(Node.freeze), _sentinel),
    "everything killed": Fault(Part.ALL, _kill_everything, _simplest, stops_routes=True),
}
