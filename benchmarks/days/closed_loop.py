"""A simulated day worked against a planner: this checkout's, in process, or another checkout's through `play`."""

import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import orjson

from consumers.planning.offline import OfflinePlanner
from meterroute.simulation.world import Report, World
from schemas.limits import Limits
from schemas.messages import EventRejected

Answer = Callable[[Report], list[str]]
"""The messages that answer an event, as JSON."""

_MARKER = b"not an event\n"
"""`play` says nothing when an event changes nothing. It refuses this line, which shows that it has finished."""


def work(world: World, answer: Answer, log: list[bytes] | None = None) -> None:
    """One plan an event, as `play` makes them. `log` collects the events."""
    while not world.over:
        for report in world.step():
            if log is not None:
                log.append(report.structured)
            for message in answer(report):
                world.hear(orjson.loads(message)["data"])


@contextmanager
def planner_of(release: Path | None, seed: int) -> Iterator[Answer]:
    """`release` is the folder of another checkout. It runs on this interpreter, with its own code."""
    if release is None:
        offline = OfflinePlanner(Limits(), seed)
        yield lambda report: offline.take(report.event)
        return
    command = [sys.executable, "-m", "meterroute", "play", "-", "--seed", str(seed)]
    with subprocess.Popen(command, cwd=release, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as play:
        yield _Play(play).answer


class _Play:
    def __init__(self, process: "subprocess.Popen[bytes]") -> None:
        assert process.stdin is not None
        assert process.stdout is not None
        self._events, self._messages, self._lines = process.stdin, process.stdout, 0

    def answer(self, report: Report) -> list[str]:
        self._events.write(report.structured + b"\n" + _MARKER)
        self._events.flush()
        self._lines += 2
        messages: list[str] = []
        for line in self._messages:
            message = orjson.loads(line)
            if message["type"] != EventRejected.TYPE:
                messages.append(line.decode())
            elif message["data"]["line"] == self._lines:
                return messages
            else:
                raise RuntimeError(f"play refused {report.structured.decode()}: {message['data']['reason']}")
        raise RuntimeError("play ended before the day did")
