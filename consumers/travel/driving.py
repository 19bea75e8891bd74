"""Drives a course stretch by stretch, changing speed whenever a report begins or ends."""

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import chain
from typing import NamedTuple

from consumers.travel import Course, Cover, Leg, Pair
from consumers.travel.forecast import Forecast, Spell
from consumers.travel.speeds import coefficients, road_coefficients
from consumers.travel.traffic import TrafficReport
from schemas.fields import CLOSED

# A closure may have no end, and an ETA must have one. A van is taken to be let through after this long.
LONGEST_WAIT = 24 * 3600.0
_MOST_TIMELINES = 5000

Names = tuple[str, str]


class Flow(NamedTuple):
    pace: float
    energy: float
    closed: bool = False
    length_km: float | None = None


class Timeline(NamedTuple):
    """Flow `k` holds from moment `k` to the next. The moments run from minus to plus infinity."""

    moments: list[float]
    flows: list[Flow]

    def at(self, moment: float) -> Flow:
        return self.flows[bisect_right(self.moments, moment) - 1]

    def next_change(self, moment: float) -> float:
        return self.moments[bisect_right(self.moments, moment)]


class Drive(NamedTuple):
    first: float
    last: float
    """Any departure from `first` to `last` gives the same leg."""
    leg: Leg


class Driver:
    """Times courses by one forecast."""

    def __init__(self, forecast: Forecast, on_roads: bool) -> None:
        self.time_weight, self._on_roads = forecast.time_weight, on_roads
        self._closures = on_roads and bool(forecast.closures)
        self._clear = Flow(0.0 if on_roads else 1.0, 1.0)
        self.of_region: dict[str, list[Spell]] = defaultdict(list)
        self.of_leg: dict[Names, list[Spell]] = defaultdict(list)
        for spell in forecast.spells:
            if not (leg := spell.report.leg):
                self.of_region[spell.place].append(spell)
            elif leg[0] != leg[1]:
                self.of_leg[leg].append(spell)
        self.regions: dict[str, TrafficReport] = {key: spells[0].report for key, spells in self.of_region.items()}
        self._timelines: dict[tuple[Cover, Names | None], Timeline] = {}

    def drive(self, pair: Pair, course: Course, departs: float) -> Drive:
        names = names_of(pair) if self.of_leg and names_of(pair) in self.of_leg else None
        if not names and not any(course.covers):
            return Drive(-math.inf, math.inf, course.leg)
        # Seconds count from the departure, which keeps more digits than seconds since 1970 do.
        elapsed = km = energy = 0.0
        first, last, cover, on_roads = -math.inf, math.inf, None, self._on_roads
        for index, (left, own_pace, here) in enumerate(zip(course.km, course.pace, course.covers, strict=True)):
            if self._closures and (index < 2 or here != cover):
                wait, since, until = self._wait(course, index, names, departs + elapsed)
                first, last = max(first, since - elapsed), min(last, until - elapsed)
                elapsed += wait
            if here != cover:
                cover, (moments, flows) = here, self._timeline(here, names)
            step = bisect_right(moments, departs + elapsed)
            first = max(first, moments[step - 1] - elapsed)
            while True:
                pace, energy_a_km, _, length_km = flows[step - 1]
                if on_roads:
                    scale, pace = 1.0, max(pace, own_pace)
                else:
                    scale = course.leg.km if length_km is None else length_km
                seconds, room = 60 * left * scale * pace, moments[step] - departs - elapsed
                part = left if seconds <= room else left * room / seconds
                km, energy = km + part * scale, energy + part * scale * energy_a_km
                if seconds <= room:
                    elapsed += seconds
                    break
                elapsed, left, step = elapsed + room, left - part, step + 1
                first = last = departs
            last = min(last, moments[step] - elapsed)
        minutes = elapsed / 60
        cost = self.time_weight * minutes + (1 - self.time_weight) * energy
        leg = Leg(km, minutes, cost, course.leg.path, course.leg.way)
        return Drive(first, last, leg) if first <= departs <= last else Drive(departs, departs, leg)

    def _wait(self, course: Course, index: int, names: Names | None, arrives: float) -> tuple[float, float, float]:
        """The seconds that a van waits before a stretch, and between which arrivals there that is so.

        Who may go on depends on the place and the time alone, so that no van overtakes one that waits.
        """
        if index == 0:
            ahead, behind, goal = self._timeline((), names), list[Timeline](), list[Timeline]()
        else:
            ahead = self._timeline(course.covers[index], None)
            behind = self._all(course.ways_out if index == 1 else course.covers[index - 1 : index])
            goal = self._all(course.ways_in if index == 1 else ())
        now, timelines = arrives, [ahead, *behind, *goal]
        while ahead.at(now).closed and (not _all_closed(behind, now) or _all_closed(goal, now)):
            now = min(timeline.next_change(now) for timeline in timelines)
            if now >= arrives + LONGEST_WAIT:
                return LONGEST_WAIT, arrives, arrives
        if now > arrives or ahead.at(now).closed:
            return now - arrives, arrives, arrives
        step = bisect_right(ahead.moments, now)
        return 0.0, ahead.moments[step - 1], math.nextafter(ahead.moments[step], 0)

    def _all(self, covers: Iterable[Cover]) -> list[Timeline]:
        return [self._timeline(cover, None) for cover in covers]

    def _timeline(self, cover: Cover, names: Names | None) -> Timeline:
        if not (timeline := self._timelines.get((cover, names))):
            if len(self._timelines) > _MOST_TIMELINES:
                self._timelines.clear()
            own = self.of_leg[names] if names else []
            spells = sorted(chain(own, *(self.of_region.get(key, ()) for key in cover)))
            timeline = self._timelines[cover, names] = self._merged(spells, own)
        return timeline

    def _merged(self, spells: Sequence[Spell], own: Sequence[Spell]) -> Timeline:
        """A leg's `own` report gives its length even where a later one gives the speed."""

        def report_at(among: Sequence[Spell], moment: float) -> TrafficReport | None:
            begun = bisect_right(among, moment, key=lambda spell: spell.begins)
            return among[begun - 1].report if begun and moment < among[begun - 1].ends else None

        moments, flows = [-math.inf], [self._clear]
        for moment in sorted({moment for spell in spells for moment in (spell.begins, spell.ends)} - {math.inf}):
            flow = self._clear
            if report := report_at(spells, moment):
                flow = Flow(*(road_coefficients if self._on_roads else coefficients)(report), report.level == CLOSED)
            if report := report_at(own, moment):
                flow = flow._replace(length_km=report.distance_km)
            if flow != flows[-1]:
                moments.append(moment)
                flows.append(flow)
        return Timeline([*moments, math.inf], flows)


def names_of(pair: Pair) -> Names:
    return pair[0].name or "", pair[1].name or ""


def _all_closed(timelines: Sequence[Timeline], moment: float) -> bool:
    return bool(timelines) and all(timeline.at(moment).closed for timeline in timelines)
