"""While a depot's open day is today, the wall clock moves its clock on, so pauses and jams end on a quiet bus."""

from datetime import datetime
from zoneinfo import ZoneInfo

from consumers.day import queries
from consumers.day.state import Depot
from consumers.owner.scheduler import Need, Scheduler
from consumers.storage.formats import ClockAdvanced
from consumers.storage.partition_state import PartitionState

# Each advance is a step in the journal, so a depot's clock may lag by this much when nothing depends on it.
_LAG_SECONDS = 60


class WallClock:
    def __init__(self, state: PartitionState, scheduler: Scheduler) -> None:
        self._state, self._scheduler = state, scheduler

    def advance_before_plan(self, name: str, need: Need, now: float) -> None:
        self._advance(self._state.depots[name], now, 1 if need >= Need.RETIME else _LAG_SECONDS)

    def advance_quiet_depots(self, now: float) -> None:
        for name, depot in self._state.depots.items():
            changes = now >= self._scheduler.next_change(name) > depot.clock
            if self._advance(depot, now, 0 if changes else _LAG_SECONDS):
                self._scheduler.request(name, Need.REPLAN if changes else Need.REVIEW)

    def _advance(self, depot: Depot, now: float, allowed_lag: float) -> bool:
        behind = now > depot.clock + allowed_lag and is_today(depot, now)
        if behind:
            self._state.take(ClockAdvanced(depot.id, now))
        return behind


def is_today(depot: Depot, now: float) -> bool:
    """A day lasts past midnight for as long as one of its shifts does."""
    opening = depot.opening
    if opening is None or not queries.is_open(depot):
        return False
    days_on = (datetime.fromtimestamp(now, ZoneInfo(opening.timezone)).date() - opening.day).days
    shifts = (w.profile.shift for w in depot.workers.values() if w.profile and queries.is_present(depot, w))
    return days_on == 0 or (days_on == 1 and any(shift and shift[0] <= now <= shift[1] for shift in shifts))
