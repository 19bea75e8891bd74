"""What was really published, checked against the events that each plan answered."""

import math
import time
from collections import Counter, deque
from collections.abc import Iterator

from consumers.day import queries
from consumers.day.revision import Decision
from consumers.day.state import Depot
from consumers.storage.formats import Applied, Decided, Erased, Forgotten
from meterroute.replay.history import History, PastStep, Replaced, after
from meterroute.replay.messages import Message

_NAMED = 10


class _Phones:
    """What the readers of a depot's messages hold, and the depot as it was when the last of them was decided."""

    def __init__(self, depot: Depot) -> None:
        self.depot, self._first_seq = depot, depot.applied
        self._held = {worker: Message.of(route.message.encode())[1] for worker, route in depot.routes.items()}
        self._unassigned = tuple(depot.unassigned)
        self.waiting: deque[PastStep] = deque()
        self._known: set[str] = set()
        self._knows_corrections = True

    def catch_up(self, decision: Decision) -> bool:
        """A plan answers the events up to its `seq`, and later ones may stand before it in the journal.

        Returns False if the depot was already past it where the journal begins.
        """
        if decision.plan_message:
            # A release whose plans have no alerts did not know night shifts, or that a pin takes a started task.
            self._knows_corrections = '"alerts":' in decision.plan_message
        after(self.depot, self._steps_up_to(decision.seq))
        return decision.seq >= self._first_seq

    def _steps_up_to(self, seq: int) -> Iterator[PastStep]:
        while self.waiting and (self.depot.applied < seq or not isinstance(self.waiting[0], Applied)):
            yield self.waiting.popleft()

    def withdraw(self, workers: list[str]) -> None:
        for worker in workers:
            self._held.pop(worker, None)

    def hear(self, message: Message) -> None:
        if message.worker is None:
            self._unassigned = message.tasks
        else:
            self._held[message.worker] = message

    def new_faults(self, revision: int) -> list[str]:
        found = set(_rules(self.depot, self._held, self._unassigned, self._knows_corrections))
        new, self._known = sorted(found - self._known), found
        return [f"revision {revision}: {fault}" for fault in new[:_NAMED]]


def violations(history: History, audit_seconds: float) -> Iterator[str]:
    """Each is named once, at the revision where it first shows."""
    yield from _order(history.messages)
    published = {message.revision: message for message in history.messages}
    phones, audited = _Phones(history.first_depot()), time.time() - audit_seconds
    revision = phones.depot.revision
    decided: set[str] = set()
    # Of these revisions the journal has only the outcome, in a snapshot.
    unrecorded = [range(revision + 1)]
    for index, step in enumerate(history.steps):
        if isinstance(step, Replaced | Forgotten):
            phones = _Phones(after(Depot(history.name), [step]))
            unrecorded.append(range(revision + 1, phones.depot.revision + 1))
            decided.update(route.message for route in phones.depot.routes.values())
        elif not isinstance(step, Decided):
            phones.waiting.append(step)
            phones.withdraw(step.workers if isinstance(step, Erased) else [])
        else:
            decision, texts = step.decision, step.decision.messages
            decided.update(texts)
            is_checkable, revision = phones.catch_up(decision), decision.revision
            for number, text in enumerate(texts, revision - len(texts) + 1):
                message = published.get(number) or Message.of(text.encode())[1]
                since = history.plans_since if message.worker is None else history.routes_since
                is_due = index < history.settled and decision.published > max(audited, since)
                if is_due and number not in published:
                    yield f"revision {number}: was decided, but is not on the topic"
                phones.hear(message)
            if is_checkable:
                yield from phones.new_faults(revision)

    first = _first_decided(history)
    for message in history.messages:
        # A depot's revisions go on from those of an earlier journal, or from before it was forgotten.
        is_older = message.revision < first and message.written < history.journal_begins
        if not (message.text in decided or is_older or any(message.revision in span for span in unrecorded)):
            yield f"revision {message.revision}: {_whose(message)} is not what the service decided"
            phones.hear(message)
            yield from phones.new_faults(message.revision)


def _first_decided(history: History) -> float:
    decisions = (step.decision for step in history.steps if isinstance(step, Decided) and step.decision.plan_message)
    return next((decision.revision - len(decision.routes) for decision in decisions), math.inf)


def _whose(message: Message) -> str:
    return "the plan" if message.worker is None else f"the route of {message.worker!r}"


def _order(messages: list[Message]) -> Iterator[str]:
    last: dict[str | None, int] = {}
    for message in messages:
        if message.revision <= (before := last.get(message.worker, 0)):
            yield f"revision {message.revision}: {_whose(message)} goes back, or stands still, after revision {before}"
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
