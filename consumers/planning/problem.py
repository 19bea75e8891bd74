"""A situation in the solver's terms. Its times are minutes from the depot's clock."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from consumers.day.crew import task_place
from consumers.day.shares import ShareTerms, share_out
from consumers.day.situation import Situation
from consumers.planning import prices
from consumers.planning.starts import Start
from consumers.planning.tasks import Flags, Tasks, precedence, values
from consumers.planning.timetable import Overrun
from consumers.planning.working_time import balance
from consumers.travel import Place
from consumers.travel.geo import distance_km
from consumers.travel.times import TravelTimes
from solver import Periods, Plan, Problem, schedule

# A worker who has moved less than this since the last search is not worth another.
_WORTH_A_SEARCH_KM = 0.1
_MOST_TIGHTENINGS = 3


def start_key(worker: str) -> Hashable:
    return ("start", worker)


def places_of(situation: Situation, travel: TravelTimes) -> dict[Hashable, Place]:
    """Those of the crew, and of the tasks that a road leads to.

    A task's key is its id. Workers who end at one place share its node.
    """
    places: dict[Hashable, Place] = {}
    known, closures = travel.places, bool(situation.forecast.closures)
    for task, description in situation.tasks.items():
        if (old := known.get(task)) and old.point is description.location and not closures:
            places[task] = old
        elif travel.reaches(new := task_place(task, description)):
            places[task] = new
    for member in situation.crew:
        old, new = known.get(key := start_key(member.worker)), member.start
        places[key] = old if old and _is_about(old, new) else new
        places[member.end] = member.end
    return places


def _is_about(old: Place, new: Place) -> bool:
    return old.name is None and new.name is None and distance_km(old.point, new.point) < _WORTH_A_SEARCH_KM


def problem_of(
    situation: Situation,
    tasks: Tasks,
    starts: Sequence[Start],
    allowed: Flags | None,
    travel: TravelTimes,
    scatter: float,
    visits: dict[str, Any],
) -> Problem:
    """A rule that nothing uses is left out, since each slows the search."""
    opening = situation.opening
    counts = share_out(len(tasks.names), [_share_terms(start, tasks) for start in starts], opening.balance == "strict")
    levels, worth = precedence(tasks, situation), values(tasks, situation)
    loaded = any(start.capacity < math.inf for start in starts) and tasks.load.any()
    time_prices = prices.of_time(situation, tasks, starts, travel, scatter)
    if opening.balance == "time":
        time_prices |= balance(situation, tasks, starts, travel)
    return Problem(
        cost=travel.cost,
        duration=travel.minutes,
        tasks=tasks.nodes,
        service=tasks.minutes,
        starts=[start.node for start in starts],
        ends=[travel.nodes[start.member.end] for start in starts],
        least=[floor for floor, _ in counts],
        ceiling=[ceiling for _, ceiling in counts],
        most=[start.share_terms.room for start in starts],
        allowed=allowed,
        priority=levels if np.ptp(levels) else None,
        value=worth if np.ptp(worth) else None,
        load=tasks.load if loaded else None,
        capacity=[start.capacity for start in starts] if loaded else None,
        **_times(situation.clock, tasks, starts, travel, bool(time_prices)),
        **time_prices,
        **prices.of_change(situation, tasks),
        **prices.of_silence(tasks, starts),
        **visits,
    )


def _share_terms(start: Start, tasks: Tasks) -> ShareTerms:
    """A silent worker's share is at most what they hold that is not promised."""
    if not start.member.silent_since:
        return start.share_terms
    kept = np.isin(tasks.names, start.member.previous) & ~tasks.may_use_overtime
    return start.share_terms._replace(room=min(start.share_terms.room, int(kept.sum())))


def _times(clock: float, tasks: Tasks, starts: Sequence[Start], travel: TravelTimes, priced: bool) -> dict[str, Any]:
    windowed, breaks = (tasks.opens > -math.inf).any(), any(start.break_period for start in starts)
    ending = any(start.shift_end < math.inf for start in starts)
    if not (windowed or breaks or ending or priced or travel.periods):
        return {}

    def minutes(times: Any) -> Any:
        return (np.array(times) - clock) / 60

    times = {"shifts": minutes([(start.ready, max(start.ready, start.shift_end)) for start in starts])}
    if windowed:
        times["windows"] = minutes([np.where(tasks.opens > -math.inf, tasks.opens, clock), tasks.closes]).T
    if tasks.grace.any():
        times["grace"] = tasks.grace / 60
    if breaks:
        owed = [start.break_period or (clock, clock, 0) for start in starts]
        times["breaks"] = (np.array(owed) - (clock, clock, 0)) / 60
        times["late_breaks"] = True
    if ending and any(start.member.overtime for start in starts) and tasks.may_use_overtime.any():
        left = [min(start.member.overtime, max(0, start.latest_home - start.ready)) / 60 for start in starts]
        times |= {"overtime": left, "may_use_overtime": tasks.may_use_overtime, "overtime_price": prices.OVERTIME}
    if any(start.pace != 1 for start in starts):
        times["pace"] = [start.pace for start in starts]
    if periods := travel.periods:
        times["periods"] = Periods(minutes(periods.ends), *periods[1:])
    return times


def tightened(problem: Problem, plan: Plan, overruns: dict[int, Overrun], attempt: int) -> Problem:
    """Has each of these workers come sooner by as much as they overran. Failing that, they may not have the task."""
    windows, shifts = None if problem.windows is None else problem.windows.copy(), problem.shifts.copy()
    shape = (len(problem.starts), len(problem.tasks))
    allowed = np.ones(shape, np.bool_) if problem.allowed is None else problem.allowed.copy()
    for worker, (stop, seconds) in overruns.items():
        route, times = plan.routes[worker], schedule(problem, worker, plan.routes[worker])
        row, at_end = problem.task_at[route[min(stop, len(route) - 1)]], stop == len(route)
        limits = shifts[worker] if at_end or windows is None else windows[row]
        limit = min(limits[1], [*times.starts, times.end][stop]) - (seconds + 1) / 60
        if attempt < _MOST_TIGHTENINGS and limit >= limits[0]:
            limits[1] = limit
        else:
            allowed[worker, row] = False
    return replace(problem, windows=windows, shifts=shifts, allowed=allowed)
