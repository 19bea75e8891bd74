"""How many of the tasks not yet begun each worker gets."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

_ROUNDING = 1e-7


class Claim(NamedTuple):
    weight: float
    """A worker's ability or, where `exact`, their quota."""
    exact: bool
    begun: int
    """The tasks begun that count toward the share, or toward the quota."""
    room: int
    """How many more tasks the worker's limits allow."""


def share_out(tasks: int, claims: Sequence[Claim], balanced: bool) -> list[tuple[int, int]]:
    """The least and the most tasks of each worker. Quotas are filled first, and the others share what is left."""
    quotas = [claim for claim in claims if claim.exact]
    others = [claim for claim in claims if not claim.exact]
    for_quotas = min(tasks, sum(claim.room for claim in quotas))
    of_quotas = iter(_in_proportion(for_quotas, quotas))
    of_others = iter(_in_proportion(tasks - for_quotas, others) if balanced else [(0, claim.room) for claim in others])
    return [next(of_quotas if claim.exact else of_others) for claim in claims]


def _in_proportion(tasks: int, claims: Sequence[Claim]) -> list[tuple[int, int]]:
    """The floor and the ceiling of each share.

    Like water rising in vessels as wide as the weights, each filled to `begun` already and `room` deep above that.
    """
    if not claims:
        return []
    weights = [max(claim.weight, _ROUNDING) for claim in claims]
    level = (tasks + sum(claim.begun for claim in claims)) / sum(weights)
    shares = [level * weight - claim.begun for weight, claim in zip(weights, claims, strict=True)]
    if not all(0 <= share <= claim.room for share, claim in zip(shares, claims, strict=True)):
        shares = _within_limits(tasks, np.array(weights), claims)
    return [(math.floor(share + _ROUNDING), math.ceil(share - _ROUNDING)) for share in shares]


def _within_limits(tasks: int, weight: NDArray[np.float64], claims: Sequence[Claim]) -> list[float]:
    low = np.array([claim.begun for claim in claims])
    high = low + np.array([claim.room for claim in claims])
    levels = np.sort(np.concatenate([low / weight, high / weight]))
    held = np.clip(np.outer(levels, weight), low, high).sum(axis=1)
    level = np.interp(tasks + low.sum(), held, levels)
    return list((np.clip(level * weight, low, high) - low).tolist())
