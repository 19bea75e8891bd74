"""The difference between two plans, as the API words it."""

from collections.abc import Sequence
from datetime import datetime

from consumers.day import state
from consumers.day.alerts import alerts_of, identity
from consumers.day.draft import Draft
from consumers.day.state import Depot
from consumers.planning.difference import Difference, changed_lists, list_of, overtime_of
from meterroute.api.descriptions import moment
from schemas.api import Preview, RouteChange, TaskChange
from schemas.messages import Alert


def preview_of(depot: Depot, difference: Difference) -> Preview:
    before, after = difference.before.draft, difference.after.draft
    old = alerts_of(before, depot.alerts)
    new = alerts_of(after, old)
    lists = (difference.moved, difference.late, difference.unassigned, difference.on_time, difference.assigned)
    tasks = dict.fromkeys(task for each in (difference.subjects, *lists) for task in each)
    return Preview(
        cost_change=difference.cost_change,
        moved=difference.moved,
        late=difference.late,
        unassigned=difference.unassigned,
        on_time=difference.on_time,
        assigned=difference.assigned,
        km_change=round(_km(after) - _km(before), 3),
        overtime_change=round(sum(overtime_of(after).values()) - sum(overtime_of(before).values()), 2),
        tasks=[_task_change(depot, difference, task) for task in tasks],
        routes=[_route_change(depot, after, worker) for worker in changed_lists(before, after)],
        alerts_raised=_only_in(new, old),
        alerts_cleared=_only_in(old, new),
    )


def _km(draft: Draft) -> float:
    return sum(route.distance_km for route in draft.routes.values())


def _time(depot: Depot, time: float | None) -> datetime | None:
    return None if time is None else moment(depot, round(time))


def _task_change(depot: Depot, difference: Difference, task: str) -> TaskChange:
    after = difference.after
    stop, left_out = after.stops.get(task), after.draft.unassigned.get(task)
    return TaskChange(
        task=task,
        from_=difference.before.holders.get(task),
        to=after.holders.get(task),
        eta=_time(depot, stop.eta if stop else None),
        late_minutes=after.late.get(task, 0),
        reason=left_out.reason if left_out else None,
    )


def _route_change(depot: Depot, draft: Draft, worker: str) -> RouteChange:
    route = draft.routes.get(worker)
    return RouteChange(
        worker=worker, tasks=list_of(draft, worker), home_at=_time(depot, route.home_at if route else None)
    )


def _only_in(alerts: Sequence[state.Alert], others: Sequence[state.Alert]) -> list[Alert]:
    known = set(map(identity, others))
    return [Alert(**alert._asdict()) for alert in alerts if identity(alert) not in known]
