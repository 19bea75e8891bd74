"""The events that were taken in spite of something wrong with them, summed up by fault and by sender."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime, tzinfo
from typing import NamedTuple

from consumers.day.remarks import WHAT_IS_DONE, Remark
from consumers.day.state import Depot
from consumers.storage.formats import Applied

_NAMED = 10


class _Case(NamedTuple):
    arrived: float
    """By the depot's clock."""
    remark: Remark
    whose: str
    minutes_off: float


def remarks_on(event: Applied, remark: Remark | None) -> list[Remark]:
    """`remark` is what the rules made of it. They never see a stamp that was ahead, which the journal keeps apart."""
    ahead: Remark | None = "clock_ahead" if event.stamped else None
    return [each for each in (ahead, remark) if each]


class IrregularEvents:
    def __init__(self) -> None:
        self._cases: list[_Case] = []

    def note(self, depot: Depot, event: Applied, remark: Remark | None) -> None:
        minutes_off = {
            "clock_ahead": ((event.stamped or event.time) - event.time) / 60,
            "late_report": (depot.clock - event.time) / 60,
        }
        for each in remarks_on(event, remark):
            self._cases.append(_Case(depot.clock, each, _whose(event, each), minutes_off.get(each, 0)))

    def lines(self, since: float, zone: tzinfo) -> Iterator[str]:
        grouped: dict[Remark, dict[str, list[_Case]]] = defaultdict(lambda: defaultdict(list))
        for case in self._cases:
            if case.arrived >= since:
                grouped[case.remark][case.whose].append(case)
        if grouped:
            yield "Irregular events:"
        for remark, senders in sorted(grouped.items()):
            yield f"  {remark}: {WHAT_IS_DONE[remark]}"
            for cases in sorted(senders.values(), key=len, reverse=True)[:_NAMED]:
                yield f"    {_summary(cases, zone)}"
            if len(senders) > _NAMED:
                yield f"    ... and {len(senders) - _NAMED} more"


def _whose(event: Applied, remark: Remark) -> str:
    if remark == "idle_correction":
        return f"task {event.data['task']}"
    # In a task's description, `worker` is the pin and not the sender.
    sent_by_worker = "worker" in event.data and not event.type.endswith((".added", ".reopened"))
    return f"worker {event.data['worker']}" if sent_by_worker else f"source {event.source}"


def _summary(cases: list[_Case], zone: tzinfo) -> str:
    first, last = (f"{datetime.fromtimestamp(case.arrived, zone):%H:%M}" for case in (cases[0], cases[-1]))
    when = f"at {first}" if first == last else f"from {first} to {last}"
    count = "1 event" if len(cases) == 1 else f"{len(cases)} events"
    most = max(case.minutes_off for case in cases)
    off = f", by {'up to ' * (len(cases) > 1)}{most:.0f} min" if most else ""
    return f"{cases[0].whose}: {count} {when}{off}"
