"""A new task does not wait for a change of traffic to be priced, and what is published is right all the same."""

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
    monkeypatch.setattr(planner, "_MOST_CELLS_AWAITED", 0)
    return Day().begin({"east": (10, 0), "west": (-10, 0)}, "AB")


def jam(level="slow", minute=0):
    return event("traffic.changed", minute, level=level, area={"center": xy(0), "radius_km": 50})


def added(task="new", **fields):
    return event("task.added", task=task, location=xy(11), **fields)


def hurried(day, *events):
    for fields in events:
        day.offline.apply(read_event(to_json(fields), (), Limits()))
    draft = day.offline.planners["d"].plan(situation_of(day.depot, day.limits), repeatable, hurry=True)
    record(day.depot, decide(day.depot, draft))
    return draft


def test_a_provisional_plan_has_the_costs_and_times_of_the_new_traffic(day):
    draft = hurried(day, jam(), added())
    assert draft.provisional
    assert draft.cost == pytest.approx(1.65 * (22 + 20))
    firsts = [route.stops[0] for route in draft.routes.values()]
    assert [stop.eta - draft.situation.clock for stop in firsts] == pytest.approx(
        [120 * abs(stop.description.location.x) for stop in firsts]
    )
    assert not hurried(day).provisional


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
