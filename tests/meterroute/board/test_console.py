"""A dispatcher at work, in headless Chromium, against `serve` on real Kafka and Redis. A km takes a minute."""

import re
from pathlib import Path

from playwright.sync_api import expect

from tests.kit import at, event, minute_of, opening, period, task, today, xy
from tests.meterroute.api.kit import token_of
from tests.meterroute.board.kit import choose


def order(name, x, minute=0, **fields):
    return event("task.added", minute, task=name, **task(x, **fields))


def joins(worker, minute=0, **fields):
    return event("worker.joined", minute, worker=worker, **fields)


def test_a_dispatchers_morning(console, page):
    (now, day), phones = today(), console.phones
    details = {"address": "12 Kiln Lane", "meter": "0042"}
    console.begin(
        joins("Ana", now, shift=period(now, now + 360)),
        joins("Bo", now, shift=period(now, now + 360), location=xy(35)),
        order("WO-1", 40, now, window=period(now - 60, now + 43), worker="Ana", details=details),
        order("WO-2", 3, now, worker="Ana", details={"address": "112 Kiln Lane"}),
        order("WO-3", 30, now, details={"address": "5 Ferry Street", "meter": "0007"}),
        day=opening(now, **day, balance="off", margin=2, late_minutes=30),
    )
    expect(page.locator("#sign-out")).to_have_text("Sign out li")

    page.locator("#query").fill("12 kiln lane")
    expect(page.locator("#results strong")).to_have_text(["WO-1", "WO-2"])
    page.keyboard.press("Enter")
    console.shows("#card .facts", "0042")
    console.shows("#needs", re.compile(r"At riskAna has \d min to spare for WO-1.*It is pinned to Ana"))
    console.shows("#remedies", "Give WO-1 to Bo")

    console.until(lambda: "Ana" in phones.lists)
    revisions = dict(phones.revisions)
    console.hold_over('.bar[data-task="WO-1"]', '.row[data-drop="Bo"]')
    console.shows("#dragged", re.compile("Bo reaches WO-1 at.*Out of danger: WO-1"))
    assert console.served.metric("meterroute_events_total") == 6
    page.mouse.up()
    console.shows("#needs", "Nothing right now")
    console.until(lambda: [worker for worker, tasks in phones.lists.items() if "WO-1" in tasks] == ["Bo"])
    console.until(lambda: all(phones.revisions[worker] > revisions.get(worker, 0) for worker in ("Ana", "Bo")))
    assert phones.stop("WO-1")["details"] == details
    expect(page.locator('.row[data-drop="Bo"] [data-task="WO-1"]')).to_have_count(1)
    console.shows("#holders", "from Ana to Bo · pinned to them")

    console.press("New order")
    page.get_by_label("Place").fill("33, 2")
    page.get_by_label("Address", exact=True).fill("9 Canal Road")
    page.get_by_label("Order number").fill("WO-4")
    offer = page.locator("#offers input:enabled").nth(1)
    offer.check()
    opens, closes = offer.evaluate("radio => JSON.parse(radio.value)")
    console.shows("#outcome", "reaches WO-4")
    console.confirm()
    console.until(lambda: "WO-4" in phones.placed)
    assert opens <= 60 * (phones.eta("WO-4") - minute_of("1970-01-01T00:00Z")) + 1 <= closes
    console.shows("#card .facts", "9 Canal Road")

    console.open_task("WO-3")
    console.press("Cancel order")
    console.until(lambda: "WO-3" not in phones.placed)
    console.shows("#card .state", "Cancelled")
    console.press("Undo")
    console.until(lambda: "WO-3" in phones.placed)
    assert phones.stop("WO-3")["details"] == {"address": "5 Ferry Street", "meter": "0007"}
    console.shows("#card .state", "is due at")


def test_a_tasks_fields_change_one_at_a_time_and_a_change_meanwhile_is_caught(console, page):
    phones, fields = console.phones, {"minutes": 25, "kind": "swap", "skills": ["hv"], "details": {"meter": "7"}}
    console.begin(joins("A", skills=["hv"]), joins("B"), order("a", 5, **fields), order("b", -5))
    page.locator("#skill-filter").select_option("hv")
    expect(page.locator("#results strong")).to_have_text(["A", "a"])
    page.locator("#kind-filter").select_option("swap")
    expect(page.locator("#results strong")).to_have_text(["a"])
    page.locator("#state-filter").select_option("done")
    console.shows("#results", "Nothing in this depot's day matches")
    console.press("Clear")

    console.open_task("a")
    for button, marks in [("Pin", ["Pinned"]), ("Make urgent", ["Urgent", "Pinned"]), ("Unpin", ["Urgent"])]:
        console.press(button)
        expect(page.locator("#card .state mark")).to_have_text(marks)
    console.press("Rebook…")
    page.get_by_label("Another time or day").check()
    page.get_by_label("From", exact=True).fill("13:00")
    page.get_by_label("To", exact=True).fill("12:00")
    console.confirm()
    console.shows("#outcome", "an end after the start")
    page.get_by_label("To", exact=True).fill("14:30")
    console.confirm()
    console.until(lambda: phones.eta("a") == 300)
    console.shows("#card .facts", "Appointment13:00\u201314:30Expected13:00Takes25 minKindswapSkillhvMeter7")

    # A drop that does harm asks first.
    console.hold_over('.bar[data-task="a"]', '#crew [data-drop="B"]')
    page.mouse.up()
    console.shows("#outcome", "a is on no route. Nobody who could take it has the skill: hv")
    console.bus.send(order("a", 6, 1, **fields))
    console.until(lambda: phones.stop("a")["location"] == xy(6))
    console.confirm()
    console.shows("#outcome", "This order has changed meanwhile, so nothing was done")
    console.press("中文")
    console.confirm()
    console.shows("#outcome", "此工单刚刚发生了变化")
    console.press("新建工单")
    page.locator('[name="place"]').fill("4000\uff0c 0")
    expect(page.locator("#outcome")).to_have_text(re.compile("^位置离站点太远[^a-z]*$"))
    page.locator('[name="place"]').fill("1 1")
    page.locator('[name="task"]').fill("b")
    console.confirm()
    console.shows("#outcome", "此工单号已存在")
    assert phones.lists["A"] == ["a"]


def test_workers_traffic_weights_remedies_and_figures(console, page):
    phones, shift = console.phones, period(0, 120)
    console.begin(
        joins("=A", shift=shift),
        joins("B", shift=shift),
        order("a", 10, worker="=A"),
        order("b", -10, worker="B"),
        order("long", 1, minutes=125),
        day=opening(balance="off"),
    )
    page.locator("#needs button").click()
    console.shows("#card .state", "It fits in nobody's hours")
    page.locator(".remedy", has_text="Let B work").get_by_role("button").click()
    console.until(lambda: "long" in phones.lists["B"])

    choose(page, "=A")
    console.press("Pause")
    console.confirm()
    console.until(lambda: round(phones.eta("a")) == 40)
    console.press("End the pause")
    console.until(lambda: round(phones.eta("a")) == 10)

    console.press("Report traffic")
    page.get_by_label("Place").fill("10, 0")
    page.get_by_label("Where").select_option("3")
    page.locator('[name="level"]').select_option("Closed")
    console.shows("#outcome", "Nobody's list changes")
    console.confirm()
    console.shows("#notice", "Reported near a: Closed until 09:00.")
    console.until(lambda: phones.eta("a") > 15)
    page.keyboard.press("Escape")
    page.keyboard.press("Escape")
    console.shows("#feed", "Traffic near a: Closed")
    page.locator("#roads summary").click()
    console.press("It is clear")
    console.until(lambda: round(phones.eta("a")) == 10)

    console.press("Weights")
    page.get_by_label("How much time counts").fill("80")
    console.confirm()
    console.shows("#notice", "Time now counts 80%")
    # Half an hour later only one of B's two tasks would fit, and either may stay.
    console.bus.send(event("task.cancelled", task="long"))
    console.until(lambda: "long" not in phones.placed)
    console.bus.send(event("task.completed", 30, task="a", worker="=A"))
    console.shows("#counts", "Done1")
    console.press("Weights")
    console.shows("#shares", "Time 80%, energy 20%")

    choose(page, "B")
    console.press("Send home")
    console.shows("#outcome", "Left out:")
    assert "b" in phones.lists["B"]
    console.confirm()
    console.until(lambda: "B" not in phones.lists)
    console.shows('#crew [data-worker="B"]', "Off duty0/1")
    console.press("Put back on duty")
    console.until(lambda: "b" in phones.lists.get("B", []))

    console.bus.send(opening(24 * 60, day="2026-03-03"), joins("C", 24 * 60))
    console.shows("#day", "2026-03-03")
    console.press("Figures")
    console.shows(".tiles", "Tasks done0")
    page.locator("#figures-day").fill(at(0)[:10])
    console.shows(".tiles", "Tasks done1")
    with page.expect_download() as download:
        console.press("Export to CSV")
    assert download.value.suggested_filename == "figures-d-2026-03-02.csv"
    assert "'=A,1," in Path(download.value.path()).read_text(encoding="utf-8-sig")


def test_the_keyboard_alone_moves_a_task_and_keeps_its_place(console, page):
    console.begin(joins("A"), joins("B"), order("a", 5, worker="A"), order("b", -5, worker="B"))
    focused, keys = page.locator(":focus"), page.keyboard

    def tab_to(name):
        for _ in range(12):
            keys.press("Tab")
            if focused.text_content() == name:
                return keys.press("Enter")
        raise AssertionError(f"{name} was not reached")

    page.locator('#crew [data-worker="B"]').focus()
    console.bus.send(joins("AA", 1), order("c", -6, 1, worker="B"))
    console.shows('#crew [data-worker="B"]', "0/2")
    expect(page.locator("#crew button")).to_have_count(3)
    expect(focused).to_have_attribute("data-worker", "B")
    keys.press("Enter")
    expect(focused).to_have_id("phone")
    keys.press("Escape")
    expect(focused).to_have_attribute("data-worker", "B")

    keys.press("/")
    keys.type("c")
    keys.press("Enter")
    tab_to("Move to…")
    for key in ("Tab", "Tab", "ArrowDown"):
        keys.press(key)
    console.shows("#outcome", "A reaches c")
    tab_to("Move")
    console.until(lambda: "c" in console.phones.lists["A"])
    expect(focused).to_have_id("card")


def test_a_viewer_sees_the_remedies_and_cannot_act(console, page):
    console.bus.send(opening(depot="elsewhere"))
    console.begin(joins("A"), joins("B"), order("a", 5, worker="gone"), user="viewer")
    expect(page.locator("#depots option")).to_have_text(["d"])
    page.locator("#needs button").click()
    console.shows("#remedies", "Let anyone take a")
    expect(page.locator("#tools, #card .buttons, .remedy button").filter(visible=True)).to_have_count(0)
    console.hold_over("#needs button", '#crew [data-drop="B"]')
    expect(page.locator("#dragged")).to_be_hidden()
    page.mouse.up()

    console.press("Sign out viewer")
    console.sign_in("不对")
    console.shows("#gate-cause", "That token is not known here")
    console.sign_in(token_of("stranger"))
    console.shows("#nothing", "You have no depot named \u201cd\u201d")
