"""The board in headless Chromium."""

import os
import re
import shutil
import subprocess
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect, sync_playwright

from benchmarks.service.processes import PATIENCE_SECONDS, environment
from meterroute.runtime.local_kafka import free_port
from tests.commands import COMMAND
from tests.kit import at, event, opening, xy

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
