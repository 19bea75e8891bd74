"""How long tasks really take: the booked time, times a factor for the task's kind, times one for its worker."""

import math
from collections import Counter
from collections.abc import Hashable, Sequence
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from consumers.day.state import Sample, TaskDescription

SAMPLES_KEPT_SECONDS = 30 * 24 * 3600.0
_KEPT_PER_KIND, _KEPT_PER_WORKER, _MOST_KEPT = 60, 40, 4000
_FEWEST_SAMPLES = 4

# All of these are standard deviations of the logarithm of a time. Before any report: how much one task's time
# scatters, and how much kinds and workers differ. Samples that scatter more must be more numerous to move a factor.
_USUAL_SCATTER, _KINDS_DIFFER, _WORKERS_DIFFER = 0.3, 0.4, 0.2
_LEAST_SCATTER = 0.15
_OUTLIER_DEVIATIONS = 3.5

Floats = NDArray[np.float64]
Name = TypeVar("Name", bound=Hashable)


class Factor(NamedTuple):
    value: float
    samples: int
    booked_minutes: float
    """The mean of those samples."""


class Durations(NamedTuple):
    kinds: dict[str | None, Factor]
    workers: dict[str, Factor]
    scatter: float
    """The standard deviation of a task's time, as a share of it."""

    def minutes(self, description: TaskDescription) -> float:
        """For a worker of the usual pace."""
        factor = self.kinds.get(description.kind)
        return description.service_minutes * factor.value if factor else description.service_minutes

    def pace(self, worker: str) -> float:
        return self.workers[worker].value if worker in self.workers else 1.0


AS_BOOKED = Durations({}, {}, _USUAL_SCATTER)


def learn(samples: Sequence[Sample]) -> Durations:
    if len(samples) < _FEWEST_SAMPLES:
        return AS_BOOKED
    _, _, kinds, workers, booked, minutes = zip(*samples, strict=True)
    (kind_names, kind), (worker_names, worker) = _numbered(kinds), _numbered(workers)
    ratio = np.log(np.array(minutes) / booked)

    # Medians find the outliers, which a mean would follow.
    residual = ratio - _medians(ratio, kind)[kind]
    residual -= _medians(residual, worker)[worker]
    spread = max(1.4826 * float(np.median(np.abs(residual))), _LEAST_SCATTER)
    kept = np.abs(residual) <= _OUTLIER_DEVIATIONS * spread

    of_worker, variance = np.zeros(len(worker_names)), _USUAL_SCATTER**2
    for _ in range(5):
        of_kind = _effects(ratio - of_worker[worker], kind, kept, variance / _KINDS_DIFFER**2)
        of_worker = _effects(ratio - of_kind[kind], worker, kept, variance / _WORKERS_DIFFER**2)
        # What all workers have in common belongs to the kinds.
        of_worker -= np.average(of_worker[worker], weights=kept + 1e-9)
        residual = (ratio - of_kind[kind] - of_worker[worker])[kept]
        variance = (residual @ residual + _USUAL_SCATTER**2) / (len(residual) + 1)
    # The mean of a skewed time lies above the mean of its logarithm.
    skew = float(np.var(residual)) / 2 if len(residual) else 0.0
    scatter = math.sqrt((variance * len(residual) + 10 * _USUAL_SCATTER**2) / (len(residual) + 10))
    return Durations(
        _factors(kind_names, of_kind + skew, kind, kept, booked),
        _factors(worker_names, of_worker, worker, kept, booked),
        max(scatter, _LEAST_SCATTER),
    )


def recent(samples: Sequence[Sample], clock: float) -> tuple[Sample, ...]:
    """The latest of each kind and of each worker, within the time for which samples are kept."""
    kinds, workers, kept = Counter[str | None](), Counter[str](), []
    for sample in reversed(samples):
        kinds[sample.kind] += 1
        workers[sample.worker] += 1
        wanted = kinds[sample.kind] <= _KEPT_PER_KIND or workers[sample.worker] <= _KEPT_PER_WORKER
        if wanted and sample.time > clock - SAMPLES_KEPT_SECONDS:
            kept.append(sample)
    return tuple(reversed(kept[:_MOST_KEPT]))


def _numbered(names: Sequence[Name]) -> tuple[list[Name], NDArray[np.intp]]:
    numbers = {name: number for number, name in enumerate(dict.fromkeys(names))}
    return list(numbers), np.array([numbers[name] for name in names])


def _medians(values: Floats, group: NDArray[np.intp]) -> Floats:
    """Of each group; 0 for one with too few samples."""
    counts, ordered = np.bincount(group), values[np.lexsort((values, group))]
    first = np.cumsum(counts) - counts
    middle = (ordered[first + (counts - 1) // 2] + ordered[first + counts // 2]) / 2
    return np.where(counts >= _FEWEST_SAMPLES, middle, 0.0)


def _effects(values: Floats, group: NDArray[np.intp], kept: NDArray[np.bool_], doubt: float) -> Floats:
    """Each group's mean, drawn toward 0 as if by `doubt` further samples that were as booked."""
    counts = np.bincount(group, kept)
    return np.where(counts >= _FEWEST_SAMPLES, np.bincount(group, values * kept) / (counts + doubt), 0.0)


def _factors(
    names: list[Name], effects: Floats, group: NDArray[np.intp], kept: NDArray[np.bool_], booked: Sequence[float]
) -> dict[Name, Factor]:
    counts, totals = np.bincount(group, kept).tolist(), np.bincount(group, kept * booked).tolist()
    return {
        name: Factor(round(math.exp(effect), 3), round(count), total / count)
        for name, effect, count, total in zip(names, effects.tolist(), counts, totals, strict=True)
        if count >= _FEWEST_SAMPLES
    }
