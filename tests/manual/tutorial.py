"""Follows docs/tutorial.md as its reader does.

Each `sh` block is typed into one shell, and must print the `text` block that follows it, or nothing if none does. A
comment on the line above a block changes that: `<!-- install -->` is skipped, `<!-- server -->` is left running, and
`<!-- eventually -->` is typed again until the service has caught up.
"""

import os
import re
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from benchmarks.service.processes import PATIENCE_SECONDS, environment, eventually, get
from meterroute.runtime.local_kafka import free_port, jars, java

PAGE = Path(__file__).parents[2] / "docs/tutorial.md"

_BLOCK = re.compile(
    r"(?:<!-- (?P<mark>\w+) -->\n)?```sh\n(?P<commands>.*?)```\n(?:\n```text\n(?P<shown>.*?)```\n)?", re.DOTALL
)
_KAFKA, _REDIS, _HTTP = "9092", "6379", "8080"
_ENDED = "the block ended with "
_REWRITE_PATIENCE_SECONDS = 10


def comparable(output: str | None) -> str:
    """Events that reach the service together share a plan, so how many revisions it takes them varies."""
    return re.sub(r'("revision": ?)\d+', r"\1N", output or "")


class Terminals:
    """The reader's shell and their servers, in a scratch folder, on free ports in place of the page's."""

    def __init__(self, stack: ExitStack) -> None:
        self._stack = stack
        self._folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        self._ports = {port: free_port() for port in (_KAFKA, _REDIS, _HTTP)}
        self._shell = stack.enter_context(self._bash(stdin=subprocess.PIPE, stdout=subprocess.PIPE))

    @contextmanager
    def _bash(self, *arguments: str, **streams: object) -> Iterator[subprocess.Popen[str]]:
        path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
        with subprocess.Popen(
            ["bash", "-o", "pipefail", *arguments],
            cwd=self._folder,
            env=environment({}) | {"PATH": path, "no_proxy": "127.0.0.1"},
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            start_new_session=True,
            **streams,
        ) as process:
            try:
                yield process
            finally:
                process.terminate()
                with suppress(subprocess.TimeoutExpired):
                    process.wait(PATIENCE_SECONDS)
                with suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGKILL)

    def _on_free_ports(self, commands: str) -> str:
        return re.sub(rf"\b({'|'.join(self._ports)})\b", lambda port: str(self._ports[port[0]]), commands)

    def type(self, commands: str) -> str:
        self._shell.stdin.write(f"{{ {self._on_free_ports(commands)}}} </dev/null; echo {_ENDED}$?\n")
        self._shell.stdin.flush()
        output = ""
        while _ENDED not in output and (line := self._shell.stdout.readline()):
            output += line
        printed, _, status = output.partition(_ENDED)
        return printed if status == "0\n" else f"{printed}(exit status {status.strip()})\n"

    def start(self, command: str) -> None:
        port = re.search(r"--port (\d+)", command)[1]
        log = self._folder / f"server-{port}.log"
        with log.open("w") as file:
            server = self._stack.enter_context(self._bash("-c", f"exec {self._on_free_ports(command)}", stdout=file))

        def is_ready() -> bool:
            assert server.poll() is None, log.read_text()
            if port == _KAFKA:
                return "Kafka is ready" in log.read_text()
            with suppress(OSError), socket.create_connection(("127.0.0.1", self._ports[port])):
                return port == _REDIS or get(f"http://127.0.0.1:{self._ports[port]}/readyz")[0] == 200
            return False

        eventually(is_ready, explain=log.read_text)


def follow(page: str, servers: bool, patience: float = PATIENCE_SECONDS) -> Iterator[tuple[re.Match[str], str]]:
    """Each block that is typed, with what it printed. Without `servers`, it stops at the first of them."""
    with ExitStack() as stack:
        terminals = Terminals(stack)
        for block in _BLOCK.finditer(page):
            if block["mark"] == "server":
                if not servers:
                    return
                terminals.start(block["commands"])
            elif block["mark"] != "install":
                deadline = time.monotonic() + (patience if block["mark"] == "eventually" else 0)
                while comparable(output := terminals.type(block["commands"])) != comparable(block["shown"]):
                    if time.monotonic() > deadline:
                        break
                    time.sleep(0.5)
                yield block, output


def rewrite() -> None:
    java()
    jars()
    page = PAGE.read_text(encoding="utf-8")
    for block, output in reversed(list(follow(page, True, _REWRITE_PATIENCE_SECONDS))):
        if "(exit status " in output:
            sys.exit(f"The tutorial is left as it was, since this failed:\n{block['commands']}{output}")
        if comparable(output) != comparable(block["shown"]):
            shown = f"\n```text\n{output}```\n" if output else ""
            page = f"{page[: block.end('commands')]}```\n{shown}{page[block.end() :]}"
    PAGE.write_text(page, encoding="utf-8")
