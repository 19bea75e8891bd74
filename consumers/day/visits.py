"""What the reports show of each visit: how long it kept its worker busy, and how long the task itself took."""

from consumers.day import queries
from consumers.day.state import Depot, Sample, TaskDescription, TaskStage, Trip
from consumers.travel.geo import distance_km

MINUTES_PER_KM = 2.0
"""Of the straight line, where the reports do not time a drive."""
# A task that seems to have taken this many times more or less than was booked shows a slip with a button.
_INCREDIBLE = 10
# Working time counts a task for no more than this many times its booked time, and an hour.
_MOST_COUNTED = 3


def note_trip(depot: Depot, task_id: str, worker_id: str, stage: TaskStage, time: float) -> None:
    """A worker has set out for a task or arrived at it. The report may come after that of the task's end."""
    if (task := depot.tasks.get(task_id)) is None:
        return
    trip = task.trip
    if trip and time < max(trip.set_out, trip.arrived) and trip.worker != worker_id:
        return
    if trip is None or trip.worker != worker_id or (stage == TaskStage.STARTED and time > trip.arrived > 0):
        trip = Trip(worker_id, km_to(depot, task_id, worker_id))
    if stage == TaskStage.STARTED:
        task.trip = trip._replace(set_out=max(trip.set_out, time))
    else:
        task.trip = trip._replace(arrived=max(trip.arrived, time))
    if task.status.stage > TaskStage.ARRIVED:
        measure(depot, task_id, worker_id)


def measure(depot: Depot, task_id: str, worker_id: str) -> None:
    """Works out the minutes of a visit that has ended, and keeps a sample of a completed one."""
    task, worker = depot.tasks.get(task_id), depot.workers[worker_id]
    if task is None or (description := task.description) is None or (visit := worker.visits.get(task_id)) is None:
        return
    trip = task.trip
    if trip is None or trip.worker != worker_id or max(trip.set_out, trip.arrived) > visit.time:
        trip = Trip(worker_id, km_to(depot, task_id, worker_id))
    began = _service_began(depot, task_id, trip, description, visit.time)
    completed, booked = task.status.stage == TaskStage.COMPLETED, description.service_minutes
    service = (visit.time - began) / 60 if began else booked * completed
    drive = MINUTES_PER_KM * trip.km
    if trip.set_out and began >= trip.set_out:
        timed = (min(began, trip.arrived or began) - trip.set_out) / 60
        may_have_waited = description.window and description.window[0] + 60 >= (trip.arrived or began)
        drive = min(timed, drive) if may_have_waited else timed
    worker.visits[task_id] = visit._replace(minutes=drive + min(service, _MOST_COUNTED * booked + 60))

    paused = worker.pause[0] < visit.time and worker.pause[1] > began
    if completed and began and not paused and depot.opening and depot.opening.learn:
        forget_sample(depot, task_id)
        if booked / _INCREDIBLE < service < booked * _INCREDIBLE:
            depot.samples += (Sample(visit.time, task_id, description.kind, worker_id, booked, round(service, 2)),)


def forget_sample(depot: Depot, task_id: str) -> None:
    if any(sample.task == task_id for sample in depot.samples):
        depot.samples = tuple(sample for sample in depot.samples if sample.task != task_id)


def _service_began(depot: Depot, task_id: str, trip: Trip, description: TaskDescription, ended: float) -> float:
    """By the report of arrival or else, for a worker who said that they set out, by their ETA. 0 if unknown."""
    if trip.arrived:
        opens = description.window[0] if description.window else 0
        return opens if trip.arrived < opens < ended else trip.arrived
    route = depot.routes.get(trip.worker)
    if trip.set_out and route and route.started and route.tasks[0] == task_id:
        return max(trip.set_out, min(route.etas[0], ended))
    return 0


def km_to(depot: Depot, task_id: str, worker_id: str) -> float:
    position, there = depot.workers[worker_id].position, queries.task_location(depot, task_id)
    here = (position and queries.locate(depot, position)) or (depot.opening and depot.opening.location)
    return round(distance_km(here, there), 3) if here and there and here.geo == there.geo else 0
