import pytest

from solver import WORK_PER_MS, Budget, change_price, check, solve
from tests.solver.problems import quota_problem, random_problem, random_routes, standing


@pytest.mark.parametrize("seed", range(24))
def test_threads_keep_every_rule_and_never_lose_on_the_repair(seed):
    problem = random_problem(seed, tasks=(30, 250, 400)[seed % 3], workers=(3, 12, 40)[seed % 3])
    previous = random_routes(seed, problem) if seed % 2 else [[] for _ in problem.starts]
    plan = solve(problem, Budget(work=40 * WORK_PER_MS), seed=seed, previous=previous, threads=2 + seed // 12)
    repaired = solve(problem, Budget(work=0), previous=previous)
    assert check(problem, plan) == []
    assert plan.change_price == pytest.approx(change_price(problem, previous, plan.routes))
    assert standing(problem, plan.routes, previous) < standing(problem, repaired.routes, previous)


def test_two_threads_find_more_than_one_with_the_same_work_each():
    problems, budget = [quota_problem(seed, (20,) * 30) for seed in range(10)], Budget(work=100 * WORK_PER_MS)
    one, two = (sum(solve(problem, budget, threads=threads).cost for problem in problems) for threads in (1, 2))
    assert two < one
