"""What a dispatcher should look at now."""

import math
from collections.abc import Iterator, Sequence

from consumers.day.crew import CrewMember
from consumers.day.draft import Draft, PlannedStop, minutes_past
from consumers.day.state import Alert

# An appointment is at risk when its slack is less than this, and this many standard deviations of its ETA. So that an
# alert does not flicker, it goes only at well above that slack. At fewer deviations, warnings come too late to act on.
_RISK_MINUTES, _RISK_DEVIATIONS = 2.0, 1.25
_SAFE_AGAIN = 2.5
# A task overruns once it has taken this share longer than expected, within these bounds.
_OVERRUN_SHARE, _OVERRUN_MINUTES = 0.75, (20, 60)


def alerts_of(draft: Draft, raised: Sequence[Alert]) -> list[Alert]:
    """`raised` are those of the published plan."""
    flagged = {alert.task for alert in raised if alert.kind in ("late", "at_risk")}
    clock, alerts = draft.situation.clock, list[Alert]()
    for member in draft.situation.crew:
        route = draft.routes[member.worker]
        for place, stop in enumerate(route.stops):
            if window := stop.description.window:
                # Later stops would give way to it, so the way home can lose only a last one that must be done today.
                last = place == len(route.stops) - 1 and not (route.started and not place)
                can_be_lost = last and window[1] <= draft.situation.horizon
                spare = member.shift[1] + member.overtime - (route.home_at or 0) if can_be_lost else math.inf
                alerts += _of_appointment(stop, member.worker, spare, route.arrived and not place, stop.task in flagged)
        if route.stops and route.home_at and (overtime := minutes_past(route.home_at, member.shift[1])):
            alerts.append(Alert("overtime", None, member.worker, overtime))
        if route.started:
            alerts += _of_task_in_hand(route.stops[0], member, clock)
        if member.silent_since:
            alerts.append(Alert("silent", None, member.worker, minutes_past(clock, member.silent_since)))
    return [*alerts, *_of_left_out(draft)]


def _of_left_out(draft: Draft) -> Iterator[Alert]:
    """An appointment that the crew has no time for is lost unless somebody acts before its window ends."""
    situation = draft.situation
    for task, (reason, _) in draft.unassigned.items():
        window = situation.tasks[task].window if reason in ("window", "shift") else None
        if window and situation.clock < window[1] <= situation.horizon:
            yield Alert("at_risk", task, None, None)


def _of_appointment(
    stop: PlannedStop, worker: str, spare_seconds: float, arrived: bool, flagged: bool
) -> Iterator[Alert]:
    assert stop.description.window is not None
    slack = min(stop.description.window[1] - stop.eta, spare_seconds) / 60
    wanted = (_RISK_MINUTES + _RISK_DEVIATIONS * stop.deviation_minutes) * (_SAFE_AGAIN if flagged else 1)
    if slack >= wanted:
        return
    if late := stop.late_minutes:
        yield Alert("late", stop.task, worker, late)
    elif not arrived:
        yield Alert("at_risk", stop.task, worker, round(max(slack, 0), 2))


def _of_task_in_hand(stop: PlannedStop, member: CrewMember, clock: float) -> Iterator[Alert]:
    paused = max(0, min(member.pause[1], clock) - max(member.pause[0], stop.eta))
    over = minutes_past(clock - paused, stop.eta + 60 * stop.service_minutes)
    if over >= min(max(_OVERRUN_SHARE * stop.service_minutes, _OVERRUN_MINUTES[0]), _OVERRUN_MINUTES[1]):
        yield Alert("overrun", stop.task, member.worker, over)


def identity(alert: Alert) -> tuple[str, str | None]:
    """An alert stays the same one as its minutes change, and as its task changes hands."""
    return alert.kind, alert.task or alert.worker
