"""What a few milliseconds of work must achieve where routes are full."""

import numpy as np
import pytest

from solver import WORK_PER_MS, Budget, Settings, check, solve
from solver.driver import presets
from tests.solver.problems import from_depot


def distances(points):
    return np.linalg.norm(points[:, None] - points, axis=2)


@pytest.mark.parametrize("seed", range(8))
def test_a_short_search_under_windows_and_skills_ends_on_a_plan_that_keeps_them(seed):
    rng, tasks = np.random.default_rng(seed), 240
    cost, opens = distances(rng.normal(0, 25, (tasks + 1, 2))), rng.uniform(100, 480, tasks)
    allowed = (rng.random((4, tasks)) < 0.35) | (np.arange(tasks) % 4 == np.arange(4)[:, None])
    rules = {"windows": np.c_[opens, opens + 130], "service": 13, "longest": 500, "allowed": allowed.repeat(7, axis=0)}
    problem = from_depot(cost, 28, duration=cost, load=rng.integers(1, 26, tasks), capacity=160, **rules)
    first, plan = (solve(problem, Budget(work=ms * WORK_PER_MS), seed=seed) for ms in (0, 4))
    assert (check(problem, plan), plan.unassigned) == ([], [])
    assert plan.cost < 0.85 * first.cost


@pytest.mark.parametrize("seed", range(8))
def test_full_vans_trade_tasks_that_lie_far_apart(seed):
    """Each van serves a town, and one meter of the next town. No van has room, and the loads match only in pairs."""
    towns, size = 12, 10
    angles = np.arange(towns).repeat(size) * 2 * np.pi / towns
    points = 100 * np.c_[np.cos(angles), np.sin(angles)] + np.random.default_rng(0).normal(0, 1, (towns * size, 2))
    problem = from_depot(distances(np.r_[[(0, 0)], points]), towns, load=np.tile(np.arange(1, 11), towns), capacity=55)
    previous = np.arange(1, towns * size + 1).reshape(towns, size)
    previous[:, 4] = np.roll(previous[:, 4], 1)
    budget, small = Budget(work=WORK_PER_MS * 2 // 5), Settings(group_size=1)
    plan = solve(problem, budget, previous=previous.tolist(), settings=small, seed=seed)
    assert [len({(task - 1) // size for task in route}) for route in plan.routes] == [1] * towns


def tight_day(seed, tasks=240):
    """Four grades of worker, of which the higher may do the lower ones' tasks. The vans are 78% full."""
    rng, grade = np.random.default_rng(seed), np.arange(4).repeat(6)
    cost, opens = distances(rng.normal(0, 25, (tasks + 1, 2))), rng.uniform(60, 480, tasks)
    load, allowed = rng.integers(1, 26, tasks), grade[:, None] >= rng.choice(4, tasks, p=[0.4, 0.25, 0.2, 0.15])
    rules = {"windows": np.c_[opens, opens + 130], "service": 13, "longest": 500, "allowed": allowed}
    return from_depot(cost, 24, duration=cost, load=load, capacity=load.sum() / 24 / 0.78, **rules)


def test_a_short_search_serves_nearly_all_that_a_first_plan_leaves_out():
    days = [tight_day(seed) for seed in range(8)]
    first, short = ([solve(day, Budget(work=ms * WORK_PER_MS)) for day in days] for ms in (0, 30))
    assert not any(map(check, days, short))
    assert sum(len(plan.unassigned) for plan in first) > 150
    assert sum(len(plan.unassigned) for plan in short) <= 8


def test_a_cooling_that_never_keeps_the_limits_is_mended_at_its_end(monkeypatch):
    timid = presets.Steering(rate=0, broken_at_first=0, least=0, ramp=1)
    monkeypatch.setattr(presets, "CONSTRAINED", presets.CONSTRAINED._replace(load=timid, time=timid, polish_share=0))
    rng = np.random.default_rng(0)
    cost, opens = distances(rng.normal(0, 25, (141, 2))), rng.uniform(100, 480, 140)
    rules = {"windows": np.c_[opens, opens + 90], "service": 13, "load": rng.integers(1, 26, 140), "capacity": 160}
    problem = from_depot(cost, 28, duration=cost, **rules)
    first, plan = (solve(problem, Budget(work=ms * WORK_PER_MS)) for ms in (0, 20))
    assert (check(problem, plan), plan.unassigned) == ([], [])
    assert plan.cost < 0.95 * first.cost
