"""A map of roads. It never changes, so all depots and threads share it. Its points are in WGS84."""

import math
import random
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from consumers.travel.geo import Point, offset
from consumers.travel.roads.index import Index
from consumers.travel.roads.network import Floats, Ints, Network, counted, points_at

REACH_KM = 0.5
"""How far from a road a task may lie."""
# A depot may lie deep in a site whose own roads are not mapped.
_COVER_KM = 1.0
# A traffic path counts as on a road if half of it is, or this much: it may run on beyond the edge of the map.
_ENOUGH_MATCHED_KM = 0.5
_SETBACK_KM = (0.008, 0.025)

Line = list[tuple[float, float]]
Box = tuple[float, float, float, float]


class Water(NamedTuple):
    width_km: float
    """0 for a coastline."""
    line: Line


class RoadMap:
    def __init__(self, network: Network) -> None:
        self.network = network
        self.index = Index(network)
        self._by_way = np.argsort(network.links.way, kind="stable")
        self._ways = network.links.way[self._by_way]

    def covers(self, point: Point) -> bool:
        """Whether a depot there can use this map."""
        if not point.geo or self.index.nearest(_rows([point]), _COVER_KM).km[0] > _COVER_KM:
            return False
        return bool(self.index.stops(_rows([point])).km[0] <= _COVER_KM)

    def has_way(self, osm_way: int) -> bool:
        return len(self._links_of(osm_way)) > 0

    def matches(self, path: Sequence[Point]) -> bool:
        """Whether a traffic path follows roads in a direction in which they may be driven."""
        if len(path) < 2 or not all(point.geo for point in path):
            return False
        _, matched_km, km = self.index.along(_rows(path))
        return matched_km > 0 and matched_km >= min(km / 2, _ENOUGH_MATCHED_KM)

    def way_near(self, point: Point) -> int | None:
        """The OSM way of the nearest road, if one is within reach."""
        if not point.geo:
            return None
        piece, _, km = self.index.nearest(_rows([point]), REACH_KM)
        return int(self.network.links.way[self.network.pieces.link[piece[0]]]) if km[0] <= REACH_KM else None

    def way_lines(self, osm_way: int) -> list[Line]:
        return [line for _, line in self._lines(self._links_of(osm_way))]

    def pieces_of(self, osm_way: int) -> Ints:
        return self._points_of(self._links_of(osm_way))

    def outline(self, box: Box, most_points: int) -> list[tuple[int, Line]]:
        """The roads in a box (west, south, east, north), each with its rank: from 0, a motorway, to 5, an alley.

        Where they have too many points, minor roads go first, and within a rank the ways with least road in the box.
        """
        pieces, links = self.network.pieces, self.network.links
        lon, lat = pieces.points.T
        inside = (lon >= box[0]) & (lat >= box[1]) & (lon <= box[2]) & (lat <= box[3])
        shown = np.unique(pieces.link[inside])
        _, way = np.unique(links.way[shown], return_inverse=True)
        km = np.bincount(way, np.bincount(pieces.link, pieces.km * inside)[shown])
        shown = shown[np.lexsort((way, -km[way], links.rank[shown]))]
        points = np.bincount(pieces.link, pieces.drawn)[shown] - self._continues(shown)
        return self._lines(shown[np.cumsum(points) <= most_points])

    @property
    def waters(self) -> list[Water]:
        first, points, width_km = self.network.waters
        lines = (_line(points[start:stop]) for start, stop in pairwise(first))
        return [Water(width, line) for width, line in zip(width_km.tolist(), lines, strict=True)]

    def random_places(
        self, rng: random.Random, count: int, near: Point | None = None, within_km: float = math.inf
    ) -> list[Point]:
        """Addresses: points a few steps from the streets of the largest part of the map, or of those near a point."""
        pieces, links = self.network.pieces, self.network.links
        part = links.part[pieces.link]
        weight = pieces.km * (part == np.bincount(part + 1, pieces.km)[1:].argmax())
        wishes = [~links.no_stopping[pieces.link], links.rank[pieces.link] > 0]
        if near:
            wishes.insert(0, np.hypot(*self.index.flat_middles(np.arange(len(part)), near).T) <= within_km)
        for wish in wishes:
            weight = weight * wish if weight[wish].any() else weight
        total = np.cumsum(weight, dtype=np.float64)
        chosen = np.searchsorted(total, [rng.random() * total[-1] for _ in range(count)], side="right")
        places = []
        for x, y in points_at(pieces, chosen + np.array([rng.random() for _ in chosen])).tolist():
            angle, km = rng.uniform(0, math.tau), rng.uniform(*_SETBACK_KM)
            places.append(offset(Point(x, y, True), km * math.cos(angle), km * math.sin(angle)))
        return places

    def _links_of(self, osm_way: int) -> Ints:
        if abs(osm_way) >= 2**63:
            return self._by_way[:0]
        return self._by_way[self._ways.searchsorted(osm_way) : self._ways.searchsorted(osm_way, side="right")]

    def _points_of(self, links: Ints) -> Ints:
        first = self.network.links.first_point
        owner, step = counted((first[links + 1] - first[links]).astype(np.int64))
        return np.asarray(first[links][owner] + step)

    def _continues(self, links: Ints) -> Ints:
        """1 for each link that carries on from the one before it, along the same way."""
        first, way, points = self.network.links.first_point, self.network.links.way, self.network.pieces.points
        before, after = links[:-1], links[1:]
        joined = (way[before] == way[after]) & (points[first[before + 1] - 1] == points[first[after]]).all(axis=1)
        return np.concatenate([[0], joined])[: len(links)]

    def _lines(self, links: Ints) -> list[tuple[int, Line]]:
        pieces, first = self.network.pieces, self.network.links.first_point
        continues, points = self._continues(links) > 0, self._points_of(links)
        points = points[pieces.drawn[points] & ~np.isin(points, first[links[continues]])]
        starts = np.flatnonzero(np.isin(points, first[links[~continues]])).tolist()
        line, ranks = _line(pieces.points[points]), self.network.links.rank[links[~continues]].tolist()
        return [(rank, line[a:b]) for rank, (a, b) in zip(ranks, pairwise([*starts, len(line)]), strict=True)]


def _rows(points: Sequence[Point]) -> Floats:
    return np.array([point[:2] for point in points], np.float64)


def _line(points: Floats) -> Line:
    return list(zip(*points.round(6).T.tolist(), strict=True))
