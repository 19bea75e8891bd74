import csv
import io

import pytest

from consumers.storage import journal
from consumers.travel.routers import RouterFactory
from meterroute.api import journal as search
from meterroute.api.figures import figures_of
from meterroute.api.figures_csv import as_csv
from tests.kit import Day, at, event, period, task, xy

TASKS = {
    "kept": task(10, 0, 20, window=period(0, 30)),
    "late": task(10, 10, 20, window=period(0, 35)),
    "nobody in": task(0, 5, window=period(0, 60)),
    "missed": task(-9, window=period(0, 10)),
    "ahead": task(0, 8, window=period(200, 300)),
    "dropped": task(3),
}
CREW = {"A": {"shift": period(0, 60), "overtime_minutes": 30}, "B": {}}


def morning():
    yield event("task.cancelled", 1, task="dropped")
    for worker, name, minutes, end in (
        ("B", "nobody in", (0, 5, 8), "failed"),
        ("A", "kept", (0, 10, 30), "completed"),
        ("A", "late", (30, 40, 60), "completed"),
    ):
        for report, minute in zip(("started", "arrived", end), minutes, strict=True):
            yield event(f"task.{report}", minute, task=name, worker=worker)
    for name in ("missed", "nobody in"):
        yield event("task.added", 90, task=name, **TASKS[name] | {"window": period(1440, 1500)})


def test_a_days_figures_while_it_runs_and_once_it_is_closed():
    day = Day().begin(TASKS, CREW)
    day.take(*morning())
    live = figures_of(day.depot, RouterFactory()).model_dump()
    assert live["appointments"] == {"kept": 2, "late": 1, "missed": 1, "to_come": 1}
    assert live["tasks"] == {"done": 2, "failed": 1, "cancelled": 1, "open": 3, "unassigned": 2}
    a, b = live["workers"]
    assert a == {"worker": "A", "done": 2, "failed": 0, "planned": 0, "kept": 1, "late": 1, "km": 20} | {
        "km_planned": 14.1,
        "hours_on_duty": 1.24,
        "hours_worked": 1,
        "overtime_minutes": 14.1,
    }
    assert (b["failed"], b["planned"], b["km"], b["km_planned"], b["hours_on_duty"]) == (1, 1, 5, 11, 1.5)

    day.send("worker.left", 120, worker="B")
    day.send("worker.joined", 150, worker="B")
    day.send("worker.left", 180, worker="A")
    day.send("day.closed", 240, day="2026-03-02")
    closed = figures_of(day.depot, RouterFactory())
    assert (closed.live, closed.km, closed.km_planned, closed.appointments.missed) == (False, 44.1, 0, 2)
    assert [worker.hours_on_duty for worker in closed.workers] == [3, 3.5]


def test_users_text_stays_text_in_the_export():
    names = ["=1+1", "@SUM(A1)", " -2", '王, "师傅"\n甲']
    day = Day().begin({"t": (3, 4)}, {name: {} for name in names})
    figures = figures_of(day.depot, RouterFactory()).model_copy(update={"depot": "+d"})
    text = as_csv(figures)
    assert text.startswith("\ufeffdepot,day,worker,")
    rows = list(csv.DictReader(io.StringIO(text[1:], newline="")))
    assert [row["worker"] for row in rows] == ["' -2", "'=1+1", "'@SUM(A1)", names[3], ""]
    assert (rows[-1]["depot"], rows[-1]["planned"], rows[-1]["km_planned"]) == ("'+d", "1", "10.0")
    assert as_csv(figures, "zh").startswith("\ufeff站点,日期,")


@pytest.mark.parametrize("long_journal", [False, True])
async def test_an_earlier_day_has_the_figures_that_it_ended_with(api, monkeypatch, long_journal):
    if long_journal:
        monkeypatch.setattr(journal, "_MOST_RECORDS", 2)
        monkeypatch.setattr(search, "_SHORT_STRETCH", 4)
    await api.begin({"other": task(1)}, CREW, depot="neighbour")
    await api.begin(TASKS, CREW)
    await api.send(*morning())
    await api.send(event("day.closed", 240, day="2026-03-02"))
    ended = {"2026-03-02": await api.ok("figures")}
    for number in (1, 2):
        crew, minute, date = (
            {"A": {"shift": period(1440 * number, 1440 * number + 400)}},
            1440 * number,
            f"2026-03-0{2 + number}",
        )
        await api.begin({date: task(number)}, crew, minute, day=date)
        await api.send(event("task.completed", minute + 30, task=date, worker="A"))
        await api.send(event("day.closed", minute + 500, day=date))
        ended[date] = await api.ok("figures")
    for date, figures in ended.items():
        assert await api.ok("figures", params={"day": date}) == figures
    assert [figures["tasks"]["done"] for figures in ended.values()] == [2, 1, 1]
    assert (await api.ok("tasks/dropped"))["data"]["location"] == xy(3)

    saved = await api.call("figures.csv", params={"day": "2026-03-02"})
    assert saved.content.startswith(b"\xef\xbb\xbfdepot,")
    assert saved.headers["content-disposition"] == 'attachment; filename="figures-2026-03-02.csv"'
    for date in ("2026-03-01", "2026-03-09"):
        assert await api.error("figures", params={"day": date}) == (404, "no_day", "day")
    assert await api.error("figures", params={"day": at(0)}) == (400, "invalid", "day")
    assert await api.error("figures.csv", params={"lang": "fr"}) == (400, "invalid", "lang")
    monkeypatch.setattr(search, "_MOST_BYTES", 100)
    assert await api.error("figures", params={"day": "2026-02-01"}) == (503, "unavailable", None)
