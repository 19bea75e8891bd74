"""What the board shows, in headless Chromium."""

import re

import pytest
from playwright.sync_api import expect

from meterroute.runtime.local_kafka import free_port
from tests.kit import at, event, opening, period, xy
from tests.meterroute.board.kit import board_of, board_of_history, choose
from tests.meterroute.replay.recording import history_of

HOSTILE = '<img src=x onerror="document.title=1">'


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


def go_to_the_end(page):
    expect(page.locator("#slider")).to_be_visible()
    page.locator("#slider").fill(page.locator("#slider").get_attribute("max"))


def test_a_visitor_to_the_demo_acts_and_sees_the_day_to_its_end(page):
    with board_of("demo", "--workers", "3", "--pace", "25") as url:
        page.goto(url)
        page.get_by_role("button", name="Stop the clock").click()
        expect(page.locator("#hold")).to_have_text("Run the clock")
        page.get_by_role("button", name="New order", exact=True).click()
        page.locator("#map").click(position={"x": 400, "y": 280})
        page.get_by_label("Order number").fill("V1")
        page.locator("#form .primary").click()
        expect(page.locator("#card .state")).to_contain_text(re.compile(r"W\d is due at"))

        page.get_by_role("button", name="Report traffic").click()
        page.get_by_role("button", name="Map's centre").click()
        page.get_by_label("Where").select_option("0.3")
        page.locator("#form .primary").click()
        expect(page.locator("#notice")).to_contain_text(re.compile(r"Reported near .*: Severe jam until"))

        choose(page, "W1")
        page.get_by_role("button", name="Send home").click()
        expect(page.locator("#outcome")).to_contain_text("Moves")
        page.locator("#form .primary").click()
        expect(page.locator("#phone")).to_contain_text("Nothing to do")

        page.get_by_role("button", name="Run the clock").click()
        expect(page.locator("#summary")).to_contain_text("Never re-planned")
        expect(page.locator("#status")).to_have_text("Day closed")
        expect(page.locator("#tools")).to_be_hidden()
        page.goto("about:blank")


def test_serve_shows_every_depot_as_text_behind_its_token_and_after_a_restart(page, serve, bus):
    port = free_port()
    served = serve(port=port, token="sesame").ready()
    details = {HOSTILE: "<b>bold</b>", "n": 10**21}
    bus.send(
        opening(),
        opening(depot=HOSTILE),
        event("worker.joined", depot=HOSTILE, worker=HOSTILE),
        event("task.added", depot=HOSTILE, task=HOSTILE, location=xy(3), details=details, kind=HOSTILE),
        event("task.added", depot=HOSTILE, task="<i>x</i>", location=xy(1), skills=["{worker}"]),
        event("traffic.changed", depot=HOSTILE, level=3, from_="depot", to=HOSTILE),
    )
    assert page.goto(f"{served.url}/#depot=nosuch").status == 401
    page.locator("#token").fill("sesame")
    page.keyboard.press("Enter")
    expect(page.locator("#nothing")).to_have_text("You have no depot named \u201cnosuch\u201d. Choose one above.")
    expect(page.locator("#depots option")).to_have_text(["Choose a depot", HOSTILE, "d"])
    page.locator("#depots").select_option(HOSTILE)
    page.locator("#crew button").click()
    expect(page.locator("#phone li strong")).to_have_text([HOSTILE])
    expect(page.locator("#phone")).to_contain_text(f"<b>bold</b>Takes 15 min · {10**21}")
    expect(page.locator("#needs")).to_contain_text(
        "<i>x</i> is on no routeNobody who could take it has the skill: {worker}"
    )
    page.locator("#map .number").hover()
    expect(page.locator(".leaflet-tooltip")).to_contain_text(HOSTILE)
    page.locator("#map .number").click()
    expect(page.locator("#card .facts")).to_contain_text(f"{HOSTILE}<b>bold</b>")
    assert (page.locator("img[src=x]").count(), page.title()) == (0, "meterroute")
    expect(page.locator("#tools, #card .buttons").filter(visible=True)).to_have_count(0)

    page.reload()
    expect(page.locator("#card h2")).to_have_text(HOSTILE)
    page.keyboard.press("Escape")
    expect(page.locator("#phone h2")).to_have_text(HOSTILE)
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
        expect(page.locator("#tools")).to_be_hidden()
        page.get_by_role("button", name="Figures").click()
        expect(page.locator(".tiles div").nth(1)).to_contain_text("Tasks done11 open")
        page.goto("about:blank")


@pytest.mark.parametrize("width", [1440, 390])
def test_a_troubled_day_is_told_in_words_in_both_languages(page, width):
    page.set_viewport_size({"width": width, "height": 850})
    with board_of_history(troubled_day()) as url:
        page.goto(url)
        expect(page.locator("#needs")).to_have_text("Nothing right now")
        go_to_the_end(page)
        needs = page.locator("#needs button")
        expect(needs).to_have_text(
            [
                "LateA will be 10 min late for {time}<b>Promised by 10:20, expected 10:30. It is pinned to A.",
                "SilentNo word from C since 08:07A report was due at 08:32.",
                "At riskThe appointment far is on no routeNobody can be there in 08:00\u201310:30",
                "OverrunC is 88 min over time at cShould have been done at 08:32.",
            ]
        )
        expect(page.locator("#crew small")).to_have_text(["Next: {time}<b>", "Sets out at 10:50", "Not known"])
        for said in ("b was reopened", "b was handed back", "A will be 10 min late", "b off B's list · cancelled"):
            expect(page.locator("#feed")).to_contain_text(said)
        expect(page.locator("#traffic .level")).to_have_text(
            ["Closed", "12 km/h until 11:00", "Slow from 17:00 to 2026-03-03 08:00"]
        )
        expect(page.locator("#map .no-entry")).to_have_count(1)
        row = page.locator('.row[data-drop="A"]')
        expect(row.locator(".late")).to_have_text(re.compile("^!"))
        for part in ("drive", "wait", "window", "lateness", "house"):
            expect(row.locator(f"path.{part}")).to_have_attribute("d", re.compile(r"^M\d"))
        expect(row.locator(".break")).to_have_count(1)

        choose(page, "A")
        expect(page.locator("#phone .top")).to_be_in_viewport()
        expect(page.locator("#phone li")).to_have_text(
            [
                "Set out10:00",
                "1{time}<b> 10 min latePinnedNewAppointment 08:00\u201310:20Takes 15 min10:30",
                "Break11:00\u201311:30",
                "2a2 PinnedAppointment 12:00\u201314:00Takes 40 min12:00",
                "Home13:02",
            ]
        )
        page.keyboard.press("Escape")
        needs.nth(2).click()
        expect(page.locator("#card h2")).to_have_text("far")
        page.keyboard.press("Escape")
        page.get_by_role("button", name="中文").click()
        expect(needs.nth(1)).to_contain_text("失联C 自 08:07 起没有消息")
        expect(page.locator("#crew")).to_contain_text("10:50 出发")
        page.goto("about:blank")


def test_one_of_fifty_workers_is_shown_framed_and_told_apart(page):
    crew = [f"CREW-WUCHANG-{number:03}" for number in range(50)]
    orders = [(f"WO-2026-10-{k:06}", xy(k % 10 - 4.5, k // 10), worker) for k, worker in enumerate(crew)]
    history = history_of(
        *(event("worker.joined", worker=worker) for worker in crew),
        *(event("task.added", task=task, location=place, worker=worker) for task, place, worker in orders),
        opening(),
    )
    with board_of_history(history) as url:
        page.goto(f"{url}/#depot=d&worker={crew[47]}")
        for shown in ('#crew [aria-pressed="true"]', ".row.chosen > button", "#map .number"):
            expect(page.locator(shown)).to_be_in_viewport(ratio=0.9)
        expect(page.locator('#crew [aria-pressed="true"] small')).to_have_text("Next: …0047")
        expect(page.locator("#map .pin.other")).to_have_count(49)
        colours = page.locator("#crew .badge").evaluate_all("all => all.map(n => getComputedStyle(n).backgroundColor)")
        assert len(set(colours)) == 50
        page.get_by_role("button", name="Show all").click()
        expect(page.locator("#map .pin.other")).to_have_count(0)
        page.get_by_role("button", name="Enlarge").click()
        for row in (page.locator(".row").first, page.locator(".row").last):
            expect(row).to_be_in_viewport(ratio=0.9)
        page.goto("about:blank")
