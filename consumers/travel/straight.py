"""Legs as straight lines, driven at the paper's speeds. They follow no road, so a report on a road leaves them be."""

import struct
from bisect import bisect_left
from collections.abc import Sequence

import numpy as np

from consumers.travel import Affected, Conditions, Leg, Place, Table
from consumers.travel.areas import Floats, Lines, flatten, measure, tabulate
from consumers.travel.geo import EARTH_KM, Point, project
from consumers.travel.leg_reports import ReportedLegs

_SPARE_POINTS = 256


class _Projections(dict[Point, bytes]):
    """Each point's three coordinates, packed: joining bytes is much quicker than making an array of tuples."""

    def __init__(self, origin: Point) -> None:
        self._origin = origin

    def __missing__(self, point: Point) -> bytes:
        self[point] = packed = struct.pack("3d", *project(point, self._origin))
        return packed


class StraightLineRouter:
    def __init__(self, origin: Point) -> None:
        self._origin = origin
        self._curvature = 1 / EARTH_KM if origin.geo else 0.0
        self._conditions = Conditions(0, (), {})
        self._areas = flatten((), origin)
        self._reported = ReportedLegs()
        self._projected = _Projections(origin)
        self._most_points = _SPARE_POINTS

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

    def table(self, origins: Sequence[Place], destinations: Sequence[Place]) -> Table:
        starts, ends = self._coordinates(origins), self._coordinates(destinations)
        table = Table(*tabulate(starts, ends, self._areas, self._curvature, float(self._conditions.time_weight)))
        if cells := self._reported.cells(origins, destinations):
            rows, columns = zip(*cells, strict=True)
            _, minutes, cost = self._measure([(origins[row], destinations[column]) for row, column in cells])
            table.cost[rows, columns], table.minutes[rows, columns] = cost, minutes
        return table

    def legs(self, pairs: Sequence[tuple[Place, Place]]) -> list[Leg]:
        if not pairs:
            return []
        figures = zip(*(column.tolist() for column in self._measure(pairs)), pairs, strict=True)
        return [Leg(km, minutes, cost, (end.point[:2],)) for km, minutes, cost, (_, end) in figures]

    def _measure(self, pairs: Sequence[tuple[Place, Place]]) -> tuple[Floats, Floats, Floats]:
        """The km, minutes and cost of each leg."""
        reports = self._reported.among(pairs)
        level, first_area = np.ones(len(pairs), np.int64), np.zeros(len(pairs), np.int64)
        for index, report in reports.items():
            level[index], first_area[index] = report.level, bisect_left(self._conditions.areas, report)
        starts, ends = (self._coordinates([pair[side] for pair in pairs]) for side in (0, 1))
        km, time, energy = measure(Lines(starts, ends, level, first_area), self._areas, self._curvature).T
        for index, report in reports.items():
            if report.distance_km is not None:
                km[index] = report.distance_km
        weight = self._conditions.time_weight
        return km, km * time, km * (weight * time + (1 - weight) * energy)

    def _coordinates(self, places: Sequence[Place]) -> Floats:
        known, self._most_points = self._projected, max(self._most_points, 2 * len(places) + _SPARE_POINTS)
        if len(known) > self._most_points:
            known.clear()
        return np.frombuffer(bytearray().join([known[place.point] for place in places])).reshape(-1, 3)
