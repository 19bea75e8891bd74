"""What the fault test and the upgrade test share: processes on new topics, a stream, and the checks on both."""

import json
import subprocess
import sys
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path

from benchmarks.service.client import Client, Json
from benchmarks.service.processes import PATIENCE_SECONDS, Served, environment, eventually
from benchmarks.service.stream import Stream

PARTITIONS = 4


def route_path(route: Json) -> str:
    return f"/api/depots/{route['depot']}/workers/{route['worker']}/route"


class Trial:
    def __init__(self, address: str, folder: Path, seed: int, positions: int = 0) -> None:
        """`folder` gets each process's log, a timeline, and all that the judge read."""
        folder.mkdir(parents=True, exist_ok=True)
        self.folder, self.client = folder, Client(address)
        self.stream = Stream(self.client, seed, folder / "outbound.jsonl", positions)
        self.findings: list[str] = []
        self.running: list[Served] = []
        """The processes that should be alive and answer."""
        self._started: list[Served] = []
        self._doing = "the start"

    def note(self, doing: str) -> None:
        self._doing = doing
        with (self.folder / "timeline.log").open("a") as timeline:
            print(datetime.now(UTC).isoformat(timespec="milliseconds"), doing, file=timeline)

    @contextmanager
    def judged(self) -> Iterator[None]:
        """Ends all that was started. Any failure is a finding, such as a wait in vain or a process's exit."""
        try:
            yield
        except Exception as error:
            (self.folder / "failure.log").write_text(traceback.format_exc())
            self.findings.append(f"at '{self._doing}': {type(error).__name__}: {error}")
        finally:
            self.stream.close()
            self.client.close()
            for served in self._started:
                served.kill()
        self.findings[:0] = self.stream.judge.faults

    def serve(self, module: str = "meterroute", checkout: Path | None = None, **settings: object) -> Served:
        log_file = self.folder / f"serve-{len(self._started)}.log"
        usual: dict[str, object] = {"kafka": self.client.address, "prefix": self.client.prefix, "startup_seconds": 60}
        self._started.append(served := Served(log_file, module, checkout, **usual | settings))
        self.running.append(served)
        return served

    def stop(self, served: Served) -> None:
        self.running.remove(served)
        if status := served.stop():
            self.findings.append(f"SIGTERM ended the process of {served.log_file.name} with status {status}")

    def kill(self, served: Served) -> None:
        self.running.remove(served)
        served.kill()

    def wait(self, condition: Callable[[], object], explain: Callable[[], object]) -> None:
        def check_processes() -> None:
            time.sleep(0.05)
            for served in self.running:
                if not served.alive:
                    ended = f"the process of {served.log_file.name} exited with {served.process.returncode}"
                    raise ChildProcessError(f"{ended}:\n{served.log[-1000:]}")

        eventually(condition, check_processes, explain)

    def wait_for_owners(self, owners: list[Served]) -> None:
        """Until every process is ready, and these share all the partitions evenly."""

        def shares() -> list[float]:
            return [served.metric("meterroute_partitions") for served in owners]

        def shared() -> bool:
            held = shares()
            return sum(held) == PARTITIONS and max(held) - min(held) <= 1

        self.wait(
            lambda: all(served.is_ready() for served in self.running) and shared(),
            lambda: f"they own {shares()} partitions, and say {[served.get('/readyz') for served in self.running]}",
        )

    def wait_for_routes(self) -> None:
        """Until a new task of every depot is published, and all that were sent before it."""
        self.stream.probe()
        now = time.monotonic()
        self.wait(lambda: not self.stream.unpublished(now), lambda: f"not published: {self.stream.unpublished(now)}")

    def wait_for_route_api(self, exactly: bool = False) -> None:
        """Until every process gives each depot's latest route or a later one; or `exactly` every phone's route."""
        self.wait(lambda: not self._wrong_answer(exactly), lambda: self._wrong_answer(exactly))

    def _wrong_answer(self, exactly: bool) -> str | None:
        routes = sorted(self.stream.routes(), key=lambda route: route["revision"])
        for route in routes if exactly else {route["depot"]: route for route in routes}.values():
            for served in self.running:
                status, text = served.get(route_path(route))
                answer = json.loads(text) if status == 200 else {"revision": 0}
                if answer != route and (exactly or answer["revision"] <= route["revision"]):
                    got = f"{status} and revision {answer['revision']}, not {route['revision']}"
                    return f"the process of {served.log_file.name} answers {route_path(route)} with {got}"
        return None

    def conclude(self) -> None:
        self.note("the end")
        self.findings += self.stream.conclude()
        if self.findings or self.stream.judge.faults:
            return
        # A frozen owner that woke must not have left its mark on Redis either.
        self.wait_for_route_api(exactly=True)
        # Replay is no witness for the service. Here it is the one on trial, on topics known to be right.
        replay = [sys.executable, "-m", "meterroute", "replay", "--verify", "--json"]
        settings = environment({"kafka": self.client.address, "prefix": self.client.prefix})
        done = subprocess.run(replay, env=settings, capture_output=True, text=True, timeout=PATIENCE_SECONDS)
        if done.returncode:
            self.findings.append(f"replay --verify: {done.stderr[:1000]}")
        self.findings += self.stream.differences()
