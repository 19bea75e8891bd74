"""A real Apache Kafka on loopback, run from its Maven jars."""

import ctypes
import hashlib
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
import uuid
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import ClassVar

from meterroute.errors import UserError

SHORT_LIVED = ("-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC")
"""Java options that halve the CPU of a start, at the cost of speed under load."""

_JAVA_NEEDED = 17
_INSTALL = "on Debian or Ubuntu: apt install {}; on macOS: brew install {}"
_STARTING_SECONDS = 120


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as server:
        return int(server.getsockname()[1])


def java() -> str:
    home = os.environ.get("JAVA_HOME")
    command = (home and shutil.which("java", path=Path(home, "bin"))) or shutil.which("java")
    said = subprocess.run([command, "-version"], capture_output=True, text=True).stderr if command else ""
    version = re.search(r'version "(\d+)', said)
    if command is None or version is None or int(version[1]) < _JAVA_NEEDED:
        how = _INSTALL.format("default-jre-headless", "openjdk")
        raise UserError(f"Kafka needs Java {_JAVA_NEEDED} or later, and none was found; {how}")
    return command


def jars(say: Callable[[str], None] = lambda _: None, version: str | None = None) -> Path:
    """The folder of Kafka's jars, of the pom's version unless one is given. Maven fetches them the first time."""
    packaged = Path(__file__).with_name("kafka-pom.xml")
    pom = (packaged if packaged.exists() else Path(__file__).parents[2] / "deploy/kafka/pom.xml").read_bytes()
    if version:
        pom = re.sub(rb"(kafka_2\.13</artifactId>\s*<version>)[^<]+", rb"\g<1>" + version.encode(), pom)
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "meterroute")
    folder = cache / f"kafka-{hashlib.sha256(pom).hexdigest()[:12]}"
    if folder.is_dir():
        return folder
    if (maven := shutil.which("mvn")) is None:
        raise UserError(f"Maven (mvn) is needed once, to fetch Kafka; {_INSTALL.format('maven', 'maven')}")
    say(f"Fetching Apache Kafka through Maven into {folder}; this happens once.")
    cache.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=cache) as work:
        Path(work, "pom.xml").write_bytes(pom)
        command = [maven, "-B", "-q", "dependency:copy-dependencies", "-DoutputDirectory=jars"]
        done = subprocess.run(command, cwd=work, capture_output=True, text=True)
        if done.returncode:
            raise UserError(f"Maven could not fetch Kafka: {_first_error(done.stdout + done.stderr)}")
        if not folder.is_dir():
            Path(work, "jars").rename(folder)
    return folder


def _first_error(output: str) -> str:
    lines = output.strip().splitlines() or ["it said nothing"]
    return next((line for line in lines if re.search("ERROR|Exception", line)), lines[-1])[:400]


def _die_with_parent() -> None:
    ctypes.CDLL(None).prctl(1, signal.SIGKILL)  # PR_SET_PDEATHSIG


@dataclass
class LocalKafka:
    """One KRaft node. It can be stopped or killed, and started again on the same data."""

    folder: Path
    port: int = field(default_factory=free_port)
    properties: Mapping[str, object] = field(default_factory=dict)
    """Over those of a single node."""
    format_options: Sequence[str] = ()
    java_options: Sequence[str] = ()
    controller_port: int = field(default_factory=free_port)
    cluster: str = field(default_factory=lambda: "A" + uuid.uuid4().hex[:20] + "A")
    process: "subprocess.Popen[bytes] | None" = None
    version: str | None = None

    READY: ClassVar[str] = "Kafka Server started"

    @property
    def address(self) -> str:
        return f"127.0.0.1:{self.port}"

    @property
    def log_file(self) -> Path:
        return self.folder / "kafka.log"

    def _all_properties(self) -> dict[str, object]:
        return {
            "process.roles": "broker,controller",
            "node.id": 1,
            "controller.quorum.voters": f"1@127.0.0.1:{self.controller_port}",
            "listeners": f"PLAINTEXT://{self.address},CONTROLLER://127.0.0.1:{self.controller_port}",
            "controller.listener.names": "CONTROLLER",
            "log.dirs": (self.folder / "data").resolve().as_posix(),
            "offsets.topic.replication.factor": 1,
            "offsets.topic.num.partitions": 2,
            "transaction.state.log.replication.factor": 1,
            "transaction.state.log.min.isr": 1,
            "transaction.state.log.num.partitions": 2,
            "group.initial.rebalance.delay.ms": 0,
            "log.cleaner.dedupe.buffer.size": 16 * 2**20,
            # A killed node can come back only once its last session has run out.
            "broker.session.timeout.ms": 4000,
            "broker.heartbeat.interval.ms": 500,
            **self.properties,
        }

    def launch(self) -> None:
        try:
            socket.create_server(("127.0.0.1", self.port)).close()
        except OSError as error:
            raise UserError(f"cannot listen on {self.address}: {os.strerror(error.errno or 0)}") from None
        run = [java(), "-cp", str(jars(version=self.version) / "*")]
        config = self.folder / "server.properties"
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            config.write_text("".join(f"{name}={_escaped(value)}\n" for name, value in self._all_properties().items()))
        except OSError as error:
            raise UserError(f"cannot keep Kafka's data in {self.folder}: {error.strerror}") from None
        self._format(run, config)
        with self.log_file.open("wb") as log:
            self.process = subprocess.Popen(
                [*run, *self.java_options, "-Xmx512m", "-Djava.net.preferIPv4Stack=true", "kafka.Kafka", str(config)],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                preexec_fn=_die_with_parent if sys.platform == "linux" else None,
            )

    def _format(self, run: list[str], config: Path) -> None:
        if not (self.folder / "data/meta.properties").exists():
            tool = [*SHORT_LIVED, "kafka.tools.StorageTool", "format", "-t", self.cluster, "-c", str(config)]
            done = subprocess.run([*run, *tool, *self.format_options], capture_output=True, text=True)
            if done.returncode:
                raise UserError(f"Kafka could not format {self.folder}: {_first_error(done.stdout + done.stderr)}")

    def wait_until_ready(self) -> None:
        deadline = time.monotonic() + _STARTING_SECONDS
        while self.READY not in (said := self.log_file.read_text(errors="replace")):
            if self.process is None or self.process.poll() is not None or time.monotonic() > deadline:
                self.kill()
                raise UserError(f"Kafka did not start: {_first_error(said)}")
            time.sleep(0.1)

    def start(self) -> None:
        self.launch()
        self.wait_until_ready()

    def stop(self) -> None:
        if self.process:
            self.process.terminate()
            try:
                self.process.wait(30)
            except subprocess.TimeoutExpired:
                self.kill()

    def kill(self) -> None:
        if self.process:
            self.process.kill()
            self.process.wait()


def _escaped(value: object) -> str:
    """Java reads a properties file as Latin-1, with escapes for the rest."""
    units = memoryview(str(value).encode("utf-16"))[2:].cast("H")
    return "".join(chr(unit) if 32 <= unit < 127 and unit != ord("\\") else f"\\u{unit:04x}" for unit in units)
