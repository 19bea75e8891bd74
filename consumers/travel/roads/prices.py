"""A drive's price as one integer, in which the search needs only to add and to compare.

From the high bits down: how far it intrudes on roads for visitors only, its cost, and its minutes. So the cheapest path
intrudes only where it must, and of two that cost the same it is the quicker. Sums of integers are exact in any order,
which lets a search from either end, for a table or for one leg, find the very same figures.
"""

import numpy as np

from consumers.travel.jit import compiled
from consumers.travel.roads.network import Bytes, Floats, Ints, Singles

# Cost and minutes each go up to 8,192: over 400 km of severe traffic.
_COST_BITS, _COST_UNIT = 29, 2.0**-16
_MINUTE_BITS, _MINUTE_UNIT = 26, 2.0**-13
NEVER = 2**62 - 1
"""The price of what may not be driven. Two of them add up without overflow."""


def packed(cost: Floats, minutes: Floats, intrusion: Bytes | int = 0) -> Ints:
    price = np.asarray(intrusion, np.int64) << _COST_BITS
    price = (price + np.rint(cost / _COST_UNIT).astype(np.int64)) << _MINUTE_BITS
    return np.asarray(price + np.rint(minutes / _MINUTE_UNIT).astype(np.int64))


def unpacked(price: Ints) -> Floats:
    """The costs, and the minutes."""
    figures = np.empty((2, *price.shape))
    np.multiply((price >> _MINUTE_BITS) & (2**_COST_BITS - 1), _COST_UNIT, out=figures[0])
    np.multiply(price & (2**_MINUTE_BITS - 1), _MINUTE_UNIT, out=figures[1])
    return figures


@compiled
def figures_of(price: Ints, before: Floats, after: Floats, shut: float) -> Singles:
    """A table of prices as one of costs and one of minutes, with those of each row's and each column's own added."""
    figures = np.empty((2, price.shape[0], price.shape[1]), np.float32)
    for row in range(price.shape[0]):
        for column in range(price.shape[1]):
            own = price[row, column]
            cost = ((own >> _MINUTE_BITS) & (2**_COST_BITS - 1)) * _COST_UNIT + before[0, row] + after[0, column]
            minutes = (own & (2**_MINUTE_BITS - 1)) * _MINUTE_UNIT + before[1, row] + after[1, column]
            figures[0, row, column] = cost if own < NEVER else shut
            figures[1, row, column] = minutes if own < NEVER else shut
    return figures
