"""All that has been reported of a depot's traffic, and which of it holds when."""

import math
from bisect import bisect_right
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate, dropwhile
from typing import NamedTuple

from consumers.travel import Conditions
from consumers.travel.traffic import TrafficReport
from schemas.fields import CLOSED


def report_key(place: str, starts: float | None) -> str:
    return place if starts is None else f"{place}@{starts!r}"


def place_of(key: str) -> str:
    return key.partition("@")[0]


class Spell(NamedTuple):
    """A report in its time. Spells compare by their reports' `precedence`."""

    begins: float
    time: float
    seq: int
    ends: float
    """From here on it says that the place is clear, and still overrules older reports."""
    overtaken: float
    """When the next report of the same place begins."""
    place: str
    report: TrafficReport


@dataclass(frozen=True)
class Forecast:
    """Cheap to make and to compare. The rest is worked out when it is first asked for."""

    time_weight: float
    reports: Mapping[str, TrafficReport] = field(default_factory=dict)
    """By `report_key`."""
    since: float = field(default=-math.inf, compare=False)
    """Nobody asks about an earlier departure."""

    @cached_property
    def spells(self) -> list[Spell]:
        """In the order in which they begin."""
        rows = []
        for key, report in self.reports.items():
            place = place_of(key)
            if report.replaced:
                history, report = report.replaced, report._replace(replaced=())
                where = (report.shape, report.osm_way, report.path, report.starts)
                for time, seq, level, until, km, speed in history:
                    old = TrafficReport(time, seq, level, until, report.leg, km, *where, speed)
                    rows.append((time, time, seq, place, old))
            rows.append((report.begins, report.time, report.seq, place, report))
        spells, following = [], dict[str, float]()
        for begins, time, seq, place, report in sorted(rows, reverse=True):
            overtaken, following[place] = following.get(place, math.inf), begins
            if begins < overtaken:
                ends = overtaken if report.until is None else min(max(report.until, begins), overtaken)
                spells.append(Spell(begins, time, seq, ends, overtaken, place, report))
        return spells[::-1]

    @cached_property
    def moments(self) -> list[float]:
        """When a report begins or ends, in order."""
        return sorted({spell.begins for spell in self.spells} | {spell.ends for spell in self.spells} - {math.inf})

    @cached_property
    def closures(self) -> list[Spell]:
        return [spell for spell in self.spells if spell.report.level == CLOSED and spell.begins < spell.ends]

    @cached_property
    def _latest_times(self) -> list[float]:
        return list(accumulate((spell.time for spell in self.spells), max, initial=-math.inf))

    def known_by(self, moment: float) -> float:
        """When the last was made of the reports that have begun by then."""
        return self._latest_times[bisect_right(self.spells, moment, key=lambda spell: spell.begins)]

    def holding(self, moment: float) -> list[Spell]:
        """The spell of each place at that time. One that has ended is given a report that says clear."""
        begun = (spell for spell in self.spells if spell.begins <= moment < spell.overtaken)
        # A clear report matters only where there is an older one to overrule.
        return [
            spell if moment < spell.ends else spell._replace(report=_cleared(spell.report))
            for spell in dropwhile(lambda spell: spell.ends <= moment or spell.report.says_clear, begun)
        ]

    def conditions(self, spells: list[Spell]) -> Conditions:
        reports = [spell.report for spell in spells]
        areas = tuple(report for report in reports if not report.leg)
        return Conditions(self.time_weight, areas, {report.leg: report for report in reports if report.leg})

    def conditions_at(self, moment: float) -> Conditions:
        return self.conditions(self.holding(moment))


def _cleared(report: TrafficReport) -> TrafficReport:
    return report._replace(level=1, distance_km=None, speed_kmh=None)
