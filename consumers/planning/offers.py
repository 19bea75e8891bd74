"""Which windows a task could be promised."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

from consumers.day import queries
from consumers.day.situation import Situation
from consumers.planning.difference import Difference
from consumers.planning.what_if import WhatIf
from schemas.events import Event
from schemas.fields import Period


class KeptWindow(NamedTuple):
    window: Period
    difference: Difference


def kept_windows(what_if: WhatIf, event: Event, windows: Iterable[Period]) -> list[KeptWindow]:
    """Those that the event's task could have with no other promise broken, the cheapest first. Raises `Refusal`."""
    kept = []
    for window, situation in _situations(what_if, event, windows):
        # Mostly the task fits into the routes as they are. A search is needed only to make room.
        for plan in (what_if.repaired, what_if.searched):
            if _keeps(difference := plan(situation, [event.data.subject]), event.data.subject):
                kept.append(KeptWindow(window, difference))
                break
    return sorted(kept, key=lambda each: (each.difference.cost_change, each.window.start))


def _situations(what_if: WhatIf, event: Event, windows: Iterable[Period]) -> Iterator[tuple[Period, Situation]]:
    """For each window that has not passed and begins in the open day."""
    name, situation = event.data.subject, what_if.situation_after([_with_window(event, None)])
    for window in dict.fromkeys(windows):
        if window.end.timestamp() < situation.clock or window.start.timestamp() >= situation.horizon:
            continue
        if task := situation.tasks.get(name):
            yield window, replace(situation, tasks=situation.tasks | {name: task._replace(window=queries.span(window))})
        else:
            yield window, what_if.situation_after([_with_window(event, window)])


def _with_window(event: Event, window: Period | None) -> Event:
    return event._replace(data=event.data.model_copy(update={"window": window}))


def _keeps(difference: Difference, task: str) -> bool:
    on_time = task in difference.after.stops and task not in difference.after.late
    return on_time and all(other == task for other in difference.broken_promises())
