import random

import pytest

from consumers.planning.what_if import WhatIf
from consumers.storage import formats
from schemas.reading import read_event
from solver import Budget
from tests.kit import Day, encode, event, task, xy


@pytest.fixture
def unsearched():
    """A day whose plan any search would improve."""
    rng = random.Random(1)
    tasks = {f"t{k}": (rng.uniform(-20, 20), rng.uniform(-20, 20)) for k in range(60)}
    crew = {worker: {} for worker in "ABCD"} | {"far": {"location": xy(200), "end": xy(200), "skills": ["s"]}}
    day = Day(budget_rule=lambda *_: Budget(work=0))
    day.begin(tasks, {w: fields | {"max_tasks": 15} for w, fields in crew.items()}, stability=0, balance="off")
    what_if = WhatIf(day.limits, day.offline.routers)
    what_if.start_from(day.depot, day.depot.clock)
    return day, lambda kind, **data: what_if.difference([read_event(encode(event(kind, **data)), (), day.limits)])


def test_gains_that_a_search_finds_elsewhere_are_not_put_down_to_the_event(unsearched):
    day, difference = unsearched
    added = difference("task.added", task="new", **task(203, skills=["s"]))
    assert (added.moved, added.cost_change) == ([], pytest.approx(6, abs=1e-3))
    jam = difference("traffic.changed", level="severe", area={"center": xy(0, 100), "radius_km": 1})
    assert (jam.moved, jam.cost_change) == ([], 0)
    # The gains are there: an event that touches every route shows them.
    assert difference("traffic.changed", level="slow", area={"center": xy(0), "radius_km": 0.1}).cost_change < -5
    assert day.counts == dict.fromkeys("ABCD", 15)


def test_no_kind_of_event_changes_the_depot_that_it_is_tried_on(unsearched):
    day, difference = unsearched
    stored = formats.dump(day.depot)
    for kind in ("started", "arrived", "completed", "failed", "cancelled", "released"):
        difference(f"task.{kind}", task="t1", worker="A")
    for kind in ("joined", "moved", "left"):
        difference(f"worker.{kind}", worker="B", location=xy(1))
    difference("weights.changed", time=1, energy=0)
    difference("day.opened", day="2026-03-03", timezone="Asia/Shanghai", location=xy(5))
    assert len(difference("day.closed", day="2026-03-02").unassigned) == 60
    assert formats.dump(day.depot) == stored
