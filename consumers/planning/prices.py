"""What the search pays beside driving. No published cost includes any of it."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from itertools import repeat
from typing import Any

import numpy as np

from consumers.day.situation import Situation
from consumers.planning.starts import DRIVE_SCATTER, Start
from consumers.planning.tasks import Floats, Tasks
from consumers.travel.times import TravelTimes

# The prices of change at a stability of 1, in mean legs of the published plan, so that they suit a town centre and a
# county alike. A hand-over costs the more the nearer its stop is: the second price halves with each hour ahead.
HANDOVER, NEAR_HANDOVER = 0.2, 0.3
# Prices of time move with every report, so where they are in use, it takes more to make a hand-over worth while.
TIMED_HANDOVER = 2.2
# On a full day each report changes what fits, and fitting in one more ordinary task could rearrange every list.
MOST_HANDOVERS = 1
# What a silent worker has done is unknown, and whatever is rearranged meanwhile will be again when they report.
WHILE_SILENT = 2.0
FIRST_STOP = 0.10
REORDER = 0.02
_SHORTEST_MEAN_LEG = 0.2

# The prices of time, in units of cost: one is a km in clear traffic.
RISK, SHIFT_RISK = 20.0, 4.0
"""For no slack at all before the end of a window, and of a shift."""
SLACK_MINUTES, SLACK_DEVIATIONS = 6.0, 3.0
"""The slack that is wanted at a margin of 1."""
OVERTIME = 1.0
OVERDUE = 0.1
DELAY = 0.0015
"""For each minute of overtime, past a window or a due time, and of driving or waiting before an any-time task."""
# Work that has waited for days goes early, or the day's overruns would leave it out once more.
_LONG_WAITING_DELAY = 3
_SILENT = 1000.0


def of_change(situation: Situation, tasks: Tasks, time_priced: bool) -> dict[str, Any]:
    planned = sum(len(member.previous) for member in situation.crew)
    if not planned or not situation.stability:
        return {}
    unit = situation.stability * max(situation.planned_cost / (planned + len(situation.crew)), _SHORTEST_MEAN_LEG)
    if any(member.silent_since for member in situation.crew):
        unit *= WHILE_SILENT
    etas: dict[str, float] = {}
    for route in filter(None, (member.last_route for member in situation.crew)):
        etas.update(zip(route.tasks, route.etas, strict=True))
    planned_for = np.fromiter(map(etas.get, tasks.names, repeat(math.inf)), np.float64, len(tasks.names))
    hours_ahead = np.maximum(planned_for - situation.clock, 0) / 3600
    return {
        "handover_price": unit * (TIMED_HANDOVER if time_priced else 1) * (HANDOVER + NEAR_HANDOVER * 0.5**hours_ahead),
        "most_handovers": np.where(
            (tasks.priority > 0) | tasks.promised | tasks.long_waiting, math.inf, MOST_HANDOVERS
        ),
        "first_stop_price": unit * FIRST_STOP,
        "reorder_price": unit * REORDER,
    }


def of_silence(tasks: Tasks, starts: Sequence[Start]) -> dict[str, Any]:
    """A silent worker keeps a promise or an urgent task only where nobody else can take it."""
    held = [task for start in starts if start.member.silent_since for task in start.member.previous]
    return {"keeping_price": _SILENT * (np.isin(tasks.names, held) & tasks.may_use_overtime)} if held else {}


def of_time(
    situation: Situation, tasks: Tasks, starts: Sequence[Start], travel: TravelTimes, scatter: float
) -> dict[str, Any]:
    return (
        _risk(situation, tasks, starts, travel, scatter) | _delay(situation, tasks, starts) | _overdue(situation, tasks)
    )


def _risk(
    situation: Situation, tasks: Tasks, starts: Sequence[Start], travel: TravelTimes, scatter: float
) -> dict[str, Any]:
    margin, appointments = situation.opening.margin, tasks.closes <= situation.horizon
    room = [max(0, start.shift_end - start.ready) / 60 for start in starts]
    # With more work than there is time for, every shift is filled whatever its slack is worth.
    shifts_matter = min(room) < math.inf and tasks.minutes.sum() < sum(room)
    if not margin or not (appointments.any() or shifts_matter):
        return {}
    lost_after = np.where(tasks.promised, np.minimum(tasks.closes, _last_chance(tasks, starts, travel)), math.inf)
    return {
        "risk_price": RISK * (lost_after < math.inf),
        "risk_until": (lost_after - situation.clock) / 60,
        "shift_risk_price": SHIFT_RISK,
        "slack_time": margin * SLACK_MINUTES,
        "slack_deviations": margin * SLACK_DEVIATIONS,
        "service_deviation": scatter * tasks.minutes,
        "start_deviation": [start.deviation for start in starts],
        "drive_deviation": DRIVE_SCATTER,
    }


def _last_chance(tasks: Tasks, starts: Sequence[Start], travel: TravelTimes) -> Floats:
    """When each task must be begun for the worker who stays longest to be home in time."""
    last = max(starts, key=lambda start: start.latest_home)
    periods, end = travel.periods, travel.nodes[last.member.end]
    minutes = periods.minutes[periods.layer[bisect_left(periods.ends, last.shift_end)]] if periods else travel.minutes
    return np.asarray(last.latest_home - 60 * (tasks.minutes + minutes[tasks.nodes, end]))


def _delay(situation: Situation, tasks: Tasks, starts: Sequence[Start]) -> dict[str, Any]:
    """Idle time is of use only later in the day, so where anyone may wait, work pays for every minute it is put off."""
    clock, balance = situation.clock, situation.opening.balance
    any_time = tasks.opens <= max(clock, min(start.ready for start in starts))
    paused = any(start.member.pause[1] > clock for start in starts) and balance == "time"
    if not situation.opening.stability or not any_time.any() or (any_time.all() and not paused):
        return {}
    # By its length, or short tasks would always go first.
    price = DELAY * tasks.minutes * np.where(tasks.long_waiting, _LONG_WAITING_DELAY, 1)
    if balance == "off":
        # Counting the service of earlier tasks would share the work out.
        return {"delay_price": price * any_time}
    free_from = [clock if balance == "time" else max(clock, start.member.pause[1]) for start in starts]
    behind = [
        (start.ready - max(free, start.member.shift[0])) / 60 for start, free in zip(starts, free_from, strict=True)
    ]
    return {"delay_price": price, "service_delays": True, "start_delay": behind}


def _overdue(situation: Situation, tasks: Tasks) -> dict[str, Any]:
    """A due time still ahead today draws its task forward, and a late appointment is as little late as can be."""
    finish_by = np.where((situation.clock < tasks.due) & (tasks.due < situation.horizon), tasks.due, math.inf)
    due = np.minimum(finish_by - 60 * tasks.minutes, np.where(tasks.grace > 0, tasks.closes, math.inf))
    return {"due": (due - situation.clock) / 60, "overdue_price": OVERDUE} if (due < math.inf).any() else {}
