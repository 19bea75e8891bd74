import numpy as np
import pytest

from solver import Budget, Settings, check, solve
from tests.solver.problems import from_depot, on_a_line, traffic_costs

# Too little for one generation of the swarm.
FIRST_PLAN = {"budget": Budget(work=1), "settings": Settings(exact=False)}


def vans(seed, tasks=120, workers=24, one_way=False, **fields):
    rng = np.random.default_rng(seed)
    points = rng.uniform(0, 50, (tasks + 1, 2))
    cost = traffic_costs(rng, tasks + 1) if one_way else np.linalg.norm(points[:, None] - points, axis=2)
    return from_depot(
        cost, workers, duration=cost, load=rng.integers(1, 10, tasks), **{"capacity": [50] * workers} | fields
    )


def test_savings_join_the_tasks_that_lie_far_out_together():
    problem = from_depot(on_a_line(0, 1, 2, 50, 51, 52, 53), 6, most=[2] * 6)
    plan = solve(problem, **FIRST_PLAN)
    assert sorted(map(sorted, filter(None, plan.routes))) == [[1, 2], [3, 4], [5, 6]]


@pytest.mark.parametrize("seed", range(5))
def test_the_first_plan_of_a_search_is_far_cheaper_than_insertion_alone(seed):
    problem = vans(seed)
    plan = solve(problem, **FIRST_PLAN)
    assert check(problem, plan) == []
    assert plan.cost < 0.95 * solve(problem, Budget(work=0)).cost


@pytest.mark.parametrize(
    "fields",
    [
        {"one_way": True},
        {"workers": 13},
        {"capacity": [20] * 12 + [60] * 12},
        {"longest": [150] * 24},
        {"allowed": np.random.default_rng(0).random((24, 120)) < 0.9},
        {"tasks": 2},
    ],
    ids=lambda fields: next(iter(fields)),
)
@pytest.mark.parametrize("seed", range(3))
def test_savings_never_break_a_rule_that_they_do_not_see_or_make_the_plan_worse(seed, fields):
    problem = vans(seed, **fields)
    plan, inserted = solve(problem, **FIRST_PLAN), solve(problem, Budget(work=0))
    assert check(problem, plan) == []
    assert (len(plan.unassigned), plan.cost) <= (len(inserted.unassigned), inserted.cost)
