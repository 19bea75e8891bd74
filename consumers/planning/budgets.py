"""How long each kind of search runs."""

from collections.abc import Callable

from solver import WORK_PER_MS, Budget

BudgetRule = Callable[[int, int], Budget]
"""The budget for a number of tasks, and for how many of them are new or changed."""

LARGE_PLAN = 200
"""In tasks."""


def repeatable(tasks: int, changed: int) -> Budget:
    """Bounded by work alone. No longer search follows, so it is more thorough than `prompt`."""
    return Budget(work=round(WORK_PER_MS * (min(6 + 0.2 * tasks, 60) + min(2.0 * changed, 2000))))


def prompt(tasks: int, changed: int) -> Budget:
    """What an event waits for. The idle search takes it from there."""
    return _timed(min(1 + 0.03 * tasks, 30), changed)


def brisk(tasks: int, changed: int) -> Budget:
    """For a large plan, only enough to fit the change in. The idle search must then begin with a `prompt` one."""
    return _timed(1.5, changed) if tasks > LARGE_PLAN else prompt(tasks, changed)


def _timed(milliseconds: float, changed: int) -> Budget:
    """Work is the usual limit. The clock only matters on an overloaded machine."""
    milliseconds += min(0.5 * changed, 400)
    return Budget(seconds=3 * milliseconds / 1000, work=round(WORK_PER_MS * milliseconds))


def thorough(tasks: int, changed: int) -> Budget:
    """One round of the idle search."""
    return Budget(work=round(WORK_PER_MS * min(10 + 2 * tasks, 3000)))
