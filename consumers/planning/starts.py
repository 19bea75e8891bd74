"""When and where each worker can begin on what is still to be planned."""

import math
from dataclasses import dataclass, field

from consumers.day.crew import CrewMember
from consumers.day.draft import PlannedStop
from consumers.day.learning import Durations
from consumers.day.shares import ShareTerms
from consumers.day.situation import Situation
from consumers.day.state import BreakPeriod
from consumers.travel import Leg, Place

DRIVE_SCATTER = 0.2
"""The standard deviation of a drive, as a share of it."""
# However long a task has gone on, this share of its scatter is still ahead.
_LEAST_UNCERTAINTY = 0.6
_OVERRUN_UNCERTAINTY = 0.5


@dataclass
class Start:
    member: CrewMember
    place: Place
    node: int
    ready: float
    pace: float
    share_terms: ShareTerms
    capacity: float
    break_period: BreakPeriod | None
    fixed: list[PlannedStop] = field(default_factory=list)
    """The stops that no search moves: the started task, and urgent ones."""
    legs: list[Leg] = field(default_factory=list)
    """To each of them."""
    leave_at: float | None = None
    """For the first urgent one."""
    break_span: tuple[float, float] | None = None
    """A break that the fixed stops settle."""
    deviation: float = 0
    """The standard deviation of `ready`, in minutes."""
    work_minutes: float = 0
    """Of driving and service, done today or fixed."""

    @property
    def shift_end(self) -> float:
        return self.member.shift[1]

    @property
    def latest_home(self) -> float:
        return self.member.shift[1] + self.member.overtime

    def fix(self, stop: PlannedStop, leg: Leg, scatter: float) -> None:
        self.fixed.append(stop)
        self.legs.append(leg)
        self.work_minutes += leg.minutes + stop.service_minutes
        self.deviation = math.hypot(stop.deviation_minutes, scatter * stop.service_minutes)

    def take_overdue_break(self) -> None:
        """A break that the fixed stops push past its latest start is had right after them."""
        if self.break_period and self.ready > self.break_period.latest:
            self.break_span = (self.ready, self.ready + self.break_period.seconds)
            self.ready, self.break_period = self.break_span[1], None


def start_of(situation: Situation, member: CrewMember, node: int, leg: Leg | None, durations: Durations) -> Start:
    """`leg` is the one that the worker is driving."""
    ready, owed = max(situation.clock, member.pause[1], member.shift[0]), member.break_period
    terms = (durations.pace(member.worker), member.share_terms, member.capacity)
    start = Start(member, member.start, node, ready, *terms, owed if owed and owed.latest >= member.shift[0] else None)
    start.work_minutes = member.worked_minutes
    if member.underway and leg:
        _finish_underway(start, leg, situation.clock, durations)
    return start


def _finish_underway(start: Start, leg: Leg, clock: float, durations: Durations) -> None:
    """A pause holds up whichever of the drive and the service it falls in."""
    underway, (paused, resumes) = start.member.underway, start.member.pause
    assert underway is not None
    task, description, departed, arrived, driven_minutes = underway

    def held_up(begin: float, end: float) -> float:
        return end + max(0, resumes - max(paused, begin)) if paused <= end else end

    eta, deviation = arrived, 0.0
    if eta is None:
        at_door = held_up(departed, departed + 60 * leg.minutes)
        eta = max(at_door, description.window[0] if description.window else 0)
        deviation = max(0, DRIVE_SCATTER * leg.minutes - (eta - at_door) / 120)
        if (owed := start.break_period) and (begins := max(at_door, owed.earliest)) + owed.seconds <= eta:
            ends, start.break_period = begins + owed.seconds, None
            start.break_span = (begins, ends) if ends > clock else None
    minutes = start.pace * durations.minutes(description)
    done = held_up(eta, eta + 60 * minutes)
    ahead = min(1, max(_LEAST_UNCERTAINTY, (done - clock) / (60 * minutes + 1) + _LEAST_UNCERTAINTY))
    start.fix(PlannedStop(task, description, eta, minutes, deviation), leg, durations.scatter * ahead)
    start.work_minutes += driven_minutes + min(max(0, clock - done) / 60, 2 * minutes)
    # The longer a task has overrun, the less is known of its end.
    start.deviation += _OVERRUN_UNCERTAINTY * max(0, clock - done) / 60
    start.ready = max(start.ready, done)
