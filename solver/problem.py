"""What the solver is asked: nodes, tasks, workers and their limits, as arrays."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

# Half the memory of float64, so that twice the rows stay in cache. Whole numbers are exact up to 2**24.
MATRIX_DTYPE = np.float32

# A time or a load may pass its limit by this much, so that rounding does not refuse an exact fit.
TOLERANCE = 1e-4

# A matrix used in place is read through only up to this many nodes: a warm re-plan cannot afford N^2.
_LARGEST_SCANNED = 256


@dataclass(frozen=True, kw_only=True, eq=False)
class Problem:
    """Tasks to share among workers and to put in order.

    N is the number of nodes, T of tasks and W of workers. A field takes whatever `numpy.asarray` takes and holds an
    array afterwards. Arrays per task are aligned with `tasks`, and one number stands for all tasks or all workers.
    An optional field is None when unused. Times are in any one unit, and an upper limit may be infinite.

    Plans are ranked by the tasks they serve (by priority, and within one those of the previous plan first), then by
    the sum of the squared shortfalls from `least`, then by travel cost plus the price of change.
    """

    cost: Any
    """N x N, from row to column, finite. Not copied when it is C-contiguous and of `MATRIX_DTYPE`."""
    tasks: Any
    """The node of each task, each at most once."""
    starts: Any
    """The node where each worker sets out."""
    ends: Any
    """The node where each worker finishes. A worker with no task still costs start -> end."""
    least: Any = None
    """The fewest tasks of each worker: met whenever possible, and otherwise as nearly and evenly as can be."""
    most: Any = None
    """The most tasks of each worker."""

    duration: Any = None
    """N x N driving times, held like `cost`. Needed by `windows`, `shifts`, `breaks` and `longest`."""
    service: Any = None
    """The time spent at each task."""
    windows: Any = None
    """T x 2: the earliest and the latest start of service."""
    shifts: Any = None
    """W x 2: the earliest departure (0 without shifts) and the latest arrival. It binds no worker who has no task."""
    breaks: Any = None
    """W x 3: the earliest start, the latest start and the length (0 for none) of each worker's break.

    It may interrupt a drive or a wait, but not a service. It is not owed by a worker who is at their end by its latest
    start, or whose shift begins after that.
    """
    longest: Any = None
    """The longest time from departure to arrival. A worker may put off departure to meet it, unless owed a break."""

    load: Any = None
    """What each task takes of a worker's capacity."""
    capacity: Any = None
    """The most load of each worker."""
    allowed: Any = None
    """W x T: whether the worker may serve the task."""
    priority: Any = None
    """When not all tasks fit, one of a higher priority is worth more than any number of lower ones."""

    handover_price: Any = None
    """Per task: paid when another worker than in the previous plan serves it."""
    first_stop_price: Any = None
    """Per worker: paid when the first task of their previous list is no longer their first."""
    reorder_price: float | None = None
    """Paid for each served task that is followed neither by its previous successor, if it had one, nor by a task that
    the previous plan lacked."""

    def __post_init__(self) -> None:
        cost = _matrix("cost", self.cost)
        fields: dict[str, Any] = {"cost": cost}
        for name in ("tasks", "starts", "ends"):
            fields[name] = _nodes(name, getattr(self, name), len(cost))
        tasks, workers = len(fields["tasks"]), len(fields["starts"])
        if len(fields["ends"]) != workers:
            raise ValueError(f"ends: {len(fields['ends'])} nodes for {workers} starts")
        if tasks and np.bincount(fields["tasks"]).max() > 1:
            raise ValueError("tasks: a node is listed twice")
        if self.duration is not None:
            fields["duration"] = cost if self.duration is self.cost else _matrix("duration", self.duration)
            if fields["duration"].shape != cost.shape:
                raise ValueError(f"duration: shape {fields['duration'].shape} is not that of cost, {cost.shape}")

        for name, shape, convert in (
            ("least", (workers,), _counts),
            ("most", (workers,), _counts),
            ("service", (tasks,), _amounts),
            ("windows", (tasks, 2), _intervals),
            ("shifts", (workers, 2), _shifts),
            ("breaks", (workers, 3), _breaks),
            ("longest", (workers,), _limits),
            ("load", (tasks,), _amounts),
            ("capacity", (workers,), _limits),
            ("allowed", (workers, tasks), _flags),
            ("priority", (tasks,), _finite),
            ("handover_price", (tasks,), _amounts),
            ("first_stop_price", (workers,), _amounts),
            ("reorder_price", (), _amounts),
        ):
            if (value := getattr(self, name)) is not None:
                fields[name] = convert(name, _shaped(name, value, shape))
        if self.reorder_price is not None:
            fields["reorder_price"] = fields["reorder_price"].item()
        for name, value in fields.items():
            object.__setattr__(self, name, value)

        if self.least is not None and self.most is not None and (self.least > self.most).any():
            raise ValueError(f"least: above most for worker {int(np.argmax(self.least > self.most))}")
        if self.timed and self.duration is None:
            raise ValueError("duration: needed by windows, shifts, breaks and longest")

    @cached_property
    def task_at(self) -> dict[int, int]:
        """For each task's node, its index in `tasks`."""
        return dict(zip(self.tasks.tolist(), range(len(self.tasks)), strict=True))

    @property
    def timed(self) -> bool:
        """Whether any limit depends on the time."""
        return not (self.windows is None and self.shifts is None and self.breaks is None and self.longest is None)


def _real(name: str, value: Any) -> NDArray[Any]:
    try:
        array = np.asarray(value)
    except ValueError:
        raise ValueError(f"{name}: its rows differ in length") from None
    if array.dtype.kind not in "biuf":
        raise ValueError(f"{name}: must hold real numbers, not {array.dtype}")
    return array


def _matrix(name: str, value: Any) -> NDArray[np.float32]:
    given = _real(name, value)
    if given.ndim != 2 or given.shape[0] != given.shape[1]:
        raise ValueError(f"{name}: must be a square matrix, not of shape {given.shape}")
    if given.dtype == MATRIX_DTYPE and given.flags.c_contiguous:
        return given if len(given) > _LARGEST_SCANNED else _checked_amounts(name, given)
    with np.errstate(over="ignore"):
        return _checked_amounts(name, np.ascontiguousarray(given, MATRIX_DTYPE))


def _checked_amounts(name: str, array: NDArray[Any]) -> NDArray[Any]:
    if array.size and not (array.min() >= 0 and array.max() < np.inf):
        raise ValueError(f"{name}: must be finite and not negative")
    return array


def _nodes(name: str, value: Any, nodes: int) -> NDArray[np.int64]:
    array = _real(name, value)
    if array.ndim != 1 or (array.size and array.dtype.kind not in "iu"):
        raise ValueError(f"{name}: must be a list of node numbers")
    if array.size and not (array.min() >= 0 and array.max() < nodes):
        raise ValueError(f"{name}: a node is outside the matrix of {nodes} nodes")
    return array.astype(np.int64)


def _shaped(name: str, value: Any, shape: tuple[int, ...]) -> NDArray[Any]:
    array = _real(name, value)
    if array.shape == shape:
        return array
    if array.ndim == 0 and len(shape) == 1:
        return np.full(shape, array)
    if array.size == 0 and 0 in shape:
        return array.reshape(shape)
    raise ValueError(f"{name}: must be of shape {shape}, not {array.shape}")


def _counts(name: str, array: NDArray[Any]) -> NDArray[np.int64]:
    if not (array >= 0).all() or (array.dtype.kind == "f" and (array != np.floor(array)).any()):
        raise ValueError(f"{name}: must be whole numbers, not negative")
    # No route is this long, and squared shortfalls of this size still add up within 64 bits.
    return np.minimum(array.astype(np.float64), 2**24).astype(np.int64)


def _amounts(name: str, array: NDArray[Any]) -> NDArray[np.float64]:
    return _checked_amounts(name, array.astype(np.float64, order="C"))


def _limits(name: str, array: NDArray[Any]) -> NDArray[np.float64]:
    if not (array >= 0).all():
        raise ValueError(f"{name}: must not be negative or NaN")
    return array.astype(np.float64)


def _finite(name: str, array: NDArray[Any]) -> NDArray[np.float64]:
    if not np.isfinite(array).all():
        raise ValueError(f"{name}: must be finite")
    return array.astype(np.float64)


def _flags(name: str, array: NDArray[Any]) -> NDArray[np.bool_]:
    if array.dtype.kind != "b" and not ((array == 0) | (array == 1)).all():
        raise ValueError(f"{name}: must be true or false")
    return np.ascontiguousarray(array, np.bool_)


def _intervals(name: str, array: NDArray[Any]) -> NDArray[np.float64]:
    sound = (array[:, 0] <= array[:, 1]) & (array[:, 0] < np.inf)
    if not sound.all():
        raise ValueError(f"{name}: row {int(np.argmin(sound))} ends before it starts, never starts, or is NaN")
    return array.astype(np.float64, order="C")


def _shifts(name: str, array: NDArray[Any]) -> NDArray[np.float64]:
    _finite(name, array[:, 0])
    return _intervals(name, array)


def _breaks(name: str, array: NDArray[Any]) -> NDArray[np.float64]:
    _checked_amounts(name, array[:, 2])
    return _intervals(name, array)
