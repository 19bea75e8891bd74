import random

import pytest

from consumers.day.revision import decide, record
from consumers.day.situation import situation_of
from consumers.planning.budgets import thorough
from solver import Interrupt
from tests.kit import Day, at, xy


def scattered(rng, count):
    return {f"t{k}": (rng.uniform(-25, 25), rng.uniform(-25, 25)) for k in range(count)}


def test_one_task_added_to_a_plan_of_forty_moves_few_others():
    moved = []
    for seed in range(8):
        rng = random.Random(seed)
        day = Day().begin(tasks := scattered(rng, 40), "ABCD")
        before = {task: day.holder(task) for task in tasks}
        day.send("task.added", 1, task="new", location=xy(rng.uniform(-25, 25), rng.uniform(-25, 25)))
        moved.append(sum(day.holder(task) != worker for task, worker in before.items()))
    assert sum(moved) <= len(moved)


@pytest.mark.parametrize(
    ("stability", "longer_km", "turns"), [(0, 0.01, True), (1, 0.01, False), (1, 8, True), (20, 8, False)]
)
def test_a_list_is_turned_round_only_for_a_gain_that_pays(stability, longer_km, turns):
    day = Day().begin({"a": (10, 0), "b": (0, 10)}, "A", stability=stability)
    order = day.lists["A"]
    day.send("traffic.changed", level=1, from_="depot", to=order[0], distance_km=10 + longer_km)
    assert day.lists["A"] == (order[::-1] if turns else order)


@pytest.mark.parametrize("seed", range(3))
def test_the_idle_search_comes_to_rest_and_never_returns_to_an_earlier_plan(seed):
    rng = random.Random(seed)
    tasks = {name: {"location": xy(*place)} for name, place in scattered(rng, 24).items()}
    for fields in list(tasks.values())[:8]:
        opens = 60 * rng.randrange(7)
        fields["window"] = {"start": at(opens), "end": at(opens + 90)}
    day, plans = Day().begin(tasks, "ABC"), []
    for _ in range(8):
        draft = day.offline.planners["d"].plan(situation_of(day.depot, day.limits), thorough, Interrupt())
        record(day.depot, decision := decide(day.depot, draft))
        if decision.routes:
            plans.append(tuple(shown.tasks for shown in day.depot.routes.values()))
    assert len(set(plans)) == len(plans) < 5


@pytest.mark.parametrize(("minute", "order"), [(-1, ["b", "c", "a"]), (1, ["a", "c", "b"])])
def test_a_task_from_before_the_opening_is_planned_as_if_it_had_come_in_time(minute, order):
    day = Day().begin({}, "A", stability=1000)
    day.send("traffic.changed", level=1, from_="depot", to="b", distance_km=11)
    day.send("traffic.changed", level=2, from_="a", to="c")
    for name, place in [("a", xy(10)), ("b", xy(0, 10))]:
        day.send("task.added", -1, task=name, location=place)
    assert day.lists["A"] == ["a", "b"]
    day.send("task.added", minute, task="c", location=xy(10, 10))
    assert day.lists["A"] == order
