import asyncio
import threading

import pytest

from consumers.planning.what_if import WhatIf
from consumers.storage import formats
from meterroute.api import limits
from meterroute.web.errors import RequestError
from tests.consumers.running import until
from tests.kit import event, minute_of, period, task, xy
from tests.meterroute.api.kit import Api, action, bystander

# At a km a minute. A can keep one of two appointments that lie 20 km apart, and B is free.
APART = {
    "east": task(10, 0, 30, window=period(0, 20), worker="A"),
    "west": task(-10, 0, 30, window=period(0, 30), worker="A"),
}
PAIR = {"A": {}, "B": {}}


async def test_a_preview_says_what_the_event_then_does_and_changes_nothing(api):
    tasks = APART | {"west": APART["west"] | {"worker": "B"}}
    before = await api.begin(tasks, PAIR, late_minutes=60)
    drag, stored = action("task.added", task="west", worker="A", merge=True), formats.dump(api.service.owned_depot("d"))
    async with bystander(api.site) as other:
        preview = await other.ok("preview", drag, user="viewer")
    assert await api.ok("preview", drag) == preview
    for body in (
        action("worker.left", worker="A"),
        action("day.opened", day="2026-03-03", timezone="UTC", location=xy(0)),
    ):
        await api.ok("preview", body)
    assert await api.ok("preview", drag) == preview
    assert (formats.dump(api.service.owned_depot("d")), await api.sent()) == (stored, [])

    await api.applied(await api.ok("events", drag))
    after = await api.site.phones()
    assert (preview["moved"], preview["late"], preview["unassigned"]) == (["west"], ["west"], [])
    assert preview["cost_change"] == pytest.approx(after.plan["cost"] - before.plan["cost"], abs=1e-3)
    assert preview["tasks"] == [
        {"task": "west", "from": "B", "to": "A", "eta": after.stop("west")["eta"], "late_minutes": 30, "reason": None}
    ]
    assert {route["worker"]: route["tasks"] for route in preview["routes"]} == {"A": ["east", "west"], "B": []}
    assert {(alert["kind"], alert["task"]) for alert in preview["alerts_raised"]} == set(after.alerts)

    leaving = await api.ok("preview", action("worker.left", worker="A"))
    assert (leaving["unassigned"], leaving["tasks"][0]["reason"]) == (["east", "west"], "pinned")


async def test_a_preview_builds_on_an_action_that_the_owner_has_not_yet_had(site):
    async with site.service() as service:
        await Api(site, service).begin({"t": task(3)}, PAIR)
    async with bystander(site) as api:
        await api.act("task.added", task="u", **task(-4, worker="B"))
        preview = await api.ok("preview", action("task.cancelled", task="u"))
    assert (preview["km_change"] < 0, preview["tasks"][0]["from"]) == (True, "B")


async def test_offers_are_the_windows_that_can_be_kept_cheapest_first(api):
    tasks = {"near": task(10, 0, 30, window=period(120, 130)), "far": task(-20, 0, 60, window=period(20, 25))}
    await api.begin(tasks, {"A": {"shift": period(0, 480)}}, late_minutes=30, balance="off")
    past, clashing, beside, after_shift, tomorrow = (period(m, m + 20) for m in (-60, 10, 150, 500, 1440))
    caller = {"location": xy(10, 1), "priority": 5, "windows": [past, clashing, beside, beside, after_shift, tomorrow]}
    (offer,) = (await api.ok("offers", caller))["offers"]
    assert (offer["window"], offer["worker"], offer["unassigned"]) == (beside, "A", [])
    before = (await api.stored()).planned_cost
    depot = await api.applied(await api.act("task.added", task="c", location=xy(10, 1), window=offer["window"]))
    assert depot.planned_cost - before == pytest.approx(offer["cost_change"], abs=1e-3)
    assert (await api.site.phones()).eta("c") == minute_of(offer["eta"])

    await api.act("task.added", task="later", **task(-20, 1, window=period(300, 320)))
    rebooking = {"task": "c", "merge": True, "windows": [period(400, 420), beside]}
    offers = (await api.ok("offers", rebooking))["offers"]
    assert [each["window"] for each in offers] == [beside, period(400, 420)]
    assert offers[0]["cost_change"] == 0 < offers[1]["cost_change"]


async def test_bad_requests_for_offers_name_the_field(api):
    await api.begin({}, PAIR)
    one = [period(-90, -60)]
    for body, field in [
        ({"location": xy(1)}, "windows"),
        ({"location": xy(1), "windows": one * 49}, "windows"),
        ({"location": xy(1), "windows": [period(5, 1)]}, "windows.0"),
        ({"windows": one}, "location"),
        ({"location": xy(999), "windows": one}, "location"),
    ]:
        assert await api.error("offers", body) == (400, "invalid", field)
    await api.send(event("task.added", depot="unopened", task="t", **task(1)))
    unopened = await api.error("/api/depots/unopened/offers", {"location": xy(1), "windows": one}, user="wang")
    assert unopened == (409, "not_open", "depot")


async def test_previews_that_wait_are_bounded_and_hold_up_no_event(api, monkeypatch):
    await api.begin({"t": task(1)}, PAIR)
    free, start_from = threading.Event(), WhatIf.start_from
    monkeypatch.setattr(WhatIf, "start_from", lambda *given: free.wait(60) and start_from(*given))
    asked = [asyncio.create_task(api.call("preview", action("task.cancelled", task="t"))) for _ in range(12)]
    try:
        await until(lambda: sum(each.done() for each in asked) == 12 - limits.AT_ONCE_PER_USER)
        await api.act("task.added", task="u", **task(2))
        await api.site.phones(lambda phones: phones.holder("u"))
    finally:
        free.set()
    answers = [(answer.status_code, answer.headers.get("retry-after")) for answer in await asyncio.gather(*asked)]
    assert sorted(answers) == [(200, None)] * 8 + [(429, "1")] * 4


def test_each_user_has_a_rate_of_their_own(monkeypatch):
    now, gate = [0.0], limits.Gate("previews", per_second=2, burst=3)
    monkeypatch.setattr(limits, "monotonic", lambda: now[0])

    def passed(user):
        for count in range(10):
            try:
                with gate.entered(user):
                    pass
            except RequestError:
                return count
        return 10

    assert (passed("li"), passed("wang")) == (3, 3)
    now[0] = 1
    assert passed("li") == 2


async def remedies_of(api, **subject):
    return {remedy["kind"]: remedy for remedy in reversed((await api.ok("remedies", subject))["remedies"])}


@pytest.mark.parametrize("kind", ["other_worker", "unpin", "later_window"])
async def test_each_remedy_for_a_late_appointment_mends_it(api, kind):
    assert ("late", "west") in (await api.begin(APART, PAIR, late_minutes=60)).alerts
    remedy = (await remedies_of(api, task="west"))[kind]
    assert (remedy["effect"]["on_time"], remedy["worker"]) == (["west"], "A" if kind == "later_window" else "B")
    for body in remedy["events"]:
        depot = await api.applied(await api.ok("events", body))
    assert [alert for alert in depot.alerts if alert.task == "west"] == []


@pytest.mark.parametrize(("fields", "raised"), [({"due": "2026-03-02"}, "overtime_minutes"), ({}, "shift")])
async def test_a_longer_day_is_offered_for_a_task_that_no_shift_has_room_for(api, fields, raised):
    crew = {"A": {"shift": period(0, 60), "skills": ["ct"], "break": period(200, 300) | {"minutes": 30}}, "B": {}}
    assert (await api.begin({"t": task(20, 0, 60, skills=["ct"], **fields)}, crew)).unassigned == {"t": "shift"}
    profile = (await api.stored()).workers["A"].profile
    (remedy,) = (await remedies_of(api, task="t")).values()
    assert (remedy["kind"], remedy["minutes"], remedy["effect"]["assigned"]) == ("overtime", 60, ["t"])
    assert remedy["events"][0]["data"].keys() == {"worker", raised}
    depot = await api.applied(await api.ok("events", remedy["events"][0]))
    assert (depot.unassigned, depot.workers["A"].profile.break_period) == ({}, profile.break_period)


async def test_remedies_for_a_workers_overtime_and_for_what_only_another_day_can_mend(api):
    crew = {"A": {"shift": period(0, 60), "overtime_minutes": 90}, "B": {"shift": period(0, 200)}}
    tasks = {"t": task(20, 0, 60, due="2026-03-02", worker="A"), "far": task(150, window=period(10, 70))}
    assert ("overtime", "A") in (await api.begin(tasks, crew)).alerts
    relief = (await remedies_of(api, worker="A"))["other_worker"]
    assert (relief["worker"], relief["effect"]["overtime_change"]) == ("B", -40)
    assert {kind: each["window"] for kind, each in (await remedies_of(api, task="far")).items()} == {
        "later_day": period(1450, 1510)
    }
    assert await api.error("remedies", {"task": "x"}) == (404, "no_task", "task")
    assert await api.error("remedies", {"worker": "x"}) == (404, "no_worker", "worker")
    assert await api.error("remedies", {}) == (400, "invalid", "task")
