"""Where the board gets its depots."""

import asyncio
from time import monotonic
from typing import Any, Protocol

from cachetools import LRUCache

from consumers.day.state import Depot
from consumers.service import Service
from consumers.storage import formats
from meterroute.board.updates import Updates
from meterroute.board.view import Viewer

_DEPOTS_KEPT = 64
# Under the second that the server gives a request when it stops.
_HELD_SECONDS = 0.7
_LOOK_EVERY_SECONDS = 0.1
# A depot is drawn at most this often, and for at most this share of the time.
_DRAW_EVERY_SECONDS, _TIME_SHARE = 0.25, 0.03
# While a plan is on its way, drawing would only hold it up, and be out of date at once.
_PLAN_AWAITED_SECONDS = 0.5


class Days(Protocol):
    mode: str

    async def depots(self) -> list[str]: ...

    async def depot(self, name: str, at: float | None) -> Depot | None:
        """To be read at once, and not changed."""

    async def update(self, name: str, have: str, at: float | None) -> bytes | None:
        """What a console lacks that has the view with the tag `have`."""


class Demo(Protocol):
    """What only the demo's board has."""

    held: bool
    """Whether simulated time stands still."""
    summary: dict[str, Any] | None
    """Of the day once it is over, beside the same day never re-planned."""


class _Watch:
    """One depot, looked at once for all the consoles that wait for it."""

    def __init__(self, service: Service, name: str) -> None:
        self._service, self._name, self._viewer = service, name, Viewer(service.context.routers)
        self.updates = Updates()
        self.depot: Depot | None = None
        self._drawn_from: object = None
        self._due = self._settled = 0.0
        self._looking: asyncio.Task[None] | None = None

    @property
    def is_fresh(self) -> bool:
        return monotonic() < self._due + _LOOK_EVERY_SECONDS

    async def next_look(self) -> None:
        if self._looking is None or self._looking.done():
            self._looking = asyncio.create_task(self._look())
        await asyncio.shield(self._looking)

    async def _look(self) -> None:
        await asyncio.sleep(self._due - monotonic())
        service, source = self._service, self._drawn_from
        if owned := service.owned_depot(self._name):
            if not owned.causes or monotonic() > self._settled + _PLAN_AWAITED_SECONDS:
                # Not every step of the owner's leaves a count, so the second is part of it.
                source = (id(owned), owned.applied, owned.revision, owned.clock, len(owned.causes), monotonic() // 2)
                self.depot, self._settled = owned, monotonic()
        elif (source := await service.cache.day(service.partition_of(self._name), self._name)) != self._drawn_from:
            self.depot = await asyncio.to_thread(formats.load, Depot, source) if source else None
        began, pause = monotonic(), _LOOK_EVERY_SECONDS
        if self.depot and source != self._drawn_from:
            self.updates.show(self._viewer.parts(self.depot))
            pause = min(max(_DRAW_EVERY_SECONDS, (monotonic() - began) / _TIME_SHARE), _HELD_SECONDS)
        self._drawn_from, self._due = source, began + pause


class LiveDays:
    """Any process shows every depot: its own from memory, and the others from Redis."""

    mode = "live"

    def __init__(self, service: Service) -> None:
        self._service = service
        self._watches: LRUCache[str, _Watch] = LRUCache(_DEPOTS_KEPT)

    async def depots(self) -> list[str]:
        return await self._service.cache.depots(self._service.context.partitions)

    async def depot(self, name: str, at: float | None) -> Depot | None:
        return (await self._watch(name)).depot

    async def update(self, name: str, have: str, at: float | None) -> bytes | None:
        """A console that lacks nothing is kept waiting a while, so that it hears of a change at once."""
        deadline, watch = monotonic() + _HELD_SECONDS, await self._watch(name)
        while watch.depot and watch.updates.tag == have and monotonic() < deadline:
            await watch.next_look()
        return watch.updates.since(have) if watch.depot else None

    async def _watch(self, name: str) -> _Watch:
        watch = self._watches.get(name) or self._watches.setdefault(name, _Watch(self._service, name))
        if not (watch.depot and watch.is_fresh):
            await watch.next_look()
        return watch
