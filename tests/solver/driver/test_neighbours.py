import math

import numpy as np

from solver import MATRIX_DTYPE, Budget, Interrupt, Neighbours, Problem, check, solve
from tests.solver.problems import quota_problem, traffic_costs


def listed(neighbours, problem):
    assert neighbours.refresh(problem, Interrupt(), math.inf)
    lists = (neighbours.before, neighbours.after)
    return [side["node"].reshape(len(problem.cost), -1)[problem.tasks].tolist() for side in lists]


def test_lists_hold_the_cheapest_tasks_in_each_direction():
    problem = quota_problem(0, (60,))
    between = problem.cost[1:, 1:] + np.diag([np.inf] * 60)
    before, after = listed(Neighbours(), problem)
    assert after == (1 + np.argsort(between, axis=1)[:, : len(after[0])]).tolist()
    assert before == (1 + np.argsort(between.T, axis=1)[:, : len(before[0])]).tolist()


def test_lists_kept_through_changes_equal_fresh_ones():
    rng = np.random.default_rng(0)
    cost, kept = traffic_costs(rng, 200).astype(MATRIX_DTYPE), Neighbours()
    is_task = np.arange(200) < 5
    for turn in range(300):
        is_task[rng.integers(200, size=turn % 3)] ^= True
        for node in rng.integers(200, size=turn % 2):
            cost[node], cost[:, node] = rng.uniform(0, 60, (2, 200))
            kept.changed([node])
        if turn % 100 == 99:
            cost[:] = traffic_costs(rng, 200)
            kept.changed()
        problem = Problem(cost=cost, tasks=rng.permutation(np.flatnonzero(is_task)), starts=[0], ends=[0])
        assert listed(kept, problem) == listed(Neighbours(), problem), turn


def test_an_interrupted_refresh_is_finished_by_the_next():
    problem, kept, interrupt = quota_problem(0, (60,)), Neighbours(), Interrupt()
    interrupt.set()
    assert not kept.refresh(problem, interrupt, math.inf)
    assert listed(kept, problem) == listed(Neighbours(), problem)


def test_lists_of_another_matrix_cannot_spoil_a_plan():
    kept = Neighbours()
    for seed, quotas in enumerate([(20, 20), (20, 20), (30, 30), (9, 9)]):
        problem = quota_problem(seed, quotas)
        assert check(problem, solve(problem, Budget(work=2000), neighbours=kept)) == []
