import json
import subprocess
from pathlib import Path

import openpyxl
import pytest

from meterroute.commands.hints import InputHints
from tests.commands import COMMAND, lines_of, printed, run
from tests.kit import event, opening, xy

EXAMPLES = Path(__file__).parents[3] / "examples"
TASK = event("task.added", task="a", location=xy(1))


def imported(depot):
    return run("import", EXAMPLES / "orders.csv", "--depot", depot, "--timezone", "Asia/Shanghai").stdout.encode()


def test_tasks_alone_are_told_what_they_lack():
    done = run("play", "-", stdin=imported("hongshan"))
    assert (done.returncode, done.stdout) == (0, "")
    assert "depot 'hongshan' has no routes: it needs a day.opened and a worker.joined" in done.stderr


@pytest.mark.parametrize(
    ("events", "said"),
    [
        ([], "standard input holds no events"),
        ([opening(), TASK], "it needs a worker.joined"),
        ([event("worker.joined", worker="A"), TASK], "it needs a day.opened ("),
        ([event("worker.joined", -1440, worker="A"), opening(), TASK], "a worker.joined stamped on its day"),
        ([event("task.added", depot=f"d{k}", task="a", location=xy(1)) for k in range(50)], "47 more depots"),
    ],
)
def test_a_file_that_can_give_no_route_says_why(events, said):
    done = run("play", "-", stdin=lines_of(events))
    assert done.returncode == 0
    assert said in done.stderr


def test_the_examples_can_be_played_one_after_another():
    files = b"".join((EXAMPLES / name).read_bytes() for name in ("walkthrough.jsonl", "crew.jsonl"))
    done = run("play", "-", stdin=files + imported("hongshan"))
    assert (done.returncode, done.stderr, printed(done)[-1]["data"]["unassigned"]) == (0, "", [])


def test_two_kinds_of_location_in_one_depot_are_explained_once():
    done = run("play", "-", stdin=lines_of([opening()]) + imported("d"))
    assert (done.returncode, done.stderr.count("a depot of its own")) == (1, 1)


def test_a_table_is_pointed_to_import(tmp_path):
    openpyxl.Workbook().save(tmp_path / "orders.xlsx")
    (tmp_path / "titled.txt").write_text("Orders\nid\tlat\tlon\n", encoding="utf-16")
    for path in (EXAMPLES / "orders.csv", tmp_path / "orders.xlsx", tmp_path / "titled.txt"):
        done = run("play", path)
        assert (done.returncode, done.stderr.count(f"`meterroute import {path} --depot ID`")) == (1, 1)


def test_send_points_a_table_to_import_too(bus):
    done = run("send", EXAMPLES / "orders.csv", kafka=bus.address, prefix=bus.prefix)
    assert (done.returncode, done.stderr.count("meterroute import")) == (1, 1)


@pytest.mark.parametrize(
    ("line", "count"), [(b"{", 1), (b"[", 1), (b'[{"a": 1}]', 1), (b'{"a": 1, "b": 2, "c": 3}', 0), (b"sync", 0)]
)
def test_only_a_json_document_is_called_one(line, count):
    hints = InputHints("f")
    hints.refused(line, "")
    assert ["one event a line" in hint for hint in hints] == [True] * count


def test_a_program_that_drives_play_gets_each_answer_at_once_and_no_hint_between():
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen([*COMMAND, "play", "-"], **pipes) as process:
        for number, lines in [(1, b"a,b,c\n"), (3, lines_of([TASK]) + b"sync\n")]:
            process.stdin.write(lines)
            process.stdin.flush()
            assert json.loads(process.stdout.readline())["data"]["line"] == number
        assert process.communicate()[0].startswith(b"hint: depot 'd'")
    assert process.returncode == 1


def test_a_skill_in_another_case_is_pointed_out():
    worker, task = event("worker.joined", worker="A", skills=["hv"]), TASK | {"data": TASK["data"] | {"skills": ["HV"]}}
    assert "needs the skill 'HV' and a worker has 'hv'" in run("play", "-", stdin=lines_of([worker, task])).stderr


def test_a_code_page_is_named_as_the_cause():
    hints = InputHints("f")
    hints.refused('{"note": "电表"}'.encode("gbk"), "")
    assert ["save it as UTF-8" in hint for hint in hints] == [True]
