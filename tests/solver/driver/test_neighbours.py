import math

import numpy as np

from solver import MATRIX_DTYPE, Budget, Interrupt, Neighbours, Problem, check, solve
from tests.solver.problems import from_depot, on_a_line, quota_problem, traffic_costs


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


def test_a_near_task_whose_window_comes_earlier_is_no_good_successor():
    cost = on_a_line(0, 10, 11, 30)
    problem = from_depot(cost, 1, duration=cost, windows=[(200, 220), (0, 20), (200, 260)])
    before, after = listed(Neighbours(), problem)
    assert after[0][:2] == [3, 2]
    assert before[2][:2] == [1, 2]


def test_lists_kept_under_windows_equal_fresh_ones():
    rng, kept = np.random.default_rng(1), Neighbours()
    cost, opens = traffic_costs(rng, 150).astype(MATRIX_DTYPE), rng.uniform(0, 400, 150)
    for count in range(20, 150, 3):
        windows = np.c_[opens, opens + 60][1:count]
        problem = Problem(cost=cost, duration=cost, tasks=range(1, count), starts=[0], ends=[0], windows=windows)
        assert listed(kept, problem) == listed(Neighbours(), problem), count


def test_tasks_at_one_address_have_full_and_different_lists():
    _, after = listed(Neighbours(), from_depot(np.zeros((201, 201)), 1))
    assert after == [[(task + k) % 200 + 1 for k in range(32)] for task in range(1, 201)]


def test_a_near_task_that_needs_another_worker_is_no_good_neighbour():
    problem = from_depot(on_a_line(0, 10, 12, 15), 2, allowed=[(True, False, True), (False, True, False)])
    before, after = listed(Neighbours(), problem)
    assert before[0][:2] == after[0][:2] == [3, 2]
