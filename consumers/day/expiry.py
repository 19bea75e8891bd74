"""When a depot forgets old tasks, workers and traffic, which bounds its size over many days."""

from consumers.day import duplicates, learning, queries, traffic
from consumers.day.state import Depot, Task, Worker

HOUR = 3600.0
DAY = 24 * HOUR
ENDED_TASKS_KEPT = 30 * DAY


def expire_when_due(depot: Depot) -> None:
    if depot.clock >= depot.tidied + HOUR:
        expire(depot)


def expire(depot: Depot) -> None:
    depot.tidied = depot.clock
    # A day that nobody closes still lets go of what is a few days old.
    past = max(queries.day_begins(depot), depot.clock - 3 * DAY)
    depot.workers = {
        name: worker
        for name, worker in depot.workers.items()
        if _last_heard(worker) >= past or queries.is_present(depot, worker)
    }
    for worker in depot.workers.values():
        begins = queries.day_begins_for(depot, worker)
        worker.visits = {task: visit for task, visit in worker.visits.items() if visit.time >= begins}
        worker.diary = [note for note in worker.diary if note.time >= max(begins, depot.clock - 3 * DAY)]
    depot.moves = {name: cause for name, cause in depot.moves.items() if name in depot.workers}
    depot.feed = [item for item in depot.feed if item.time >= past]
    _expire_tasks(depot, past)
    duplicates.forget_old(depot)
    depot.samples = learning.recent(depot.samples, depot.clock)
    traffic.expire(depot, past)


def _last_heard(worker: Worker) -> float:
    stamped = (worker.profile, worker.position, worker.set_out, worker.pause)
    return max(worker.left, *(fact[0] for fact in stamped if fact))


def _last_report(task: Task) -> float:
    return max(task.reports.progress.time, task.reports.released) if task.reports else task.status.time


def _expire_tasks(depot: Depot, past: float) -> None:
    stood_at = {worker.position.task for worker in depot.workers.values() if worker.position}
    stood_at.update(*(worker.visits for worker in depot.workers.values() if past == queries.day_begins(depot)))
    forgotten = depot.clock - ENDED_TASKS_KEPT
    for name, task in list(depot.tasks.items()):
        if task.status.final and task.status.time < past and name not in stood_at:
            depot.ended[name] = depot.tasks.pop(name).status.time
        elif task.description is None and not task.status.final and _last_report(task) < forgotten:
            del depot.tasks[name]
            depot.open_tasks -= 1
    depot.ended = {name: time for name, time in depot.ended.items() if time >= forgotten}


def erase(depot: Depot, workers: list[str]) -> None:
    """Forgets these workers' routes, where they were, and how long their tasks took."""
    depot.samples = tuple(sample for sample in depot.samples if sample.worker not in workers)
    for name in workers:
        depot.routes.pop(name, None)
        if name in depot.workers:
            worker = depot.workers[name]
            worker.position = worker.joined_at = worker.fix = worker.doubted_fix = None


def drop_samples(depot: Depot, before: float) -> None:
    depot.samples = tuple(sample for sample in depot.samples if sample.time >= before)


def open_tasks(depot: Depot) -> int:
    """Less those of which only a report has come."""
    return sum(task.description is not None and not task.status.final for task in depot.tasks.values())


def drop_traces(depot: Depot) -> None:
    """A silent depot's clock stands still, so nothing expires. This drops where its workers and ended tasks were."""
    for name, task in list(depot.tasks.items()):
        if task.status.final:
            depot.ended[name] = depot.tasks.pop(name).status.time
    is_open = queries.is_open(depot)
    depot.workers = {name: w for name, w in depot.workers.items() if is_open and queries.is_present(depot, w)}
    for worker in depot.workers.values():
        worker.position = worker.joined_at = worker.fix = worker.doubted_fix = None
    depot.feed, depot.moves, depot.seen_moves = [], {}, {}


def drop_history(depot: Depot) -> None:
    """Keeps only what planning needs if the depot is heard of again: its open tasks, and the crew of an open day."""
    drop_traces(depot)
    for worker in depot.workers.values():
        worker.profile, worker.diary, worker.visits = worker.profile and worker.profile._replace(end=None), [], {}
    depot.ended, depot.seen, depot.samples, depot.causes = {}, {}, (), []
