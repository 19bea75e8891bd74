"""An urgent task is the next stop of whoever can begin it soonest, or almost as soon with less harm."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from consumers.day.crew import task_place
from consumers.day.draft import PlannedStop
from consumers.planning.eligibility import may_serve
from consumers.planning.starts import DRIVE_SCATTER, Start
from consumers.planning.tasks import Flags, Floats, Tasks
from consumers.planning.timetable import with_break
from consumers.travel import Leg, Place
from consumers.travel.times import TravelTimes

# How much later another worker may begin it, to spare a promise, or the only holder of a skill.
_FOR_A_PROMISE_SECONDS, _FOR_A_SKILL_SECONDS = 8 * 60, 5 * 60
# At a stability of 1, it stays with its worker unless another is this much sooner.
_SOONER_SECONDS = 3 * 60
# One whose appointment is further off than this is not worth standing at the door for, and is planned like any other.
_LONGEST_WAIT_SECONDS = 15 * 60


class _Candidate(NamedTuple):
    start: Start
    leg: Leg
    eta: float
    done: float


def place_urgent(tasks: Tasks, starts: list[Start], travel: TravelTimes, stability: float, scatter: float) -> Tasks:
    """Makes them fixed stops, the highest priority and then the oldest first. Returns the other tasks."""
    urgent = [(-t.priority, t.time, tasks.names[row], row) for row, t in enumerate(tasks.descriptions) if t.urgent]
    if not urgent:
        return tasks
    left, holders = (
        np.ones(len(tasks.names), np.bool_),
        Counter(s for start in starts if not start.member.silent_since for s in start.member.skills),
    )
    for *_, name, row in sorted(urgent):
        left[row] = False
        best, least = None, math.inf
        # The matrix holds the least time of each leg, so nobody further down this order can be sooner.
        for soonest, index in sorted(
            (s.ready + 60 * travel.minutes[s.node, tasks.nodes[row]].item(), k) for k, s in enumerate(starts)
        ):
            if soonest - stability * _SOONER_SECONDS > least:
                break
            if candidate := _candidate(starts[index], tasks, row, travel):
                member = candidate.start.member
                harm = _FOR_A_SKILL_SECONDS * any(holders[skill] == 1 for skill in member.skills)
                if _loses_a_promise(candidate, tasks, row, left, starts, travel):
                    harm = _FOR_A_PROMISE_SECONDS
                score = candidate.eta + harm - (name in member.previous) * (stability * _SOONER_SECONDS + 1e-3)
                if score < least:
                    best, least = candidate, score
        if best:
            _fix(best, tasks, row, travel, scatter)
        left[row] = best is None
    return tasks.only(left)


def _candidate(start: Start, tasks: Tasks, row: int, travel: TravelTimes) -> _Candidate | None:
    task = tasks.descriptions[row]
    if not may_serve(start, task) or not start.share_terms.room or task.load > start.capacity + 1e-9:
        return None
    if start.member.silent_since and not task.pinned:
        return None
    place = task_place(tasks.names[row], task)
    leg = travel.leg(start.place, place, start.ready)
    arrives = start.ready + 60 * leg.minutes
    eta = max(arrives, tasks.opens.item(row))
    done = eta + 60 * start.pace * tasks.minutes.item(row)
    if eta - arrives > _LONGEST_WAIT_SECONDS or eta > tasks.closes[row] + tasks.grace[row]:
        return None
    if start.latest_home < math.inf and _home_at(start, place, done, travel) > start.latest_home:
        return None
    return _Candidate(start, leg, eta, done)


def _home_at(start: Start, place: Place, done: float, travel: TravelTimes) -> float:
    """With the break that the worker would then still be owed."""
    home_at, owed = done + 60 * travel.leg(place, start.member.end, done).minutes, start.break_period
    return with_break(travel, owed, place, start.member.end, done)[2] if owed and home_at > owed.latest else home_at


def _loses_a_promise(
    candidate: _Candidate, tasks: Tasks, urgent: int, left: Flags, starts: Sequence[Start], travel: TravelTimes
) -> bool:
    """Among those on the worker's list and those that nobody else may serve, were they to do nothing but these."""
    start = candidate.start
    listed = {task: place for place, task in enumerate(start.member.previous)}

    def is_theirs(row: int) -> bool:
        task = tasks.descriptions[row]
        if tasks.names[row] in listed or not (task.skills or task.pinned):
            return tasks.names[row] in listed
        return may_serve(start, task) and not any(may_serve(other, task) for other in starts if other is not start)

    rows = sorted(
        filter(is_theirs, np.flatnonzero(tasks.promised & left).tolist()),
        key=lambda row: (tasks.closes[row], listed.get(tasks.names[row], 0)),
    )

    def kept(node: int, now: float, closes: Floats) -> int:
        count, end = 0, travel.nodes[start.member.end]
        for row in rows:
            begins = max(now + 60 * travel.minutes[node, tasks.nodes[row]].item(), tasks.opens[row])
            done = begins + 60 * start.pace * tasks.minutes[row]
            if begins <= closes[row] and done + 60 * travel.minutes[tasks.nodes[row], end].item() <= start.latest_home:
                count, node, now = count + 1, tasks.nodes[row], done
        return count

    # One that is late already is lost if it can no longer be visited at all.
    return any(
        kept(tasks.nodes[urgent], candidate.done, closes) < kept(start.node, start.ready, closes)
        for closes in (tasks.closes, tasks.closes + tasks.grace)
    )


def _fix(candidate: _Candidate, tasks: Tasks, row: int, travel: TravelTimes, scatter: float) -> None:
    (start, leg, eta, done), name, task = candidate, tasks.names[row], tasks.descriptions[row]
    place = task_place(name, task)
    if start.leave_at is None:
        start.leave_at = travel.latest_departure(start.place, place, eta, start.ready)
    deviation = math.hypot(start.deviation, DRIVE_SCATTER * leg.minutes)
    start.fix(PlannedStop(name, task, eta, (done - eta) / 60, deviation), leg, scatter)
    start.place, start.node, start.ready = place, tasks.nodes.item(row), done
    start.capacity, terms = max(0, start.capacity - task.load), start.share_terms
    start.share_terms = terms._replace(begun=terms.begun + terms.exact, room=terms.room - 1)
