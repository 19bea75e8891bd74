from dataclasses import replace

import numpy as np
import pytest

from solver import Plan, Rule, change_price, check, plan_cost, schedule, shortfall
from tests.solver.problems import as_plan, broken_rules, from_depot, on_a_line, random_problem

LINE = on_a_line(0, 10, 20, 30)


def one_worker(**fields):
    """Serving 1, 2, 3 in order begins them at 10, 25 and 40, and gets the worker home at 75."""
    return from_depot(LINE, 1, duration=LINE, service=5, **fields)


@pytest.mark.parametrize(
    ("rule", "just_kept", "just_broken"),
    [
        (Rule.MOST, {"most": 3}, {"most": 2}),
        (Rule.CAPACITY, {"load": [1, 2, 3], "capacity": 6}, {"load": [1, 2, 3], "capacity": 5.99}),
        (Rule.ALLOWED, {"allowed": [[1, 1, 1]]}, {"allowed": [[1, 0, 1]]}),
        (Rule.WINDOW, {"windows": [[0, 10], [30, 30], [0, 45]]}, {"windows": [[0, 10], [30, 30], [0, 44.99]]}),
        (Rule.SHIFT, {"shifts": [[5, 80]]}, {"shifts": [[5, 79.99]]}),
        (Rule.SHIFT, {"shifts": [[0, 95]], "breaks": [[20, 30, 20]]}, {"shifts": [[0, 94]], "breaks": [[20, 30, 20]]}),
        (Rule.LONGEST, {"longest": 75}, {"longest": 74.99}),
    ],
)
def test_each_limit_binds_exactly(rule, just_kept, just_broken):
    assert broken_rules(one_worker(**just_kept), [[1, 2, 3]]) == set()
    assert broken_rules(one_worker(**just_broken), [[1, 2, 3]]) == {rule}


@pytest.mark.parametrize(
    ("rule", "plan"),
    [
        (Rule.ROUTES, Plan([[1, 2, 3], []], [], 60)),
        (Rule.UNKNOWN, Plan([[1, 2, 3, 9]], [], 60)),
        (Rule.MISSING, Plan([[1, 3]], [], 60)),
        (Rule.REPEATED, Plan([[1, 2, 3]], [2], 60)),
        (Rule.COST, Plan([[1, 2, 3]], [], 59.999)),
    ],
)
def test_a_malformed_plan_is_named(rule, plan):
    assert [violation.rule for violation in check(one_worker(), plan)] == [rule]


def test_an_idle_worker_costs_the_way_to_their_end_and_breaks_no_shift():
    problem = replace(one_worker(shifts=[[0, 1]]), ends=[3])
    assert plan_cost(problem, [[]]) == 30
    assert check(problem, as_plan(problem, [[]])) == []


def test_falling_short_is_counted_and_is_no_violation():
    problem = from_depot(LINE, 2, least=[3, 1])
    assert shortfall(problem, [[1], [2, 3]]) == [2, 0]
    assert broken_rules(problem, [[1], [2, 3]]) == set()


def test_departure_is_put_off_to_shorten_the_day_as_far_as_windows_allow():
    times = schedule(one_worker(windows=[[0, 50], [100, 200], [0, 200]]), 0, [1, 2, 3])
    assert (times.starts, times.end, times.duration) == ([10, 100, 115], 150, 110)


def test_a_break_falls_into_a_wait():
    times = schedule(one_worker(windows=[[0, 99], [60, 99], [0, 99]], breaks=[[0, 90, 30]]), 0, [1, 2, 3])
    assert times.starts[1:] == [60, 75]
    assert times.break_before in (0, 1)


def test_a_break_interrupts_a_drive_when_it_must():
    times = schedule(one_worker(breaks=[[20, 20, 30]]), 0, [1, 2, 3])
    assert (times.starts, times.break_start, times.break_before) == ([10, 55, 70], 20, 1)


@pytest.mark.parametrize("fields", [{"breaks": [[60, 75, 30]]}, {"breaks": [[0, 9, 30]], "shifts": [[10, 99]]}])
def test_no_break_is_owed_after_the_day_or_before_it(fields):
    assert schedule(one_worker(**fields), 0, [1, 2, 3]).break_start is None


def fits_with_break_on(problem, route, leg):
    """Drives a route stop by stop, with the break on one leg, or on none."""
    (now, deadline), (opens, closes, length) = problem.shifts[0], problem.breaks[0]
    path, index = [problem.starts[0], *route, problem.ends[0]], problem.tasks.tolist().index
    for k, node in enumerate(path[1:]):
        if k == leg and now > closes:
            return False
        now += problem.duration[path[k], node]
        now = max(now, opens) + length if k == leg else now
        if k < len(route):
            if now > problem.windows[index(node), 1]:
                return False
            now = max(now, problem.windows[index(node), 0]) + problem.service[index(node)]
    return now <= deadline and (leg is not None or now <= closes or length == 0 or closes < problem.shifts[0, 0])


def test_a_route_passes_exactly_when_some_leg_has_room_for_the_break():
    verdicts = []
    for seed in range(600):
        problem = random_problem(seed, 3, 1, ["windows", "shifts", "breaks"])
        route = problem.tasks[np.argsort(problem.windows[:, 0])].tolist()[: 1 + seed % 3]
        verdicts.append(any(fits_with_break_on(problem, route, leg) for leg in [None, *range(len(route) + 1)]))
        assert (broken_rules(problem, [route]) == set()) == verdicts[-1], seed
    assert 100 < sum(verdicts) < 500


@pytest.mark.parametrize(
    ("routes", "price"),
    [
        ([[1, 2, 3], []], 0),
        ([[1, 4, 2, 3], []], 0),
        ([[4, 1, 2, 3], []], 10),
        ([[1, 3, 2], []], 2),
        ([[1, 2], [3]], 101),
        ([[], [1, 2, 3]], 310),
    ],
)
def test_the_price_of_change(routes, price):
    problem = from_depot(on_a_line(*range(5)), 2, handover_price=100, first_stop_price=10, reorder_price=1)
    assert change_price(problem, [[1, 0, 2, 3], []], routes) == price
