"""The published plan's alerts, the most pressing first, with the times that a dispatcher needs to act on each."""

from typing import Any

from consumers.day.state import Alert, Depot, TaskStage

_MOST_PRESSING_FIRST = ("late", "silent", "at_risk", "overrun", "overtime")


def alerts_of(depot: Depot) -> list[dict[str, Any]]:
    def rank(alert: Alert) -> tuple[bool, int, float]:
        # An appointment at risk is worse the fewer its minutes, which are those left to spare.
        minutes = (alert.minutes or 0) * (1 if alert.kind == "at_risk" else -1)
        return _is_beyond_help(depot, alert), _MOST_PRESSING_FIRST.index(alert.kind), minutes

    return [alert._asdict() | _context(depot, alert) for alert in sorted(depot.alerts, key=rank)]


def _is_beyond_help(depot: Depot, alert: Alert) -> bool:
    """The worker came late, and is there now."""
    task = depot.tasks.get(alert.task or "")
    return alert.kind == "late" and task is not None and task.status.stage == TaskStage.ARRIVED


def _context(depot: Depot, alert: Alert) -> dict[str, Any]:
    if alert.kind == "silent" and alert.worker in depot.silent:
        # Times, since the alert's minutes stand still while no plan is published.
        due, _ = depot.silent[alert.worker]
        return {"due": due, "heard": depot.workers[alert.worker].heard}
    return {"arrived": _is_beyond_help(depot, alert)}
