import codecs
import random
from pathlib import Path

import pytest

from meterroute.files.events import read_lines
from tests.commands import lines_of, printed, run
from tests.kit import Phones, at, event, opening, xy

EXAMPLE = Path(__file__).parents[3] / "examples/walkthrough.jsonl"


def test_the_example_tells_the_papers_story():
    done, phones, lists = run("play", EXAMPLE), Phones(), []
    for message in printed(done):
        phones.hear(message)
        lists.append(phones.lists.get("1"))
    assert (done.returncode, phones.placed) == (0, [])
    assert lists.index(["11", "8", "4", "12"]) < lists.index(["8", "4", "12"]) < lists.index(["4", "8", "12"])


def test_a_files_first_lines_print_the_same_whatever_follows():
    rng = random.Random(0)
    tasks = [event("task.added", task=k, location=xy(rng.random() * 50, rng.random() * 50)) for k in range(45)]
    events = [opening(), *(event("worker.joined", worker=worker) for worker in "ABC"), *tasks]
    whole, start = (run("play", "-", "--seed", 3, stdin=lines_of(part)).stdout for part in (events, events[:40]))
    assert whole.startswith(start)
    assert len(whole) > len(start) > 0


def test_a_task_is_planned_without_a_field_that_cannot_be_read():
    events = [opening(), event("worker.joined", worker="A"), event("task.added", task="a", location=xy(1), due="Fri")]
    done = run("play", "-", stdin=lines_of(events))
    assert (done.returncode, printed(done)[-2]["data"]["added"]) == (0, ["a"])
    assert "line 3: data.due: 'Fri' is not a time" in done.stderr


def test_a_refused_line_is_named_and_the_rest_goes_on():
    good = lines_of([opening(), event("task.added", task="a", location=xy(1))])
    done = run("play", "-", stdin=b"\n{broken\n\xff\n" + b"x" * 5_000_000 + b"\n" + good)
    *rejected, _, plan = (message["data"] for message in printed(done))
    assert [(data["line"], data["reason"][:21]) for data in rejected] == [
        (2, "event: not valid UTF-"),
        (3, "event: not valid UTF-"),
        (4, "event: is larger than"),
    ]
    assert (done.returncode, plan["unassigned"]) == (1, [{"task": "a", "reason": "no_worker"}])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, encoding, end):
    lines = ['{"task": "电表\u2028一"}', "  ", '{"task": "b"}']
    (tmp_path / "f").write_bytes(end.join(lines).encode(encoding))
    assert [line[:2] for line in read_lines(str(tmp_path / "f"), 100)] == [
        (1, lines[0].encode()),
        (3, lines[2].encode()),
    ]


def test_files_joined_end_to_end_keep_their_marks(tmp_path):
    (tmp_path / "f").write_bytes((codecs.BOM_UTF8 + b"{}\n") * 2)
    assert [line.content for line in read_lines(str(tmp_path / "f"), 100)] == [b"{}", b"{}"]


def test_the_readable_form_shows_each_event_with_what_it_changed():
    events = [
        event("task.added", task="a", location=xy(6)),
        opening(),
        event("worker.joined", worker="A"),
        event("task.started", 10, task="a", worker="A"),
    ]
    done = run("play", "-", "--readable", stdin=lines_of(events) + b"[]\n")
    assert done.returncode == 1
    assert done.stdout.splitlines() == [
        "line 1, 00:00 UTC, d: task.added a",
        "line 2, 08:00, d: day.opened",
        "  plan: cost 0.0 km-equivalents",
        "  unassigned: a (no_worker)",
        "line 3, 08:00, d: worker.joined A",
        "  route of A: leave 08:00 > a at 08:06 > home 08:27; 12.0 km",
        "  plan: cost 12.0 km-equivalents",
        "line 4, 08:10, d: task.started a",
        "  route of A: a at 08:16 (started) > home 08:37; 12.0 km",
        "  plan: cost 6.0 km-equivalents",
        "line 5 is refused: event: must be a JSON object",
    ]


def test_the_readable_form_shows_the_break_lateness_alerts_and_each_form_of_traffic():
    far = {"center": xy(-50), "radius_km": 1}
    events = [
        opening(late_minutes=30),
        event("worker.joined", worker="A", break_={"start": at(60), "end": at(90), "minutes": 30}),
        event("task.added", task="a", location=xy(40), window={"start": at(0), "end": at(30)}),
        event("task.added", task="b", location=xy(30), window={"start": at(120), "end": at(240)}),
        event("traffic.changed", area=far, speed_kmh=0),
        event("traffic.changed", area=far, level="closed", starts=at(540), until=at(24 * 60)),
    ]
    lines = run("play", "-", "--readable", stdin=lines_of(events)).stdout.splitlines()
    assert lines[-5:] == [
        "  route of A: leave 08:00 > a at 08:40 (10 min late) > break 09:00-09:30 > b at 10:00 > home 10:45; 80.0 km",
        "  plan: cost 80.0 km-equivalents",
        "  alert: A is 10 min late for a (late)",
        "line 5, 08:00, d: traffic.changed 0 km/h",
        "line 6, 08:00, d: traffic.changed closed from 17:00 until 2026-03-03 08:00",
    ]


def test_an_id_cannot_steer_the_terminal_in_the_readable_form():
    done = run(
        "play", "-", "--readable", stdin=lines_of([opening(), event("task.added", task="\x1b[2J", location=xy(1))])
    )
    assert "\x1b" not in done.stdout
