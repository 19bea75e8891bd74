"""Several processes of the service from one command. They share the work through Kafka, as any others would."""

import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Sequence
from typing import Any

_SUPERVISED = "_METERROUTE_SUPERVISED"


def supervise(commands: Sequence[Sequence[str]]) -> int:
    """Runs `meterroute` with each list of arguments until one ends, and then stops the rest.

    Returns the first exit status that is not 0, so that whatever restarts this process restarts them all.
    """
    stopping: list[int] = []
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda received, _: stopping.append(received))
    options: dict[str, Any] = {"stdin": subprocess.PIPE, "env": os.environ | {_SUPERVISED: "1"}}
    children = [subprocess.Popen([sys.executable, "-m", "meterroute", *words], **options) for words in commands]
    while not stopping and all(child.poll() is None for child in children):
        time.sleep(0.1)
    ended_first = [child for child in children if child.poll() is not None]
    for child in children:
        child.terminate()
    statuses = [child.wait() for child in (*ended_first, *children)]
    failures = [status for status in statuses if status not in (0, -signal.SIGTERM)]
    return (128 - failures[0] if failures[0] < 0 else failures[0]) if failures else 0


def end_with_supervisor() -> None:
    """In a supervised process. The pipe closes however the supervisor ends, also by a kill -9."""

    def watch() -> None:
        os.read(0, 1)
        os.kill(os.getpid(), signal.SIGTERM)

    if os.environ.pop(_SUPERVISED, None):
        threading.Thread(target=watch, daemon=True).start()
