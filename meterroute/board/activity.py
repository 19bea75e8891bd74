"""What a worker is doing now, as far as their reports and their route show."""

from typing import Literal, NamedTuple

from consumers.day import queries
from consumers.day.state import Depot, Task, TaskStage, Worker
from consumers.day.visits import MINUTES_PER_KM
from consumers.day.worker_events import SAME_SPOT_KM
from consumers.travel.geo import distance_km

# A departure less far off than this is "now" to whoever reads the board.
_SOON_SECONDS = 60


class Activity(NamedTuple):
    doing: Literal["away", "unknown", "paused", "resting", "waiting", "working", "driving", "leaving", "next", "free"]
    until: float | None = None


def activity_of(depot: Depot, name: str, leave_at: float | None, break_span: tuple[float, float] | None) -> Activity:
    worker, route, clock = depot.workers[name], depot.routes.get(name), depot.clock
    if not (queries.is_open(depot) and queries.is_present(depot, worker)):
        return Activity("away")
    if name in depot.silent:
        return Activity("unknown")
    if (resumes := queries.paused_until(worker)) > clock:
        return Activity("paused", resumes)
    resting = Activity("resting", break_span[1]) if break_span and break_span[0] <= clock < break_span[1] else None
    if task := depot.tasks.get(queries.started_task(depot, name) or ""):
        opens = task.description.window[0] if task.description and task.description.window else 0
        if opens > clock and _is_at_the_door(depot, worker, task):
            return resting or Activity("waiting", opens)
        # The plan puts a break after the task in hand, and is wrong about when that ends for as long as it overruns.
        return Activity("working" if task.status.stage == TaskStage.ARRIVED else "driving")
    if route is None or not route.tasks:
        return Activity("free")
    leaves_later = leave_at and leave_at >= clock + _SOON_SECONDS
    return resting or (Activity("leaving", leave_at) if leaves_later else Activity("next"))


def _is_at_the_door(depot: Depot, worker: Worker, task: Task) -> bool:
    """Many crews report their arrival only when the customer lets them in."""
    if task.status.stage == TaskStage.ARRIVED:
        return True
    position, set_out = worker.position, task.status.time
    if position and position.location and position.time > set_out and task.description:
        here, there = position.location, task.description.location
        km, set_out = distance_km(here, there) if here.geo == there.geo else 0, position.time
    else:
        km = task.trip.km if task.trip else 0
    return km <= SAME_SPOT_KM or depot.clock >= set_out + 60 * MINUTES_PER_KM * km
