"""What translating costs: the events a second that one process holds, as our own events and as an order system's JSON.

python -m benchmarks.service.translate [held backlog]

The two take turns on one process. `held` raises a steady rate until routes come late, as `load` does. `backlog` times
how fast waiting records are read, where translating weighs more, since many events then share a plan.
"""

import argparse
import random
import statistics
import sys
import tempfile
import time
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple
from unittest import mock

from confluent_kafka.admin import AdminClient
from confluent_kafka.cimpl import NewTopic
from pydantic_core import to_json

from benchmarks.service.client import Json
from benchmarks.service.load import _CHANGES, Rig, _depots, rig_for, steadily
from benchmarks.service.processes import PATIENCE_SECONDS, eventually
from benchmarks.service.servers import running_servers
from benchmarks.service.traffic import MadeUpDepot

_TOPIC = "oms.field-work"
_DEPOTS = 100
_MOST_LOST = 0.2
_STEP = 1.05
_KINDS = {False: "our own events", True: "the same as foreign JSON"}
# Codes come from tables and numbers from text. Positions, the commonest records, meet their rule last and have no id.
_RULE = """
[[sources]]
topic = "{topic}"
when = "head.kind == '{kind}'"
type = "{type}"
id = "head.changeNo"
time = "head.sentAt"
timezone = "UTC"
data = "{{depot: lookup('regions', head.region), {data}}}"
"""
_AT = "location: {x: split(body.grid, ',')[0], y: split(body.grid, ',')[1]}"
_RULES = {
    "task.added": ("ORDER", f"task: body.no, {_AT}, details: {{meter: body.asset, job: lookup('jobs', body.job)}}"),
    "task.cancelled": ("VOID", "task: body.no"),
    "worker.moved": ("GPS", f"worker: body.staffNo, {_AT}"),
}


class Turn(NamedTuple):
    per_second: float
    per_cpu_second: float


def site_file(depots: int) -> str:
    regions = "".join(f'R{number} = "depot-{number}"\n' for number in range(depots))
    rules = (_RULE.format(topic=_TOPIC, kind=kind, type=name, data=data) for name, (kind, data) in _RULES.items())
    return f'[tables.jobs]\nSWAP = "Replace meter"\n[tables.regions]\n{regions}' + "".join(rules)


def as_foreign(event: Json) -> Json:
    """The record of which the site file makes this event."""
    data, sent = event["data"], datetime.fromisoformat(str(event["time"])).astimezone(UTC)
    kind, _ = _RULES[event["type"].removeprefix("meterroute.")]
    region = data["depot"].replace("depot-", "R")
    head = {"kind": kind, "serial": event["id"], "region": region, "sentAt": f"{sent:%Y-%m-%d %H:%M:%S.%f}"}
    body = {"staffNo": data["worker"]} if "worker" in data else {"no": data["task"]}
    if "task" in data:
        # The stopwatch knows a change's routes by its id.
        head["changeNo"] = head.pop("serial")
    if "location" in data:
        body["grid"] = "{x},{y}".format(**data["location"])
    if "details" in data:
        body |= {"asset": data["details"]["meter"], "job": "SWAP"}
    return {"head": head, "body": body}


def _turn(rig: Rig, depots: list[MadeUpDepot], rng: random.Random, count: int, foreign: bool) -> Turn:
    client, records = rig.watch.client, []
    for _ in range(count):
        depot = rng.choice(depots)
        event = depot.change() if rng.random() < _CHANGES else depot.move()
        records.append(to_json(as_foreign(event) if foreign else event))
    # Ours share one topic too. On a topic of their own the tasks would overtake the backlog, and share their plans.
    topic, before = _TOPIC if foreign else f"{client.prefix}.workers", rig.applied()
    for value in records:
        client.put(topic, value)
    client.flush()
    # Timed from one commit to another, so that neither the sending nor the last commit's wait counts.
    commits: list[tuple[float, float, float]] = []

    def drained() -> bool:
        if (applied := rig.applied() - before) != (commits[-1][0] if commits else None):
            commits.append((applied, time.perf_counter(), rig.cpu_seconds()))
        return applied >= count

    eventually(drained, lambda: time.sleep(0.1), lambda: rig.services[0].log[-2000:])
    if len(commits) < 4:
        raise SystemExit("a turn was too short to time; give more --events")
    events, seconds, cpu = (last - first for first, last in zip(commits[1], commits[-2], strict=True))
    return Turn(events / seconds, events / cpu)


def held(rig: Rig, depots: list[MadeUpDepot], rate: float, seconds: float) -> float:
    """Returns the share that translating costs. One failure may be chance, so a kind stops at two in a row."""
    client, highest, failures = rig.watch.client, dict.fromkeys(_KINDS, 0.0), dict.fromkeys(_KINDS, 0)
    queues = {False: client.queue, True: lambda event: client.put(_TOPIC, to_json(as_foreign(event)))}
    while going := [foreign for foreign in _KINDS if failures[foreign] < 2]:
        for foreign in going:
            with mock.patch.object(client, "queue", queues[foreign]):
                load = steadily(rig, depots, round(rate), seconds)
            print(f"{_KINDS[foreign]}: {load}", file=sys.stderr)
            failures[foreign] = 0 if load.held else failures[foreign] + 1
            highest[foreign] = load.rate if load.held else highest[foreign]
        rate *= _STEP
    if not highest[False]:
        raise SystemExit("not even the first rate was held; give a lower --rate, or use a quieter machine")
    print("\n| records | the most events a second that are held |\n|---|---|")
    for foreign, name in _KINDS.items():
        print(f"| {name} | {highest[foreign]:,.0f} |")
    lost = 1 - highest[True] / highest[False]
    print(f"\nTranslating costs {lost:.0%} of the rate that is held, in steps of {_STEP - 1:.0%}; a fifth is allowed.")
    return lost


def backlog(rig: Rig, depots: list[MadeUpDepot], events: int, count: int) -> None:
    rng, turns = random.Random(0), {foreign: list[Turn]() for foreign in _KINDS}
    for number in range(count + 1):
        for foreign in (False, True) if number % 2 else (True, False):
            turns[foreign].append(turn := _turn(rig, depots, rng, events, foreign))
            print(f"{_KINDS[foreign]}: {turn[0]:,.0f} a second, {turn[1]:,.0f} by CPU", file=sys.stderr)
    print("\n| a backlog of | events a second | slowest and quickest turn | events a CPU second |\n|---|---|---|---|")
    medians = {}
    for foreign, name in _KINDS.items():
        # In the first turn, the broker is still compiling itself.
        rates, by_cpu = zip(*turns[foreign][1:], strict=True)
        medians[foreign] = median = Turn(statistics.median(rates), statistics.median(by_cpu))
        print(f"| {name} | {median[0]:,.0f} | {min(rates):,.0f} to {max(rates):,.0f} | {median[1]:,.0f} |")
    lost, lost_by_cpu = (1 - theirs / ours for ours, theirs in zip(medians[False], medians[True], strict=True))
    print(f"\nIn a backlog, translating costs {lost:.0%} of the events a second ({lost_by_cpu:.0%} by CPU).")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("sections", nargs="*", default=["held", "backlog"])
    parser.add_argument("--rate", type=float, default=5500, help="the first of `held`")
    parser.add_argument("--seconds", type=float, default=12, help="at each rate")
    parser.add_argument("--events", type=int, default=60_000, help="in one backlog")
    parser.add_argument("--turns", type=int, default=4, help="backlogs of each kind")
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - {"held", "backlog"}:
        parser.error(f"no such section: {', '.join(unknown)}")
    with tempfile.TemporaryDirectory() as scratch, running_servers(Path(scratch), java_options=()) as servers:
        admin = AdminClient({"bootstrap.servers": servers.address, "log_level": 0})
        admin.create_topics([NewTopic(_TOPIC, 4)])[_TOPIC].result(PATIENCE_SECONDS)
        (site := Path(scratch, "site.toml")).write_text(site_file(_DEPOTS))
        with rig_for(servers, depots := _depots(_DEPOTS), site=site) as rig:
            if "backlog" in arguments.sections:
                backlog(rig, depots, arguments.events, arguments.turns)
            if "held" not in arguments.sections:
                return 0
            # The first rate must not meet a cold broker, or plans that a backlog has left to make.
            steadily(rig, depots, round(arguments.rate / 2), 2 * arguments.seconds)
            return int(held(rig, depots, arguments.rate, arguments.seconds) > _MOST_LOST)


if __name__ == "__main__":
    raise SystemExit(main())
