"""The prices of time in the search, held to the checker, to enumeration and to sums done by hand."""

import random
from itertools import permutations, product

import numpy as np
import pytest

from solver import Budget, Periods, Plan, Rule, change_price, check, plan_cost, schedule, solve, time_price, visit_price
from tests.solver.problems import (
    RULES,
    SHARES,
    TIME_PRICES,
    as_plan,
    from_depot,
    on_a_line,
    random_problem,
    random_routes,
)

QUICK = Budget(work=3000)
ANY_TIME = (0, np.inf)


def line(*positions, workers=1, **fields):
    return from_depot(distance := on_a_line(0, *positions), workers, duration=distance, **fields)


@pytest.mark.parametrize("rule", [*TIME_PRICES, *SHARES, "many"])
@pytest.mark.parametrize(("work", "threads"), [(0, 1), (3000, 1), (1000, 2)])
def test_plans_pass_the_checker_and_cost_what_it_says(rule, work, threads):
    for seed in range(30):
        rng = random.Random(seed)
        rules = [other for other in (*RULES, *SHARES, *TIME_PRICES * (rule == "many")) if rng.random() < 0.6] + [rule]
        rules = [other for other in rules if other != "longest" or "periods" not in rules]
        problem = random_problem(seed, tasks=1 + seed, workers=1 + seed % 5, rules=rules)
        previous = random_routes(seed, problem) if seed % 3 else None
        plan = solve(problem, Budget(work=work), seed=seed, previous=previous, threads=threads)
        assert check(problem, plan) == [], seed
        assert plan.time_price == pytest.approx(time_price(problem, plan.routes, plan.breaks), abs=0.01), seed
        changed = change_price(problem, previous, plan.routes) if previous else 0
        assert plan.change_price == pytest.approx(changed, abs=1e-5), seed


@pytest.mark.parametrize("seed", range(20))
def test_small_problems_reach_the_enumerated_optimum(seed):
    problem = random_problem(seed, 4, 2, ["windows", "visits", "periods", "pace", "risk", "delay", "due", "balance"])

    def standing(routes):
        price = plan_cost(problem, routes) + time_price(problem, routes) + visit_price(problem, routes)
        return -sum(map(len, routes)), round(price, 4)

    plans = [
        [[node for node, owner in zip(order, owners, strict=True) if owner == worker] for worker in range(2)]
        for order in permutations(problem.tasks.tolist())
        for owners in product(range(3), repeat=4)
        if list(owners) == sorted(owners)
    ]
    best = min(standing(routes) for routes in plans if not check(problem, as_plan(problem, routes)))
    assert standing(solve(problem, Budget(work=5000), seed=seed).routes) == best


def test_a_drive_into_the_next_period_goes_on_at_that_periods_speed():
    distance = on_a_line(0, 10)
    problem = line(10, periods=Periods([4], [0, 1], [distance, 2 * distance], [distance, 3 * distance]))
    plan = solve(problem, QUICK)
    assert (schedule(problem, 0, [1]).starts, plan.cost + plan.time_price) == ([4 + 18], pytest.approx(4 + 12 + 20))


def test_the_wanted_slack_grows_with_the_uncertainty_before_a_stop():
    fields = {"service": 30, "windows": [ANY_TIME, (0, 52)], "risk_price": 8, "slack_deviations": 2.0}
    prices = [time_price(line(1, 2, service_deviation=deviation, **fields), [[1, 2]]) for deviation in (10, 20)]
    assert prices == [0, 8 * (1 - 20 / 40) ** 2]


@pytest.mark.parametrize("work", [0, 3000])
def test_being_on_time_comes_before_lower_tasks_and_after_equal_ones(work):
    fields = {"service": 20, "windows": [(0, 2), (0, 10)], "grace": [0, 30]}
    for priority, routes in ([0, 1], [[2]]), ([1, 1], [[1, 2]]), ([2, 1], [[1, 2]]):
        assert solve(line(1, 2, priority=priority, **fields), Budget(work=work), previous=[[1, 2]]).routes == routes


def test_on_time_beats_cheap():
    problem = line(1, 50, workers=2, service=20, windows=[(0, 2), (0, 60)], grace=[0, 30])
    assert sorted(solve(problem, QUICK, previous=[[1, 2], []]).routes) == [[1], [2]]


@pytest.mark.parametrize(("opens", "served"), [(0, [2]), (50, [1, 2])])
def test_only_the_tasks_since_the_last_wait_count_against_overtime(opens, served):
    fields = {"service": 30, "shifts": [(0, 60)], "overtime": 30, "may_use_overtime": [False, True], "priority": [0, 1]}
    assert solve(line(1, 2, windows=[ANY_TIME, (opens, 99)], **fields), QUICK).routes == [served]


def test_a_task_too_long_for_either_side_of_a_break_has_it_right_after():
    fields = {"service": 300, "shifts": [(0, 540)], "breaks": [(240, 270, 30)]}
    assert solve(line(10, **fields), QUICK).unassigned == [1]
    plan = solve(problem := line(10, late_breaks=True, **fields), QUICK)
    assert (plan.routes, plan.breaks, schedule(problem, 0, [1]).end) == ([[1]], [1], 350)
    shorter = line(10, late_breaks=True, **fields | {"shifts": [(0, 600)]})
    assert [v.rule for v in check(shorter, Plan([[1]], [], 20, breaks=[1]))] == [Rule.BREAK]


def test_a_ceiling_is_passed_only_to_serve_more():
    allowed = [[True] * 4, [False, False, False, True]]
    assert sorted(map(len, solve(line(1, 2, 3, 4, workers=2, ceiling=2), QUICK).routes)) == [2, 2]
    assert list(map(len, solve(line(1, 2, 3, 4, workers=2, ceiling=2, allowed=allowed), QUICK).routes)) == [3, 1]


@pytest.mark.parametrize(("value", "served"), [(1.9, [1, 2]), (2.1, [3])])
def test_a_task_outweighs_two_only_if_it_is_worth_more(value, served):
    problem = line(1, 1, 1, service=[20, 20, 40], shifts=[(0, 45)], value=[1, 1, value])
    assert sorted(solve(problem, QUICK).routes[0]) == served


@pytest.mark.parametrize(("most", "routes"), [(0, [[1], []]), (1, [[2], [1]]), (np.inf, [[2], [1]])])
def test_a_task_is_fitted_in_only_within_its_bound_on_hand_overs(most, routes):
    """Only the first worker may do task 2, and has no room for it unless task 1 changes hands."""
    others = list(range(3, 23))  # A third worker's, so that the problem is too large to be solved exactly.
    allowed = [[True, True] + [False] * 20, [True, False] + [False] * 20, [False, False] + [True] * 20]
    problem = line(5, 6, *others, workers=3, most=[1, 1, 20], allowed=allowed, handover_price=0.1, most_handovers=most)
    assert [list(route) for route in solve(problem, QUICK, previous=[[1], [], others]).routes[:2]] == routes
