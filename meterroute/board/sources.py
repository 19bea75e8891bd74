"""Where the board gets its depots."""

import asyncio
import zlib
from typing import NamedTuple, Protocol

import orjson

from consumers.day.state import Depot
from consumers.service import Service
from consumers.storage import formats
from meterroute.board.view import view_of

_VIEWS_KEPT = 32


class View(NamedTuple):
    tag: str
    body: bytes


class Days(Protocol):
    mode: str

    async def depots(self) -> list[str]: ...

    async def view(self, depot: str, at: float | None) -> View | None: ...


class LiveDays:
    """From Redis, so that any process shows every depot, whichever owns it."""

    mode = "live"

    def __init__(self, service: Service) -> None:
        self._service = service
        self._views: dict[str, View] = {}

    async def depots(self) -> list[str]:
        return await self._service.cache.depots(self._service.context.partitions)

    async def view(self, depot: str, at: float | None) -> View | None:
        stored = await self._service.cache.day(self._service.partition_of(depot), depot)
        if stored is None:
            return None
        tag, view = f"{zlib.crc32(stored):x}-{len(stored):x}", self._views.pop(depot, None)
        if view is None or view.tag != tag:
            view = View(tag, await asyncio.to_thread(self._draw, stored))
        self._views = dict([*self._views.items(), (depot, view)][-_VIEWS_KEPT:])
        return view

    def _draw(self, stored: bytes) -> bytes:
        return orjson.dumps(view_of(formats.load(Depot, stored), self._service.context.routers))
