"""A depot as it is now, in any process: with the actions that are still on their way to its owner."""

import asyncio
import time
from collections.abc import Hashable
from contextlib import suppress
from typing import Any, NamedTuple, Protocol

from cachetools import TTLCache

from consumers.day.digest import digest
from consumers.day.state import Depot
from consumers.owner.wall_clock import is_today
from consumers.planning.what_if import copy_of, with_events
from consumers.service import Service
from consumers.storage import formats
from meterroute.api.recent import Recent, RecentAction, RecentActions
from meterroute.web.errors import RequestError
from schemas.reading import Refusal

_DEPOTS_KEPT, _KEPT_SECONDS = 32, 60


class Simulator(Protocol):
    """The demo's side of the bus."""

    def clock(self) -> float: ...

    def acted(self, kind: str, data: dict[str, Any], time: float, /) -> None:
        """An action is on its inbound topic. `kind` is its type after `meterroute.`, and `data` has no `depot`."""


class Day(NamedTuple):
    depot: Depot
    """Requests share it, so none may change it."""
    now: float
    """The depot's clock, which is the wall clock while its open day is today."""
    recent: Recent
    pending: list[RecentAction]
    """The recent actions that its owner is not yet known to have applied."""


class CurrentDays:
    def __init__(self, service: Service, simulator: Simulator | None) -> None:
        self._service, self._simulator = service, simulator
        self.recent = RecentActions(service)
        self._stored: TTLCache[str, tuple[Hashable, Depot]] = TTLCache(_DEPOTS_KEPT, _KEPT_SECONDS)

    async def get(self, name: str, may_be_new: bool = False) -> Day:
        # The list first: an action leaves it only once the stored day has it.
        recent = await self.recent.read(name)
        stored = await self._stored_depot(name)
        depot = stored or Depot(name)
        pending = [action for action in recent.actions if action.state != "failed" and not has_applied(depot, action)]
        if not (stored or pending or may_be_new or name in self._service.context.site.depots):
            raise RequestError("no_depot", "has had no event", "depot")
        if pending:
            depot = await asyncio.to_thread(self._with_pending, depot, pending)
        return Day(depot, self._now(depot), recent, pending)

    async def _stored_depot(self, name: str) -> Depot | None:
        """Redis's copy, unless this process is the owner and so has a later one."""
        service, (known, depot) = self._service, self._stored.get(name, (None, None))
        source: Hashable
        if owned := service.owned_depot(name):
            source = (id(owned), owned.applied, owned.revision, owned.clock, owned.planned_time, len(owned.causes))
            if source != known:
                self._stored[name] = (source, depot := copy_of(owned))
        elif (source := await service.cache.day(service.partition_of(name), name)) is None:
            return None
        elif source != known:
            self._stored[name] = (source, depot := await asyncio.to_thread(formats.load, Depot, source))
        return depot

    def _with_pending(self, depot: Depot, pending: list[RecentAction]) -> Depot:
        context, events = self._service.context, [action.applied.event for action in pending]
        with suppress(Refusal):
            return with_events(depot, events, context.settings, context.routers)
        for event in events:
            with suppress(Refusal):
                depot = with_events(depot, [event], context.settings, context.routers)
        return depot

    def _now(self, depot: Depot) -> float:
        if self._simulator:
            return max(depot.clock, self._simulator.clock())
        now = wall_clock()
        return max(depot.clock, now) if is_today(depot, now) or not depot.clock else depot.clock


def wall_clock() -> float:
    """In whole milliseconds, as Kafka stamps an arrival. A later time than that would be set back."""
    return time.time_ns() // 1_000_000 / 1000


def has_applied(depot: Depot, action: RecentAction) -> bool:
    return has_seen(depot, action.applied.source, action.applied.id)


def has_seen(depot: Depot, source: str, event_id: str) -> bool:
    identity = digest(source, event_id)
    return identity in depot.seen or identity in depot.seen_moves
