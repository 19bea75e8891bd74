"""A budget of no work: the previous plan, mended with few and cheap moves."""

from dataclasses import replace

import pytest

from solver import Budget, check, solve
from tests.solver.problems import from_depot, on_a_line

# Two arms from the depot: 1, 2, 3 to the east and 4, 5, 6 to the west.
ARMS = on_a_line(0, 10, 20, 30, -10, -20, -30)
EAST_AND_WEST = [[1, 2, 3], [4, 5, 6]]


def repaired(previous, workers=2, **fields):
    problem = from_depot(ARMS, workers, **fields)
    plan = solve(problem, Budget(work=0), previous=previous)
    assert check(problem, plan) == []
    return plan


def test_a_feasible_plan_stays_however_poor():
    assert repaired([[3, 4, 1], [6, 2, 5]]).routes == [[3, 4, 1], [6, 2, 5]]


def test_a_missing_task_goes_to_its_cheapest_place():
    assert repaired([[1, 3], [4, 5, 6]]).routes == EAST_AND_WEST


def test_other_nodes_and_repeats_are_ignored():
    assert repaired([[1, 0, 2, 99, 3], [4, 2, -1, 5, 6]]).routes == EAST_AND_WEST


@pytest.mark.parametrize(
    "limit",
    [
        {"most": 3},
        {"least": 3},
        {"load": 1, "capacity": 3},
        {"duration": ARMS, "shifts": [[0, 60]] * 2},
        {"duration": ARMS, "longest": 60},
        {"allowed": [[1, 1, 1, 1, 0, 1], [1] * 6]},
    ],
)
def test_one_move_mends_a_limit_if_one_can(limit):
    assert repaired([[1, 5, 2, 3], [4, 6]], **limit).routes == EAST_AND_WEST


def test_a_worker_who_joins_gets_their_share_and_the_rest_keep_their_order():
    routes = repaired([*EAST_AND_WEST, []], workers=3, least=2, most=2).routes
    assert [len(route) for route in routes] == [2, 2, 2]
    assert all(new == [node for node in old if node in new] for old, new in zip(EAST_AND_WEST, routes, strict=False))


def test_what_no_longer_fits_is_left_out_by_priority():
    assert repaired(EAST_AND_WEST, most=[2, 3], priority=[1, 0, 1, 1, 1, 1]).unassigned == [2]


def test_a_new_task_displaces_only_a_lower_priority():
    assert repaired([[2, 3], [4, 5, 6]], most=[2, 3], priority=5).unassigned == [1]
    assert repaired([[2, 3], [4, 5, 6]], most=[2, 3], priority=[6, 4, 5, 5, 5, 5]).unassigned == [2]


def test_one_task_of_high_priority_displaces_several():
    plan = repaired([[2, 3, 4, 5, 6]], workers=1, load=[4, 1, 1, 1, 1, 1], capacity=5, priority=[2, 0, 0, 1, 0, 0])
    assert sorted(plan.routes[0]) == [1, 4]


def test_a_route_that_is_late_without_a_cancelled_shortcut_is_mended():
    duration = ARMS.copy()
    duration[1, 3] = duration[3, 1] = 500
    problem = from_depot(ARMS, 2, duration=duration, shifts=[[0, 200]] * 2)
    problem = replace(problem, tasks=[1, 3, 4, 5, 6])
    plan = solve(problem, Budget(work=0), previous=EAST_AND_WEST)
    assert (check(problem, plan), plan.unassigned) == ([], [])
