import re
import signal
import subprocess

import pytest

from meterroute.errors import UserError
from meterroute.runtime.local_kafka import free_port, jars, java
from tests.commands import COMMAND, lines_of, run
from tests.kit import opening


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ("play missing.jsonl", "cannot read missing.jsonl: No such file"),
        ("play .", "cannot read .: Is a directory"),
        ("import missing.csv --depot d", "cannot read missing.csv"),
        ("import missing.csv --depot d --timezone Mars", "--timezone: unknown time zone 'Mars'"),
        ("demo --orders missing.csv", "cannot read missing.csv"),
        ("send missing.jsonl --kafka 127.0.0.1:1", "cannot read missing.jsonl"),
        (f"send - --kafka 127.0.0.1:{free_port()}", "Kafka at 127.0.0.1:"),
        ("serve", "give --kafka, or set METERROUTE_KAFKA"),
        ("serve --prefix a/b", "prefix: must be 1 to 200 letters"),
    ],
    ids=lambda text: text.split(":")[0],
)
def test_a_mistake_gives_one_line(arguments, said):
    done = run(*arguments.split(), stdin=lines_of([opening()]))
    (line,) = done.stderr.splitlines()
    assert (done.returncode, done.stdout) == (2, "")
    assert said in line


def test_kafka_says_what_to_install(monkeypatch, tmp_path):
    for name in ("PATH", "JAVA_HOME", "XDG_CACHE_HOME"):
        monkeypatch.setenv(name, str(tmp_path))
    with pytest.raises(UserError, match=r"Java 17 or later.*apt install default-jre-headless"):
        java()
    with pytest.raises(UserError, match="apt install maven"):
        jars()


@pytest.mark.usefixtures("java_and_jars")
def test_kafka_runs_until_it_is_told_to_stop(tmp_path):
    command = [*COMMAND, "kafka", "--port", "0", "--dir", str(tmp_path / "数据 dir")]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            address = re.search(r"127\.0\.0\.1:\d+", process.stdout.readline())[0]
            assert run("send", "-", "--kafka", address, stdin=lines_of([opening()])).returncode == 0
            assert "Address already in use" in run("kafka", "--port", address.partition(":")[2]).stderr
        finally:
            process.send_signal(signal.SIGTERM)
    assert process.returncode == 0
    assert list(tmp_path.glob("*/data/meterroute.control-0"))
