"""How many of the tasks not yet begun each worker gets."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

_ROUNDING = 1e-7


class ShareTerms(NamedTuple):
    weight: float
    """A worker's ability or, where `exact`, their quota."""
    exact: bool
    begun: int
    """The tasks begun that count toward the share, or toward the quota."""
    room: int
    """How many more tasks the worker's limits allow."""


def share_out(tasks: int, crew: Sequence[ShareTerms], balanced: bool) -> list[tuple[int, int]]:
    """The least and the most tasks of each worker. Quotas are filled first, and the others share what is left."""
    quotas = [terms for terms in crew if terms.exact]
    others = [terms for terms in crew if not terms.exact]
    for_quotas = min(tasks, sum(terms.room for terms in quotas))
    of_quotas = iter(_in_proportion(for_quotas, quotas))
    of_others = iter(_in_proportion(tasks - for_quotas, others) if balanced else [(0, terms.room) for terms in others])
    return [next(of_quotas if terms.exact else of_others) for terms in crew]


def _in_proportion(tasks: int, crew: Sequence[ShareTerms]) -> list[tuple[int, int]]:
    """The floor and the ceiling of each share.

    Like water rising in vessels as wide as the weights, each filled to `begun` already and `room` deep above that.
    """
    if not crew:
        return []
    weights = [max(terms.weight, _ROUNDING) for terms in crew]
    level = (tasks + sum(terms.begun for terms in crew)) / sum(weights)
    shares = [level * weight - terms.begun for weight, terms in zip(weights, crew, strict=True)]
    if not all(0 <= share <= terms.room for share, terms in zip(shares, crew, strict=True)):
        shares = _within_limits(tasks, np.array(weights), crew)
    return [(math.floor(share + _ROUNDING), math.ceil(share - _ROUNDING)) for share in shares]


def _within_limits(tasks: int, weight: NDArray[np.float64], crew: Sequence[ShareTerms]) -> list[float]:
    low = np.array([terms.begun for terms in crew])
    high = low + np.array([terms.room for terms in crew])
    levels = np.sort(np.concatenate([low / weight, high / weight]))
    held = np.clip(np.outer(levels, weight), low, high).sum(axis=1)
    level = np.interp(tasks + low.sum(), held, levels)
    return list((np.clip(level * weight, low, high) - low).tolist())
