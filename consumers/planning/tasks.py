"""The tasks to plan as columns of numbers, with what each counts for when not all fit."""

import math
import struct
from datetime import date, timedelta
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from consumers.day.learning import Durations
from consumers.day.queries import midnight
from consumers.day.situation import Situation
from consumers.day.state import Opening, TaskDescription

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

_DAY = 24 * 3600.0
_ABOVE_EVERY_PRIORITY = 101
# A task that two days have left out goes before any newer one. Until then, waiting only adds to its value.
_DAYS_BEFORE_FIRST, _MOST_DAYS = 2, 365
_VALUE_PER_DAY, _MOST_VALUED_DAYS = 0.25, 8


class Tasks(NamedTuple):
    """Times are in seconds since 1970, and infinite where there is no bound."""

    names: list[str]
    descriptions: list[TaskDescription]
    nodes: NDArray[np.int64]
    minutes: Floats
    """Of service, for a worker of the usual pace."""
    opens: Floats
    closes: Floats
    grace: Floats
    """How long after `closes` it may still be begun."""
    due: Floats
    priority: Floats
    """With urgent tasks above all others."""
    load: Floats
    added: Floats
    days_carried: Floats
    promised: Flags

    @property
    def may_use_overtime(self) -> Flags:
        return self.promised | (self.priority >= _ABOVE_EVERY_PRIORITY)

    @property
    def long_waiting(self) -> Flags:
        return (self.days_carried >= _DAYS_BEFORE_FIRST) & ~self.promised

    def only(self, kept: Flags) -> "Tasks":
        if kept.all():
            return self
        rows = np.flatnonzero(kept).tolist()
        columns: list[Any] = [[c[row] for row in rows] if isinstance(c, list) else np.asarray(c)[kept] for c in self]
        return Tasks(*columns)


class TaskColumns:
    """Makes `Tasks`. Most descriptions are the same from one plan to the next, so each one's numbers are kept."""

    def __init__(self) -> None:
        self._opening: Opening | None = None
        self._rows: dict[int, tuple[TaskDescription, bytes]] = {}

    def of(
        self, situation: Situation, tasks: dict[str, TaskDescription], nodes: list[int], durations: Durations
    ) -> Tasks:
        descriptions = list(tasks.values())
        if situation.opening != self._opening or len(self._rows) > 2 * len(tasks) + 100:
            self._opening, self._rows = situation.opening, {}
        rows = self._rows
        packed = [(rows.get(id(task)) or self._row(task, situation.opening))[1] for task in descriptions]
        minutes, *columns = np.frombuffer(b"".join(packed)).reshape(-1, 9).T
        if durations.kinds:
            factors = {kind: factor.value for kind, factor in durations.kinds.items()}
            minutes = minutes * [factors.get(task.kind, 1.0) for task in descriptions]
        promised = np.minimum(columns[1], columns[3]) <= situation.horizon
        return Tasks._make([list(tasks), descriptions, np.array(nodes, np.int64), minutes, *columns, promised])

    def _row(self, task: TaskDescription, opening: Opening) -> tuple[TaskDescription, bytes]:
        due = midnight(task.due + timedelta(days=1), opening.timezone) if isinstance(task.due, date) else task.due
        grace = 60 * (opening.late_minutes if task.late_minutes is None else task.late_minutes)
        times = (*(task.window or (-math.inf, math.inf)), grace if task.window else 0, due or math.inf)
        priority, added = task.priority + _ABOVE_EVERY_PRIORITY * task.urgent, task.first_added or task.time
        numbers = struct.pack("9d", task.service_minutes, *times, priority, task.load, added, task.days_carried)
        # The description is kept too, or another could take its id.
        self._rows[id(task)] = row = (task, numbers)
        return row


def precedence(tasks: Tasks, situation: Situation) -> Floats:
    """A task outweighs any number of lower ones: by urgency, priority, promise, being on a route, and a long wait."""
    rank = 2 * _MOST_DAYS + 2.0
    level = 2 * rank * tasks.priority + rank * tasks.promised
    if (long_waiting := tasks.long_waiting).any():
        today = (m for m in situation.crew if m.last_route and m.last_route.day == situation.opening.day)
        held = {task for member in today for task in member.previous}
        on_route = np.array([task in held for task in tasks.names]) & ~tasks.promised
        level += (_MOST_DAYS + 1) * on_route + long_waiting * np.minimum(tasks.days_carried, _MOST_DAYS)
    return level


def values(tasks: Tasks, situation: Situation) -> Floats:
    """Among equals, a task counts for more with each day that it has waited, and with each day nearer its last."""
    waited = np.ceil((situation.opening.begins - np.maximum(tasks.added, tasks.opens)) / _DAY)
    days_left = np.ceil((np.minimum(tasks.due, tasks.closes) - situation.horizon) / _DAY)
    nearness = np.where(tasks.promised, 0, 1 / np.maximum(days_left, 1))
    return np.asarray(1 + _VALUE_PER_DAY * np.clip(waited, 0, _MOST_VALUED_DAYS) + nearness)
