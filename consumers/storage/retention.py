"""Erasing the personal data that a depot's state still holds at the end of the audit period."""

import time

from consumers.storage.formats import Erased
from consumers.storage.partition_state import PartitionState
from schemas.messages import route_key

# An old clock alone could be that of a past day being played again, so a depot must also have been silent this long.
_SILENT_SECONDS = 6 * 3600


class Retention:
    def __init__(self, state: PartitionState, audit_seconds: float) -> None:
        self._state, self._audit_seconds, self._began = state, audit_seconds, time.time()
        self.heard: dict[str, float] = {}
        """When each depot's last event came, for those that have had one since this was made."""

    def erase_due(self, now: float) -> list[str]:
        """Returns the keys of the routes to tombstone."""
        audited, keys = now - self._audit_seconds, []
        for name, depot in self._state.depots.items():
            workers = [worker for worker, last_route in depot.routes.items() if last_route.published < audited]
            keys += [route_key(name, worker) for worker in workers]
            silent = self.heard.get(name, self._began) < max(audited, now - _SILENT_SECONDS)
            if silent and depot.clock < audited and not depot.routes:
                workers = [worker for worker, known in depot.workers.items() if known.position]
                workers += sorted({sample.worker for sample in depot.samples} - set(workers))
            if workers:
                self._state.take(Erased(name, workers))
        return keys
