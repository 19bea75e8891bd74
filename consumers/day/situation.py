"""What is to be planned now: a frozen view of a depot, safe to hand to another thread."""

import math
from collections.abc import Set
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import NamedTuple
from zoneinfo import ZoneInfo

from consumers.day import queries, traffic
from consumers.day.crew import CrewMember, member_of
from consumers.day.digest import digest
from consumers.day.state import Depot, Opening, Sample, Sharing, TaskDescription, TaskStage
from consumers.travel.forecast import Forecast
from consumers.travel.geo import location_error, surely_within
from schemas.limits import Limits
from schemas.messages import Reason


class Unassigned(NamedTuple):
    reason: Reason
    detail: str | None = None


@dataclass(frozen=True)
class Situation:
    seq: int
    clock: float
    opening: Opening
    horizon: float
    """Where later days begin."""
    forecast: Forecast
    samples: tuple[Sample, ...]
    """Empty where the depot does not learn."""
    crew: tuple[CrewMember, ...]
    tasks: dict[str, TaskDescription]
    """The tasks to plan."""
    unplannable: dict[str, Unassigned]
    """Open tasks that no plan can hold now."""
    left_out: Set[str]
    """The tasks that the published plan has on no route."""
    sharing: Sharing
    stability: float
    planned_cost: float
    next_change: float | None
    """When the clock alone will next change this situation."""


def situation_of(depot: Depot, limits: Limits) -> Situation | None:
    """None until the depot's first day opens."""
    opening = depot.opening
    if opening is None:
        return None
    present = [name for name, worker in depot.workers.items() if queries.is_present(depot, worker)]
    crew = sorted(present) if queries.is_open(depot) else []
    horizon = _horizon(depot, opening, crew)
    tasks, unplannable = _open_tasks(depot, opening, horizon, limits)
    underway = {name: task for name in crew if (task := queries.started_task(depot, name)) in tasks and task}
    for task in underway.values():
        del tasks[task]
    members = [member_of(depot, name, underway.get(name), tasks, limits) for name in crew]
    sharing = _sharing(depot, opening, members, len(tasks))
    if sharing != depot.sharing:
        members = [
            m if m.share_terms.exact else m._replace(share_terms=m.share_terms._replace(begun=0)) for m in members
        ]
    departures = [member.underway.departed for member in members if member.underway and not member.underway.arrived]
    return Situation(
        seq=depot.applied,
        clock=depot.clock,
        opening=opening,
        horizon=horizon,
        forecast=traffic.forecast_of(depot, min([depot.clock, *departures])),
        samples=depot.samples if opening.learn else (),
        crew=tuple(members),
        tasks=tasks,
        unplannable=unplannable,
        left_out=depot.unassigned.keys(),
        sharing=sharing,
        stability=0 if _is_backlog(depot, opening, members, tasks) else opening.stability,
        planned_cost=depot.planned_cost,
        next_change=_next_change(depot),
    )


def _horizon(depot: Depot, opening: Opening, crew: list[str]) -> float:
    """Where later days begin: at the coming midnight, or when the last shift ends if that is after it."""
    zone = ZoneInfo(opening.timezone)
    today = max(opening.day, datetime.fromtimestamp(depot.clock, zone).date())
    shifts = [profile.shift[1] for name in crew if (profile := depot.workers[name].profile) and profile.shift]
    return max([queries.midnight(today + timedelta(days=1), opening.timezone), *shifts])


def _open_tasks(
    depot: Depot, opening: Opening, horizon: float, limits: Limits
) -> tuple[dict[str, TaskDescription], dict[str, Unassigned]]:
    tasks: dict[str, TaskDescription] = {}
    unplannable: dict[str, Unassigned] = {}
    closed, home, reach_km = not queries.is_open(depot), opening.location, limits.max_distance_km
    (home_x, home_y, home_geo), near = home, surely_within(home, reach_km)
    for name, task in depot.tasks.items():
        description, status = task.description, task.status
        if description is None or status.final:
            continue
        given_up = begun = False
        if status.retry_after is not None:
            description = _for_retry(description, status.retry_after, depot.clock)
        elif status.worker is not None:
            given_up = status.stage == TaskStage.FAILED and status.time >= opening.begins
            begun = queries.started_task(depot, status.worker) == name
        # Admission cannot check a task that comes before its depot's location does.
        x, y, geo = description.location
        far = geo != home_geo or abs(x - home_x) + abs(y - home_y) > near
        if far and (cause := location_error(description.location, home, reach_km)):
            unplannable[name] = Unassigned("unreachable", f"location {cause}")
        elif closed or given_up or (description.window and description.window[0] >= horizon and not begun):
            unplannable[name] = Unassigned("later_day")
        else:
            tasks[name] = description
    return tasks, unplannable


def _for_retry(description: TaskDescription, retry_after: float, clock: float) -> TaskDescription:
    """A retry is an appointment that has no end, unless it falls within the one that the task has."""
    if description.window and retry_after <= description.window[1]:
        return description._replace(window=(max(retry_after, description.window[0]), description.window[1]))
    return description._replace(window=(retry_after, math.inf) if retry_after > clock else None)


def _is_backlog(depot: Depot, opening: Opening, members: list[CrewMember], tasks: dict[str, TaskDescription]) -> bool:
    """Whether tasks from before the opening are still coming in, and work has not begun.

    Had they come before it, they would have been planned together, with no earlier plan to keep to.
    """
    # The newest tasks come last.
    if any(description.time >= opening.time for description in reversed(tasks.values())):
        return False
    if any(member.underway or depot.workers[member.worker].visits for member in members):
        return False
    return bool(tasks.keys() - depot.unassigned.keys() - {task for member in members for task in member.previous})


def _sharing(depot: Depot, opening: Opening, members: list[CrewMember], tasks: int) -> Sharing:
    """Shares afresh when the crew has changed, or someone has run out while others have tasks to spare."""
    profiles = [(member.worker, depot.workers[member.worker].profile) for member in members]
    crew = digest(opening.day, [(name, float(p.ability), p.quota, p.max_tasks) for name, p in profiles if p])
    free = [member for member in members if not member.underway]
    # One who has begun nothing since the last sharing is not held back by it, and would gain nothing from another.
    run_out = any(
        not m.previous and m.share_terms.begun and m.share_terms.room and not m.share_terms.exact for m in free
    )
    to_spare = tasks > sum(1 for member in free if member.previous)
    return Sharing(depot.applied, crew) if crew != depot.sharing.crew or (run_out and to_spare) else depot.sharing


def _next_change(depot: Depot) -> float | None:
    moments = traffic.changes(depot)
    moments += [queries.paused_until(worker) for worker in depot.workers.values()]
    moments += [task.status.retry_after for task in depot.tasks.values()]
    return min((moment for moment in filter(None, moments) if moment > depot.clock), default=None)
