"""The board of a day gone by."""

import asyncio
from bisect import bisect_right
from contextlib import suppress
from itertools import accumulate

import orjson
from starlette.applications import Starlette

from consumers.day import rules
from consumers.day.state import Depot
from consumers.settings import Settings
from consumers.storage import formats
from consumers.storage.formats import Applied, ClockAdvanced, Decided
from consumers.travel.routers import RouterFactory
from meterroute.board.routes import board_routes
from meterroute.board.updates import Updates
from meterroute.board.view import Viewer
from meterroute.errors import UserError
from meterroute.replay.history import History, after, empties
from meterroute.terminal import end_on_signals
from meterroute.web.server import address_of, listen, serving

_STEPS_BETWEEN_COPIES = 1000


class _StepIndex:
    """One depot's steps, with a copy of its state now and then, so that any moment is a short way from one."""

    def __init__(self, history: History) -> None:
        self._steps = history.told_steps
        times = (step.time if isinstance(step, Applied | ClockAdvanced) else 0 for step in self._steps)
        self._clocks = list(accumulate(times, max))
        last, self._copies = history.first_depot(), []
        for index in range(0, len(self._steps) + 1, _STEPS_BETWEEN_COPIES):
            self._copies.append(formats.dump(last))
            after(last, self._steps[index : index + _STEPS_BETWEEN_COPIES])
        begin = (s.decision.time for s in self._steps if isinstance(s, Decided) and s.decision.day == last.planned_day)
        self.span = (next(begin, last.clock), last.clock)

    def at(self, time: float) -> Depot:
        time = min(max(self.span[0], time), self.span[1])
        count = bisect_right(self._clocks, time)
        # A depot is shown as it last was until its first event after being forgotten.
        while count and empties(self._steps[count - 1]):
            count -= 1
        copy = count // _STEPS_BETWEEN_COPIES
        depot = after(formats.load(Depot, self._copies[copy]), self._steps[copy * _STEPS_BETWEEN_COPIES : count])
        rules.advance(depot, time)
        return depot


class PastDays:
    mode = "replay"

    def __init__(self, histories: list[History], routers: RouterFactory) -> None:
        self._histories, self._routers = {history.name: history for history in histories}, routers
        self._indexes: dict[str, _StepIndex] = {}
        self._updates: dict[str, Updates] = {}

    async def depots(self) -> list[str]:
        return list(self._histories)

    async def depot(self, name: str, at: float | None) -> Depot | None:
        return self._index(name).at(at or 0) if name in self._histories else None

    async def update(self, name: str, have: str, at: float | None) -> bytes | None:
        if (depot := await self.depot(name, at)) is None:
            return None
        updates = self._updates.setdefault(name, Updates())
        updates.show(Viewer(self._routers).parts(depot) | {"span": orjson.dumps({"span": self._index(name).span})})
        return updates.since(have)

    def _index(self, name: str) -> _StepIndex:
        return self._indexes.get(name) or self._indexes.setdefault(name, _StepIndex(self._histories[name]))


def serve_past(histories: list[History], settings: Settings) -> None:
    if not histories:
        raise UserError("nothing had been published by then")
    routers = RouterFactory.of(settings.map)
    app = Starlette(routes=board_routes(PastDays(histories, routers), settings, routers))

    async def serve() -> None:
        with listen(settings.host, settings.port) as listener:
            async with serving(app, listener):
                print(f"The board is at {address_of(listener)}/ until Ctrl-C.", flush=True)
                await asyncio.Event().wait()

    end_on_signals()
    with suppress(KeyboardInterrupt):
        asyncio.run(serve())
