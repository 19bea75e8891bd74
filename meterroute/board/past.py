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
from consumers.storage.formats import Applied, ClockAdvanced, Decided, Snapshot
from consumers.storage.partition_state import PartitionState
from consumers.travel.routers import RouterFactory
from meterroute.board.routes import board_routes
from meterroute.board.sources import View
from meterroute.board.view import view_of
from meterroute.errors import UserError
from meterroute.replay.history import History
from meterroute.terminal import end_on_signals
from meterroute.web.server import address_of, listen, serving

_STEPS_BETWEEN_COPIES = 1000


class _StepIndex:
    """One depot's steps, with a copy of its state now and then, so that any moment is a short way from one."""

    def __init__(self, history: History) -> None:
        self._name, self._steps = history.name, history.steps
        times = (step.time if isinstance(step, Applied | ClockAdvanced) else 0 for step in self._steps)
        self._clocks = list(accumulate(times, max))
        state, self._copies = history.state(), []
        for index in range(0, len(self._steps) + 1, _STEPS_BETWEEN_COPIES):
            self._copies.append(formats.dump(state.depots[self._name]))
            for step in self._steps[index : index + _STEPS_BETWEEN_COPIES]:
                state.redo(step)
        last = state.depots[self._name]
        begin = (s.decision.time for s in self._steps if isinstance(s, Decided) and s.decision.day == last.planned_day)
        self.span = (next(begin, last.clock), last.clock)

    def at(self, time: float) -> Depot:
        count = bisect_right(self._clocks, time)
        copy = count // _STEPS_BETWEEN_COPIES
        state = PartitionState(Snapshot(0, {self._name: formats.load(Depot, self._copies[copy])}))
        for step in self._steps[copy * _STEPS_BETWEEN_COPIES : count]:
            state.redo(step)
        rules.advance(state.depots[self._name], time)
        return state.depots[self._name]


class PastDays:
    mode = "replay"

    def __init__(self, histories: list[History], routers: RouterFactory) -> None:
        self._histories, self._routers = {history.name: history for history in histories}, routers
        self._indexes: dict[str, _StepIndex] = {}

    async def depots(self) -> list[str]:
        return list(self._histories)

    async def view(self, depot: str, at: float | None) -> View | None:
        if depot not in self._histories:
            return None
        index = self._indexes.get(depot) or self._indexes.setdefault(depot, _StepIndex(self._histories[depot]))
        time = min(max(index.span[0], at or 0), index.span[1])
        return View(repr(time), orjson.dumps(view_of(index.at(time), self._routers) | {"span": index.span}))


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
