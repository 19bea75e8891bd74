"""What the solver is asked: nodes, tasks, workers and their limits, as arrays."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

import solver.arrays as arrays
from solver.arrays import MATRIX_DTYPE

# A time or a load may pass its limit by this much, so that rounding does not refuse an exact fit.
TOLERANCE = 1e-4

# A late task counts this many steps, and up to `GRACE_STEPS` more as it uses up its grace. So one task that is late by
# all of its grace is better than two that are barely late.
LATE_STEPS, GRACE_STEPS = 12, 6

_TASK_AMOUNTS = (
    "keeping_price",
    "visit_price",
    "grace",
    "risk_price",
    "service_deviation",
    "delay_price",
    "overdue_price",
)
_WORKER_AMOUNTS = ("pace", "overtime", "start_deviation", "start_delay", "balance_price")
_NUMBERS = (
    *("reorder_price", "walking_cost", "overtime_price", "shift_risk_price", "slack_time", "slack_deviations"),
    *("drive_deviation", "waiting_price", "balance_limit"),
)
_TIME_PRICING = (
    *("periods", "pace", "grace", "overtime", "risk_price", "shift_risk_price"),
    *("delay_price", "waiting_price", "due", "work_target"),
)


class Periods(NamedTuple):
    """Traffic that changes over the day. A drive that lasts into the next period goes on at that period's speed."""

    ends: Any
    """When each period but the last ends, in rising order."""
    layer: Any
    """For each period, the index of its matrices."""
    cost: Any
    duration: Any
    """Layers x N x N, both. `Problem.cost` and `Problem.duration` hold the least of them for each leg."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Problem:
    """Tasks to share among workers and to put in order.

    N is the number of nodes, T of tasks and W of workers. A field takes whatever `numpy.asarray` takes and holds an
    array afterwards. Arrays per task are aligned with `tasks`, and one number stands for all tasks or all workers.
    An optional field is None when unused. Times are in any one unit, and an upper limit may be infinite.

    Plans are ranked by the tasks they serve (by priority, and within one those of the previous plan first), then by
    the squared deviations from `least` and `ceiling`, then by travel cost plus every price. Being on time ranks below
    serving a task of the late task's priority, and above serving any of a lower one.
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
    ceiling: Any = None
    """The most tasks of each worker's share: passed only to serve more or on time, and then as evenly as can be."""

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
    value: Any = None
    """What serving each task is worth beside others of its priority; 1 without it."""

    handover_price: Any = None
    """Per task: paid when another worker than in the previous plan serves it."""
    most_handovers: Any = None
    """Per task, once left out: the most priced hand-overs that serving it may add. The exact method ignores it."""
    keeping_price: Any = None
    """Per task: paid when the same worker as in the previous plan serves it."""
    first_stop_price: Any = None
    """Per worker: paid when the first task of their previous list is no longer their first."""
    reorder_price: float | None = None
    """Paid for each served task that is followed neither by its previous successor, if it had one, nor by a task that
    the previous plan lacked."""

    visit_price: Any = None
    """Per task: paid when the leg to it costs more than `walking_cost`. It keeps neighbours on one visit."""
    walking_cost: float = 0.0

    # With any field from here on, the search follows each route's clock stop by stop, which is several times slower.
    periods: Periods | None = None
    pace: Any = None
    """Per worker: their service times, as a multiple of `service`."""
    grace: Any = None
    """Per task: how long after its window it may still be begun, late."""
    overtime: Any = None
    """Per worker: how long after their shift they may arrive, if all their tasks since they last waited may use it."""
    may_use_overtime: Any = None
    """Per task. Without it, all may."""
    overtime_price: float | None = None
    """For each unit of time after the shift."""
    late_breaks: bool = False
    """Whether a break may come right after a task that, even alone, fits neither before nor after it."""

    risk_price: Any = None
    """Per task: paid in full for no slack before the window's end, and falling as a square to 0 at the wanted slack."""
    risk_until: Any = None
    """Per task: the time up to which its slack is measured, if not the window's end."""
    shift_risk_price: float | None = None
    """The same, before the end of a shift."""
    slack_time: float = 0.0
    slack_deviations: float = 0.0
    """The wanted slack is `slack_time` and this many standard deviations of the arrival."""
    service_deviation: Any = None
    """Per task: the standard deviation of its service."""
    start_deviation: Any = None
    """Per worker: that of their departure."""
    drive_deviation: float = 0.0
    """That of a drive, as a share of it. Variances add up along a route, and a wait takes half its length off."""

    delay_price: Any = None
    """Per task: for each unit of time that its worker spends driving or waiting before it."""
    service_delays: bool = False
    """Whether the service of earlier tasks counts too."""
    start_delay: Any = None
    """Per worker: how much of that there is before they set out."""
    waiting_price: float | None = None
    """For each unit of waiting at doors that setting out later cannot take away."""
    due: Any = None
    overdue_price: Any = None
    """Per task, both: the price of each unit of time by which its service begins after `due`."""

    work_target: Any = None
    """Per worker: the driving and service that they should have."""
    balance_price: Any = None
    """Per worker: times the square of their deviation from `work_target`."""
    balance_limit: float = np.inf
    """Beyond a deviation of this much, the price grows in a straight line."""

    def __post_init__(self) -> None:
        cost = arrays.matrix("cost", self.cost)
        fields: dict[str, Any] = {"cost": cost}
        for name in ("tasks", "starts", "ends"):
            fields[name] = arrays.nodes(name, getattr(self, name), len(cost))
        tasks, workers = len(fields["tasks"]), len(fields["starts"])
        if len(fields["ends"]) != workers:
            raise ValueError(f"ends: {len(fields['ends'])} nodes for {workers} starts")
        if tasks and np.bincount(fields["tasks"]).max() > 1:
            raise ValueError("tasks: a node is listed twice")
        if self.duration is not None:
            fields["duration"] = cost if self.duration is self.cost else arrays.matrix("duration", self.duration)
            if fields["duration"].shape != cost.shape:
                raise ValueError(f"duration: shape {fields['duration'].shape} is not that of cost, {cost.shape}")

        for name, shape, convert in (
            ("least", (workers,), arrays.counts),
            ("most", (workers,), arrays.counts),
            ("ceiling", (workers,), arrays.counts),
            ("service", (tasks,), arrays.amounts),
            ("windows", (tasks, 2), arrays.intervals),
            ("shifts", (workers, 2), arrays.shifts),
            ("breaks", (workers, 3), arrays.breaks),
            ("longest", (workers,), arrays.limits),
            ("load", (tasks,), arrays.amounts),
            ("capacity", (workers,), arrays.limits),
            ("allowed", (workers, tasks), arrays.flags),
            ("priority", (tasks,), arrays.finite),
            ("handover_price", (tasks,), arrays.amounts),
            ("first_stop_price", (workers,), arrays.amounts),
            ("most_handovers", (tasks,), arrays.limits),
            ("value", (tasks,), arrays.amounts),
            ("may_use_overtime", (tasks,), arrays.flags),
            ("due", (tasks,), arrays.times),
            ("risk_until", (tasks,), arrays.times),
            ("work_target", (workers,), arrays.finite),
            *((name, (tasks,), arrays.amounts) for name in _TASK_AMOUNTS),
            *((name, (workers,), arrays.amounts) for name in _WORKER_AMOUNTS),
        ):
            if (value := getattr(self, name)) is not None:
                fields[name] = convert(name, arrays.shaped(name, value, shape))
        for name in _NUMBERS:
            if (value := getattr(self, name)) is not None and not (type(value) is float and 0 <= value < np.inf):
                convert = arrays.limits if name == "balance_limit" else arrays.amounts
                fields[name] = convert(name, arrays.shaped(name, value, ())).item()
        if self.periods is not None:
            fields["periods"] = _periods(self.periods, len(cost))
        for name, value in fields.items():
            object.__setattr__(self, name, value)

        if self.least is not None and self.most is not None and (self.least > self.most).any():
            raise ValueError(f"least: above most for worker {int(np.argmax(self.least > self.most))}")
        if self.least is not None and self.ceiling is not None and (self.least > self.ceiling).any():
            raise ValueError(f"least: above ceiling for worker {int(np.argmax(self.least > self.ceiling))}")
        if self.timed and self.duration is None:
            raise ValueError("duration: needed by windows, shifts, breaks and longest, and by every price of time")
        if self.longest is not None and self.periods is not None:
            raise ValueError("longest: cannot be used with periods")
        for one, other in (("due", "overdue_price"), ("work_target", "balance_price")):
            if (getattr(self, one) is None) != (getattr(self, other) is None):
                raise ValueError(f"{one}: goes together with {other}")

    @cached_property
    def task_at(self) -> dict[int, int]:
        """For each task's node, its index in `tasks`."""
        return dict(zip(self.tasks.tolist(), range(len(self.tasks)), strict=True))

    @cached_property
    def time_priced(self) -> bool:
        """Whether any price, speed or soft limit depends on the time."""
        return self.late_breaks or any(getattr(self, name) is not None for name in _TIME_PRICING)

    @property
    def timed(self) -> bool:
        """Whether anything depends on the time."""
        limited = not (self.windows is None and self.shifts is None and self.breaks is None and self.longest is None)
        return limited or self.time_priced


def _periods(given: Periods, nodes: int) -> Periods:
    ends, layer = (
        arrays.finite("periods.ends", arrays.real("periods.ends", given.ends)),
        arrays.real("periods.layer", given.layer),
    )
    cost, duration = (np.ascontiguousarray(arrays.real("periods", matrices), MATRIX_DTYPE) for matrices in given[2:])
    if cost.shape != duration.shape or cost.shape[1:] != (nodes, nodes):
        raise ValueError(f"periods: cost and duration must both be of shape (layers, {nodes}, {nodes})")
    if ends.ndim != 1 or (np.diff(ends) < 0).any():
        raise ValueError("periods.ends: must be a list in rising order")
    if (
        layer.shape != (len(ends) + 1,)
        or layer.dtype.kind not in "iu"
        or not 0 <= layer.min() <= layer.max() < len(cost)
    ):
        raise ValueError(f"periods.layer: must name one of the {len(cost)} layers for each of {len(ends) + 1} periods")
    if nodes <= arrays.LARGEST_SCANNED:
        arrays.checked_amounts("periods.cost", cost)
        arrays.checked_amounts("periods.duration", duration)
    return Periods(ends, layer.astype(np.int64), cost, duration)
