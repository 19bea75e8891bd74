"""When and where each worker can begin on what is still to be planned."""

import math
from dataclasses import dataclass, field

from consumers.day.crew import CrewMember
from consumers.day.draft import PlannedStop
from consumers.day.shares import ShareTerms
from consumers.day.situation import Situation
from consumers.day.state import BreakPeriod
from consumers.travel import Leg


@dataclass
class Start:
    member: CrewMember
    node: int
    ready: float
    share_terms: ShareTerms
    capacity: float
    break_period: BreakPeriod | None
    fixed: list[PlannedStop] = field(default_factory=list)
    """The stops that no search moves: the started task, and urgent ones."""

    @property
    def shift_end(self) -> float:
        return self.member.shift[1]

    def take_overdue_break(self) -> None:
        """A break that the fixed stops push past its latest start is had right after them."""
        if self.break_period and self.ready > self.break_period.latest:
            self.ready, self.break_period = self.ready + self.break_period.seconds, None


def start_of(situation: Situation, member: CrewMember, node: int, leg_under_way: Leg | None) -> Start:
    ready = max(situation.clock, member.pause[1], member.shift[0])
    break_period = (
        member.break_period if member.break_period and member.break_period.latest >= member.shift[0] else None
    )
    start = Start(member, node, ready, member.share_terms, member.capacity, break_period)
    if member.underway and leg_under_way:
        eta, done = _finish_underway(member, leg_under_way)
        start.fixed.append(PlannedStop(member.underway.task, member.underway.description, eta))
        start.ready = max(ready, done)
    return start


def _finish_underway(member: CrewMember, leg: Leg) -> tuple[float, float]:
    """When the started task's service begins and ends. A pause holds up whichever of drive and service it falls in."""
    assert member.underway is not None
    _, description, departed, arrived = member.underway
    paused, resumes = member.pause

    def held_up(begin: float, end: float) -> float:
        return end + max(0, resumes - max(paused, begin)) if paused <= end else end

    opens = description.window[0] if description.window else -math.inf
    eta = max(held_up(departed, departed + 60 * leg.minutes), opens) if arrived is None else arrived
    return eta, held_up(eta, eta + 60 * description.service_minutes)
