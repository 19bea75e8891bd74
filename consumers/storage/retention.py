"""Erasing the personal data that a depot's state would otherwise hold too long, and forgetting depots that are gone."""

import time

from consumers.day import expiry
from consumers.day.state import Depot
from consumers.settings import Settings
from consumers.storage.formats import Erased, Expired, Forgotten

# An old clock alone could be that of a past day being played again, so a depot must also have been silent this long.
_SILENT_SECONDS = 6 * 3600
# The journal keeps each snapshot for the audit period, so whatever the state holds stays that much longer.
_STEPS_OF_TRACES = 3


class Retention:
    def __init__(self, depots: dict[str, Depot], settings: Settings) -> None:
        self._depots, self._began = depots, time.time()
        self._audit_seconds, self._step_seconds = settings.audit_seconds, settings.retention_step_seconds
        self._heard: dict[str, float] = {}
        self._expired: dict[str, str] = {}
        """What each silent depot has lost since it was last heard of."""

    def hear(self, name: str, now: float) -> None:
        self._heard[name] = now
        self._expired.pop(name, None)

    def forget(self, name: str) -> None:
        self._heard.pop(name, None)
        self._expired.pop(name, None)

    def due(self, now: float) -> list[Erased | Expired | Forgotten]:
        """At most one step for each depot, which the caller takes."""
        return [step for depot in self._depots.values() if (step := self._due(depot, now))]

    def _due(self, depot: Depot, now: float) -> Erased | Expired | Forgotten | None:
        name, audit, step = depot.id, self._audit_seconds, self._step_seconds
        if workers := [worker for worker, last_route in depot.routes.items() if last_route.published < now - audit]:
            return Erased(name, workers)
        if not depot.routes and self._is_silent(depot, audit, now):
            if self._expired.get(name) == "history":
                return None
            return self._once(Expired(name, "history")) if expiry.open_tasks(depot) else Forgotten(name, [])
        if self._is_silent(depot, _STEPS_OF_TRACES * step, now) and name not in self._expired:
            return self._once(Expired(name, "traces"))
        if depot.samples and depot.samples[0].time < depot.clock - audit - step:
            return Expired(name, "samples", depot.clock - audit)
        return None

    def _is_silent(self, depot: Depot, seconds: float, now: float) -> bool:
        heard = self._heard.get(depot.id, self._began)
        return depot.clock < now - seconds and heard < now - min(seconds, _SILENT_SECONDS)

    def _once(self, step: Expired) -> Expired:
        self._expired[step.depot] = step.what
        return step
