"""What the events about a worker do, and where the worker is taken to be."""

from consumers.day import breaks, queries
from consumers.day.remarks import Remark
from consumers.day.state import Depot, Fix, Note, Position, Profile, Step, Worker
from consumers.travel.geo import Point, distance_km
from schemas import events

SAME_SPOT_KM = 0.05
"""A phone's position wanders by about this much while its owner stands still."""
_FASTEST_KMH = 200


def known(depot: Depot, worker_id: str) -> Worker:
    if worker_id not in depot.workers:
        depot.workers[worker_id] = Worker()
    return depot.workers[worker_id]


def join(depot: Depot, data: events.WorkerJoined, time: float) -> None:
    worker = known(depot, data.worker)
    breaks.write_down(worker, Note(time, Step.JOINED))
    joins, begins = (queries.on_duty_since(depot, worker), time), queries.day_begins_for(depot, worker)
    worker.first_joined = min((t for t in joins if t > worker.left and t >= begins), default=0)
    if worker.profile is None or time >= worker.profile.time:
        end, shift = Point.of(data.end) if data.end else None, queries.span(data.shift)
        limits = (data.quota, data.max_tasks, data.skills, data.capacity, shift, breaks.period_of(data.break_))
        worker.profile = Profile(time, end, data.ability, *limits, data.overtime_minutes)
    if data.location:
        at = Fix(time, Point.of(data.location))
        worker.joined_at = max(at, worker.joined_at or at)
        _move_to(depot, worker, at.location, time)


def move(depot: Depot, data: events.WorkerMoved, time: float) -> Remark | None:
    worker, fix = known(depot, data.worker), Fix(time, Point.of(data.location))
    last, doubted = worker.fix, worker.doubted_fix
    if last and time < last.time:
        return None
    if last and not _is_possible(last, fix):
        if not (doubted and doubted != fix and _is_possible(doubted, fix)):
            worker.doubted_fix = max(fix, doubted or fix)
            return "doubted_position"
        fix = max(fix, doubted)
    worker.fix, worker.doubted_fix = fix, doubted if doubted and doubted.time > fix.time else None
    _move_to(depot, worker, fix.location, fix.time)
    return None


def pause(depot: Depot, data: events.WorkerPaused, time: float) -> None:
    worker = known(depot, data.worker)
    breaks.write_down(worker, Note(time, Step.PAUSED, until=data.until.timestamp()))
    if time >= worker.pause[0]:
        worker.pause = (time, data.until.timestamp())


def leave(depot: Depot, data: events.WorkerLeft, time: float) -> None:
    worker = known(depot, data.worker)
    worker.left = max(worker.left, time)


def stand_at(worker: Worker, task_id: str, time: float) -> None:
    if worker.position is None or time >= worker.position.time:
        worker.position = Position(time, None, task_id, time)


def forget_visit(worker: Worker, task_id: str) -> None:
    """The worker is back where their other reports put them."""
    del worker.visits[task_id]
    if worker.position and worker.position.task == task_id and worker.position.location is None:
        stands = [(visit.time, task) for task, visit in worker.visits.items()]
        stands += [(note.time, note.task) for note in worker.diary if note.step == Step.ARRIVED]
        places = [Position(time, None, task, time) for time, task in stands]
        places += [Position(at.time, at.location, None, at.time) for at in (worker.fix, worker.joined_at) if at]
        worker.position = max(places, key=lambda position: position.time, default=None)


def _is_possible(one: Fix, other: Fix) -> bool:
    hours = abs(other.time - one.time) / 3600
    return distance_km(one.location, other.location) <= _FASTEST_KMH * hours + 2 * SAME_SPOT_KM


def _move_to(depot: Depot, worker: Worker, point: Point, time: float) -> None:
    old = worker.position
    if old is None:
        worker.position = Position(time, point, None, time)
    elif time >= old.time:
        was_at = queries.locate(depot, old)
        stayed = was_at is not None and distance_km(was_at, point) <= SAME_SPOT_KM
        worker.position = Position(time, point, old.task, old.since if stayed else time)
