"""Far more tasks than fit. A km takes a minute, and a task 15."""

import random
from collections import Counter

import pytest

from consumers.planning.budgets import prompt
from consumers.planning.shortlist import LEAST_BACKLOG
from solver import solve
from tests.kit import Day, period, task, xy

SHIFT = {"shift": period(0, 240)}


def scattered(count, name="t", **fields):
    rng = random.Random(name)
    return {f"{name}{k}": task(rng.uniform(-20, 20), rng.uniform(-20, 20), **fields) for k in range(count)}


def backlog(more=None, crew=None, **day):
    return Day(budget_rule=prompt).begin(scattered(900) | (more or {}), crew or {"A": SHIFT, "B": SHIFT}, **day)


def test_a_search_has_few_of_the_waiting_tasks_and_every_one_has_its_reason():
    day, sizes = backlog({"gas": task(1, skills=["gas"])}), []
    day.offline.planners["d"].solve = lambda problem, *rest, **named: (
        sizes.append(len(problem.tasks)) or solve(problem, *rest, **named)
    )
    before = day.lists
    day.send("task.added", task="far", location=xy(19, 19))
    assert max(sizes) < 60
    assert (len(day.placed), len(set(day.placed))) == (902, 902)
    assert Counter(day.unassigned.values()) == {"shift": 901 - sum(day.counts.values()), "skills": 1}
    assert min(day.counts.values()) >= 14
    assert all(day.holder(name) for names in before.values() for name in names)


@pytest.mark.parametrize(
    "fields", [{"priority": 1}, {"urgent": True}, {"window": period(100, 130)}, {"due": "2026-03-02"}]
)
def test_a_far_task_that_outranks_the_rest_is_served_in_the_morning_and_once_it_has_waited(fields):
    day = backlog({"first": task(25, 25, **fields), "later": task(-25, -25)})
    assert (bool(day.holder("first")), day.holder("later")) == (True, None)
    day.send("task.added", 1, task="later", **task(-25, -25, **fields))
    assert day.holder("later")


def test_room_that_comes_free_is_filled_at_once():
    day = backlog()
    served = sum(day.counts.values())
    for cancelled in day.lists["A"][:5]:
        day.send("task.cancelled", task=cancelled)
    assert sum(day.counts.values()) >= served - 1
    day.restart()
    day.send("worker.joined", worker="C", location=xy(18, 18), end=xy(18, 18), **SHIFT)
    assert day.counts["C"] >= 13


def test_high_priorities_that_only_one_can_do_keep_nobody_else_idle():
    crew = {"A": SHIFT | {"skills": ["hv"]}, "B": SHIFT}
    day = backlog(scattered(400, "hv", skills=["hv"], priority=5), crew)
    assert {name[:2] for name in day.lists["A"]} == {"hv"}
    assert min(day.counts.values()) >= 13


def test_counts_and_loads_bound_a_day_as_time_does():
    day = Day(budget_rule=prompt).begin(scattered(500, load=2), {"A": {"max_tasks": 7}, "B": {"capacity": 10}})
    assert (day.counts, set(day.unassigned.values())) == ({"A": 7, "B": 5}, {"capacity"})


def test_a_large_day_that_fits_loses_nothing_where_specialists_must_leave_the_rest_to_others():
    count = LEAST_BACKLOG
    common, special = ({f"{name}{k}": task(k % 7 / 10, k % 5 / 10, 2) for k in range(count)} for name in "cs")
    hours = {"shift": period(0, count + 40)}
    crew = {"A": hours | {"skills": ["hv"]}, "B": hours | {"skills": ["hv"]}, "C": hours, "D": hours}
    day = Day().begin(common | {name: each | {"skills": ["hv"]} for name, each in special.items()}, crew)
    assert day.unassigned == {}
