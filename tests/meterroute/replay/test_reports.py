"""A day and a task in words. A km takes a minute, and a task 15 unless it says otherwise."""

from meterroute.replay import report
from meterroute.replay.report import day_report, state
from meterroute.replay.task_report import task_report
from tests.kit import at, event, opening, xy
from tests.meterroute.replay.recording import TOMORROW, history_of, period


def morning(**day):
    return [opening(**day), event("worker.joined", worker="A")]


def added(task, minute=0, x=1, **fields):
    return event("task.added", minute, task=task, location=xy(x), **fields)


def by(worker, stage, task, minute, **fields):
    return event(f"task.{stage}", minute, task=task, worker=worker, **fields)


def section(events, heading):
    """The line that begins so, and those indented under it."""
    lines = list(day_report(history_of(*events)))
    first = next((k for k, line in enumerate(lines) if line.startswith(heading)), len(lines))
    last = next((k for k in range(first + 1, len(lines)) if not lines[k].startswith(" ")), len(lines))
    return lines[first:last]


def test_appointments_are_kept_late_not_visited_or_still_to_come():
    windows = {"kept": 30, "late": 30, "guessed": 60, "missed": 60, "to-come": 300, "cancelled": 30}
    events = [
        *morning(),
        *(added(task, window=period(0, end)) for task, end in windows.items()),
        added("tomorrow", window=period(TOMORROW, TOMORROW + 60)),
        event("task.cancelled", 5, task="cancelled"),
        by("A", "arrived", "kept", 30),
        by("A", "completed", "kept", 40),
        by("A", "completed", "late", 55),
        by("A", "arrived", "late", 42),
        by("A", "completed", "guessed", 80),
    ]
    assert section(events, "Appointments") == [
        "Appointments: 1 kept, 2 late, 1 not visited, 1 still to come",
        "  not visited: missed",
        "  late: late, 12 min (A)",
        "  late: guessed, about 5 min (A)",
    ]
    assert section([*events, opening(TOMORROW, day="2026-03-03")], "Appointments") == [
        "Appointments: 0 kept, 0 late, 0 not visited, 1 still to come"
    ]


def test_rebooking_hides_no_appointment_and_a_mistake_keeps_none():
    events = [
        *morning(),
        *(added(task, window=period(0, 60)) for task in ("nobody-in", "retried", "moved", "let-down", "mistake")),
        added("moved", 5, window=period(TOMORROW, TOMORROW + 60)),
        by("A", "failed", "nobody-in", 10),
        added("nobody-in", 15, window=period(200, 260)),
        by("A", "failed", "retried", 20, retry_after=at(70)),
        by("A", "completed", "mistake", 30),
        event("task.reopened", 31, task="mistake", location=xy(1), window=period(0, 60)),
        added("let-down", 90, window=period(TOMORROW, TOMORROW + 60)),
        by("A", "completed", "retried", 100),
    ]
    assert section(events, "Appointments") == [
        "Appointments: 2 kept, 0 late, 2 not visited, 1 still to come",
        "  not visited: let-down",
        "  not visited: mistake",
    ]


def test_alerts_are_told_as_they_came_however_long_the_day(monkeypatch):
    events = [*morning(late_minutes=30), added("a", x=40, window=period(0, 30))]
    standing = history_of(*events)
    assert list(day_report(standing))[-1] == "  alert: A is 10 min late for a (late)"
    assert state(standing)["alerts"] == [{"kind": "late", "task": "a", "worker": "A", "minutes": 10}]

    monkeypatch.setattr(report, "_MOST_LINES", 1)
    over = history_of(*events, event("task.cancelled", 5, task="a"))
    lines = list(day_report(over))
    assert lines[1:4] == [
        "  ... 2 earlier changes; --until shows them",
        "  08:00:00  alert: A is 10 min late for a (late)",
        "  08:05:00  task.cancelled a -> A -1",
    ]
    assert "Alerts: 1, 1 late" in lines
    assert "alerts" not in state(over)


def test_booked_against_learned_times_only_where_the_depot_learns():
    visits = [
        step
        for k in range(12)
        for step in (
            added(f"t{k}", 40 * k, kind="swap", service_minutes=20),
            by("A", "arrived", f"t{k}", 40 * k),
            by("A", "completed", f"t{k}", 40 * k + 30),
        )
    ]
    events = [*morning(), *visits]
    assert section(events, "Booked")[1:] == ["  swap: booked 20, learned 30, from 12 visits"]
    assert section(events, "Pace")[1:] == ["  A: 1.00, from 12 visits"]
    assert section([*events, opening(500, learn=False)], "Booked") == []


def test_a_phone_that_is_wrong_all_day_takes_one_line():
    fast = [
        event("worker.moved", minute + 30, worker="A", location=xy(0)) | {"recordedtime": at(minute)}
        for minute in range(10, 410, 10)
    ]
    events = [
        *morning(),
        *fast,
        event("worker.moved", 401, worker="A", location=xy(30)),
        event("worker.moved", 340, worker="B", location=xy(0)),
        event("task.released", 402, task="x"),
        added("y", 410, worker="A") | {"recordedtime": at(405)},
    ]
    assert section(events, "Irregular") == [
        "Irregular events:",
        "  clock_ahead: stamped after its arrival; it counts as stamped on arrival",
        "    worker A: 40 events from 08:10 to 14:40, by up to 30 min",
        "    source /test: 1 event at 14:45, by 5 min",
        "  doubted_position: over 200 km/h from the last position; it counts only if another agrees",
        "    worker A: 1 event at 14:41",
        "  idle_correction: it finds nothing to correct so far, and is kept for reports that may follow",
        "    task x: 1 event at 14:42",
        "  late_report: stamped over 10 minutes before the depot's clock; it undoes nothing stamped later",
        "    worker B: 1 event at 14:41, by 61 min",
    ]
    assert section([*events, opening(TOMORROW, day="2026-03-03")], "Irregular") == []


def test_a_tasks_story_tells_each_correction():
    story = [
        (added("a"), "task.added a"),
        (by("A", "started", "a", 1), "task.started a by A"),
        (event("task.released", 2, task="a"), "task.released a: A is no longer on it"),
        (by("A", "started", "a", 3), "task.started a by A"),
        (added("a", 4, worker="B"), "task.added a, pinned to B: taken from A"),
        (by("B", "arrived", "a", 5), "task.arrived a by B"),
        (added("a", 6, worker="A"), "task.added a, pinned to A: it stays with B, who has arrived"),
        (by("B", "failed", "a", 7), "task.failed a by B"),
        (added("a", 8), "task.added a: not rebooked, since it has no new window and is not newly urgent"),
        (added("a", 9, urgent=True), "task.added a: rebooked after the failed visit"),
        (by("B", "completed", "a", 10), "task.completed a by B"),
        (added("a", 11), "task.added a: it has ended, and only task.reopened opens it again"),
        (event("task.cancelled", 12, task="a"), "task.cancelled a"),
        (
            event("task.reopened", 14, task="a", location=xy(1)),
            "task.reopened a: open again; the cancellation no longer counts",
        ),
    ]
    overruled = by("A", "completed", "a", 13) | {"id": "x"}
    events = [
        *morning(),
        event("worker.joined", worker="B"),
        *(sent | {"id": f"x{k}"} for k, (sent, _) in enumerate(story)),
    ]
    told = [line[23:] for line in task_report(history_of(*events, overruled), "a") if line[23:].startswith("task.")]
    assert told.pop(-2) == "task.completed a by A (x): overruled by what is stamped later"
    assert [line.replace(f" (x{k})", "") for k, line in enumerate(told)] == [said for _, said in story]
