"""What events would do to a depot's plan. They are applied to copies, so nothing changes."""

from collections.abc import Iterable, Sequence, Set
from copy import copy
from dataclasses import fields, replace
from operator import attrgetter

from consumers.day import rules
from consumers.day.admission import admit
from consumers.day.revision import decide, record
from consumers.day.situation import Situation, situation_of
from consumers.day.state import Depot, Task
from consumers.planning import budgets
from consumers.planning.difference import Difference, Placement, differing_workers, unrelated_workers, with_routes_of
from consumers.planning.trial_planner import TrialPlanner
from consumers.travel.routers import RouterFactory
from schemas.events import DayOpened, Event, TaskData
from schemas.limits import Limits
from solver import Budget, Interrupt

_CONTAINERS = [field.name for field in fields(Depot) if field.default_factory in (dict, list)]
_TASK_FIELDS = attrgetter(*(field.name for field in fields(Task)))


def copy_of(depot: Depot, tasks: Iterable[str] | None = None) -> Depot:
    """One that events can change. It shares all but the given `tasks` with the original, if any are given."""
    new = replace(depot, **{name: copy(getattr(depot, name)) for name in _CONTAINERS})
    new.workers = {name: replace(w, visits=dict(w.visits), diary=list(w.diary)) for name, w in depot.workers.items()}
    old = depot.tasks
    new.tasks |= {name: Task(*_TASK_FIELDS(old[name])) for name in (old if tasks is None else tasks) if name in old}
    return new


def with_events(depot: Depot, events: Sequence[Event], limits: Limits, routers: RouterFactory) -> Depot:
    """A copy that has taken the events. Raises `Refusal` as the depot's owner would."""
    opens = any(isinstance(event.data, DayOpened) for event in events)
    new = copy_of(depot, None if opens else [event.data.task for event in events if isinstance(event.data, TaskData)])
    for event in events:
        admit(new, event, limits, routers)
        rules.apply(new, event)
    return new


def _repair_only(tasks: int, changed: int) -> Budget:
    return Budget(work=0)


def _as_the_service(tasks: int, changed: int) -> Budget:
    return Budget(work=budgets.prompt(tasks, changed).work)


class WhatIf:
    """For one depot, on one thread at a time. It keeps a planner of its own warm."""

    def __init__(self, limits: Limits, routers: RouterFactory) -> None:
        self._limits, self._routers, self._planner = limits, routers, TrialPlanner(routers)
        self._source: Depot | None = None
        self.depot: Depot
        """As `start_from` left it: at the time asked for, and with every event answered."""
        self.before: Placement
        """Its plan if nothing happens."""

    def start_from(self, depot: Depot, now: float) -> None:
        """The depot must have opened a day, and nobody may change it afterwards."""
        if depot is self._source and now < self.depot.clock + 1:
            return
        self._source, self.depot = None, copy_of(depot, ())
        rules.advance(self.depot, now)
        draft = self._planner.plan(self._situation(self.depot), _as_the_service if depot.causes else _repair_only)
        if depot.causes or draft.changes_lists:
            record(self.depot, decide(self.depot, draft))
        self._source, self.before = depot, Placement(draft)

    def difference(self, events: Sequence[Event]) -> Difference:
        """Raises `Refusal`."""
        tasks = [event.data.task for event in events if isinstance(event.data, TaskData)]
        workers = {event.data.subject for event in events if not isinstance(event.data, TaskData)}
        return self.searched(self.situation_after(events), tasks, workers)

    def situation_after(self, events: Sequence[Event]) -> Situation:
        """Raises `Refusal`."""
        return self._situation(with_events(self.depot, events, self._limits, self._routers))

    def repaired(self, situation: Situation, tasks: Sequence[str]) -> Difference:
        """With no more changed than must be. `tasks` are those that the situation has changed."""
        return Difference(self.before, self._planner.plan(situation, _repair_only), tasks)

    def searched(self, situation: Situation, tasks: Sequence[str], workers: Set[str] = frozenset()) -> Difference:
        """As the service would answer it."""
        # The interrupt is never set. With one, the planner searches even if it has just repaired the same problem.
        before, after = self.before.draft, self._planner.plan(situation, _as_the_service, Interrupt())
        # Any search may find gains that were there before. Those among workers whom the event does not touch are left
        # out, and a repair alone shows whom it touches.
        if unrelated_workers(before, after, tasks, workers):
            touched = workers | differing_workers(before, self._planner.plan(situation, _repair_only))
            after = with_routes_of(after, before, unrelated_workers(before, after, tasks, touched))
        return Difference(self.before, after, tasks)

    def _situation(self, depot: Depot) -> Situation:
        situation = situation_of(depot, self._limits)
        assert situation is not None
        return situation
