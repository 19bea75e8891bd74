import numpy as np
import pytest

from solver import Problem, plan_cost
from solver.paper import KeyedPlans, ranks

EXAMPLE = np.array([-0.92415, -0.4014, 0.51625, 0.14187, 0.22957, 0.98475, 0.84455, 0.59197, 0.01597, -0.80458])


def test_the_papers_example_decodes_as_printed():
    assert ranks(EXAMPLE).tolist() == [1, 3, 7, 5, 6, 10, 9, 8, 4, 2]
    assert KeyedPlans(np.zeros((11, 11)), [5, 5]).routes(EXAMPLE) == [[1, 3, 7, 5, 6], [10, 9, 8, 4, 2]]


def test_a_key_per_task_lists_the_tasks_by_key():
    plans = KeyedPlans(np.zeros((11, 11)), [5, 5], key_per_task=True)
    assert plans.routes(EXAMPLE) == [[1, 10, 2, 9, 4], [5, 3, 8, 7, 6]]


@pytest.mark.parametrize("key_per_task", [False, True])
@pytest.mark.parametrize("decimals", [0, 9], ids=["tied keys", "distinct keys"])
def test_a_particle_costs_what_the_checker_says_of_its_routes(key_per_task, decimals):
    rng = np.random.default_rng(0)
    cost = rng.integers(1, 100, (10, 10)).astype(float)
    plans = KeyedPlans(cost, [4, 1, 4], key_per_task=key_per_task)
    problem = Problem(cost=cost, tasks=np.arange(1, 10), starts=[0] * 3, ends=[0] * 3)
    particles = rng.uniform(-1, 1, (30, 9)).round(decimals)
    assert plans.costs(particles).tolist() == [plan_cost(problem, plans.routes(keys)) for keys in particles]


@pytest.mark.parametrize(("quotas", "cause"), [([], "one or more"), ([3, 0], "at least 1"), ([2, 2], "add up to 4")])
def test_quotas_that_do_not_fit_are_refused(quotas, cause):
    with pytest.raises(ValueError, match=cause):
        KeyedPlans(np.zeros((4, 4)), quotas)


def test_a_particle_of_the_wrong_length_is_refused():
    with pytest.raises(ValueError, match="needs 3 keys"):
        KeyedPlans(np.zeros((4, 4)), [3]).costs(np.zeros((1, 5)))


@pytest.mark.parametrize("key_per_task", [False, True])
def test_keys_that_differ_only_past_float32_are_ranked_in_every_block_of_a_large_swarm(key_per_task):
    rng = np.random.default_rng(1)
    cost = rng.integers(1, 100, (8, 8)).astype(float)
    plans = KeyedPlans(cost, [3, 4], key_per_task=key_per_task)
    problem = Problem(cost=cost, tasks=np.arange(1, 8), starts=[0] * 2, ends=[0] * 2)
    particles = rng.uniform(-1, 1, (150, 7))
    particles[::2] = 0.5 + 1e-12 * particles[::2]
    assert plans.costs(particles).tolist() == [plan_cost(problem, plans.routes(keys)) for keys in particles]
