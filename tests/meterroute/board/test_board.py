"""The board in headless Chromium."""

import asyncio
import os
import re
import shutil
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect, sync_playwright
from starlette.applications import Starlette

from benchmarks.service.processes import PATIENCE_SECONDS, environment
from consumers.settings import Settings
from consumers.travel.routers import RouterFactory
from meterroute.board.past import PastDays
from meterroute.board.routes import board_routes
from meterroute.runtime.local_kafka import free_port
from meterroute.web.server import address_of, listen, serving
from tests.commands import COMMAND
from tests.kit import at, event, opening, xy
from tests.meterroute.replay.recording import history_of, period

HOSTILE = '<img src=x onerror="document.title=1">'
expect.set_options(timeout=1000 * PATIENCE_SECONDS)


@pytest.fixture
def page():
    program = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("google-chrome")
    if program is None:
        pytest.skip("THE BOARD'S TESTS DID NOT RUN: Chromium is not installed")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=["--disable-gpu", "--disable-quic"])
        page = browser.new_page(viewport={"width": 1440, "height": 900}, locale="en-GB")
        page.set_default_timeout(1000 * PATIENCE_SECONDS)
        page.errors, requested = [], []
        page.on("console", lambda message: message.type == "error" and page.errors.append(message.text))
        page.on("pageerror", lambda error: page.errors.append(str(error)))
        page.on("request", lambda request: requested.append(request.url))
        yield page
        browser.close()
    assert requested
    assert [url for url in requested if not url.startswith("http://127.0.0.1:")] == []


@contextmanager
def board_of(*arguments):
    with subprocess.Popen([*COMMAND, *arguments], stdout=subprocess.PIPE, text=True, env=environment({})) as process:
        try:
            yield next(found[0] for line in process.stdout if (found := re.search(r"http://\S+", line)))
        finally:
            process.terminate()
            process.stdout.read()


@contextmanager
def board_of_history(history):
    routers, done = RouterFactory(), threading.Event()
    app = Starlette(routes=board_routes(PastDays([history], routers), Settings(), routers))

    async def serve(listener):
        async with serving(app, listener):
            await asyncio.to_thread(done.wait)

    with listen("127.0.0.1", 0) as listener, ThreadPoolExecutor(1) as pool:
        pool.submit(asyncio.run, serve(listener))
        try:
            yield address_of(listener)
        finally:
            done.set()


def troubled_day():
    """At 10:00 A is late, B has an appointment to wait for, and C has said nothing for two hours."""
    tasks = [
        {"task": "{time}<b>", "location": xy(30), "window": period(0, 140), "worker": "A"},
        {"task": "a2", "location": xy(20, 10), "window": period(240, 360), "worker": "A", "service_minutes": 40},
        {"task": "b", "location": xy(-10), "window": period(180, 300), "worker": "B"},
        {"task": "c", "location": xy(0, 10), "worker": "C"},
    ]
    return history_of(
        opening(late_minutes=30),
        event("worker.joined", worker="A", break_=period(180, 210) | {"minutes": 30}),
        *(event("worker.joined", worker=worker) for worker in "BC"),
        *(event("task.added", **task) for task in tasks[1:]),
        event("task.started", 7, task="c", worker="C"),
        event("task.cancelled", 10, task="b"),
        event("task.reopened", 20, **tasks[2]),
        event("task.started", 30, task="b", worker="B"),
        event("task.released", 31, task="b"),
        *(event("worker.moved", minute, worker="A", location=xy(0)) for minute in (60, 90, 120)),
        event("worker.moved", 120, worker="B", location=xy(0)),
        event("task.added", 120, **tasks[0]),
        event("task.added", 120, task="far", location=xy(-90), window=period(0, 150)),
        *(
            event("traffic.changed", 120, area={"center": xy(x, -8), "radius_km": 3}, **report)
            for x, report in [
                (0, {"speed_kmh": 12, "until": at(180)}),
                (10, {"level": "closed"}),
                (20, {"level": "slow", "starts": at(540), "until": at(24 * 60)}),
            ]
        ),
    )


def choose(page, worker):
    page.locator("#crew button").filter(has=page.locator("strong", has_text=worker)).click()


def stops_on_phone(page):
    return page.locator("#phone li strong")


def test_a_visitor_adds_a_task_jams_a_road_and_sends_a_worker_home(page):
    with board_of("demo", "--workers", "3", "--pace", "1") as url:
        page.goto(url)
        expect(page.locator("#crew button")).to_have_count(3)
        page.get_by_role("button", name="Add a task").click()
        page.locator(".home").click(force=True, position={"x": 40, "y": 30})
        news = page.locator("#feed li", has_text="New task V1")
        expect(news).to_be_visible()
        expect(page.locator("#timeline .planned", has_text="V1 ")).to_have_count(1)

        page.get_by_role("button", name="Jam a road").click()
        page.locator(".home").click(force=True, position={"x": -60, "y": 5})
        expect(page.locator("#feed")).to_contain_text("Traffic changed")

        choose(page, "W1")
        theirs = stops_on_phone(page).all_inner_texts()
        page.get_by_role("button", name="Send home").click()
        expect(page.locator("#phone")).to_contain_text("Nothing to do")
        others = page.locator('#timeline .row:not([data-worker="W1"]) title')
        assert len(theirs) > 5
        assert set(theirs[1:]) <= {title.split()[0] for title in others.all_text_contents()}

        page.get_by_role("button", name="中文").click()
        expect(page.locator("#crew")).to_contain_text("已离岗")
        assert page.errors == []
        page.goto("about:blank")


def test_serve_shows_every_depot_as_text_behind_its_token_and_after_a_restart(page, serve, bus):
    port = free_port()
    served = serve(port=port, token="sesame").ready()
    bus.send(
        opening(),
        opening(depot=HOSTILE),
        event("worker.joined", depot=HOSTILE, worker=HOSTILE),
        event("task.added", depot=HOSTILE, task=HOSTILE, location=xy(3), details={HOSTILE: "<b>bold</b>", "n": 10**21}),
        event("task.added", depot=HOSTILE, task="<i>x</i>", location=xy(1), skills=["hv"]),
        event("traffic.changed", depot=HOSTILE, level=3, from_="depot", to=HOSTILE),
    )
    assert page.goto(served.url).status == 401
    page.locator("#token").fill("sesame")
    page.keyboard.press("Enter")
    expect(page.locator("#depots option")).to_have_text([HOSTILE, "d"])
    page.locator("#depots").select_option(HOSTILE)
    page.locator("#crew button").click()
    expect(stops_on_phone(page)).to_have_text([HOSTILE])
    expect(page.locator("#phone")).to_contain_text(f"<b>bold</b> · {10**21}")
    expect(page.locator("#unassigned")).to_have_text("<i>x</i>Nobody has the skill")
    page.locator("#map .number").hover()
    expect(page.locator(".leaflet-tooltip")).to_contain_text(HOSTILE)
    assert (page.locator("img[src=x]").count(), page.title()) == (0, "meterroute")
    expect(page.locator("#tools")).to_be_hidden()
    assert page.request.post(f"{served.url}/board/act", headers={"Authorization": "Bearer sesame"}).status == 404
    assert all("401" in error for error in page.errors)

    served.stop()
    expect(page.locator("#status")).to_have_text("Reconnecting…")
    bus.send(event("task.cancelled", depot=HOSTILE, task=HOSTILE))
    serve(port=port, token="sesame")
    expect(page.locator("#phone")).to_contain_text("Nothing to do")
    expect(page.locator("#status")).to_have_text("Live")


def test_the_slider_shows_a_past_day_at_any_time(page, serve, bus):
    served, phones = serve().ready(), bus.phones()
    bus.send(
        opening(), event("worker.joined", worker="A"), *(event("task.added", task=t, location=xy(1)) for t in "ab")
    )
    bus.until(lambda: phones.counts == {"A": 2})
    for minute, task in [(30, "a"), (60, "b")]:
        bus.send(event("task.completed", minute, task=task, worker="A"))
        bus.until(lambda: task not in phones.placed)  # noqa: B023
    served.stop()
    with board_of("replay", "--board", "--kafka", bus.address, "--prefix", bus.prefix) as url:
        page.goto(url)
        expect(page.locator("#crew .count")).to_have_text("0/2")
        first = int(page.locator("#slider").get_attribute("min"))
        for minute, progress in [(60, "2/2"), (45, "1/2")]:
            page.locator("#slider").fill(str(first + 60 * minute))
            expect(page.locator("#crew .count")).to_have_text(progress)
            expect(page.locator("#clock")).to_have_text(at(minute)[11:16])
        assert page.errors == []
        page.goto("about:blank")


@pytest.mark.parametrize("width", [1440, 390])
def test_a_troubled_day_is_told_in_words_in_both_languages(page, width):
    page.set_viewport_size({"width": width, "height": 850})
    with board_of_history(troubled_day()) as url:
        page.goto(url)
        expect(page.locator("#alerts")).to_have_text("Nothing right now")
        page.locator("#slider").fill(page.locator("#slider").get_attribute("max"))
        alerts = page.locator("#alerts button")
        expect(alerts.locator("span")).to_have_text(
            [
                "LateA will be 10 min late for {time}<b>",
                "SilentNo word from C since 08:07",
                "At riskThe appointment far is on no route",
                "OverrunC is 88 min over time at c",
            ]
        )
        expect(alerts.first).to_contain_text("Promised by 10:20, expected 10:30")
        expect(page.locator("#crew small")).to_have_text(["Next: {time}<b>", "Sets out at 10:50", "Not known"])
        for said in ("Reopened b", "Handed back b", "A will be 10 min late"):
            expect(page.locator("#feed")).to_contain_text(said)

        alerts.first.click()
        expect(page.locator("#phone .top")).to_be_in_viewport()
        expect(page.locator("#phone li")).to_have_text(
            [
                "Set out10:00",
                "1{time}<b>10 min lateNewAppointment 08:00\u201310:20Takes 15 min10:30",
                "Break11:00\u201311:30",
                "2a2Appointment 12:00\u201314:00Takes 40 min12:00",
                "Home13:02",
            ]
        )
        row = page.locator('#timeline .row[data-worker="A"]')
        assert [row.locator(f".{part}").count() for part in ("late", "late-sign", "break", "way-home")] == [1] * 4
        expect(page.locator("#traffic .level")).to_have_text(
            ["Closed", "12 km/h until 11:00", "Slow from 17:00 to 2026-03-03 08:00"]
        )
        expect(page.locator("#map .no-entry")).to_have_count(1)

        for worker_c in (alerts.nth(1), alerts.nth(3)):
            worker_c.click()
            expect(page.locator("#phone .top strong")).to_have_text("C")
        page.get_by_role("button", name="中文").click()
        expect(alerts.nth(1)).to_contain_text("失联C 自 08:07 起没有消息")
        expect(page.locator("#crew")).to_contain_text("10:50 出发")
        assert page.evaluate("document.documentElement.scrollWidth") == width
        assert page.errors == []
        page.goto("about:blank")
