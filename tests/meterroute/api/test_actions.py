import asyncio
import time
from contextlib import asynccontextmanager
from datetime import datetime

import pytest

from consumers.errors import Unavailable
from tests.kit import EIGHT, at, event, minute_of, period, task, today, xy
from tests.meterroute.api.kit import action, bystander, serving

DETAILS = {"address": "解放路 8 号", "meter": 4201060000000012345678}
FULL = {"service_minutes": 20, "window": period(60, 180), "skills": ["ct"], "priority": 3, "load": 2}
FULL |= {"details": DETAILS, "late_minutes": 5, "kind": "swap", "due": "2026-03-04"}
CREW = {"A": {"skills": ["ct"]}, "B": {"skills": ["ct"]}}


async def test_an_action_is_an_event_on_its_topic_with_the_users_name_and_the_depots_clock(api):
    await api.begin({"t": task(1)}, CREW, minute=7)
    added = await api.act("task.added", task="new", location=xy(2))
    await api.act("worker.paused", worker="A", until=at(30), user="wang")
    await api.site.phones(lambda phones: added["id"] in phones.plan["caused_by"] or phones.holder("new"))
    sent = {each["type"]: each for each in await api.sent()}
    assert [(e["topic"], e["source"], e["time"]) for e in map(sent.get, sorted(sent))] == [
        ("meterroute.tasks", "/meterroute/users/li", at(7)),
        ("meterroute.workers", "/meterroute/users/wang", at(7)),
    ]
    assert sent["meterroute.task.added"]["id"] == added["id"]
    assert sent["meterroute.task.added"]["data"] == {"depot": "d", "task": "new", "location": xy(2)}


async def test_while_the_open_day_is_today_the_wall_clock_stamps(api):
    minute, day = today()
    await api.begin({"t": task(1)}, CREW, minute=minute - 30, **day)
    before = time.time()
    accepted = await api.act("task.cancelled", task="t")
    assert before - 0.001 <= datetime.fromisoformat(accepted["time"]).timestamp() <= time.time()


async def test_a_bad_action_names_its_field_and_sends_nothing(site):
    async with serving(site, max_open_tasks=1, max_workers=2) as api:
        await api.begin({"t": task(1)}, CREW)
        for body, field in [
            ([], "body"),
            ({"data": {}}, "type"),
            ({"type": "task.added", "data": []}, "data"),
            (action("task.eaten"), "type"),
            (action("task.added", task="t"), "data.location"),
            (action("task.added", task="t", location=xy(1), window=period(9, 1)), "data.window"),
            (action("task.added", task="t", location=xy(1), due="soon"), "data.due"),
            (action("task.added", task="t", location=xy(1), details="x" * 3000), "data.details"),
            (action("task.added", task="t", location=xy(900)), "data.location"),
            (action("task.added", task="u", location=xy(1)), "data.task"),
            (action("task.added", merge=True, urgent=True), "data.task"),
            (action("task.cancelled", task="t", depot="elsewhere"), "data.depot"),
            (action("worker.joined", worker="C"), "data.worker"),
            (action("worker.left", worker="A", version="1"), "version"),
            (action("traffic.changed", level=3, road={"osm_way": 5}), "data.road"),
        ]:
            for path in ("events", "preview"):
                assert await api.error(path, body) == (400, "invalid", field)
        nan = b'{"type": "task.added", "data": {"task": "t", "location": {"x": NaN, "y": 1}}}'
        for content, field in [(b"{", "body"), (b"\xff", "body"), (b"[" * 9999, "body"), (nan, "data.location.x")]:
            assert await api.error("events", content=content) == (400, "invalid", field)

        async def unannounced():
            for _ in range(300):
                yield b" " * 1024

        for content in (b" " * 300_000, unannounced()):
            assert await api.error("events", content=content) == (413, "too_large", "body")
        missing = await api.error("/api/depots/typo/events", action("worker.left", worker="A"), user="wang")
        assert missing == (404, "no_depot", "depot")
        assert await api.sent() == []


async def test_a_request_sent_twice_acts_once_from_any_process(api):
    await api.begin({"t": task(1)}, CREW)
    async with bystander(api.site) as other:
        plain, keyed = action("task.added", task="u", location=xy(2)), action("task.cancelled", task="t")
        answers = await asyncio.gather(*(each.ok("events", plain) for each in (api, other, api, other)))
        await api.applied(answers[0])
        assert all(answer == answers[0] for answer in [*answers, await other.ok("events", plain)])

        first = await api.ok("events", keyed, headers={"Idempotency-Key": "k"})
        await api.act("task.reopened", task="t", merge=True)
        assert await other.ok("events", keyed | {"id": "k"}) == first
        assert await other.error("events", plain | {"id": "k"}) == (409, "id_reused", "id")
        assert (await api.ok("events", plain | {"id": "k"}, user="wang"))["id"] != first["id"]
    assert len(await api.sent()) == 4


async def test_a_key_still_holds_when_redis_has_lost_the_recent_actions(api):
    await api.begin({"t": task(1)}, CREW)
    await api.applied(first := await api.act("task.cancelled", task="t", id="k"))
    for key in await api.service.cache.client.call("any", "KEYS", "*:actions:*"):
        await api.service.cache.client.call("any", "DEL", key)
    assert (await api.act("task.cancelled", task="t", id="k"))["id"] == first["id"]
    assert len(await api.sent()) == 1


async def test_the_same_body_counts_again_once_something_else_has_come_between(api):
    await api.begin({"t": task(1)}, CREW)
    ids = [(await api.act("task.added", task="t", location=xy(1), worker=worker))["id"] for worker in "ABA"]
    await api.act("task.added", task="t", location=xy(1), worker="B", user="wang")
    last = await api.act("task.added", task="t", location=xy(1), worker="A")
    assert len({*ids, last["id"]}) == 4
    assert (await api.applied(last)).routes["A"].tasks == ("t",)

    await api.applied(await api.act("weights.changed", time=1, energy=0))
    await api.send(event("weights.changed", 1, time=0, energy=1))
    assert (await api.applied(await api.act("weights.changed", time=1, energy=0))).time_weight[1] == 1


@pytest.mark.parametrize("stored", [False, True])
async def test_a_retry_after_kafka_failed_acts_once(api, monkeypatch, stored):
    before = (await api.begin({"t": task(1)}, CREW), await api.stored())[1].applied
    opened = api.site.log.writer

    @asynccontextmanager
    async def failing():
        async with opened() as writer:

            class Failing:
                async def send(self, records):
                    await writer.send(records if stored else [])
                    raise Unavailable("Kafka is away")

            yield Failing()

    edit = action("task.added", task="t", merge=True, urgent=True, version=(await api.ok("tasks/t"))["version"])
    with monkeypatch.context() as patch:
        patch.setattr(api.site.log, "writer", failing)
        assert await api.error("events", edit) == (503, "unavailable", None)
    depot = await api.applied(accepted := await api.ok("events", edit))
    assert (depot.applied, depot.tasks["t"].description.urgent) == (before + 1, True)
    assert {each["id"] for each in await api.sent()} == {accepted["id"]}


async def test_a_change_keeps_the_other_fields_and_a_stale_one_is_caught_before_the_owner_has_the_first(site):
    async with serving(site) as owner:
        await owner.begin({"t": task(1, **FULL)}, CREW)
    async with bystander(site) as one, bystander(site) as other:
        read = await one.ok("tasks/t")
        assert read["data"] == {"task": "t", "location": xy(1), "urgent": False, **FULL}
        pinned = await one.act("task.added", task="t", worker="B", merge=True, version=read["version"])
        stale = action("task.added", task="t", priority=9, merge=True, version=read["version"])
        assert await other.error("events", stale, user="wang") == (409, "changed", "version")
        assert (await other.ok("tasks/t"))["version"] == pinned["version"]

        rivals = [action("task.added", task="t", merge=True, version=pinned["version"], load=n) for n in (5, 6)]
        answers = await asyncio.gather(one.call("events", rivals[0]), other.call("events", rivals[1]))
        assert sorted(answer.status_code for answer in answers) == [202, 409]
        last = await other.act("task.added", task="t", merge=True, window=None, load=2)
    async with serving(site) as owner:
        await owner.applied(last)
        now = await owner.ok("tasks/t")
    assert now["data"] == {name: value for name, value in read["data"].items() if name != "window"} | {"worker": "B"}
    assert (now["version"], now["worker"], now["state"]) == (last["version"], "B", "waiting")


async def test_a_version_guards_against_reports_taken_ids_and_ended_tasks(api):
    await api.begin({"t": task(1), "done": task(2)}, CREW)
    version = (await api.ok("tasks/t"))["version"]
    await api.send(event("task.started", 1, task="t", worker="A"), event("task.completed", 1, task="done", worker="B"))
    assert await api.error("events", action("task.cancelled", task="t", version=version)) == (409, "changed", "version")
    assert await api.error("events", action("task.added", task="t", version="new", **task(1))) == (
        409,
        "exists",
        "data.task",
    )
    assert await api.error("events", action("task.added", task="done", merge=True)) == (409, "ended", "data.task")
    assert await api.error("events", action("task.added", task="x", merge=True)) == (404, "no_task", "data.task")
    assert await api.error("events", action("worker.joined", worker="x", merge=True)) == (
        404,
        "no_worker",
        "data.worker",
    )
    await api.act("task.added", task="x", version="new", **task(1))


@pytest.mark.parametrize("cancelled", ["by a user", "on the bus", "on an earlier day"])
async def test_undoing_a_cancellation_brings_back_the_details(api, cancelled):
    await api.begin({"t": task(1, **FULL | {"window": period(0, 3000)})}, CREW)
    whole = (await api.ok("tasks/t"))["data"]
    if cancelled == "by a user":
        await api.act("task.cancelled", task="t")
    else:
        await api.send(event("task.cancelled", 0, task="t"))
    if cancelled == "on an earlier day":
        await api.begin({}, CREW, minute=1440, day="2026-03-03")
        assert "t" in (await api.stored()).ended
    ended = await api.ok("tasks/t")
    assert (ended["state"], ended["data"], ended["details_lost"]) == ("cancelled", whole, False)
    await api.applied(await api.act("task.reopened", task="t", merge=True, version=ended["version"]))
    assert (await api.site.phones(lambda phones: phones.holder("t"))).stop("t")["details"] == DETAILS
    assert (await api.ok("tasks/t"))["data"] == whole


async def test_an_action_beats_a_fact_of_the_same_instant(api):
    await api.begin({"started": task(1), "failed": task(2)}, CREW | {"C": {"shift": period(0, 60), "max_tasks": 4}})
    await api.send(event("task.failed", 5, task="failed", worker="B"))
    await api.send(event("task.started", 5, task="started", worker="A"), event("worker.left", 5, worker="C"))
    await api.act("task.added", task="started", worker="B", merge=True)
    await api.act("task.added", task="failed", window=period(30, 90), merge=True)
    depot = await api.applied(last := await api.act("worker.joined", worker="C", merge=True, overtime_minutes=10))
    assert "started" in depot.routes["B"].tasks
    assert depot.unassigned == {}
    profile = depot.workers["C"].profile
    assert (profile.time > depot.workers["C"].left, profile.max_tasks, profile.overtime_minutes) == (True, 4, 10)
    assert minute_of(last["time"]) == pytest.approx(5, abs=0.001)


async def test_ids_with_slashes_and_line_breaks(api):
    name, path = "a/b\n%2F?#汉", "a%2Fb%0A%252F%3F%23%E6%B1%89"
    await api.begin({name: task(1), "..": task(2)}, {name: {}}, depot=name)
    assert (await api.ok(f"/api/depots/{path}/tasks/{path}", user="wang"))["worker"] == name
    assert (await api.ok(f"/api/depots/{path}/task?task=..", user="wang"))["task"] == ".."
    assert (await api.ok(f"/api/depots/{path}/workers/{path}/route", user="wang"))["depot"] == name
    await api.ok(f"/api/depots/{path}/events", action("worker.left", worker=name), user="wang")
    assert (await api.sent())[0]["data"] == {"depot": name, "worker": name}


async def test_in_the_demo_anyone_on_loopback_acts_by_the_simulators_clock(site):
    class Simulator:
        heard = []  # noqa: RUF012

        def clock(self):
            return EIGHT.timestamp() + 600

        def acted(self, *action):
            self.heard.append(action)

    async with serving(site, Simulator(), site=None) as api:
        await api.begin({"t": task(1)}, CREW)
        body = action("task.cancelled", task="t")
        other_site = {"Origin": "http://example.com"}
        assert await api.error("events", body, user=None, headers=other_site) == (403, "cross_site", None)
        assert (await api.error("events", body, user=None, headers={"Content-Type": "text/plain"}))[0] == 415
        assert (await api.error("events", body, user=None, headers={"Host": "example.com"}))[0] == 401
        for _ in range(2):
            await api.ok("events", body, user=None, headers={"Origin": "http://127.0.0.1"})
        assert [(each["source"], each["time"]) for each in await api.sent()] == [("/meterroute/users/demo", at(10))]
    assert Simulator.heard == [("task.cancelled", {"task": "t"}, EIGHT.timestamp() + 600)]
