"""How quick and how true previews and offers are, on a real broker.

python -m benchmarks.service.dispatching [speed truth]
"""

import argparse
import random
import statistics
import tempfile
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from datetime import UTC, datetime, timedelta
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import httpx
import orjson
from redis import Redis

from benchmarks.service.client import Client, Json
from benchmarks.service.processes import Served, eventually
from benchmarks.service.servers import running_servers
from benchmarks.service.traffic import BookedDepot, MadeUpDepot, Stopwatch
from consumers.day.state import Depot
from consumers.site.users import hash_of
from consumers.storage import formats
from consumers.storage.redis_scripts import DAYS, keys_of
from meterroute.api.days import has_seen
from meterroute.api.endpoints import PREVIEWS_PER_SECOND
from schemas.api import source_of

TOKEN, DEPOT = "benchmark", "depot"
_QUIET_SECONDS = 1.0


class Dispatcher:
    def __init__(self, served: Served) -> None:
        headers = {"Authorization": f"Bearer {TOKEN}"}
        self._http = httpx.Client(
            base_url=f"{served.url}/api/depots/{DEPOT}/", headers=headers, timeout=120, trust_env=False
        )

    def post(self, path: str, body: Json) -> Any:
        answer = self._http.post(path, json=body)
        if answer.is_error:
            raise ConnectionError(f"{path}: {answer.text}")
        return answer.json()

    def seconds(self, path: str, body: Json) -> float:
        began = time.perf_counter()
        self.post(path, body)
        return time.perf_counter() - began

    def close(self) -> None:
        self._http.close()


class Rig(NamedTuple):
    watch: Stopwatch
    owner: Served
    others: list[Served]
    redis: Redis

    def stored(self) -> Depot:
        raw = eventually(lambda: self.redis.hget(keys_of(self.watch.client.prefix, 0)[DAYS - 1], DEPOT))
        assert isinstance(raw, bytes)
        return formats.load(Depot, raw)


@contextmanager
def rig_of(
    serve: Callable[..., Served], client: Client, redis_url: str, folder: Path, depot: MadeUpDepot, processes: int = 1
) -> Iterator[Rig]:
    site = folder / "site.toml"
    site.write_text(f'[users.li]\ntoken_sha256 = "{hash_of(TOKEN.encode())}"\nrole = "dispatcher"\ndepots = ["*"]\n')
    services = [serve(site=site, partitions=1).ready() for _ in range(processes)]
    with closing(Stopwatch(client)) as watch, Redis.from_url(redis_url) as redis:
        watch.open_days([depot], lambda: sum(served.metric("meterroute_events_total") for served in services))
        owner, *others = sorted(services, key=lambda served: -served.metric("meterroute_partitions"))
        rig = Rig(watch, owner, others, redis)
        # Redis has the routes a moment before it has the day.
        eventually(lambda: str(rig.stored().planned_day) == depot.opening()["data"]["day"])
        yield rig


def _from_now(start_hours: float, hours: float) -> Json:
    start = datetime.now(UTC) + timedelta(hours=start_hours)
    return {"start": start.isoformat(), "end": (start + timedelta(hours=hours)).isoformat()}


def _place(rng: random.Random) -> Json:
    return {"x": round(rng.uniform(15, 35), 3), "y": round(rng.uniform(15, 35), 3)}


def _caller(rng: random.Random) -> Json:
    return {"location": _place(rng), "windows": [_from_now(0.25 + 1.5 * k, 1.5) for k in range(5)]}


def _edit(task: object, **changes: object) -> Json:
    return {"type": "task.added", "data": {"task": task, **changes}, "merge": True}


def speed(rig: Rig, depot: MadeUpDepot, tasks: int, workers: int, count: int) -> dict[str, float]:
    """Median seconds. Each call follows a change of the day, so none is answered from what the last one left."""
    rng, seconds = random.Random(0), defaultdict[str, list[float]](list)

    def change(name: str) -> None:
        for message in (depot.add(), depot.cancel()):
            rig.watch.time(message)
            rig.watch.wait()
            if message["type"].endswith("added"):
                seconds[name].append(rig.watch.seconds[message["id"]])
            time.sleep(rng.uniform(0.22, 0.3))

    def drag(changes: int) -> Json:
        return _edit(rng.randint(changes + 1, tasks), worker=rng.randrange(workers))

    with closing(Dispatcher(rig.owner)) as owner, closing(Dispatcher(rig.others[0])) as other:
        for _ in range(count):
            for path, body in (("preview", drag(3 * count)), ("offers", _caller(rng))):
                change("route")
                seconds[path].append(owner.seconds(path, body))
                seconds[f"{path} elsewhere"].append(other.seconds(path, body))
        ended = threading.Event()

        def keep_dragging() -> None:
            while not ended.wait(max(0, 1 / PREVIEWS_PER_SECOND - owner.seconds("preview", drag(3 * count)))):
                pass

        (dragging := threading.Thread(target=keep_dragging)).start()
        try:
            for _ in range(count):
                change("route while dragging")
        finally:
            ended.set()
            dragging.join()
    return {name: statistics.median(each) for name, each in seconds.items()}


class Truth(NamedTuple):
    matched: int
    """Previews whose `late` and `unassigned` are those of the plan that answers the event."""
    lasted: int
    """The same, once the idle search has had its turn."""
    harmful: int
    """Events that made a task late or left one out."""
    taken: int
    broke: int
    """Offers that were taken and then not kept, or cost another promise."""


class _Trouble(NamedTuple):
    late: set[str]
    unassigned: set[str]

    @classmethod
    def of(cls, plan: Json) -> "_Trouble":
        late = {alert["task"] for alert in plan["alerts"] if alert["kind"] == "late"}
        return cls(late, {item["task"] for item in plan["unassigned"]})

    def since(self, before: "_Trouble") -> "_Trouble":
        return _Trouble(self.late - before.late, self.unassigned - before.unassigned)


class _Outcomes:
    """What events do, by the plans topic."""

    def __init__(self, rig: Rig, dispatcher: Dispatcher, plans: Client, quiet_seconds: float) -> None:
        self._rig, self._dispatcher, self._client, self._quiet_seconds = rig, dispatcher, plans, quiet_seconds
        self._plans: list[Json] = []
        self._read_until_quiet(eventually(lambda: rig.stored().revision))

    def _read_until_quiet(self, revision: int) -> None:
        def read(seconds: float) -> bool:
            records = self._client.poll(seconds, ["plans"])
            self._plans += [orjson.loads(record.value() or b"")["data"] for record in records]
            return bool(records)

        eventually(lambda: self._plans and self._plans[-1]["revision"] >= revision, lambda: read(0.1))
        while read(self._quiet_seconds):
            pass

    def of(self, action: Json) -> tuple[_Trouble, _Trouble]:
        """What is newly wrong in the plan that answers it, and in the one that then stands."""
        before, event_id = _Trouble.of(self._plans[-1]), self._dispatcher.post("events", action)["id"]

        def answered() -> int:
            depot = self._rig.stored()
            return depot.revision if has_seen(depot, source_of("li"), event_id) and not depot.causes else 0

        self._read_until_quiet(eventually(answered))
        answer = next((_Trouble.of(plan) for plan in self._plans if event_id in plan["caused_by"]), before)
        return answer.since(before), _Trouble.of(self._plans[-1]).since(before)


def _action(rng: random.Random, depot: Depot, number: int) -> Json:
    planned = sorted(task for route in depot.routes.values() for task in route.tasks)
    booked = [task for task in planned if (known := depot.tasks[task].description) and known.window]
    task, worker = rng.choice(booked or planned), rng.choice(sorted(depot.workers))
    jam = {"area": {"center": _place(rng), "radius_km": 3}, "level": "congested", "until": _from_now(0, 1)["end"]}
    order = {"task": f"order-{number}", "location": _place(rng), "window": _from_now(rng.uniform(0, 3), 0.5)}
    actions: list[Json] = [
        _edit(task, worker=worker),
        _edit(task, window=_from_now(rng.uniform(0, 0.3), 0.1)),
        {"type": "worker.paused", "data": {"worker": worker, "until": _from_now(0, rng.uniform(0.5, 2))["end"]}},
        {"type": "task.cancelled", "data": {"task": rng.choice(planned)}},
        _edit(rng.choice(planned), urgent=True),
        {"type": "task.added", "data": order},
        {"type": "traffic.changed", "data": jam},
        {"type": "worker.left", "data": {"worker": worker}},
    ]
    return actions[number % len(actions)]


def truth(rig: Rig, cases: int, seed: int = 0, quiet_seconds: float = _QUIET_SECONDS) -> Truth:
    """A case is one action with its preview, and one caller who takes an offer. The day goes on between cases."""
    rng, matched, lasted, harmful, taken, broke = random.Random(seed), 0, 0, 0, 0, 0
    client = rig.watch.client
    with closing(Dispatcher(rig.owner)) as dispatcher, closing(Client(client.address, client.prefix)) as plans:
        outcomes = _Outcomes(rig, dispatcher, plans, quiet_seconds)
        for number in range(cases):
            preview = dispatcher.post("preview", action := _action(rng, rig.stored(), number))
            foreseen, (answer, standing) = (
                _Trouble(set(preview["late"]), set(preview["unassigned"])),
                outcomes.of(action),
            )
            matched, lasted = matched + (foreseen == answer), lasted + (foreseen == standing)
            harmful += any(answer)
            if foreseen != answer or foreseen != standing:
                print(f"case {number}, {action['type']}: previewed {foreseen}, answered {answer}, then {standing}")
            if action["type"] == "worker.left":
                outcomes.of(action | {"type": "worker.joined", "merge": True})

            caller, name = _caller(rng), f"caller-{number}"
            if offers := dispatcher.post("offers", caller)["offers"]:
                order = {"task": name, "location": caller["location"], "window": rng.choice(offers)["window"]}
                after, tasks = outcomes.of({"type": "task.added", "data": order}), rig.stored().tasks
                hurt = {task for trouble in after for task in trouble.late | trouble.unassigned}
                taken += 1
                broke += any((known := tasks[task].description) and known.window for task in hurt)
                outcomes.of({"type": "task.cancelled", "data": {"task": name}})
    return Truth(matched, lasted, harmful, taken, broke)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("sections", nargs="*", default=["speed", "truth"])
    parser.add_argument(
        "--count", type=int, default=20, choices=range(1, 31), metavar="N", help="timed calls of each kind"
    )
    parser.add_argument("--cases", type=int, default=50)
    parser.add_argument("--days", type=int, default=5, help="that share the cases; troubles pile up within each")
    parser.add_argument("--idle", action="store_true", help="wait for the idle search after each event: 20 minutes")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--workers", type=int, default=6, help="for the 100 tasks of `truth`; fewer make a fuller day")
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - {"speed", "truth"}:
        parser.error(f"no such section: {', '.join(unknown)}")
    with tempfile.TemporaryDirectory() as scratch, running_servers(Path(scratch)) as servers:

        @contextmanager
        def running(depot: MadeUpDepot, processes: int, **settings: Any) -> Iterator[Rig]:
            client = Client(servers.address)
            serve = partial(servers.serve, client.prefix, **settings)
            with rig_of(serve, client, servers.valkey.connection_url, Path(scratch), depot, processes) as rig:
                yield rig
            servers.kill_services()

        if "speed" in arguments.sections:
            columns = ("preview", "offers", "preview elsewhere", "offers elsewhere", "route while dragging")
            print(f"| day | tasks | new task to route | {' | '.join(columns)} |\n{'|---' * 8}|")
            for (tasks, workers), (day, make) in product(
                ((100, 10), (1000, 50)), (("plain", MadeUpDepot), ("booked", BookedDepot))
            ):
                with running(depot := make(DEPOT, tasks, workers), 2) as rig:
                    times = speed(rig, depot, tasks, workers, arguments.count)
                cells = (f"{1000 * times[name]:.0f} ms ({times[name] / times['route']:.1f}x)" for name in columns)
                print(f"| {day} | {tasks:,} | {1000 * times['route']:.0f} ms | {' | '.join(cells)} |", flush=True)
        if "truth" in arguments.sections:
            days, quiet = [], _QUIET_SECONDS if arguments.idle else 0.05
            for seed in range(arguments.seed, arguments.seed + arguments.days):
                depot = BookedDepot(DEPOT, 100, arguments.workers, seed=seed)
                with running(depot, 1, idle_search=arguments.idle) as rig:
                    days.append(truth(rig, arguments.cases // arguments.days, seed, quiet))
            found, cases = Truth(*map(sum, zip(*days, strict=True))), arguments.cases // arguments.days * len(days)
            print(
                f"\nOf {cases} previews, {found.matched} match the plan that answers the event, and {found.lasted} "
                f"the plan that then stands. {found.harmful} of the events made a task late or left one out.\n"
                f"Of {found.taken} offers taken, {found.broke} broke a promise."
            )


if __name__ == "__main__":
    main()
