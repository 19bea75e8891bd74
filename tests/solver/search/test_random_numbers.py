import pytest
from numba import njit

from solver.search.compiling import OPTIONS
from solver.search.native import StructBuffer, pointer_to
from solver.search.random_numbers import bits
from solver.search.state import Search

search_at = pointer_to(Search)


@njit(**OPTIONS)
def sum_of_draws(address, count):
    total = 0
    for _ in range(count):
        total += bits(search_at(address))
    return total


@pytest.mark.parametrize("seed", [0, 1, 2**63 - 1])
def test_the_generator_wraps_around_as_its_definition_says(seed):
    state, total = seed, 0
    for _ in range(1000):
        state = (state * 6364136223846793005 + 1442695040888963407) % 2**64
        total += state >> 32
    search = StructBuffer(Search, random=seed)
    assert sum_of_draws(search.address, 1000) == total
