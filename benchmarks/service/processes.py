"""Service processes on this machine."""

import json
import os
import signal
import subprocess
import sys
import time
import urllib.error
import urllib.request
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TypeVar

T = TypeVar("T")

PATIENCE_SECONDS = float(os.environ.get("TEST_PATIENCE_SECONDS", "120"))


def eventually(
    condition: Callable[[], T],
    between: Callable[[], object] = lambda: time.sleep(0.05),
    explain: Callable[[], object] = str,
) -> T:
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (result := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"it never happened\n{explain()}")
        between()
    return result


def unwind_on_sigterm() -> None:
    """So that a command that is told to end also ends the servers that it started."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)


def environment(settings: Mapping[str, object]) -> dict[str, str]:
    clean = {name: value for name, value in os.environ.items() if not name.startswith("METERROUTE_")}
    return clean | {f"METERROUTE_{name.upper()}": str(value) for name, value in settings.items()}


def get(url: str, **headers: str) -> tuple[int, str]:
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        with opener.open(urllib.request.Request(url, headers=headers), timeout=30) as response:
            return response.status, response.read().decode()
    except urllib.error.HTTPError as error:
        return error.code, error.read().decode()


class Served:
    """A `meterroute serve` process, or one of another `module` that takes the same command line, or of a `checkout`."""

    def __init__(
        self, log_file: Path, module: str = "meterroute", checkout: Path | None = None, **settings: object
    ) -> None:
        self.log_file = log_file
        self._count = int(str(settings.get("processes", 1)))
        command, root = [sys.executable, "-m", module, "serve"], checkout or Path(__file__).parents[2]
        with log_file.open("wb") as log:
            self.process = subprocess.Popen(command, stderr=log, env=environment({"port": 0} | settings), cwd=root)

    @property
    def log(self) -> str:
        return self.log_file.read_text()

    @property
    def alive(self) -> bool:
        return self.process.poll() is None

    def _urls(self) -> list[str]:
        if not self.alive:
            raise ChildProcessError(f"the service has ended:\n{self.log[-3000:]}")
        return [json.loads(line)["url"] for line in self.log.split("\n")[:-1] if '"listening"' in line]

    @property
    def url(self) -> str:
        return eventually(self._urls)[0]

    def get(self, path: str, **headers: str) -> tuple[int, str]:
        return get(self.url + path, **headers)

    @property
    def pids(self) -> list[int]:
        """Its own, and those of the processes that it runs."""
        pid = self.process.pid
        children = Path(f"/proc/{pid}/task/{pid}/children").read_text().split() if self._count > 1 else []
        return [pid, *map(int, children)]

    def is_ready(self) -> bool:
        return len(urls := self._urls()) >= self._count and all(get(url + "/readyz")[0] == 200 for url in urls)

    def ready(self) -> "Served":
        eventually(self.is_ready, explain=lambda: self.log[-3000:])
        return self

    def metric(self, name: str) -> float:
        """The sum of a metric's samples. The name may go on with the beginning of their labels."""
        return sum(self.metric_of_each(name))

    def metric_of_each(self, name: str) -> list[float]:
        start = name if "{" in name else (f"{name} ", f"{name}{{")
        pages = (get(url + "/metrics")[1].splitlines() for url in eventually(self._urls))
        return [sum(float(line.split()[-1]) for line in page if line.startswith(start)) for page in pages]

    def stop(self) -> int:
        self.process.send_signal(signal.SIGTERM)
        return self.process.wait(PATIENCE_SECONDS)

    def kill(self) -> None:
        self.process.kill()
        self.process.wait()
