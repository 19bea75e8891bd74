"""What a draft changes on the phones, and the messages that say so."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Annotated, Any
from zoneinfo import ZoneInfo

import orjson
from pydantic import Field

from consumers.day.digest import digest
from consumers.day.draft import Draft, PlannedRoute
from consumers.day.message_size import plan_within_limit, route_within_limit
from consumers.day.situation import Situation
from consumers.day.state import Cause, Change, Depot, FeedItem, PublishedRoute, Sharing
from schemas.messages import PlanRevised, Reason, RouteRevised, cloud_event

NOTICEABLE_SECONDS = 5 * 60
"""How far an ETA moves before that alone is worth a message."""
_MOST_CAUSE_BYTES = 48 * 1024
_FEED_LENGTH = 30
_ROUTINE = ("task.started", "task.arrived", "task.completed", "worker.moved")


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

    @property
    def messages(self) -> list[str]:
        return (
            [*(last_route.message for last_route in self.routes.values()), self.plan_message]
            if self.plan_message
            else []
        )


def decide(depot: Depot, draft: Draft, published: float = 0, plan_bytes: float = math.inf) -> Decision:
    """Each message takes the depot's next revision: the routes first, and then the plan that sums them up."""
    situation = draft.situation
    day, cost = situation.opening.day, round(draft.cost, 6)
    causes = [cause for cause in depot.causes if cause.seq <= situation.seq]
    moves = {worker: cause for worker, cause in depot.moves.items() if cause.seq <= situation.seq}
    decision = Decision(situation.seq, situation.clock, day, situation.sharing, cost, depot.revision, published)

    changes = []
    for worker, route in _changed_routes(depot, draft):
        own = [*causes, moves[worker]] if worker in moves else causes or [*moves.values()]
        decision.revision += 1
        data: dict[str, Any] = {"worker": worker, **_route_data(route, depot.routes.get(worker), situation)}
        changes.append(Change(worker, len(data["added"]), len(data["removed"]), data["reordered"]))
        message = route_within_limit(_event(RouteRevised.TYPE, depot, situation, decision.revision, data, own))
        tasks, etas = tuple(stop.task for stop in route.stops), tuple(stop.eta for stop in route.stops)
        last_route = PublishedRoute(
            decision.revision,
            published,
            day,
            tasks,
            route.started,
            etas,
            _display_digest(route),
            message,
            _corners(route),
        )
        decision.routes[worker] = last_route

    reasons = {task: aside.reason for task, aside in draft.unassigned.items()}
    if reasons != depot.unassigned:
        decision.unassigned = reasons
    repriced = draft.repriced and cost != depot.planned_cost
    if decision.routes or decision.unassigned is not None or day != depot.planned_day or repriced:
        decision.revision += 1
        listed = [
            {"task": task, "reason": reason} | ({"detail": detail} if detail else {})
            for task, (reason, detail) in sorted(draft.unassigned.items())
        ]
        every = [*causes, *(cause for worker, cause in moves.items() if worker in decision.routes or not causes)]
        data = {"cost": cost, "unassigned": listed}
        decision.plan_message = plan_within_limit(
            _event(PlanRevised.TYPE, depot, situation, decision.revision, data, every), plan_bytes
        )
        decision.traceparent = _traceparent(every)
        decision.feed_item = _feed_item(decision.revision, situation.clock, every, changes)
    return decision


def record(depot: Depot, decision: Decision) -> None:
    depot.causes = [cause for cause in depot.causes if cause.seq > decision.seq]
    depot.moves = {worker: cause for worker, cause in depot.moves.items() if cause.seq > decision.seq}
    depot.sharing, depot.revision = decision.sharing, decision.revision
    depot.planned_day, depot.planned_cost = decision.day, decision.cost
    depot.routes.update(decision.routes)
    if decision.feed_item:
        depot.feed = [*depot.feed[1 - _FEED_LENGTH :], decision.feed_item]
    if decision.unassigned is not None:
        depot.unassigned = decision.unassigned


def _feed_item(revision: int, time: float, causes: Sequence[Cause], changes: list[Change]) -> FeedItem | None:
    """Working through a list as planned is not worth an item."""
    notable = [cause.what for cause in causes if cause.what[0] not in _ROUTINE]
    changes = [change for change in changes if change.added or change.reordered or (change.removed and notable)]
    if not changes and not notable:
        return None
    events = notable or [cause.what for cause in causes]
    return FeedItem(revision, time, events[-3:], len(events), changes)


def _changed_routes(depot: Depot, draft: Draft) -> list[tuple[str, PlannedRoute]]:
    """Those that lose tasks come first, so that a reader seldom holds one task on two routes."""
    home = draft.situation.opening.location
    off_duty = PlannedRoute((), False, home, 0, 0, [home[:2], home[:2]])
    routes = {worker: off_duty for worker, last_route in depot.routes.items() if last_route.tasks} | draft.routes
    day = draft.situation.opening.day
    changed = [(worker, route) for worker, route in routes.items() if _differs(depot.routes.get(worker), route, day)]

    def growth(item: tuple[str, PlannedRoute]) -> tuple[int, str]:
        last_route = depot.routes.get(item[0])
        return len(item[1].stops) - len(last_route.tasks if last_route else ()), item[0]

    return sorted(changed, key=growth)


def _differs(last_route: PublishedRoute | None, route: PlannedRoute, day: date) -> bool:
    if last_route is None or not last_route.tasks:
        return bool(route.stops)
    if (last_route.day, last_route.started, last_route.tasks) != (
        day,
        route.started,
        tuple([stop.task for stop in route.stops]),
    ):
        return True
    late = [abs(stop.eta - eta) >= NOTICEABLE_SECONDS for stop, eta in zip(route.stops, last_route.etas, strict=True)]
    # Corners drop off the front as the worker drives. Only one that was not there before is another way.
    return (
        any(late)
        or last_route.digest != _display_digest(route)
        or not set(_corners(route)[1:]) <= set(last_route.ahead)
    )


def _corners(route: PlannedRoute) -> tuple[int, ...]:
    return tuple(round(x * 1e5) * 7919 % 2**20 + round(y * 1e5) for x, y in route.ahead)


def _display_digest(route: PlannedRoute) -> int:
    # Slices are plain tuples, which are written several times as fast as named ones.
    return digest(
        route.end[:], route.ways, [(description.location[:], description.details) for _, description, _ in route.stops]
    )


def _route_data(route: PlannedRoute, before: PublishedRoute | None, situation: Situation) -> dict[str, Any]:
    zone = ZoneInfo(situation.opening.timezone)
    old, new = dict.fromkeys(before.tasks if before else ()), dict.fromkeys(stop.task for stop in route.stops)
    return {
        "stops": [
            {
                "task": stop.task,
                "location": stop.description.location.as_location(),
                "eta": datetime.fromtimestamp(round(stop.eta), zone),
                "started": route.started and index == 0,
                "details": orjson.Fragment(stop.description.details),
            }
            for index, stop in enumerate(route.stops)
        ],
        "distance_km": round(route.distance_km, 6),
        "cost": round(route.cost, 6),
        "geometry": {"type": "LineString", "coordinates": route.geometry},
        "added": [task for task in new if task not in old],
        "removed": [task for task in old if task not in new],
        "reordered": [task for task in old if task in new] != [task for task in new if task in old],
    }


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
    ids, size = [], 0
    for cause in sorted(causes, reverse=True):
        size += len(orjson.dumps(cause.event)) + 1
        if size > _MOST_CAUSE_BYTES:
            break
        ids.append(cause.event)
    return ids[::-1]


def _traceparent(causes: Iterable[Cause]) -> str | None:
    traced = [cause for cause in causes if cause.traceparent]
    return max(traced).traceparent if traced else None
