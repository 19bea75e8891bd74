"""Replaces processes of the previous release by this checkout, under a steady stream and the fault test's judge."""

import argparse
import json
import random
import shutil
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from redis import Redis

from benchmarks.pages import measured_on, table, write_block
from benchmarks.service.client import Json
from benchmarks.service.processes import Served, unwind_on_sigterm
from benchmarks.service.release import PREVIOUS, unpacked
from benchmarks.service.servers import Servers, running_servers
from benchmarks.service.trial import Trial, route_path
from meterroute.errors import UserError

_STAGE_SECONDS = 2


class Phones(threading.Thread):
    """Asks every process that is ready for routes, all the time."""

    def __init__(self) -> None:
        super().__init__(daemon=True)
        self.ended = threading.Event()
        self.routes: list[Json] = []
        self._revisions: dict[str, int] = {}
        self.processes: list[Served] = []
        self.answered = 0
        self.findings: list[str] = []

    def run(self) -> None:
        rng = random.Random(0)
        while not self.ended.wait(0.05):
            for served in self.processes.copy():
                self._ask(served, rng.choice(self.routes))

    def _ask(self, served: Served, route: Json) -> None:
        path = route_path(route)
        try:
            status, text = served.get(path)
        except OSError as error:
            status, text = 0, repr(error)
        if status == 200:
            self.answered += 1
            before, self._revisions[path] = self._revisions.get(path, 0), json.loads(text)["revision"]
            if self._revisions[path] < before:
                self.findings.append(f"{path} went back from revision {before} to {self._revisions[path]}")
        elif served in self.processes:
            self.findings.append(f"the route API of {served.log_file.name} answered {status} {text[:200]}")


class Rollout:
    def __init__(self, trial: Trial, redis_url: str, release: Path, settings: dict[str, object]) -> None:
        self._trial, self._redis_url, self._release, self._settings = trial, redis_url, release, settings
        self.phones = Phones()
        self.old: list[Served] = []
        self.new: list[Served] = []
        self.timed_from = 0.0

    def begin(self, processes: int) -> None:
        # Revisions would go on from those that Redis holds of an earlier case.
        self._empty_redis()
        for _ in range(processes):
            self._start(old=True)
        self._trial.wait_for_owners(self.old)
        self._trial.stream.start()
        self._settle()
        self.phones.routes = self._trial.stream.routes()
        self.phones.start()
        self.timed_from = time.monotonic()

    def add(self, old: bool = False) -> None:
        self._start(old)
        self._settle()

    def remove(self, served: Served, kill: bool = False) -> None:
        self._end(served, kill)
        self._settle()

    def stop_all_and_upgrade(self, empty_redis: bool) -> None:
        for served in self.old.copy():
            self._end(served, kill=False)
        if empty_redis:
            self._empty_redis()
        self._start(old=False).ready()
        self.timed_from = time.monotonic()
        self._settle()

    def _empty_redis(self) -> None:
        with Redis.from_url(self._redis_url) as redis:
            redis.flushall()

    def _start(self, old: bool) -> Served:
        self._trial.note(f"starting a process of the {'old' if old else 'new'} release")
        checkout = self._release if old else None
        served = self._trial.serve("meterroute", checkout, redis=self._redis_url, **self._settings)
        (self.old if old else self.new).append(served)
        return served

    def _end(self, served: Served, kill: bool) -> None:
        self._trial.note(f"{'killing' if kill else 'stopping'} the process of {served.log_file.name}")
        for processes in (self.phones.processes, self.old if served in self.old else self.new):
            processes.remove(served)
        (self._trial.kill if kill else self._trial.stop)(served)
        self._trial.stream.probe()

    def _settle(self) -> None:
        """While an old process runs, the new ones must stand by."""
        trial, standby = self._trial, float(bool(self.old))
        trial.wait_for_owners(self.old or self.new)
        self.phones.processes = trial.running.copy()
        trial.wait(
            lambda: all(served.metric("meterroute_standby") == standby for served in self.new),
            lambda: f"meterroute_standby is not {standby:.0f} in every new process",
        )
        time.sleep(_STAGE_SECONDS)
        trial.wait_for_routes()
        trial.wait_for_route_api()


def _two(rollout: Rollout, kill_last: bool = False) -> None:
    rollout.begin(2)
    while rollout.old:
        rollout.add()
        rollout.remove(rollout.old[0], kill=kill_last and len(rollout.old) == 1)


def _three(rollout: Rollout) -> None:
    rollout.begin(3)
    while rollout.old:
        rollout.remove(rollout.old[0])
        rollout.add()


def _back(rollout: Rollout) -> None:
    rollout.begin(2)
    rollout.add()
    rollout.remove(rollout.old[0])
    rollout.add(old=True)
    rollout.remove(rollout.new[0])
    # Only a recovery shows that the old release can still read what is stored.
    rollout.remove(rollout.old[0])


def _stopped(rollout: Rollout, empty_redis: bool) -> None:
    rollout.begin(1)
    rollout.stop_all_and_upgrade(empty_redis)


class Case(NamedTuple):
    text: str
    steps: Callable[[Rollout], None]


CASES = {
    "two": Case("Two processes; each new one starts before an old one stops", _two),
    "three": Case("Three processes; each old one stops before a new one starts", _three),
    "kill": Case("Two processes; the last old one ends by kill -9", lambda rollout: _two(rollout, kill_last=True)),
    "back": Case("One of two is replaced, and the old release is put back", _back),
    "redis": Case("All stop; the day goes on with Redis as it was left", lambda rollout: _stopped(rollout, False)),
    "journal": Case("All stop; the day goes on from the journal alone", lambda rollout: _stopped(rollout, True)),
}


class Outcome(NamedTuple):
    events: int
    longest_wait: float
    answered: int
    findings: list[str]


def run(servers: Servers, case: str, release: Path, folder: Path, **settings: object) -> Outcome:
    """`folder` is emptied, and gets the logs."""
    shutil.rmtree(folder, ignore_errors=True)
    trial = Trial(servers.address, folder, seed=list(CASES).index(case))
    rollout = Rollout(trial, servers.valkey.connection_url, release, settings)
    with trial.judged():
        try:
            CASES[case].steps(rollout)
        finally:
            rollout.phones.ended.set()
            if rollout.phones.is_alive():
                rollout.phones.join()
        trial.conclude()
    waited = trial.stream.longest_wait(rollout.timed_from)
    return Outcome(trial.stream.sent, waited, rollout.phones.answered, trial.findings + rollout.phones.findings)


def main() -> None:
    unwind_on_sigterm()
    parser = argparse.ArgumentParser("python -m benchmarks.service.upgrade", description=__doc__)
    parser.add_argument("cases", nargs="*", default=list(CASES), help=f"of {', '.join(CASES)}; all by default")
    parser.add_argument("--dir", type=Path, default=Path("build/upgrade"), help="of the logs")
    parser.add_argument("--page", type=Path, help="write the table into this page, such as docs/faults.md")
    parser.add_argument("--no-idle-search", action="store_true", help="for a machine that is short of CPU")
    arguments = parser.parse_args()
    if unknown := set(arguments.cases) - CASES.keys():
        parser.error(f"no such case: {', '.join(sorted(unknown))}")
    try:
        release = unpacked()
    except UserError as error:
        parser.error(str(error))
    outcomes = {}
    with tempfile.TemporaryDirectory() as scratch, running_servers(Path(scratch)) as servers:
        for case in arguments.cases:
            logs = arguments.dir / case
            found = outcomes[case] = run(servers, case, release, logs, idle_search=not arguments.no_idle_search)
            said = f"{case}: FAILS, see {logs}" if found.findings else f"{case}: passes"
            print(said, *found.findings[:10], sep="\n  ", flush=True)
    rows = [
        (f"`{case}`", CASES[case].text, events, f"{wait:.1f} s", answered, len(findings))
        for case, (events, wait, answered, findings) in outcomes.items()
    ]
    text = table(("case", f"from {PREVIOUS}", "events", "longest wait", "routes asked for", "findings"), rows)
    print(f"\n{text}")
    if arguments.page:
        write_block(arguments.page, "upgrade", f"{text}\n\n{measured_on()}")
    sys.exit(any(outcome.findings for outcome in outcomes.values()))


if __name__ == "__main__":
    main()
