"""One depot's traffic on a map: which report holds on each piece, and so what each arc and shortcut costs."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from consumers.travel.areas import flatten, latest_around
from consumers.travel.datum import all_to_wgs84, to_wgs84
from consumers.travel.geo import Point
from consumers.travel.roads.hierarchy import customize, unpriced
from consumers.travel.roads.network import Flags, Floats, Ints, spans_of
from consumers.travel.roads.prices import NEVER, packed
from consumers.travel.roads.roadmap import RoadMap
from consumers.travel.roads.spans import COEFFICIENTS, Levels, drive
from consumers.travel.traffic import TrafficReport


class Repriced(NamedTuple):
    links: Flags
    vertices: Flags
    """Whether a path from each vertex, and whether one to it, may have changed."""


class Traffic:
    def __init__(self, road_map: RoadMap, origin: Point, datum: str) -> None:
        self._map, self._network, self._datum = road_map, road_map.network, datum
        self._origin = to_wgs84(origin, datum)
        self.reports: tuple[TrafficReport, ...] = ()
        self.time_weight: float | None = None
        self.metric = unpriced(self._network.hierarchy)
        self._levels = Levels(np.zeros((len(self._network.pieces.km), 2), np.int32), np.ones(1, np.int64), COEFFICIENTS)
        self._arc_price = np.full(len(self._network.arcs.pace), NEVER)
        self._in_wgs84: dict[TrafficReport, TrafficReport] = {}
        self._on_roads: dict[TrafficReport, Ints] = {}

    def update(self, time_weight: float, reports: tuple[TrafficReport, ...]) -> Repriced | None:
        """None if nothing has changed."""
        if (time_weight, reports) == (self.time_weight, self.reports):
            return None
        links = np.full(len(self._network.links.way), time_weight != self.time_weight)
        stale = np.full(len(self._network.hierarchy.parent), time_weight != self.time_weight)
        self.time_weight = time_weight
        if reports != self.reports:
            links[self._network.pieces.link[self._take(reports)]] = True
        arcs = np.flatnonzero(np.repeat(links, 2))
        self._arc_price[arcs] = self.price(
            self.drive(spans_of(self._network.links, arcs)), self._network.arcs.intrudes[arcs]
        )
        stale[np.minimum(self._network.arcs.tail[arcs], self._network.arcs.head[arcs])] = True
        return Repriced(links, customize(self._network.hierarchy, self._arc_price, self.metric, stale))

    def drive(self, spans: Floats, overrides: Ints | None = None) -> Floats:
        """See `spans.drive`."""
        if overrides is None:
            overrides = np.tile(np.array([1, 0]), (len(spans), 1))
        return drive(self._network.pieces, self._network.arcs.pace, self._levels, spans, overrides)

    def cost(self, minutes: Floats, energy: Floats) -> Floats:
        assert self.time_weight is not None
        return self.time_weight * minutes + (1 - self.time_weight) * energy

    def price(self, driven: Floats, intrudes: Flags | bool = False) -> Ints:
        """Takes what `drive` returns."""
        legal = np.isfinite(driven[:, 1])
        minutes = np.where(legal, driven[:, 1], 0)
        return np.where(legal, packed(self.cost(minutes, driven[:, 2]), minutes, intrudes), NEVER)

    def _take(self, reports: tuple[TrafficReport, ...]) -> Ints:
        """Works out the latest report again wherever one has come or gone. Returns the pieces whose level changed."""
        number = {report: index for index, report in enumerate(reports, 1)}
        gone, new = [report for report in self.reports if report not in number], list(number.keys() - set(self.reports))
        for report in new:
            self._locate(report)
        touched = self._latest(gone + new, np.arange(len(self._levels.latest)))
        pieces = np.flatnonzero(touched[:, 0] | touched[:, 1])
        for report in gone:
            self._in_wgs84.pop(report, None)
            self._on_roads.pop(report, None)

        latest, of_report, _ = self._levels
        before = of_report[latest[pieces]]
        if reports[: len(self.reports)] != self.reports:
            latest = np.array([0, *(number.get(report, 0) for report in self.reports)], np.int32)[latest]
        latest[pieces] = self._latest(reports, pieces)
        of_report = np.array([1, *(report.level for report in reports)], np.int64)
        self.reports, self._levels = reports, Levels(latest, of_report, COEFFICIENTS)
        return np.asarray(pieces[(before != of_report[latest[pieces]]).any(axis=1)])

    def _locate(self, report: TrafficReport) -> None:
        if report.shape:
            points = tuple(Point(x, y, True) for x, y in self._converted(report.shape.points).tolist())
            self._in_wgs84[report] = report._replace(shape=report.shape._replace(points=points))
        elif report.path:
            self._on_roads[report] = self._map.index.along(self._converted(report.path))[0]
        elif report.osm_way is not None:
            self._on_roads[report] = (2 * self._map.pieces_of(report.osm_way)[:, None] + np.arange(2)).ravel()

    def _converted(self, points: Sequence[Point]) -> Floats:
        return all_to_wgs84(np.array([point[:2] for point in points], np.float64), self._datum)

    def _latest(self, reports: Sequence[TrafficReport], pieces: Ints) -> Ints:
        """For both directions of each of these pieces, the last of `reports` to cover it, from 1; 0 for none."""
        latest = np.zeros(self._levels.latest.size, np.int32)
        for index, report in enumerate(reports, 1):
            if not report.shape and report in self._on_roads:
                latest[self._on_roads[report]] = index
        found = latest.reshape(-1, 2).take(pieces, axis=0)
        if shapes := [index for index, report in enumerate(reports, 1) if report.shape]:
            areas = flatten([self._in_wgs84[reports[index - 1]] for index in shapes], self._origin)
            around = latest_around(self._map.index.flat_middles(pieces, self._origin), areas)
            return np.asarray(np.maximum(found, np.array([*shapes, 0])[around][:, None]))
        return found.astype(np.int64)
