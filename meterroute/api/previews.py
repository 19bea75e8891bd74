"""Previews, offers and remedies, on one thread of their own."""

import asyncio
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import TypeVar

from cachetools import TTLCache

from consumers.context import Context
from consumers.planning.offers import kept_windows
from consumers.planning.what_if import WhatIf
from meterroute.api.days import Day
from meterroute.api.descriptions import moment
from meterroute.api.effects import preview_of
from meterroute.api.remedies import RemedySearch
from meterroute.api.stamping import stamp
from meterroute.web.errors import RequestError
from schemas.api import Offer, Offers, Preview, Remedies, RemedyRequest
from schemas.events import Data, Event
from schemas.fields import Period
from schemas.reading import Refusal

T = TypeVar("T")

_PLANNERS_KEPT, _UNUSED_SECONDS = 16, 3600


class Previews:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._thread = ThreadPoolExecutor(1, "what-if")
        self._planners: TTLCache[str, WhatIf] = TTLCache(_PLANNERS_KEPT, _UNUSED_SECONDS)

    async def preview(self, day: Day, data: Data) -> Preview:
        def work(what_if: WhatIf) -> Preview:
            return preview_of(what_if.depot, what_if.difference([self._event(what_if, day, data)]))

        return await self._run(day, work)

    async def offers(self, day: Day, task: Data, windows: Sequence[Period]) -> Offers:
        def work(what_if: WhatIf) -> Offers:
            event, name = self._event(what_if, day, task), task.subject
            offers = [
                Offer(
                    window=window,
                    worker=difference.after.holders[name],
                    cost_change=difference.cost_change,
                    eta=moment(day.depot, round(difference.after.stops[name].eta)),
                    unassigned=difference.unassigned,
                )
                for window, difference in kept_windows(what_if, event, windows)
            ]
            return Offers(offers=offers)

        return await self._run(day, work)

    async def remedies(self, day: Day, wanted: RemedyRequest) -> Remedies:
        def work(what_if: WhatIf) -> Remedies:
            search = RemedySearch(what_if, self._context.settings, partial(self._event, what_if, day))
            return Remedies(remedies=search.run(wanted))

        return await self._run(day, work)

    def _event(self, what_if: WhatIf, day: Day, data: Data) -> Event:
        """At the time of the plan that it is compared with, which may be up to a second old."""
        time = stamp(day._replace(now=what_if.depot.clock), data, self._context.simulated)
        return Event("/meterroute/preview", "preview", time, data)

    async def _run(self, day: Day, work: Callable[[WhatIf], T]) -> T:
        if day.depot.opening is None:
            raise RequestError("not_open", "has not opened a day", "depot")
        return await asyncio.get_running_loop().run_in_executor(self._thread, self._work, day, work)

    def _work(self, day: Day, work: Callable[[WhatIf], T]) -> T:
        name = day.depot.id
        what_if = self._planners[name] = self._planners.get(name) or WhatIf(
            self._context.settings, self._context.routers
        )
        try:
            what_if.start_from(day.depot, day.now)
            return work(what_if)
        except (Refusal, RequestError):
            raise
        except Exception:
            # Its matrices may be half changed.
            self._planners.pop(name, None)
            raise
