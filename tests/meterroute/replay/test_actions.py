from meterroute.replay.report import day_report
from meterroute.replay.task_report import task_report
from schemas.api import source_of
from tests.kit import at, event, opening, period, xy
from tests.meterroute.replay.recording import history_of


def test_a_replay_says_who_did_what():
    history = history_of(
        opening(),
        event("worker.joined", worker="A"),
        event("task.added", task="a", location=xy(1)),
        event("task.added", 5, task="a", location=xy(1), worker="A", window=period(60, 120))
        | {"source": source_of("李/敏")},
        event("worker.paused", 6, worker="A", until=at(30)) | {"source": source_of("wang")},
        event("task.cancelled", 7, task="a") | {"source": source_of("x\n  08:07:00  wang")},
    )
    lines = list(day_report(history))
    assert lines[lines.index("Dispatchers' actions: 2") + 1 :][:2] == [
        f"  08:05:00  李/敏: task.added a, worker A, window {at(60)} to {at(120)}",
        f"  08:06:00  wang: worker.paused A, until {at(30)}",
    ]
    assert [line[13:21] for line in task_report(history, "a") if ", by " in line] == ["08:05:00"]
