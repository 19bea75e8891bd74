"""The figures by which a simulated day is judged."""

import statistics
from typing import NamedTuple

from meterroute.simulation.world import Appointment, World

_GRACE_MINUTES = 0.5
"""An appointment begun in the minute at which its window ends, to the nearest minute, is kept."""
_ETA_LEAD_MINUTES = 60
_ALERT_LEAD_MINUTES = 15


class Outcome(NamedTuple):
    appointments: int
    kept: int
    late: int
    never_visited: int
    done: int
    left: int
    km: float
    cost: float
    handovers: int
    spread_minutes: float
    """Of driving and service, from the busiest worker to the least busy."""
    overtime_minutes: float
    """Of the whole crew."""
    eta_error_minutes: float | None
    """The median, over the visits that were on a route an hour before they began."""
    routes: int
    alerts: int
    """Distinct by kind, task and worker."""
    flickers: int
    """How often an alert that had gone was raised again."""
    warned: int
    """The missed appointments that had an alert in time to act on it."""
    missed_breaks: int
    wasted_trips: int

    @property
    def missed(self) -> int:
        return self.late + self.never_visited


def outcome_of(world: World) -> Outcome:
    published, vans = world.published, world.vans.values()
    booked = [each for task, own in world.appointments.items() if task not in world.cancelled for each in own]
    missed = [appointment for appointment in booked if not _is_kept(appointment)]
    never = sum(appointment.begun is None for appointment in missed)
    shown = ((published.eta_shown(task, begun - _ETA_LEAD_MINUTES), begun) for task, begun in world.begun.items())
    errors = [abs(eta - begun) for eta, begun in shown if eta is not None]
    working = [van.working_minutes for van in vans] or [0]
    return Outcome(
        appointments=len(booked),
        kept=len(booked) - len(missed),
        late=len(missed) - never,
        never_visited=never,
        done=world.done,
        left=len(world.open),
        km=world.km,
        cost=world.cost,
        handovers=published.handovers,
        spread_minutes=max(working) - min(working),
        overtime_minutes=sum(max(0, van.home_at - van.shift[1]) for van in vans),
        eta_error_minutes=statistics.median(errors) if errors else None,
        routes=published.revisions,
        alerts=len(published.alerts),
        flickers=published.alerts.total() - len(published.alerts),
        warned=sum(published.first_alert.get(a.task, a.closes) <= a.closes - _ALERT_LEAD_MINUTES for a in missed),
        missed_breaks=sum(van.missed_break for van in vans),
        wasted_trips=world.wasted_trips,
    )


def _is_kept(appointment: Appointment) -> bool:
    return appointment.begun is not None and appointment.begun <= appointment.closes + _GRACE_MINUTES
