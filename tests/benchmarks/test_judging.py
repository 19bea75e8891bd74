import numpy as np
import pytest

from benchmarks.family import LEVEL_COEFFICIENTS, LEVEL_PROBABILITIES, paper_day
from benchmarks.samples import Sample, first_to_match
from benchmarks.solvers.answer import best_by, checked_cost, whole
from solver import Problem

PROBLEM = Problem(cost=np.arange(16).reshape(4, 4), tasks=[1, 2, 3], starts=[0, 0], ends=[0, 0], least=1, most=[2, 3])


def test_a_valid_plan_gets_the_checkers_cost():
    assert checked_cost(PROBLEM, [[1], [3, 2]]) == (1 + 4) + (3 + 14 + 8)


@pytest.mark.parametrize("routes", [None, [[1], [2]], [[1, 2], [2, 3]], [[], [1, 2, 3]], [[1, 2, 3], []], [[1, 2, 3]]])
def test_a_plan_that_drops_a_task_or_breaks_a_quota_has_no_cost(routes):
    assert checked_cost(PROBLEM, routes) is None


def test_a_trace_gives_each_budget_only_what_was_found_by_then():
    found = [(0.5, "first"), (0.9, "better"), (2.1, "too late")]
    assert [best_by(found, seconds) for seconds in (0.1, 1, 2)] == [None, "better", "better"]


def test_a_peer_is_not_handed_a_rounded_problem():
    with pytest.raises(ValueError, match="whole"):
        whole(np.array([1.0, 1.5]))


def test_a_failed_run_never_flatters_us():
    own, peer = Sample([1.0, None]), Sample([2.0, 2.0])
    assert not own.matches(peer)
    assert own.over(peer) == "0.5000 (1 of 2 without a valid plan)"
    assert not Sample([3.0, 1.0]).matches(Sample([2.0, None]))


def test_a_tie_matches():
    assert Sample([2.0]).matches(Sample([2.0]))


def test_one_lucky_budget_is_not_the_time_to_match():
    ladder = [Sample([cost]) for cost in (9.0, 11.0, 10.0, 8.0)]
    assert first_to_match(ladder, Sample([10.0])) is ladder[2]
    assert first_to_match(ladder, Sample([7.0])) is None


def test_the_family_has_each_traffic_level_at_its_rate_and_in_one_direction():
    day = paper_day(300, 0)
    km = np.linalg.norm(day.points[:, None] - day.points, axis=2)
    coefficients = day.cost[km > 1] / km[km > 1] / 1000
    shares = [np.isclose(coefficients, level, atol=0.01).mean() for level in LEVEL_COEFFICIENTS]
    assert shares == pytest.approx(LEVEL_PROBABILITIES, abs=0.01)
    assert (day.cost != day.cost.T).mean() > 0.5
    assert (day.cost == paper_day(300, 0).cost).all()
