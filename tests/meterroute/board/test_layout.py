"""Each view of the console, at three widths and in both languages. SCREENSHOTS names a folder to keep pictures in."""

import os
import re
from itertools import product
from pathlib import Path

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from meterroute.board import routes
from tests.kit import at, event, opening, period, xy

LAYOUT_FAULTS = Path(__file__).with_name("layout_faults.js").read_text()
STATIC = Path(routes.__file__).with_name("static")
CREW = ["张伟", "Aleksandra Wiśniewska-Kowalczyk", *(f"WC-{number:02}" for number in range(1, 13))]
ADDRESSES = ["湖北省武汉市武昌区珞珈山路16号武汉大学教职工住宅区12栋3单元502室", "Flat 4, 128 Upper Granary Road"]


def busy_morning():
    hours = {"shift": period(0, 480), "break_": period(210, 330) | {"minutes": 30}, "skills": ["high voltage"]}
    events = [event("worker.joined", worker=worker, **hours) for worker in CREW]
    for k in range(70):
        fields = {"location": xy(k * 7 % 23 - 11, k * 5 % 17 - 8), "kind": "Replace meter", "service_minutes": 45}
        fields |= {"window": period(60 * (k % 6), 60 * (k % 6) + 120)} if k % 2 else {}
        details = {"address": ADDRESSES[k % 2], "meter": f"{k:022}"}
        events.append(event("task.added", task=f"WO-2026-10-{k:06}", details=details, **fields))
    late = {"location": xy(30), "window": period(0, 20), "worker": CREW[0], "details": {"address": ADDRESSES[0]}}
    return [
        *events,
        event("task.added", task="WO-2026-10-000070", **late),
        event("task.added", task="WO-2026-10-000071", location=xy(1), skills=["gas"], urgent=True),
        event("traffic.changed", level="congested", area={"center": xy(-4, 3), "radius_km": 2}, until=at(90)),
    ]


def views(page):
    """Opens each in turn, and gives its name once it is whole."""

    def press(selector, until):
        page.locator(selector).first.click()
        expect(page.locator(until).first).to_be_visible()

    press("#roads:not([open]) summary, #roads[open] #traffic li", "#traffic li")
    assert page.locator("#map").bounding_box()["height"] > 300
    yield "day"
    press("#needs button", ".remedy")
    yield "card"
    page.keyboard.press("Escape")
    press(f'#crew [data-worker="{CREW[1]}"]', "#phone li")
    yield "worker"
    press('[data-do="sendHome"]', "#outcome .effects")
    yield "send-home"
    page.keyboard.press("Escape")
    page.keyboard.press("Escape")
    press('[data-do="newOrder"]', "#form")
    page.locator('[name="place"]').fill("2, 2")
    press("#offers input:enabled", "#outcome .effects")
    yield "booking"
    page.locator("#query").fill("granary")
    yield "find"
    press('[data-do="clearSearch"]', "#feed")
    press("#open-figures", ".tiles")
    yield "figures"
    page.keyboard.press("Escape")


def test_nothing_is_cut_or_overlaps_and_axe_finds_no_serious_fault(console, page):
    console.begin(*busy_morning(), day=opening(late_minutes=30, balance="time"))
    axe, faults = Axe(), []
    for width, language in product((1440, 1024, 390), ("en", "zh")):
        page.set_viewport_size({"width": width, "height": {1440: 900, 1024: 768, 390: 844}[width]})
        page.evaluate("language => localStorage.setItem('language', language)", language)
        page.reload()
        for view in views(page):
            name = f"{view}-{width}-{language}"
            faults += [(name, fault) for fault in page.evaluate(LAYOUT_FAULTS)]
            if folder := os.environ.get("SCREENSHOTS"):
                page.screenshot(path=Path(folder, f"{name}.png"), full_page=view == "day")
            if (width, language) in ((1440, "en"), (390, "zh")):
                serious = (v for v in axe.run(page).response["violations"] if v["impact"] in ("serious", "critical"))
                faults += [(name, each["id"], node["html"][:200]) for each in serious for node in each["nodes"][:3]]
    assert not faults, "\n".join(map(str, faults))

    page.evaluate("document.querySelector('#day').style.marginLeft = '-50px'")
    page.evaluate("document.querySelector('#language').style.width = '9px'")
    assert {fault.partition(":")[0] for fault in page.evaluate(LAYOUT_FAULTS)} >= {"cut", "overlap"}


def test_every_word_is_in_both_languages_with_the_same_blanks():
    lists = "".join(path.read_text(encoding="utf-8") for path in STATIC.glob("words/*.js"))
    entries = re.findall(r'^  "?([\w.]+)"?: \["(.+)", "(.+)"\],$', lists, re.MULTILINE)
    assert len(entries) == len({word for word, _, _ in entries}) == lists.count(": [")
    for word, *texts in entries:
        # The service's own causes are English.
        english, chinese = (set(re.findall(r"\{(\w+)\}", text)) - {"cause"} for text in texts)
        assert english == chinese, word
    code = "".join(path.read_text(encoding="utf-8") for path in STATIC.glob("*.[jh]*"))
    used = re.findall(r'(?:say\(|labelled\(|Incomplete\(|confirm: |data-(?:word|label|hint)=)"([\w.]+)"', code)
    assert set(used) - {word for word, _, _ in entries} == set()
