import os
import re
import shlex
import signal
import subprocess
from importlib.metadata import version
from pathlib import Path

import pytest
import typer
from typer.testing import CliRunner

from meterroute.cli import COMMANDS, app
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
        ("play - --sed 1", "--seed). See `meterroute play --help`."),
        ("play - --seed one", "Invalid value for '--seed'"),
        ("play - --seed", "requires an argument"),
        ("play", "Missing argument"),
        ("play a b", "unexpected extra argument"),
        ("paly", "'play'"),
        ("--verison", "See `meterroute --help`."),
        ("import a.csv", "Missing option '--depot'"),
        ("replay --export pdf", "geojson"),
        ("demo --workers 201", "must be from 1 to 200"),
        ("demo --pace nan", "must be at least 0.01"),
        ("kafka --port 65536", "must be from 0 to 65535"),
    ],
    ids=lambda text: text.split(":")[0],
)
def test_a_mistake_gives_one_line(arguments, said):
    done = run(*arguments.split(), stdin=lines_of([opening()]))
    (line,) = done.stderr.splitlines()
    assert (done.returncode, done.stdout) == (2, "")
    assert said in line


def test_the_version_is_the_packages():
    done = run("--version")
    assert (done.returncode, done.stdout) == (0, f"meterroute {version('meterroute')}\n")


def test_every_command_is_listed_with_its_whole_summary():
    done, bare = run("--help"), run()
    assert all(re.search(f"{name} +{command.summary}\n", done.stdout) for name, command in COMMANDS.items())
    assert (bare.returncode, bare.stderr) == (2, done.stdout)


@pytest.mark.parametrize("name", COMMANDS)
def test_a_commands_help_has_no_signs_and_ends_with_an_example_that_parses(name):
    text = CliRunner().invoke(app, [name, "--help"]).output
    assert not re.search(r"[<>{}\x08]", text)
    program, command, *arguments = shlex.split(text.partition("Example:")[2])
    assert (program, command) == ("meterroute", name)
    assert all(Path(argument).exists() for argument in arguments if argument.startswith("examples/"))
    typer.main.get_command(app).commands[name].make_context(name, arguments)


@pytest.mark.parametrize(
    "arguments",
    [
        "--help",
        "--version",
        "topics",
        "play examples/crew.jsonl",
        "import examples/orders.csv --depot d --timezone UTC",
        "demo --headless --workers 1",
    ],
)
def test_a_reader_that_has_gone_ends_a_command_quietly(arguments):
    reading, writing = os.pipe()
    os.close(reading)
    done = subprocess.run([*COMMAND, *arguments.split()], stdout=writing, stderr=subprocess.PIPE, text=True)
    os.close(writing)
    assert done.returncode == 141
    assert [line for line in done.stderr.splitlines() if not line.startswith("hint:")] == []


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_a_full_disk_gives_one_line():
    with open("/dev/full", "w") as full:
        done = subprocess.run([*COMMAND, "--version"], stdout=full, stderr=subprocess.PIPE, text=True)
    assert (done.returncode, done.stderr) == (2, "meterroute: cannot write: No space left on device\n")


def test_topics_names_the_tool_apart_from_the_lines_that_it_takes():
    done = run("topics")
    assert {line.split()[0] for line in done.stdout.splitlines()} == {"--topic"}
    assert "kafka-topics.sh" in done.stderr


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
