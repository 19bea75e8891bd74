"""Which reported areas and roads cover each piece of road, whenever their reports hold."""

from collections.abc import Mapping, Sequence
from functools import cached_property, lru_cache

import numpy as np

from consumers.travel import Cover
from consumers.travel.areas import flatten, latest_around
from consumers.travel.datum import all_to_wgs84, to_wgs84
from consumers.travel.geo import Point
from consumers.travel.roads.network import Floats, Indices, Ints
from consumers.travel.roads.roadmap import RoadMap
from consumers.travel.traffic import TrafficReport

_SPARE_REGIONS = 100
_MOST_ROADS = 2000


class Locator:
    """Finds what a depot's reports cover. A piece in one direction is `2 * piece + direction`."""

    def __init__(self, road_map: RoadMap, origin: Point, datum: str) -> None:
        self._datum = datum
        self.origin = to_wgs84(origin, datum)
        # A feed reports on the same roads again and again.
        self._on_way = lru_cache(_MOST_ROADS)(lambda way: _both_ways(road_map.pieces_of(way)))
        self._on_path = lru_cache(_MOST_ROADS)(lambda path: road_map.index.along(_converted(path, datum))[0])

    def in_wgs84(self, report: TrafficReport) -> TrafficReport:
        assert report.shape
        points = tuple(Point(x, y, True) for x, y in _converted(report.shape.points, self._datum).tolist())
        return report._replace(shape=report.shape._replace(points=points))

    def on_road(self, report: TrafficReport) -> Ints:
        if report.path:
            return self._on_path(report.path)
        assert report.osm_way is not None
        return self._on_way(report.osm_way)

    def in_area(self, report: TrafficReport, middles: Floats) -> Ints:
        return _both_ways(np.flatnonzero(latest_around(middles, flatten([self.in_wgs84(report)], self.origin)) == 0))


class Covers:
    """All the routers of a depot share one. It takes no memory until there is a report."""

    def __init__(self, road_map: RoadMap, locator: Locator) -> None:
        self._map, self._locator = road_map, locator
        self._regions: Mapping[str, TrafficReport] = {}
        self._located: set[str] = set()
        self.covers: list[Cover] = [()]

    @cached_property
    def of_piece(self) -> Indices:
        """For each piece and direction, its index in `covers`."""
        return np.zeros((len(self._map.network.pieces.km), 2), np.int32)

    def take(self, regions: Mapping[str, TrafficReport]) -> None:
        """Regions that have gone stay for a while: with no report, they change nothing."""
        if regions is self._regions:
            return
        self._regions, of_piece = regions, self.of_piece.ravel()
        if len(self._located) > 2 * len(regions) + _SPARE_REGIONS:
            self._located, self.covers, of_piece[:] = set(), [()], 0
        middles = None
        for key in sorted(regions.keys() - self._located):
            if regions[key].shape:
                if middles is None:
                    middles = self._map.index.flat_middles(np.arange(len(self.of_piece)), self._locator.origin)
                covered = self._locator.in_area(regions[key], middles)
            else:
                covered = self._locator.on_road(regions[key])
            before, index = np.unique(of_piece[covered], return_inverse=True)
            of_piece[covered] = len(self.covers) + index
            self.covers += [(*self.covers[old], key) for old in before.tolist()]
            self._located.add(key)

    def at_junction(self, arc: int, leaving: bool) -> list[Cover]:
        """Of the roads that leave, or lead to, the junction where an arc starts."""
        arcs, first_point = self._map.network.arcs, self._map.network.links.first_point
        order, junctions = self._by_junction
        first, stop = junctions.searchsorted(arcs.source[arc] + np.arange(2, dtype=np.int32))
        covers = []
        for out in order[first:stop].tolist():
            piece = first_point[out // 2 + 1] - 2 if out % 2 else first_point[out // 2]
            driven = out if leaving else out ^ 1
            if arcs.pace[driven] < np.inf:
                covers.append(self.covers[self.of_piece[piece, driven % 2]])
        return covers

    @cached_property
    def _by_junction(self) -> tuple[Indices, Indices]:
        source = self._map.network.arcs.source
        order = np.argsort(source).astype(np.int32)
        return order, source[order]


def _converted(points: Sequence[Point], datum: str) -> Floats:
    return all_to_wgs84(np.array([point[:2] for point in points], np.float64), datum)


def _both_ways(pieces: Ints) -> Ints:
    return np.asarray((2 * pieces[:, None] + np.arange(2)).ravel())
