"""Events that intake has just parsed, so that an owner in the same process need not parse them again."""

from consumers.log import Record
from consumers.log.dead_letters import own_headers
from schemas.events import Event
from schemas.limits import Limits
from schemas.reading import read_event

_MOST_KEPT = 20_000
_LARGEST_BYTES = 1024


class ParseCache:
    """Its records are those of the events topic."""

    def __init__(self) -> None:
        self._events: dict[object, Event] = {}
        self.wanted: set[int | None] = set()
        """The partitions that this process owns."""

    def keep(self, record: Record, event: Event) -> None:
        if record.partition not in self.wanted:
            return
        # Those of a partition that has been handed over are never taken.
        if len(self._events) >= _MOST_KEPT:
            self._events.clear()
        size = len(record.value or b"")
        for _, value in record.headers:
            size += len(value or b"")
        if size <= _LARGEST_BYTES:
            self._events[record.value, *record.headers] = event

    def take(self, record: Record, limits: Limits) -> Event:
        kept = self._events.pop((record.value, *record.headers), None)
        return kept or read_event(record.value, own_headers(record), limits)
