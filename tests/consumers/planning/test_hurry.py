"""A new task does not wait for a change of traffic to be priced, and what is published is right all the same."""

import json

import numpy as np
import pytest
from pydantic_core import to_json

from consumers.day.revision import decide, record
from consumers.day.situation import situation_of
from consumers.planning import planner
from consumers.planning.budgets import repeatable
from schemas.limits import Limits
from schemas.reading import read_event
from solver import Interrupt
from tests.kit import Day, at, event, xy


@pytest.fixture
def day(monkeypatch):
    monkeypatch.setattr(planner, "LARGE_PLAN", 0)
    return Day().begin({"east": (10, 0), "west": (-10, 0)}, "AB")


def jam(level="slow", minute=0):
    return event("traffic.changed", minute, level=level, area={"center": xy(0), "radius_km": 50})


def added(task="new", **fields):
    return event("task.added", task=task, location=xy(11), **fields)


def hurried(day, *events):
    for fields in events:
        day.offline.apply(read_event(to_json(fields), (), Limits()))
    draft = day.offline.planners["d"].plan(situation_of(day.depot, day.limits), repeatable, hurry=True)
    record(day.depot, decision := decide(day.depot, draft))
    for message in decision.messages:
        day.hear(json.loads(message))
    return draft


def test_the_new_task_s_route_is_timed_in_the_new_traffic_and_the_other_routes_follow(day):
    report, task, west = jam(), added(), day.holder("west")
    before = day.routes[west]
    assert hurried(day, report, task).provisional
    own = day.routes[day.holder("new")]
    assert own["cost"] == pytest.approx(1.65 * 22)
    assert day.etas(own["worker"])[0] == 2 * own["stops"][0]["location"]["x"]
    assert (own["caused_by"], day.plan["caused_by"]) == ([report["id"], task["id"]], [task["id"]])
    assert (day.routes[west], day.plan["cost"]) == (before, pytest.approx(1.65 * 22 + 20))

    assert not hurried(day).provisional
    assert (day.eta("west"), day.plan["cost"]) == (20, pytest.approx(1.65 * (22 + 20)))
    assert day.routes[west]["caused_by"] == day.plan["caused_by"] == [report["id"]]
    assert not day.depot.causes


def test_the_traffic_is_still_answered_if_the_process_ends_after_a_provisional_plan(day):
    report = jam()
    assert hurried(day, report, added()).provisional
    day.restart()
    assert [cause.event for cause in day.depot.causes] == [report["id"]]
    for message in day.offline.answer("d"):
        day.hear(json.loads(message))
    assert (day.eta("west"), day.plan["caused_by"]) == (20, [report["id"]])


def test_a_route_that_nothing_has_touched_is_not_timed_again(day):
    assert set(hurried(day, added()).standing) == {day.holder("west")}


@pytest.mark.parametrize(
    ("kind", "minute", "fields", "eta"),
    [
        ("worker.moved", 0, {"location": xy(-7)}, 3),
        ("worker.paused", 0, {"until": at(30)}, 40),
        ("task.started", 0, {"task": "west"}, 10),
        ("task.added", 0, {"task": "west", "location": xy(-10), "window": {"start": at(60), "end": at(300)}}, 60),
        ("task.added", 0, {"task": "west", "location": xy(-10), "details": {"gate": "1234"}}, 10),
        ("traffic.changed", 0, {"level": "slow", "area": {"center": xy(-5), "radius_km": 5}}, 20),
        ("task.cancelled", 7, {"task": "unknown"}, 17),
    ],
    ids=["a position", "a pause", "a start", "a window", "details", "a jam", "the clock"],
)
def test_a_route_is_timed_again_after_a_change_of_anything_but_its_list(day, kind, minute, fields, eta):
    west = day.holder("west")
    whose = {"worker": west} if kind.startswith("worker") or kind == "task.started" else {}
    assert west not in hurried(day, event(kind, minute, **fields, **whose)).standing
    assert day.eta("west") == eta


@pytest.mark.parametrize(
    "more",
    [[], [added(urgent=True)], [added(skills=["diving"])], [added(window={"start": at(0), "end": at(15)})]],
    ids=["no new task", "an urgent task", "a task that is left out", "a window that only the old traffic keeps"],
)
def test_the_traffic_is_priced_first_where_old_figures_could_mislead(day, more):
    assert not hurried(day, jam(), *more).provisional


def test_a_task_that_was_placed_in_a_jam_is_priced_again_when_that_has_gone(day):
    assert hurried(day, jam(), added()).provisional
    hurried(day, jam("clear", 1))
    travel = day.offline.planners["d"]._travel
    nodes = [travel.nodes[task] for task in ("new", "east", "west")]
    assert travel.cost[np.ix_(nodes, nodes)].tolist() == [[0, 1, 21], [1, 0, 20], [21, 20, 0]]


def test_a_stream_of_new_tasks_does_not_put_the_pricing_off_for_ever(day):
    drafts = [hurried(day, jam(), added()), *(hurried(day, added(f"t{k}")) for k in range(4))]
    assert [draft.provisional for draft in drafts] == [True, True, True, False, False]


def test_an_interrupted_search_is_abandoned_and_the_next_plan_is_whole(day):
    interrupt = Interrupt()
    interrupt.set()
    with pytest.raises(planner.Abandoned):
        day.offline.planners["d"].plan(situation_of(day.depot, day.limits), repeatable, interrupt)
    assert hurried(day, added()).cost == pytest.approx(22 + 20)
