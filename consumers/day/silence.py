"""Whether a worker should have reported and has not, while others get through."""

from consumers.day import queries
from consumers.day.state import Depot, TaskStage

# After a gap in all the reports, every phone has this long to get through.
_RESUMING_SECONDS = 15 * 60
_SHORTEST_OUTAGE_SECONDS = 2 * _RESUMING_SECONDS
_LONGEST_OVERRUN_MINUTES = 60


def note_report(depot: Depot, worker_id: str, arrival: float) -> None:
    """By its arrival, and not by its stamp: a phone whose clock is behind is not silent."""
    now, last = max(depot.clock, arrival), depot.reports_heard[1]
    if now > last + _SHORTEST_OUTAGE_SECONDS:
        _excuse_outage(depot, last, now)
    if now >= last + _RESUMING_SECONDS:
        depot.reports_heard = (last, now)
    worker = depot.workers[worker_id]
    worker.heard, worker.heard_seq = max(worker.heard, now), depot.applied


def silent_since(depot: Depot, worker_id: str) -> float | None:
    """When their report was due, if they are silent."""
    worker = depot.workers[worker_id]
    if worker_id in depot.silent and worker.heard_seq <= depot.silent[worker_id][1]:
        return depot.silent[worker_id][0]
    due, allowed = _due(depot, worker_id), _allowed(depot)
    if due is None or depot.clock < max(due, worker.excused) + allowed:
        return None
    overdue, (before, first) = _overdue(depot, due), depot.reports_heard
    colleagues_report = any(other.heard > overdue for other in depot.workers.values())
    after_a_gap = before <= overdue < first and first - before > max(allowed, _SHORTEST_OUTAGE_SECONDS)
    return due if colleagues_report and not (after_a_gap and depot.clock < first + _RESUMING_SECONDS) else None


def _excuse_outage(depot: Depot, began: float, ended: float) -> None:
    """Where several reports failed to come while none came, they may be lost for good. Their time begins anew."""
    dues = {name: _due(depot, name) for name in depot.workers if name not in depot.silent}
    missed = [name for name, due in dues.items() if due and began <= _overdue(depot, due) < ended]
    for name in missed if len(missed) > 1 else ():
        depot.workers[name].excused = ended


def _due(depot: Depot, worker_id: str) -> float | None:
    route, worker = depot.routes.get(worker_id), depot.workers[worker_id]
    # Version 1 did not note when a worker was heard.
    if route is None or route.report_due is None or not worker.heard:
        return None
    if not route.tasks and worker.heard_seq > route.seq:
        return None
    due, task = route.report_due, depot.tasks.get(queries.started_task(depot, worker_id) or "")
    if task and task.description and task.status.stage == TaskStage.ARRIVED:
        # They are known to be at work, and a task can well take twice its time.
        due += 60 * min(task.description.service_minutes, _LONGEST_OVERRUN_MINUTES)
    return max(due, worker.heard, queries.paused_until(worker))


def _allowed(depot: Depot) -> float:
    return 60 * depot.opening.silent_minutes if depot.opening else 0


def _overdue(depot: Depot, due: float) -> float:
    """A colleague's report from then on shows that this one could have come."""
    return due + min(_allowed(depot) / 2, max(0, _allowed(depot) - _RESUMING_SECONDS))
