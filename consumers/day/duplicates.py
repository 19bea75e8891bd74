"""Recognising an event that a depot has already applied, by its source and id."""

from functools import lru_cache
from itertools import islice

from consumers.day.digest import digest
from consumers.day.state import Depot
from schemas.events import Event, WorkerMoved

# A duplicate that comes later than this is applied again. That changes nothing, since the latest time wins, unless
# another event about the same thing has exactly the same time.
_EVENTS_KEPT = 2 * 24 * 3600.0
_MOST_EVENTS = 20_000
_MOST_MOVES = 200

# An event is looked up, and then noted.
_identity = lru_cache(maxsize=1)(digest)


def is_duplicate(depot: Depot, event: Event) -> bool:
    identity = _identity(event.source, event.id)
    return identity in depot.seen or identity in depot.seen_moves


def note(depot: Depot, event: Event) -> None:
    seen, most = (depot.seen_moves, _MOST_MOVES) if isinstance(event.data, WorkerMoved) else (depot.seen, _MOST_EVENTS)
    seen[_identity(event.source, event.id)] = depot.clock
    # Dropping a dictionary's first key again and again is slow, so they go a tenth at a time.
    if len(seen) > most * 1.1:
        for identity in list(islice(seen, len(seen) - most)):
            del seen[identity]


def forget_old(depot: Depot) -> None:
    for seen in (depot.seen, depot.seen_moves):
        for identity in [identity for identity, time in seen.items() if time < depot.clock - _EVENTS_KEPT]:
            del seen[identity]
