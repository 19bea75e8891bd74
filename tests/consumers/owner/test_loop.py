"""One depot's trouble stays its own, and time passes on a quiet bus."""

import asyncio
import gc
import json
import threading
import weakref
from datetime import UTC, datetime, timedelta, timezone

from structlog.testing import capture_logs

from consumers.day import rules, task_events
from consumers.day.state import Depot
from consumers.log import dead_letters
from consumers.owner import planner_pool, scheduler
from consumers.planning import budgets, planner
from consumers.storage import formats
from schemas.events import TaskAdded
from solver import Budget, Plan
from tests.consumers.running import until
from tests.kit import event, opening, ring, xy


def morning(depot="d", tasks=3, **day):
    added = [event("task.added", depot=depot, task=task, location=xy(*at)) for task, at in ring(tasks).items()]
    return [event("worker.joined", depot=depot, worker="A"), *added, opening(depot=depot, **day)]


async def test_an_event_that_makes_a_rule_throw_is_set_aside_and_leaves_no_trace(site, monkeypatch):
    def faulty(depot, data, time):
        task_events.add(depot, data, time)
        if data.task == "poison":
            raise KeyError("a customer's name")

    monkeypatch.setitem(rules._RULES, TaskAdded, faulty)
    with capture_logs() as logs:
        async with site.service():
            await site.send(*morning(), event("task.added", task="poison", location=xy(1)), *morning("other"))
            await site.send(event("task.added", task="after", location=xy(1)))
            await site.phones(lambda phones: phones.placed == ["after", "t0", "t1", "t2"])
            await site.phones(lambda phones: phones.counts == {"A": 3}, "other")
    (letter,) = await site.records(site.topics.dead_letters)
    assert (b"poison" in letter.value, dead_letters.header_text(letter, dead_letters.REASON)) == (
        True,
        "internal error: KeyError",
    )
    assert "KeyError" in str(logs)
    assert "customer" not in str(logs)


async def test_a_plan_that_fails_the_checker_is_not_published_and_is_made_again(site, monkeypatch):
    solve, calls = planner.solve, []

    def loses_a_task(problem, *arguments, **options):
        calls.append(plan := solve(problem, *arguments, **options))
        return plan if len(calls) > 1 else Plan([plan.routes[0][1:]], [], plan.cost)

    monkeypatch.setattr(planner, "solve", loses_a_task)
    monkeypatch.setattr(scheduler, "_RETRY_SECONDS", 0.1)
    async with site.service() as service:
        await site.send(*morning())
        phones = await site.phones()
    assert (phones.counts, phones.plan["revision"]) == ({"A": 3}, 2)
    assert service.context.metrics.registry.get_sample_value("meterroute_internal_errors_total") == 1


async def test_a_slow_depot_holds_up_no_other_and_is_planned_by_the_next_owner(site, monkeypatch):
    release, plan = threading.Event(), planner.Planner.plan

    def slow(self, situation, *arguments):
        if len(situation.tasks) == 5:
            release.wait()
        return plan(self, situation, *arguments)

    monkeypatch.setattr(planner.Planner, "plan", slow)
    try:
        async with site.service():
            await site.send(*morning("slow", 5))
            await site.send(*morning())
            await site.phones(lambda phones: phones.counts == {"A": 3})
    finally:
        release.set()
    assert {record.key for record in await site.records(site.topics.plans)} == {b"d"}
    async with site.service():
        phones = await site.phones(lambda phones: phones.counts == {"A": 5}, "slow")
    assert len(phones.plan["caused_by"]) == 7


async def test_the_idle_search_publishes_its_gain_with_no_cause(site, monkeypatch):
    monkeypatch.setattr(budgets, "prompt", lambda *_: Budget(work=0))
    crew = [event("worker.joined", worker=worker) for worker in "BCD"]
    tasks = [event("task.added", task=f"x{k}", location=xy(k * 37 % 41, k * 17 % 43)) for k in range(60)]
    async with site.service(idle_search=True):
        await site.send(*crew, *tasks, *morning(stability=0))
        await site.phones(lambda phones: phones.plan["caused_by"] == [])
    costs = [float(r.value.partition(b'"cost":')[2].partition(b",")[0]) for r in await site.records(site.topics.plans)]
    assert costs[1] < costs[0]


async def test_a_jam_ends_by_the_wall_clock_while_the_day_is_today(site):
    # A zone in which it is about noon, so that the date cannot change under the test.
    hours = 12 - datetime.now(UTC).hour
    now = datetime.now(timezone(timedelta(hours=hours)))
    day = morning(tasks=1, day=f"{now:%Y-%m-%d}", timezone=f"Etc/GMT{-hours:+d}")
    async with site.service():
        await site.send(*(e | {"time": now.isoformat()} for e in day))
        await site.phones()
        until_then = (datetime.now(UTC) + timedelta(seconds=3)).isoformat()
        await site.send(
            event("traffic.changed", level=4, from_="depot", to="t0", until=until_then) | {"time": now.isoformat()}
        )
        await site.phones(lambda phones: phones.plan["cost"] == 10 and phones.plan["revision"] == 4)
    _, in_the_jam, after = (json.loads(record.value)["data"] for record in await site.records(site.topics.plans))
    assert (in_the_jam["cost"] > 10, after["caused_by"]) == (True, [])


async def test_a_route_is_tombstoned_after_the_audit_period(site):
    async with site.service():
        await site.send(*morning())
        await site.phones()
        await site.send(event("worker.left", 1, worker="A"))
        await site.phones(lambda phones: not phones.lists)
    async with site.service(audit_days=1e-6) as service:

        async def erased():
            return await service.cache.route(0, "d", "A") is None

        await until(erased)
        await asyncio.sleep(0.1)
    *_, last = routes = await site.records(site.topics.routes)
    assert (len(routes), last.key, last.value) == (3, b"d/A", None)


async def test_a_silent_depot_forgets_where_its_workers_were_even_if_they_never_had_a_route(site):
    async def position(service):
        day = await service.cache.day(0, "d")
        return day and [formats.load(Depot, day).workers["A"].position]

    async with site.service() as service:
        await site.send(
            opening(), event("worker.joined", worker="A"), event("worker.moved", worker="A", location=xy(7))
        )
        await site.send(event("task.added", task="needs a skill", location=xy(1), skills=["hv"]))
        await site.phones(lambda phones: phones.unassigned)
        await asyncio.sleep(1.1)
        await until(lambda: position(service))
        assert (await position(service))[0].location.x == 7
    async with site.service(audit_days=1e-6) as service:

        async def erased():
            return await position(service) == [None]

        await until(erased)
    assert await site.records(site.topics.routes) == []


async def test_a_depot_past_the_limit_is_refused_and_the_others_go_on(site):
    async with site.service(max_partition_depots=1):
        await site.send(*morning())
        await site.phones()
        await site.send(
            opening(depot="another"),
            event("task.added", task="y", location=xy(1)),
        )
        await site.phones(lambda phones: phones.placed == ["t0", "t1", "t2", "y"])
    (letter,) = await site.records(site.topics.dead_letters)
    assert b"another" in letter.value
    assert dead_letters.header_text(letter, dead_letters.REASON).startswith("data.depot: is new")


async def test_an_unused_planner_is_let_go_and_the_next_event_is_planned_all_the_same(site, monkeypatch):
    used, plan = weakref.WeakSet(), planner.Planner.plan
    monkeypatch.setattr(planner.Planner, "plan", lambda self, *rest: used.add(self) or plan(self, *rest))
    async with site.service():
        await site.send(*morning())
        await site.phones()
        assert len(used) == 1
        monkeypatch.setattr(scheduler, "_UNUSED_SECONDS", 0)
        await until(lambda: gc.collect() >= 0 and not used)
        await site.send(event("task.added", task="late", location=xy(1)))
        await site.phones(lambda phones: phones.placed == ["late", "t0", "t1", "t2"])


async def test_events_that_come_while_a_depot_waits_for_its_turn_share_one_plan(site, monkeypatch):
    release, plan, planned = threading.Event(), planner.Planner.plan, []

    def held(self, situation, *arguments):
        planned.append(len(situation.tasks))
        release.wait()
        return plan(self, situation, *arguments)

    monkeypatch.setattr(planner.Planner, "plan", held)
    monkeypatch.setattr(planner_pool, "_LONG_SECONDS", 3600)
    try:
        async with site.service() as service:
            await site.send(*morning("a", 1), *morning("b", 1))
            await until(lambda: len(planned) == 2)
            for count, more in enumerate([morning(), [event("task.added", task="late", location=xy(1))]], 3):
                await site.send(*more)
                await until(lambda count=count: (depot := service.owned_depot("d")) and depot.open_tasks == count)
            release.set()
            await site.phones(lambda phones: phones.counts == {"A": 4})
    finally:
        release.set()
    assert planned == [1, 1, 4]


def spied_on(monkeypatch):
    """The budget rule and the draft of each plan."""
    plans, plan = [], planner.Planner.plan

    def spy(self, situation, rule, *rest):
        plans.append((rule, draft := plan(self, situation, rule, *rest)))
        return draft

    monkeypatch.setattr(planner.Planner, "plan", spy)
    return plans


def jam(radius_km):
    return event("traffic.changed", level="severe", area={"center": xy(0), "radius_km": radius_km})


async def test_reports_that_follow_each_other_closely_share_one_plan_and_a_new_task_ends_the_wait(site, monkeypatch):
    plans = spied_on(monkeypatch)
    monkeypatch.setattr(scheduler, "_BURST_GAP_SECONDS", 3600)
    monkeypatch.setattr(scheduler, "_LONGEST_BURST_SECONDS", 3600)
    async with site.service() as service:
        await site.send(*morning())
        await site.phones(lambda phones: phones.counts == {"A": 3})
        plans.clear()
        for count in (1, 2, 3):
            await site.send(jam(count))
            await until(lambda count=count: len(service.owned_depot("d").areas) == count)
        await site.send(event("task.added", task="new", location=xy(1)))
        await site.phones(lambda phones: phones.counts == {"A": 4})
    assert [len(draft.situation.forecast.reports) for _, draft in plans] == [3]


async def test_a_feed_that_never_pauses_is_priced_all_the_same(site, monkeypatch):
    monkeypatch.setattr(scheduler, "_BURST_GAP_SECONDS", 3600)
    async with site.service():
        await site.send(*morning())
        clear = (await site.phones(lambda phones: phones.counts == {"A": 3})).plan["cost"]
        await site.send(jam(50))
        await site.phones(lambda phones: phones.plan["cost"] > 8 * clear)


async def test_a_provisional_plan_is_followed_by_one_that_has_priced_the_traffic(site, monkeypatch):
    plans = spied_on(monkeypatch)
    monkeypatch.setattr(planner, "LARGE_PLAN", 0)
    async with site.service():
        await site.send(*morning())
        await site.phones(lambda phones: phones.counts == {"A": 3})
        plans.clear()
        await site.send(jam(50), event("task.added", task="new", location=xy(1)))
        await until(lambda: len(plans) == 2)
    assert [draft.provisional for _, draft in plans] == [True, False]


async def test_a_large_plan_is_searched_in_full_after_a_brisk_answer_or_else_at_once(site, monkeypatch):
    plans = spied_on(monkeypatch)
    async with site.service(idle_search=True):
        await site.send(*morning(tasks=budgets.LARGE_PLAN + 1))
        await until(lambda: [rule for rule, _ in plans[-2:]] == [budgets.brisk, budgets.prompt])
    plans.clear()
    async with site.service(idle_search=False):
        await site.send(event("task.added", task="new", location=xy(1)))
        await site.phones(lambda phones: "new" in phones.placed)
    assert {rule for rule, _ in plans} == {budgets.prompt}
