"""Legs as straight lines, driven at the paper's speeds. They follow no road, so a report on a road leaves them be."""

import copy
import struct
from bisect import bisect_left
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Self

import numpy as np

from consumers.travel import Affected, Conditions, Course, Leg, Pair, Place, Revised, Table
from consumers.travel.areas import Floats, Lines, cut_up, flatten, measure, passing, tabulate
from consumers.travel.geo import EARTH_KM, Point, project
from consumers.travel.leg_reports import ReportedLegs
from consumers.travel.speeds import coefficients
from consumers.travel.traffic import TrafficReport, precedence

_SPARE_POINTS = 256
# A leg on its own takes about this many times as long as one in a table, and more memory.
_DEARER = 3


class _Projections(dict[Point, bytes]):
    """Each point's three coordinates, packed: joining bytes is much quicker than making an array of tuples."""

    def __init__(self, origin: Point) -> None:
        self._origin = origin
        self._most_points = _SPARE_POINTS
        self._last: tuple[Sequence[Place], Floats] = ((), np.empty((0, 3)))

    def of(self, places: Sequence[Place]) -> Floats:
        if places is self._last[0]:
            return self._last[1]
        self._most_points = max(self._most_points, 2 * len(places) + _SPARE_POINTS)
        if len(self) > self._most_points:
            self.clear()
        rows = np.frombuffer(bytearray().join([self[place.point] for place in places])).reshape(-1, 3)
        # The routers of all of a matrix's layers are asked about the same tuple of all its places.
        if isinstance(places, tuple):
            self._last = places, rows
        return rows

    def __missing__(self, point: Point) -> bytes:
        self[point] = packed = struct.pack("3d", *project(point, self._origin))
        return packed


class StraightLineRouter:
    follows_roads = False

    def __init__(self, origin: Point) -> None:
        self._origin = origin
        self._curvature = 1 / EARTH_KM if origin.geo else 0.0
        self._conditions = Conditions(0, (), {})
        self._areas = flatten((), origin)
        self._reported = ReportedLegs()
        self._coordinates = _Projections(origin).of
        self._regions: Mapping[str, TrafficReport] = {}
        self._outlines = list[str](), self._areas

    def copy(self) -> Self:
        other = copy.copy(self)
        other._reported = copy.copy(self._reported)
        return other

    def set_conditions(self, conditions: Conditions, places: Sequence[Place]) -> Affected:
        conditions = conditions._replace(areas=tuple(report for report in conditions.areas if report.shape))
        old, self._conditions = self._conditions, conditions
        changed = self._reported.replace(conditions.legs)
        if conditions.areas != old.areas:
            self._areas = flatten(conditions.areas, self._origin)
        if conditions.areas != old.areas or conditions.time_weight != old.time_weight:
            return Affected(set(places))
        return Affected({place for place in places if place.name in changed} if changed else set())

    def reaches(self, place: Place) -> bool:
        return True

    def changed_legs(self, places: Sequence[Place], before: Conditions) -> Revised | None:
        now = self._conditions
        if now.time_weight != before.time_weight:
            return None
        points, reported = self._coordinates(places), ReportedLegs()
        changed = [report for report in set(now.areas) ^ set(before.areas) if report.shape]
        stale = passing(points, flatten(changed, self._origin).box)
        reported.replace(before.legs | now.legs)
        cells = reported.cells(places, places)
        if _DEARER * np.count_nonzero(stale) + len(cells) > stale.size:
            return None
        by_row, by_column = np.array(cells, np.intp).reshape(-1, 2).T
        stale[by_row, by_column] = False
        rows, columns = np.divmod(np.flatnonzero(stale), len(places))
        lines = Lines(points[rows], points[columns], np.ones((len(rows), 2)), np.zeros(len(rows), np.int64))
        figures = self._priced(*measure(lines, self._areas, self._curvature).T)
        on_legs = self._measure([(places[row], places[column]) for row, column in cells])
        _, minutes, cost = np.concatenate([figures, on_legs], axis=1).astype(np.float32)
        return Revised(np.append(rows, by_row), np.append(columns, by_column), Table(cost, minutes))

    def cut_off(self, places: Sequence[Place]) -> list[bool]:
        return [False] * len(places)

    def table(self, origins: Sequence[Place], destinations: Sequence[Place]) -> Table:
        starts, ends = self._coordinates(origins), self._coordinates(destinations)
        table = Table(*tabulate(starts, ends, self._areas, self._curvature, float(self._conditions.time_weight)))
        if cells := self._reported.cells(origins, destinations):
            rows, columns = zip(*cells, strict=True)
            _, minutes, cost = self._measure([(origins[row], destinations[column]) for row, column in cells])
            table.cost[rows, columns], table.minutes[rows, columns] = cost, minutes
        return table

    def legs(self, pairs: Sequence[Pair]) -> list[Leg]:
        if not pairs:
            return []
        figures = zip(*(column.tolist() for column in self._measure(pairs)), pairs, strict=True)
        return [Leg(km, minutes, cost, (end.point[:2],)) for km, minutes, cost, (_, end) in figures]

    def clear_legs(self, pairs: Sequence[Pair], regions: Mapping[str, TrafficReport]) -> dict[Pair, Leg]:
        """A line's course is kept through any change of traffic elsewhere, so there is little to save."""
        return {}

    def courses(self, pairs: Sequence[Pair], regions: Mapping[str, TrafficReport]) -> list[Course]:
        if regions is not self._regions:
            shapes = {key: report for key, report in regions.items() if report.shape}
            self._regions, self._outlines = regions, (list(shapes), flatten(list(shapes.values()), self._origin))
        keys, areas = self._outlines
        starts, ends = (self._coordinates([pair[side] for pair in pairs]) for side in (0, 1))
        first_piece, shares, first_area, around = (array.tolist() for array in cut_up(starts, ends, areas))
        around = [keys[area] for area in around]
        covers = [tuple(around[first:stop]) for first, stop in pairwise(first_area)]
        # With no report to change it, a leg's length is its line's.
        lines = measure(
            Lines(starts, ends, np.ones((len(pairs), 2)), np.full(len(pairs), len(keys))), areas, self._curvature
        )
        return [
            Course(Leg(km, km, km, (end.point[:2],)), shares[first:stop], (1.0,) * (stop - first), covers[first:stop])
            for (_, end), km, (first, stop) in zip(pairs, lines[:, 0].tolist(), pairwise(first_piece), strict=True)
        ]

    def _measure(self, pairs: Sequence[Pair]) -> tuple[Floats, Floats, Floats]:
        """The km, minutes and cost of each leg."""
        reports = self._reported.among(pairs)
        outside, first_area = np.ones((len(pairs), 2)), np.zeros(len(pairs), np.int64)
        for index, report in reports.items():
            outside[index] = coefficients(report)
            first_area[index] = bisect_left(self._conditions.areas, precedence(report), key=precedence)
        starts, ends = (self._coordinates([pair[side] for pair in pairs]) for side in (0, 1))
        km, time, energy = measure(Lines(starts, ends, outside, first_area), self._areas, self._curvature).T
        for index, report in reports.items():
            if report.distance_km is not None:
                km[index] = report.distance_km
        return self._priced(km, time, energy)

    def _priced(self, km: Floats, time: Floats, energy: Floats) -> tuple[Floats, Floats, Floats]:
        weight = self._conditions.time_weight
        return km, km * time, km * (weight * time + (1 - weight) * energy)
