"""Where on the roads the van stops for each of a depot's places."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from consumers.travel import Place
from consumers.travel.datum import all_to_wgs84
from consumers.travel.geo import EARTH_KM, Point
from consumers.travel.jit import compiled
from consumers.travel.roads.network import Floats, Indices, Ints, Network, in_space, points_at
from consumers.travel.roads.roadmap import REACH_KM, RoadMap

_MOST_POINTS_KEPT = 20_000
# Points this near are one, given that locations come with six decimals. A stop at a junction may be left by any street.
SAME_POINT_KM = 0.0002
# Between a place and its road the pace is that of a driveway. Beyond reach it is a straight line's, of 60 km/h.
_APPROACH_PACE = 4.0


class Stops(NamedTuple):
    position: Floats
    link: Ints
    junction_arc: Ints
    """An arc that starts at the junction where the stop is; -1 for a stop within its link."""
    off_road_km: Floats
    space: Floats
    """Of the place itself."""

    def take(self, rows: Ints) -> "Stops":
        return Stops._make(column[rows] for column in self)

    def access_points(self, network: Network, leaving: bool) -> tuple[Indices, Floats, Ints]:
        """The vertex, the span and the arc by which each stop is left or entered, in each direction of its link."""
        arcs, first = network.arcs, network.links.first_point
        arc = 2 * self.link[:, None] + np.arange(2)
        ends = np.column_stack([first[self.link], first[self.link + 1] - 1])
        here = np.column_stack([self.position, self.position])
        at_junction = self.junction_arc[:, None] >= 0
        own = (arcs.source if leaving else arcs.sink)[self.junction_arc[:, None]]
        vertex = np.where(at_junction, own, (arcs.head if leaving else arcs.tail)[arc])
        there = np.where(at_junction, here, ends[:, ::-1] if leaving else ends)
        return vertex, np.stack([here, there] if leaving else [there, here], axis=2), arc


class Snapper:
    def __init__(self, road_map: RoadMap, origin: Point, datum: str) -> None:
        self._map, self._datum = road_map, datum
        piece = road_map.index.stops(all_to_wgs84(np.array([origin[:2]]), datum)).piece[0]
        self._part = int(road_map.network.links.part[road_map.network.pieces.link[piece]])
        self._rows: dict[Point, int] = {}
        self._known = self._snap([origin]).take(np.arange(0))
        self._last: tuple[Sequence[Place], Stops] = ((), self._known)

    def stops(self, places: Sequence[Place]) -> Stops:
        if places is self._last[0]:
            return self._last[1]
        rows = self._rows_of([place.point for place in places])
        stops = self._known.take(np.array(rows, np.int64))
        # The routers of all of a matrix's layers are asked about the same tuple of all its places.
        if isinstance(places, tuple):
            self._last = places, stops
        return stops

    def off_road_km(self, point: Point) -> float:
        row = self._rows.get(point)
        if row is None:
            (row,) = self._rows_of([point])
        return float(self._known.off_road_km[row])

    def _rows_of(self, points: Sequence[Point]) -> list[int]:
        if len(self._rows) > _MOST_POINTS_KEPT + len(points):
            self._rows, self._known = {}, self._known.take(np.arange(0))
        with suppress(KeyError):
            return list(map(self._rows.__getitem__, points))
        new = [point for point in dict.fromkeys(points) if point not in self._rows]
        self._known = Stops._make(map(np.concatenate, zip(self._known, self._snap(new), strict=True)))
        self._rows.update({point: row for row, point in enumerate(new, len(self._rows))})
        return list(map(self._rows.__getitem__, points))

    def _snap(self, points: Sequence[Point]) -> Stops:
        pieces, links = self._map.network.pieces, self._map.network.links
        true = all_to_wgs84(np.array([point[:2] for point in points], np.float64), self._datum)
        piece, fraction, _ = self._map.index.stops(true, self._part)
        link, km = pieces.link[piece].astype(np.int64), pieces.km[piece]
        position = np.where(fraction * km < SAME_POINT_KM, piece, piece + fraction)
        position = np.where((1 - fraction) * km < np.minimum(SAME_POINT_KM, fraction * km), piece + 1, position)
        ends = [position == links.first_point[link], position == links.first_point[link + 1] - 1]
        space = in_space(true)
        off_road_km = ground_km(space, in_space(points_at(pieces, position)))
        return Stops(position, link, np.select(ends, [2 * link, 2 * link + 1], -1), off_road_km, space)


@compiled
def close_pairs(starts: Stops, ends: Stops) -> Ints:
    """As `row * columns + column`: those on one link, and those nearer to each other than the start is to its road."""
    found = [0][:0]
    for row in range(len(starts.link)):
        x, y, z, reach = starts.space[row, 0], starts.space[row, 1], starts.space[row, 2], starts.off_road_km[row]
        for column in range(len(ends.link)):
            east, north, up = ends.space[column, 0] - x, ends.space[column, 1] - y, ends.space[column, 2] - z
            if east * east + north * north + up * up <= reach * reach or ends.link[column] == starts.link[row]:
                found.append(row * len(ends.link) + column)
    return np.array(found)


def ground_km(a: Floats, b: Floats) -> Floats:
    return np.asarray(2 * EARTH_KM * np.arcsin(np.minimum(np.linalg.norm(a - b, axis=1) / (2 * EARTH_KM), 1)))


def off_road_minutes(km: Floats) -> Floats:
    return km + (_APPROACH_PACE - 1) * np.minimum(km, REACH_KM)
