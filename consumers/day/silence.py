"""Whether a worker should have reported and has not, while others get through."""

from consumers.day import queries
from consumers.day.state import Depot

# After an outage of the bus, every phone has this long to get through.
_RESUMING_SECONDS = 15 * 60


def note_report(depot: Depot, worker_id: str) -> None:
    """By its arrival, and not by its stamp: a phone whose clock is behind is not silent."""
    depot.workers[worker_id].heard = depot.clock
    if depot.clock >= depot.reports_heard[1] + _RESUMING_SECONDS:
        depot.reports_heard = (depot.reports_heard[1], depot.clock)


def silent_since(depot: Depot, worker_id: str) -> float | None:
    """When their report was due, if they are silent."""
    route, worker, opening = depot.routes.get(worker_id), depot.workers[worker_id], depot.opening
    # Version 1 did not note when a worker was heard.
    if route is None or opening is None or not worker.heard:
        return None
    due, allowed = max(route.report_due or 0, worker.heard, queries.paused_until(worker)), 60 * opening.silent_minutes
    if worker_id in depot.silent and worker.heard <= depot.silent[worker_id][1]:
        return depot.silent[worker_id][0]
    if route.report_due is None or depot.clock < due + allowed:
        return None
    before, latest = depot.reports_heard
    # Colleagues report if one did so well after this worker should have, and not as the first after a long gap.
    overdue = due + min(allowed / 2, max(0, allowed - _RESUMING_SECONDS))
    steady = before > overdue or latest - before <= max(allowed, 2 * _RESUMING_SECONDS)
    return due if latest > overdue and steady else None
