"""What a draft changes on the phones, and the messages that say so."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Annotated, Any
from zoneinfo import ZoneInfo

import orjson
from pydantic import Field

from consumers.day import feed, traffic
from consumers.day.alerts import alerts_of, identity
from consumers.day.draft import Draft, Outline, PlannedRoute
from consumers.day.message_size import plan_within_limit, route_within_limit
from consumers.day.route_message import differs, published_route, report_due, route_data
from consumers.day.situation import Situation
from consumers.day.state import Alert, Cause, Depot, FeedItem, PublishedRoute, Sharing
from schemas.messages import PlanRevised, Reason, RouteRevised, cloud_event

_MOST_CAUSE_BYTES = 48 * 1024
_REPRICING = ("traffic.changed", "weights.changed")


@dataclass(slots=True)
class Decision:
    """The outcome of one draft, as the journal keeps it."""

    seq: int
    """The events up to this one are answered."""
    time: float
    day: date
    sharing: Sharing
    cost: float
    revision: int
    published: float
    """By the wall clock."""
    routes: dict[str, PublishedRoute] = field(default_factory=dict)
    """Only those to publish."""
    unassigned: dict[str, Reason] | None = None
    """None if unchanged."""
    plan_message: str | None = None
    traceparent: str | None = None
    feed_item: Annotated[FeedItem | None, Field(alias="news")] = None
    alerts: list[Alert] | None = None
    """Those of the plan message; None if they are unchanged."""
    silent: dict[str, tuple[float, int]] = field(default_factory=dict)
    provisional: bool = False
    """Changes of traffic and weights are left for the next decision to answer."""

    def answers(self, cause: Cause) -> bool:
        return cause.seq <= self.seq and not (self.provisional and cause.what[0] in _REPRICING)

    @property
    def messages(self) -> list[str]:
        return [*(route.message for route in self.routes.values()), self.plan_message] if self.plan_message else []


def decide(depot: Depot, draft: Draft, published: float = 0, plan_bytes: float = math.inf) -> Decision:
    """Each message takes the depot's next revision: the routes first, and then the plan that sums them up."""
    situation = draft.situation
    day, cost = situation.opening.day, round(draft.cost, 6)
    causes = [cause for cause in depot.causes if cause.seq <= situation.seq]
    moves = {worker: cause for worker, cause in depot.moves.items() if cause.seq <= situation.seq}
    decision = Decision(situation.seq, situation.clock, day, situation.sharing, cost, depot.revision, published)

    decision.provisional = draft.provisional
    decision.silent = {m.worker: (m.silent_since, m.heard_seq) for m in situation.crew if m.silent_since}
    heard = {member.worker: member.heard_seq for member in situation.crew}

    changes = []
    for worker, route in _changed_routes(depot, draft):
        own = [*causes, moves[worker]] if worker in moves else causes or [*moves.values()]
        decision.revision += 1
        data: dict[str, Any] = {"worker": worker, **route_data(route, depot.routes.get(worker), situation)}
        changes.append(feed.ListChange(worker, data["added"], data["removed"], data["reordered"]))
        message = route_within_limit(_event(RouteRevised.TYPE, depot, situation, decision.revision, data, own))
        due = report_due(depot.routes.get(worker), route, situation.clock, heard.get(worker, 0))
        decision.routes[worker] = published_route(route, situation, decision.revision, published, message, due)

    reasons = {task: aside.reason for task, aside in draft.unassigned.items()}
    if reasons != depot.unassigned:
        decision.unassigned = reasons
    alerts, raised = alerts_of(draft, depot.alerts), set(map(identity, depot.alerts))
    outdated = decision.unassigned is not None or day != depot.planned_day or set(map(identity, alerts)) != raised
    if decision.routes or outdated or depot.outdated or (cost != depot.planned_cost and _is_repriced(depot, draft)):
        decision.revision += 1
        decision.alerts = None if alerts == depot.alerts else alerts
        listed = [
            {"task": task, "reason": why.reason, "detail": why.detail}
            if (why := draft.unassigned[task]).detail
            else {"task": task, "reason": why.reason}
            for task in sorted(reasons)
        ]
        every = [*filter(decision.answers, causes)]
        every += [cause for worker, cause in moves.items() if worker in decision.routes or not causes]
        data = {"cost": cost, "unassigned": listed, "alerts": [_alert_data(alert) for alert in alerts]}
        decision.plan_message = plan_within_limit(
            _event(PlanRevised.TYPE, depot, situation, decision.revision, data, every), plan_bytes
        )
        decision.traceparent = _traceparent(every)
        new = tuple(alert for alert in alerts if identity(alert) not in raised)
        left_out = [task for task in decision.unassigned or () if task not in depot.unassigned]
        outcome = (changes, left_out, decision.silent, new, day != depot.planned_day)
        decision.feed_item = feed.item_of(depot, every, feed.Outcome(decision.revision, situation.clock, *outcome))
    return decision


def record(depot: Depot, decision: Decision) -> None:
    depot.causes = [cause for cause in depot.causes if not decision.answers(cause)]
    depot.moves = {worker: cause for worker, cause in depot.moves.items() if cause.seq > decision.seq}
    depot.sharing, depot.revision = decision.sharing, decision.revision
    depot.planned_day, depot.planned_cost, depot.planned_time = decision.day, decision.cost, decision.time
    depot.silent, depot.outdated = decision.silent, False
    depot.routes.update(decision.routes)
    if decision.feed_item:
        feed.append(depot, decision.feed_item)
    if decision.unassigned is not None:
        depot.unassigned = decision.unassigned
    if decision.alerts is not None:
        depot.alerts = decision.alerts


def _is_repriced(depot: Depot, draft: Draft) -> bool:
    """Also where a jam has begun or ended by the clock alone."""
    moments = filter(None, traffic.changes(depot))
    return draft.repriced or any(depot.planned_time < moment <= draft.situation.clock for moment in moments)


def _changed_routes(depot: Depot, draft: Draft) -> list[tuple[str, PlannedRoute]]:
    """Those that lose tasks come first, so that a reader seldom holds one task on two routes."""
    home = draft.situation.opening.location
    off_duty = PlannedRoute((), False, home, 0, 0, Outline([[home[:2], home[:2]]]))
    routes = {worker: off_duty for worker, last in depot.routes.items() if last.tasks or depot.outdated} | draft.routes
    changed = [
        (worker, route)
        for worker, route in routes.items()
        if depot.outdated
        or (worker not in draft.standing and differs(depot.routes.get(worker), route, draft.situation))
    ]

    def growth(item: tuple[str, PlannedRoute]) -> tuple[int, str]:
        last_route = depot.routes.get(item[0])
        return len(item[1].stops) - len(last_route.tasks if last_route else ()), item[0]

    return sorted(changed, key=growth)


def _alert_data(alert: Alert) -> dict[str, Any]:
    return {name: value for name, value in alert._asdict().items() if value is not None}


def _event(
    event_type: str, depot: Depot, situation: Situation, revision: int, data: dict[str, Any], causes: Sequence[Cause]
) -> dict[str, Any]:
    opening = situation.opening
    time = datetime.fromtimestamp(situation.clock, ZoneInfo(opening.timezone))
    data = {"depot": depot.id, "day": opening.day, "revision": revision, **data, "caused_by": _latest_ids(causes)}
    event = cloud_event(event_type, f"{depot.id}/{revision}", time, data)
    if traceparent := _traceparent(causes):
        event["traceparent"] = traceparent
    return event


def _latest_ids(causes: Iterable[Cause]) -> list[str]:
    ids = [cause.event for cause in sorted(causes)]
    surplus, dropped = len(orjson.dumps(ids)) - 1 - _MOST_CAUSE_BYTES, 0
    while surplus > 0:
        surplus -= len(orjson.dumps(ids[dropped])) + 1
        dropped += 1
    return ids[dropped:]


def _traceparent(causes: Iterable[Cause]) -> str | None:
    traced = [cause for cause in causes if cause.traceparent]
    return max(traced).traceparent if traced else None
