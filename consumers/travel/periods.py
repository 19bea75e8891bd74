"""Divides a time of day into periods of one traffic each, merging them where there would be too many."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Hashable, Sequence
from heapq import nlargest
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from consumers.travel.forecast import Forecast, Spell
from consumers.travel.geo import distance_km
from consumers.travel.speeds import coefficients
from schemas.fields import CLOSED

Floats = NDArray[np.float64]
Signature = frozenset[Hashable]

# Each period costs a walk over the reports, so only a few more than can be kept are tried for sharing a traffic.
_MOST_PERIODS_TRIED, _MOST_STEPS_TRIED = 32, 20_000
_MOST_SPELLS_WEIGHED, _MOST_CUTS_TRIED = 300, 48
# A minute this far from the clock counts half as much as the next one.
_NEAR = 1800.0
# What a report covers, in square km. An area wider than a town touches no more legs than one as wide.
_LEG_EXTENT, _ROAD_EXTENT, _WIDEST_KM = 0.1, 1.0, 20.0
_CLOSURE_WEIGHT = 1000.0


class Period(NamedTuple):
    begins: float
    spells: list[Spell]
    """The traffic that stands for the period."""
    signature: Signature
    """Equal for periods in which every leg is the same, whenever that was reported."""


class Divider:
    def __init__(self, forecast: Forecast, clock: float, on_roads: bool) -> None:
        self._forecast, self._clock, self._on_roads = forecast, clock, on_roads

    def divide(self, begins: float, ends: float, most: int, kept: Sequence[float] = ()) -> list[Period]:
        """Periods with at most `most` traffics among them. If some must be merged, that is not across `kept`."""
        moments = self._forecast.moments
        inner = moments[bisect_right(moments, begins) : bisect_left(moments, ends)]
        if len(inner) < max(most, min(_MOST_PERIODS_TRIED, _MOST_STEPS_TRIED // (len(self._forecast.spells) + 1))):
            periods = [self.at(moment) for moment in (begins, *inner)]
            if len({period.signature for period in periods}) <= most:
                return _joined(periods)
        first, last = max(begins, inner[0] - 48 * _NEAR), min(ends, inner[-1] + 48 * _NEAR)
        cuts = self._cuts([first, *kept[: most - 1], last], most)
        periods = [self._merged(*bounds) for bounds in pairwise(cuts)]
        return _joined([periods[0]._replace(begins=begins), *periods[1:]])

    def at(self, moment: float) -> Period:
        return self._period(moment, self._forecast.holding(moment))

    def _period(self, begins: float, spells: list[Spell]) -> Period:
        # Only the order of the reports matters, and among those on legs not even that.
        signature: list[Hashable] = [self._forecast.time_weight]
        area_before = None
        for spell in spells:
            report = spell.report
            signature.append((spell.place, report.level, report.speed_kmh, report.distance_km, area_before))
            area_before = area_before if report.leg else spell.place
        return Period(begins, spells, frozenset(signature))

    def _merged(self, begins: float, ends: float) -> Period:
        """The traffic of its middle, and any closure in it: a needless detour costs less than a wait."""
        spells = self._forecast.holding((begins + ends) / 2)
        if self._on_roads:
            closed = [spell for spell in self._forecast.closures if spell.begins < ends and spell.ends > begins]
            spells = sorted({spell.place: spell for spell in (*spells, *closed)}.values())
        return self._period(begins, spells)

    def _cuts(self, cuts: list[float], most: int) -> list[float]:
        """Adds one cut after another, each where it most reduces the variance of the traffic within the periods."""
        first, last = cuts[0], cuts[-1]
        changing = [
            (self._weight(spell), max(spell.begins, first), min(spell.ends, last))
            for spell in self._forecast.spells
            if first < spell.begins < last or first < spell.ends < last
        ]
        weight, begins, ends = np.array(nlargest(_MOST_SPELLS_WEIGHED, changing)).T
        heaviest = np.column_stack([begins, ends]).ravel()
        every = np.unique(heaviest)
        spaced = np.linspace(*self._warped(every[[0, -1]]), _MOST_CUTS_TRIED // 2)
        spread = every[np.searchsorted(self._warped(every), spaced).clip(max=len(every) - 1)]
        moments = np.unique([*cuts, *heaviest[:_MOST_CUTS_TRIED], *spread])
        at = self._warped(moments)
        held = at[:, None].clip(self._warped(begins), self._warped(ends))

        def variance(a: NDArray[np.intp], b: NDArray[np.intp]) -> Floats:
            share, length = held[b] - held[a], np.maximum(at[b] - at[a], 1e-12)[:, None]
            return np.asarray((share * (1 - share / length) * weight).sum(axis=1))

        chosen = np.isin(moments, cuts)
        while chosen.sum() <= most and not chosen.all():
            taken, free = np.flatnonzero(chosen), np.flatnonzero(~chosen)
            after = np.searchsorted(taken, free)
            a, b = taken[after - 1], taken[after]
            chosen[free[np.argmax(variance(a, b) - variance(a, free) - variance(free, b))]] = True
        return list(moments[chosen].tolist())

    def _warped(self, moments: Floats) -> Floats:
        ahead = moments - self._clock
        return np.asarray(np.sign(ahead) * np.log1p(np.abs(ahead) / _NEAR))

    def _weight(self, spell: Spell) -> float:
        report = spell.report
        extent = _LEG_EXTENT if report.leg else _ROAD_EXTENT
        if shape := report.shape:
            corners = shape.points[:: math.ceil(len(shape.points) / 8)]
            across = 2 * shape.radius_km + max(distance_km(corners[0], corner) for corner in corners)
            extent = min(across, _WIDEST_KM) ** 2
        closed = self._on_roads and report.level == CLOSED
        return extent * math.log1p(coefficients(report)[0]) + _CLOSURE_WEIGHT * closed


def _joined(periods: list[Period]) -> list[Period]:
    return [periods[0], *(period for before, period in pairwise(periods) if period.signature != before.signature)]
