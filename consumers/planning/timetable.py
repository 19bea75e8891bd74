"""The exact times, lengths and costs of given lists, with each leg in the traffic of the time that it is driven."""

import math
from typing import Any, NamedTuple

from consumers.day.crew import CrewMember
from consumers.day.draft import Outline, PlannedRoute, PlannedStop
from consumers.day.situation import Situation
from consumers.day.state import BreakPeriod
from consumers.planning.prices import SLACK_MINUTES
from consumers.planning.starts import DRIVE_SCATTER, Start
from consumers.planning.tasks import Tasks
from consumers.travel import Leg, Place
from consumers.travel.times import TravelTimes

# Times are published to the second.
_ROUNDING_SECONDS = 0.5


class Overrun(NamedTuple):
    """A hard limit that the search, which only approximates the traffic, took to be kept."""

    stop: int
    """Its place among the planned stops; their number for the worker's end."""
    seconds: float


Outlines = dict[str, tuple[object, Outline]]
"""Each worker's last outline, with all that it was made from."""


class Timetable:
    def __init__(
        self, situation: Situation, tasks: Tasks, travel: TravelTimes, scatter: float, outlines: Outlines
    ) -> None:
        self._outlines = outlines
        self._travel, self._tasks, self._scatter = travel, tasks, scatter
        self._minutes, self._latest = tasks.minutes.tolist(), (tasks.closes + tasks.grace).tolist()
        self._may_use_overtime = tasks.may_use_overtime.tolist()
        self._margin_seconds = 60 * SLACK_MINUTES * situation.opening.margin

    def route(self, start: Start, rows: list[int], break_before: int | None) -> tuple[PlannedRoute, Overrun | None]:
        """`rows` are those of the worker's planned tasks, in order."""
        travel, tasks, scatter, minutes, pace = self._travel, self._tasks, self._scatter, self._minutes, start.pace
        places, leg_at, names, descriptions = travel.places, travel.leg, tasks.names, tasks.descriptions
        stops, legs, leave_at, break_span = list(start.fixed), list(start.legs), start.leave_at, start.break_span
        here, now, variance, overrun, waited_at = start.place, start.ready, start.deviation**2, None, 0
        for place, row in enumerate(rows):
            there, task = places[names[row]], descriptions[row]
            if place == break_before and start.break_period:
                break_span, leg, arrives = with_break(travel, start.break_period, here, there, now)
            else:
                leg = leg_at(here, there, now)
                arrives = now + 60 * leg.minutes
            eta, departs, variance = arrives, now, variance + (DRIVE_SCATTER * leg.minutes) ** 2
            if place == break_before and break_span:
                waited_at = place if break_span[0] > now + 60 * leg.minutes else waited_at
                departs = break_span[1] if break_span[0] <= now else now
            if window := task.window:
                if window[0] > arrives:
                    eta, waited_at = window[0], place
                    variance = max(math.sqrt(variance) - (eta - arrives) / 120, 0) ** 2
                    departs = self._put_off(here, there, departs, window, break_span if place == break_before else None)
                    leg = leg_at(here, there, departs)
                if eta > self._latest[row] + _ROUNDING_SECONDS and not overrun:
                    overrun = Overrun(place, eta - self._latest[row])
            service = pace * minutes[row]
            # A named tuple's own constructor takes three times as long.
            stops.append(tuple.__new__(PlannedStop, (names[row], task, eta, service, math.sqrt(variance))))
            legs.append(leg)
            here, now, leave_at = there, eta + 60 * service, leave_at or departs
            variance += (scatter * service) ** 2

        leg, owed = leg_at(here, start.member.end, now), start.break_period
        home_at = now + 60 * leg.minutes
        if owed and not break_span and stops and home_at > owed.latest + _ROUNDING_SECONDS:
            break_span, leg, home_at = with_break(travel, owed, here, start.member.end, now)
        if rows and not overrun and home_at > start.shift_end + _ROUNDING_SECONDS:
            promises_only = all(self._may_use_overtime[row] for row in rows[waited_at:])
            seconds = home_at - (start.latest_home if promises_only else start.shift_end)
            overrun = Overrun(len(rows), seconds) if seconds > _ROUNDING_SECONDS else None
        km, _, costs, paths, ways = zip(*legs, leg, strict=True)
        underway = start.member.underway
        route = PlannedRoute(
            stops=tuple(stops),
            started=underway is not None,
            end=start.member.end.point,
            distance_km=sum(km),
            cost=sum(costs[1:] if underway else costs),
            outline=self._outline(start.member, stops, paths, ways, km[0]),
            leave_at=leave_at,
            break_span=break_span,
            home_at=home_at,
            arrived=bool(underway and underway.arrived),
        )
        return route, overrun

    def _outline(
        self, member: CrewMember, stops: list[PlannedStop], paths: tuple[Any, ...], ways: tuple[int, ...], km: float
    ) -> Outline:
        """`km` is that of the first leg."""
        there = member.underway is not None and (member.underway.arrived is not None or km < 0.1)
        terms = (member.stands, member.end, there, ways, [stop[1] for stop in stops], paths)
        known = self._outlines.get(member.worker)
        if known is None or known[0] != terms:
            outline = Outline([[member.stands.point[:2]], *paths], () if there else paths[0][:-1], ways[1:])
            known = self._outlines[member.worker] = terms, outline
        return known[1]

    def _put_off(
        self, here: Place, there: Place, departs: float, window: tuple[float, float], rest: tuple[float, float] | None
    ) -> float:
        """The departure that replaces the wait at a door. Before a narrow window, some of the wait is kept as slack."""
        travel, arrive_by = self._travel, min(window[0], window[1] - self._margin_seconds)
        if rest and departs < rest[1]:
            if rest[1] + 60 * travel.leg(here, there, rest[1]).minutes <= arrive_by:
                departs = rest[1]
            else:
                # There is no time for the whole drive after the break, so it is driven before.
                arrive_by = min(arrive_by, rest[0])
        return travel.latest_departure(here, there, arrive_by, departs)


def with_break(
    travel: TravelTimes, owed: BreakPeriod, here: Place, there: Place, now: float
) -> tuple[tuple[float, float], Leg, float]:
    """The break, the leg and the arrival. The break comes first if it may, and else interrupts the drive."""
    begins = max(now, owed.earliest)
    ends, leg = begins + owed.seconds, travel.leg(here, there, now)
    if now + 60 * leg.minutes <= begins:
        return (begins, ends), leg, ends
    # The share of the leg that is left is driven in the traffic after the break.
    driven, after = (begins - now) / (60 * leg.minutes), travel.leg(here, there, ends)
    minutes, cost = driven * leg.minutes + (1 - driven) * after.minutes, driven * leg.cost + (1 - driven) * after.cost
    leg = (leg if driven else after)._replace(minutes=minutes, cost=cost)
    return (begins, ends), leg, now + 60 * minutes + owed.seconds
