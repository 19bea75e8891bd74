"""What a depot remembers, and when it forgets: the bounds on its size over many days."""

from functools import lru_cache
from itertools import islice

from consumers.day import facts
from consumers.day.digest import digest
from consumers.day.state import Depot, Jam, Worker
from schemas.events import Event, WorkerMoved

HOUR = 3600.0
DAY = 24 * HOUR
ENDED_TASKS_KEPT = 30 * DAY

# A duplicate that comes later than this is applied again. That changes nothing, since the latest time wins, unless
# another event about the same thing has exactly the same time.
_EVENTS_KEPT = 2 * DAY
_MOST_EVENTS = 20_000
_MOST_MOVES = 200
_MOST_CAUSES = 5_000
_MOST_SPENT_JAMS = 2_000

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
    del depot.causes[:-_MOST_CAUSES]


def tidy_when_due(depot: Depot) -> None:
    if depot.clock >= depot.tidied + HOUR:
        tidy(depot)


def tidy(depot: Depot) -> None:
    depot.tidied = depot.clock
    # A day that nobody closes still lets go of what is a few days old.
    past = max(facts.day_begins(depot), depot.clock - 3 * DAY)
    depot.workers = {
        name: worker
        for name, worker in depot.workers.items()
        if _last_heard(worker) >= past or facts.is_present(depot, worker)
    }
    for worker in depot.workers.values():
        worker.visits = {task: visit for task, visit in worker.visits.items() if visit.time >= facts.day_begins(depot)}
    depot.moves = {name: cause for name, cause in depot.moves.items() if name in depot.workers}
    depot.feed = [news for news in depot.feed if news.time >= past]
    _tidy_tasks(depot, past)
    for seen in (depot.seen, depot.seen_moves):
        for identity in [identity for identity, time in seen.items() if time < depot.clock - _EVENTS_KEPT]:
            del seen[identity]
    _tidy_traffic(depot, past)


def _last_heard(worker: Worker) -> float:
    stamped = (worker.profile, worker.position, worker.set_out, worker.pause)
    return max(worker.left, *(fact[0] for fact in stamped if fact))


def _tidy_tasks(depot: Depot, past: float) -> None:
    stood_at = {worker.position.task for worker in depot.workers.values() if worker.position}
    forgotten = depot.clock - ENDED_TASKS_KEPT
    for name, task in list(depot.tasks.items()):
        if task.status.final and task.status.time < past and name not in stood_at:
            depot.ended[name] = depot.tasks.pop(name).status.time
        elif task.job is None and not task.status.final and task.status.time < forgotten:
            del depot.tasks[name]
            depot.open_tasks -= 1
    depot.ended = {name: time for name, time in depot.ended.items() if time >= forgotten}


def _tidy_traffic(depot: Depot, past: float) -> None:
    """A spent report still overrules older ones that it covers, so it stays while one is in force or may yet come."""
    depot.legs = {
        key: jam for key, jam in depot.legs.items() if jam.time >= past or facts.names_known_places(depot, jam)
    }
    in_force = [
        jam for jams in (depot.legs, depot.areas) for jam in jams.values() if not facts.is_spent(jam, depot.clock)
    ]
    oldest = min([depot.clock - 6 * HOUR, *(jam.time for jam in in_force)])

    def recent(jams: dict[str, Jam]) -> dict[str, Jam]:
        spent = sorted((jam.time, key) for key, jam in jams.items() if facts.is_spent(jam, depot.clock))
        surplus = {key for _, key in spent[:-_MOST_SPENT_JAMS]}
        return {key: jam for key, jam in jams.items() if jam.time >= oldest and key not in surplus}

    depot.legs, depot.areas = recent(depot.legs), recent(depot.areas)


def erase(depot: Depot, workers: list[str]) -> None:
    """Forgets these workers' routes, and where they were."""
    for name in workers:
        depot.routes.pop(name, None)
        if name in depot.workers:
            depot.workers[name].position = None
