"""A worker as the planner sees them: where they are, what they are on, and what is left of their day."""

import math
from collections.abc import Container
from typing import NamedTuple

from consumers.day import breaks, queries, silence
from consumers.day.shares import ShareTerms
from consumers.day.state import (
    DEPOT,
    BreakPeriod,
    Depot,
    Position,
    Profile,
    PublishedRoute,
    TaskDescription,
    TaskStage,
    Visit,
)
from consumers.day.visits import MINUTES_PER_KM
from consumers.day.worker_events import SAME_SPOT_KM
from consumers.travel import Place
from consumers.travel.geo import Point, distance_km, location_error
from schemas.limits import Limits


class Underway(NamedTuple):
    """The task that a worker has started."""

    task: str
    description: TaskDescription
    departed: float
    """When they were last known to be where they stand."""
    arrived: float | None
    driven_minutes: float
    """Before `departed`."""


class CrewMember(NamedTuple):
    """A worker on the crew."""

    worker: str
    stands: Place
    end: Place
    underway: Underway | None
    pause: tuple[float, float]
    previous: tuple[str, ...]
    """Their published list, less what is no longer to be planned."""
    share_terms: ShareTerms
    skills: frozenset[str]
    capacity: float
    """What is left of it."""
    shift: tuple[float, float]
    break_period: BreakPeriod | None
    """The break that they are still owed."""
    overtime: float
    """In seconds."""
    first_on_duty: float
    """When they joined, less the time that they had worked today before that."""
    worked_minutes: float
    """Of driving and service, in the visits that have ended today."""
    last_route: PublishedRoute | None
    heard_seq: int
    silent_since: float | None
    """When the report was due that a silent worker has not sent."""

    @property
    def start(self) -> Place:
        """Where the part of their route that can still be planned begins."""
        return task_place(self.underway.task, self.underway.description) if self.underway else self.stands


def task_place(task: str, description: TaskDescription) -> Place:
    return Place(description.location, None if task == DEPOT else task)


def member_of(depot: Depot, name: str, started: str | None, to_plan: Container[str], limits: Limits) -> CrewMember:
    worker, last_route = depot.workers[name], depot.routes.get(name)
    profile, position, opening = worker.profile, worker.position, depot.opening
    assert profile is not None
    assert opening is not None
    on_duty_since = queries.on_duty_since(depot, worker)
    if position and position.time < on_duty_since:
        position = None
    stands = _place(depot, position and queries.locate(depot, position), position and position.task, limits)
    begins = queries.day_begins_for(depot, worker)
    today = {task: visit for task, visit in worker.visits.items() if visit.time >= begins}
    begun = {task: visit.seq for task, visit in today.items() if not _is_undone(depot, task, visit)}
    if started is not None:
        begun[started] = depot.tasks[started].begun_seq
    earlier_minutes = sum(_minutes(depot, task, visit) for task, visit in today.items() if visit.time < on_duty_since)
    return CrewMember(
        worker=name,
        stands=stands,
        end=_place(depot, profile.end, None, limits),
        underway=None if started is None else _underway(depot, started, stands, position),
        pause=(worker.pause[0], queries.paused_until(worker)),
        previous=tuple(filter(to_plan.__contains__, last_route.tasks)) if last_route else (),
        share_terms=_share_terms(depot, profile, begun, limits.max_route_stops - (started is not None)),
        skills=frozenset(profile.skills),
        capacity=math.inf if profile.capacity is None else max(0, profile.capacity - _load(depot, name, begun)),
        shift=profile.shift or (0, math.inf),
        break_period=breaks.owed(depot, name, started is None),
        overtime=60 * (opening.overtime_minutes if profile.overtime_minutes is None else profile.overtime_minutes),
        first_on_duty=on_duty_since - 60 * earlier_minutes,
        worked_minutes=sum(_minutes(depot, task, visit) for task, visit in today.items()),
        last_route=last_route,
        heard_seq=worker.heard_seq,
        silent_since=silence.silent_since(depot, name),
    )


def _is_undone(depot: Depot, task: str, visit: Visit) -> bool:
    """A visit before a reopening took its time, but uses up no share and no limit."""
    reports = depot.tasks[task].reports if task in depot.tasks else None
    return reports is not None and visit.time < reports.reopened


def _minutes(depot: Depot, task: str, visit: Visit) -> float:
    if visit.minutes is not None:
        return visit.minutes
    description = depot.tasks[task].description if task in depot.tasks else None
    return description.service_minutes if description else 0


def _underway(depot: Depot, task: str, stands: Place, position: Position | None) -> Underway:
    status, description = depot.tasks[task].status, depot.tasks[task].description
    assert description is not None
    there = distance_km(stands.point, description.location) <= SAME_SPOT_KM
    reported = 0 if position is None else position.since if there else position.time
    arrived, departed = status.time if status.stage == TaskStage.ARRIVED else None, max(status.time, reported)
    trip, driven = depot.tasks[task].trip, 0.0
    if trip and trip.set_out:
        driven = max(0, (arrived or departed) - trip.set_out) / 60
        if description.window and description.window[0] > trip.set_out:
            driven = min(driven, MINUTES_PER_KM * trip.km)
    return Underway(task, description, departed, arrived, driven)


def _place(depot: Depot, point: Point | None, last_task: str | None, limits: Limits) -> Place:
    """A worker's point, named so that the traffic on legs from that task, or from the depot, applies to it."""
    assert depot.opening is not None
    home = depot.opening.location
    if point is None or location_error(point, home, limits.max_distance_km):
        return Place(home, DEPOT)
    visited = queries.task_location(depot, last_task)
    if visited and last_task != DEPOT and distance_km(point, visited) <= SAME_SPOT_KM:
        return Place(point, last_task)
    return Place(point, DEPOT if distance_km(point, home) <= SAME_SPOT_KM else None)


def _share_terms(depot: Depot, profile: Profile, begun: dict[str, int], most_stops: int) -> ShareTerms:
    """`begun` has the `seq` at which the worker began each of the day's tasks."""
    left = [total - len(begun) for total in (profile.quota, profile.max_tasks) if total is not None]
    room = max(0, min([*left, most_stops]))
    if profile.quota is not None:
        return ShareTerms(profile.quota, True, len(begun), room)
    # An urgent task came on top of the share, and so is not taken out of it afterwards.
    since = (depot.tasks.get(task) for task, seq in begun.items() if seq > depot.sharing.seq)
    return ShareTerms(
        profile.ability, False, sum(not (task and task.description and task.description.urgent) for task in since), room
    )


def _load(depot: Depot, name: str, begun: dict[str, int]) -> float:
    """A visit that failed, or was called off, used nothing, whatever has become of its task since."""
    tasks = (depot.tasks.get(task) for task in begun)
    return sum(
        t.description.load
        for t in tasks
        if t and t.description and t.status.worker == name and t.status.stage != TaskStage.FAILED
    )
