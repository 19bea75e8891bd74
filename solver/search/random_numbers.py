"""Random numbers from the search's own state, so that searches on several threads do not disturb each other."""

from statistics import NormalDist

import numpy as np

from solver.search.compiling import inlined
from solver.search.native import wrapping_multiply_add
from solver.search.state import Search

_QUANTILES = 1024
NORMALS = np.array([NormalDist().inv_cdf((k + 0.5) / _QUANTILES) for k in range(_QUANTILES)], np.float32)


@inlined
def bits(s: Search) -> int:
    """The high 32 bits of Knuth's 64-bit linear congruential generator."""
    s.random = wrapping_multiply_add(s.random, 6364136223846793005, 1442695040888963407)
    return (s.random >> 32) & 0xFFFFFFFF


@inlined
def below(s: Search, bound: int) -> int:
    return (bits(s) * bound) >> 32


@inlined
def uniform(s: Search) -> float:
    """Strictly between 0 and 1."""
    return (bits(s) + 0.5) * 2.0**-32


@inlined
def chance(s: Search, probability: float) -> bool:
    return bits(s) < int(probability * 2.0**32)


@inlined
def normal(s: Search) -> float:
    return s.normals[below(s, _QUANTILES)]
