"""What was really published, checked against the events that each plan answered."""

import time
from collections import Counter, deque
from collections.abc import Iterator

from consumers.day import queries
from consumers.day.state import Depot
from consumers.storage.formats import Applied, Decided, Step
from meterroute.replay.history import History, Message

_NAMED = 10


def violations(history: History, audit_seconds: float) -> Iterator[str]:
    """Each is named once, at the revision where it first shows."""
    yield from _order(history.messages)
    state, published = history.state(), {message.revision: message for message in history.messages}
    depot = state.depots[history.name]
    held = {worker: Message.of(last_route.message.encode())[1] for worker, last_route in depot.routes.items()}
    unassigned, first_seq = tuple(depot.unassigned), depot.applied
    decided = {m.raw for m in history.messages if m.revision <= depot.revision}
    waiting: deque[Step] = deque()
    known: set[str] = set()
    knows_corrections = True

    def new_faults(revision: int) -> Iterator[str]:
        nonlocal known
        found = set(_rules(depot, held, unassigned, knows_corrections))
        yield from (f"revision {revision}: {fault}" for fault in sorted(found - known)[:_NAMED])
        known = found

    for index, step in enumerate(history.steps):
        if not isinstance(step, Decided):
            waiting.append(step)
            continue
        decision, texts = step.decision, [text.encode() for text in step.decision.messages]
        decided.update(texts)
        if decision.plan_message:
            # A release whose plans have no alerts did not know night shifts, or that a pin takes a started task.
            knows_corrections = '"alerts":' in decision.plan_message
        # A plan answers the events up to its `seq`. Later ones may stand before it in the journal.
        while waiting and (depot.applied < decision.seq or not isinstance(waiting[0], Applied)):
            state.redo(waiting.popleft())
        for revision, text in enumerate(texts, decision.revision - len(texts) + 1):
            message = published.get(revision)
            if message is None and index < history.settled and decision.published > time.time() - audit_seconds:
                yield f"revision {revision}: was decided, but is not on the topic"
            message = message or Message.of(text)[1]
            if message.worker is None:
                unassigned = message.tasks
            else:
                held[message.worker] = message
        if decision.seq >= first_seq:
            yield from new_faults(decision.revision)

    for message in history.messages:
        if message.raw not in decided:
            whose = "the plan" if message.worker is None else f"the route of {message.worker!r}"
            yield f"revision {message.revision}: {whose} is not what the service decided"
            if message.worker is None:
                unassigned = message.tasks
            else:
                held[message.worker] = message
            yield from new_faults(message.revision)


def _order(messages: list[Message]) -> Iterator[str]:
    last: dict[str | None, int] = {}
    for message in messages:
        if message.revision <= (before := last.get(message.worker, 0)):
            whose = "the plan" if message.worker is None else f"the route of {message.worker!r}"
            yield f"revision {message.revision}: {whose} goes back, or stands still, after revision {before}"
        last[message.worker] = max(before, message.revision)


def _rules(
    depot: Depot, held: dict[str, Message], unassigned: tuple[str, ...], knows_corrections: bool
) -> Iterator[str]:
    places = Counter([*unassigned, *(task for route in held.values() for task in route.tasks)])
    is_open = {name for name, task in depot.tasks.items() if task.description and not task.status.final}
    yield from (
        f"task {task!r} is lost: it is open, but on no route and not unassigned" for task in is_open - places.keys()
    )
    yield from (f"task {task!r} is planned, but is not open" for task in places.keys() - is_open)
    yield from (f"task {task!r} is doubled: it is in {count} places" for task, count in places.items() if count > 1)
    for name, worker in depot.workers.items():
        route, started = held.get(name), queries.started_task(depot, name)
        if not (queries.is_open(depot) and queries.is_present(depot, worker)):
            if route and route.tasks:
                yield f"worker {name!r} has tasks, but is not on the crew"
        elif not knows_corrections and queries.day_begins_for(depot, worker) < queries.day_begins(depot):
            continue
        elif started in is_open and started not in unassigned and (route is None or route.tasks[:1] != (started,)):
            yield f"the started task {started!r} was moved: it is not first for {name!r}"
        elif knows_corrections and route and (stale := set(route.started) - {started}):
            yield f"task {min(stale)!r} is shown as started, but {name!r} is not on it"
