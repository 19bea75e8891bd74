"""One seeded run: its faults, one step after another, and the judge's verdict."""

import shutil
import time
from contextlib import ExitStack, closing
from pathlib import Path

from pydantic import BaseModel

from benchmarks.service.faults.brokers import PROCESSES, RelayedBrokers
from benchmarks.service.faults.deployment import Deployment, SetUp
from benchmarks.service.faults.failover import ReplicatedRedis
from benchmarks.service.faults.kinds import FAULTS, Part
from benchmarks.service.faults.schedule import Schedule, Step
from benchmarks.service.sabotaged import UNFENCED
from benchmarks.service.trial import Trial

# On both sides of a group's session, of 6 s, and of the deadline of a call to Redis.
_FAULT_SECONDS = (1, 8)


class Recovery(BaseModel):
    faults: Step
    routes_seconds: float
    """The longest that a new task waited to be published. Where no route could be, it counts from the fault's end."""
    api_seconds: float | None
    """Until both processes answer with current routes: from a failover's start, or another Redis fault's end."""


class Verdict(BaseModel):
    seed: int
    set_up: SetUp
    events: int = 0
    seconds: float = 0
    findings: list[str] = []
    recoveries: list[Recovery] = []


def run(
    brokers: RelayedBrokers, schedule: Schedule, folder: Path, unfenced: bool = False, **settings: object
) -> Verdict:
    """`folder` is emptied, and gets the logs."""
    seed, set_up, steps = schedule
    shutil.rmtree(folder, ignore_errors=True)
    began, verdict = time.monotonic(), Verdict(seed=seed, set_up=set_up)
    trial = Trial(brokers.address, folder, seed, set_up.positions)
    with closing(ReplicatedRedis(folder.resolve(), brokers.loop, set_up.sentinel)) as redis, trial.judged():
        deployment = Deployment(trial, brokers, redis, seed, settings)
        for process in range(PROCESSES):
            deployment.start(process)
        trial.wait_for_owners(trial.running)
        trial.stream.start()
        trial.wait_for_routes()
        if unfenced:
            # Only now, or two processes that start together might each begin a journal.
            (folder / UNFENCED).touch()
        for step in steps:
            time.sleep(deployment.rng.uniform(0.2, 1))
            verdict.recoveries.append(_strike(deployment, step))
        trial.conclude()
    if trial.findings:
        brokers.copy_logs(folder)
    else:
        brokers.delete_topics(trial.client.prefix)
    verdict.events, verdict.findings, verdict.seconds = trial.stream.sent, trial.findings, time.monotonic() - began
    return verdict


def _strike(deployment: Deployment, step: Step) -> Recovery:
    trial, name = deployment.trial, " + ".join(step)
    faults = sorted((FAULTS[each] for each in step), key=lambda fault: fault.part)
    beside_redis = [fault for fault in faults if fault.part != Part.REDIS]
    # Two faults may leave no process with a way to Kafka.
    outage = len(beside_redis) > 1 or any(fault.stops_routes for fault in faults)
    if any(fault.failover for fault in faults):
        deployment.redis.wait_until_it_can_fail_over()
    began, api_seconds = time.monotonic(), None
    trial.note(name)
    with ExitStack() as lasting:
        for fault in faults:
            lasting.enter_context(fault.inject(deployment))
        until = time.monotonic() + deployment.rng.uniform(*_FAULT_SECONDS)
        if outage:
            trial.stream.probe()
        else:
            trial.wait_for_routes()
            if not beside_redis and faults[0].failover:
                trial.wait_for_route_api()
                api_seconds = time.monotonic() - began
        if outage or any(fault.lasts for fault in faults):
            time.sleep(max(0, until - time.monotonic()))
        trial.note(f"mending {name}")
    mended = time.monotonic()
    trial.note(f"after {name}")
    if not beside_redis and api_seconds is None:
        trial.wait_for_route_api()
        api_seconds = time.monotonic() - mended
    trial.wait_for_owners(trial.running)
    trial.wait_for_routes()
    trial.wait_for_route_api()
    waited = trial.stream.longest_wait(since=mended if outage else began)
    return Recovery(faults=step, routes_seconds=waited, api_seconds=api_seconds)
