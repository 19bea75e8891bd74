"""Sums up who may serve what, so that the search can tell at a glance which workers and tasks are alike."""

import numpy as np
from numpy.typing import NDArray

_BITS = 63


def worker_kinds(allowed: NDArray[np.bool_]) -> NDArray[np.int64]:
    """A number for each worker, which those share who may serve the same tasks."""
    numbers: dict[bytes, int] = {}
    return np.array([numbers.setdefault(row.tobytes(), len(numbers)) for row in np.packbits(allowed, axis=1)])


def served_by(allowed: NDArray[np.bool_]) -> NDArray[np.int64]:
    """For each task, a bit for each kind of worker who may serve it. Where kinds are many, several share a bit."""
    kinds, workers = np.unique(worker_kinds(allowed), return_index=True)
    return np.asarray(np.bitwise_or.reduce(allowed[workers] << (kinds % _BITS)[:, None]))
