"""One depot's traffic on a map: which report holds on each piece, and so what each arc and shortcut costs."""

import copy
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from consumers.travel.areas import flatten, latest_around
from consumers.travel.roads.closures import closures_of, no_closures
from consumers.travel.roads.covers import Locator
from consumers.travel.roads.hierarchy import Metric, customize, unpriced
from consumers.travel.roads.network import Bytes, Flags, Floats, Ints, spans_of
from consumers.travel.roads.prices import NEVER, packed
from consumers.travel.roads.roadmap import RoadMap
from consumers.travel.roads.spans import BEGINS_CLOSED, CLEAR, ENDS_CLOSED, ENTERS_CLOSED, Levels, drive
from consumers.travel.roads.stops import Stops
from consumers.travel.speeds import road_coefficients
from consumers.travel.traffic import TrafficReport
from schemas.fields import CLOSED

NO_OVERRIDE = (*CLEAR[:2], 0.0)


class Repriced(NamedTuple):
    links: Flags
    vertices: Flags
    """Whether a path from each vertex, and whether one to it, may have changed."""
    cheaper: bool
    """Whether any drive may cost less than it did."""


class Traffic:
    def __init__(self, road_map: RoadMap, locator: Locator) -> None:
        self._map, self._network, self._locator = road_map, road_map.network, locator
        self._origin = locator.origin
        self.reports: tuple[TrafficReport, ...] = ()
        self.time_weight: float | None = None
        self.metric = unpriced(self._network.hierarchy)
        self._levels = Levels(np.zeros((len(self._network.pieces.km), 2), np.int32), np.array([CLEAR]))
        self._arc_price = np.full(len(self._network.arcs.pace), NEVER)
        self._in_wgs84: dict[TrafficReport, TrafficReport] = {}
        self._on_roads: dict[TrafficReport, Ints] = {}
        self._closed = np.zeros(len(self._arc_price), np.int8)
        self.closures = no_closures(self._network)

    def copy(self) -> Self:
        other = copy.copy(self)
        other.metric = Metric(self.metric.price.copy(), self.metric.via.copy())
        other._levels = self._levels._replace(latest=self._levels.latest.copy())
        other._arc_price, other._closed = self._arc_price.copy(), self._closed.copy()
        other._in_wgs84, other._on_roads = dict(self._in_wgs84), dict(self._on_roads)
        return other

    def update(self, time_weight: float, reports: tuple[TrafficReport, ...]) -> Repriced | None:
        """None if nothing has changed."""
        if (time_weight, reports) == (self.time_weight, self.reports):
            return None
        links = np.full(len(self._network.links.way), time_weight != self.time_weight)
        stale = np.full(len(self._network.hierarchy.parent), time_weight != self.time_weight)
        cheaper, self.time_weight = time_weight != self.time_weight, time_weight
        if reports != self.reports:
            pieces, eased = self._take(reports)
            links[self._network.pieces.link[pieces]] = True
            cheaper |= eased
        arcs = np.flatnonzero(np.repeat(links, 2))
        driven = self.drive(spans_of(self._network.links, arcs))
        if (self._closed[arcs] != driven[:, 3]).any():
            self._closed[arcs] = driven[:, 3]
            links |= self._close()
            cheaper = True
            arcs = np.flatnonzero(np.repeat(links, 2))
            driven = self.drive(spans_of(self._network.links, arcs))
        self._arc_price[arcs] = self.price(driven, self._network.arcs.intrusion[arcs], self.closures.inside[arcs])
        stale[np.minimum(self._network.arcs.tail[arcs], self._network.arcs.head[arcs])] = True
        return Repriced(links, customize(self._network.hierarchy, self._arc_price, self.metric, stale), cheaper)

    def drive(self, spans: Floats, overrides: Floats | None = None) -> Floats:
        """See `spans.drive`."""
        if overrides is None:
            overrides = np.tile(NO_OVERRIDE, (len(spans), 1))
        return drive(self._network.pieces, self._network.arcs.pace, self._levels, spans, overrides)

    def cost(self, minutes: Floats, energy: Floats) -> Floats:
        assert self.time_weight is not None
        return self.time_weight * minutes + (1 - self.time_weight) * energy

    def price(
        self, driven: Floats, intrusion: Bytes | int = 0, inside: Flags | bool = False, stops: bool = False
    ) -> Ints:
        """Takes what `drive` returns. A van `inside` a closure may drive on in it, unless it then `stops` there."""
        barred = ENTERS_CLOSED | ENDS_CLOSED * stops | np.where(inside, 0, BEGINS_CLOSED)
        legal = np.isfinite(driven[:, 1]) & (driven[:, 3].astype(np.int64) & barred == 0)
        minutes = np.where(legal, driven[:, 1], 0)
        return np.where(legal, packed(self.cost(minutes, driven[:, 2]), minutes, intrusion), NEVER)

    def ways_out(self, stops: Stops) -> tuple[Flags, Flags]:
        """Whether each stop is stranded on open roads behind a closure, and whether open roads lead out from it."""
        if not self._closed.any():
            return np.zeros(len(stops.link), np.bool_), np.ones(len(stops.link), np.bool_)
        vertices, spans, _ = stops.access_points(self._network, leaving=True)
        driven = self.drive(spans.reshape(-1, 2)).reshape(-1, 2, 4)
        closure = driven[:, :, 3].astype(np.int64)
        free = (np.isfinite(driven[:, :, 1]) & (closure == 0) & self.closures.leads_out[vertices]).any(axis=1)
        inside = np.where(
            stops.junction_arc >= 0, self.closures.shut_in[stops.junction_arc], (closure & BEGINS_CLOSED).any(axis=1)
        )
        return ~free & ~inside, np.asarray(free)

    def _close(self) -> Flags:
        """Returns the links at whose ends the closures have changed."""
        before, network = self.closures, self._network
        self.closures = (
            closures_of(network, self._closed.astype(np.int64)) if self._closed.any() else no_closures(network)
        )
        now, arcs = self.closures, network.arcs
        changed = (before.inside != now.inside) & (self._closed > 0)
        changed |= (before.enclosed != now.enclosed) | (before.shut_in != now.shut_in)
        changed |= (before.leads_out != now.leads_out)[[arcs.head, arcs.source]].any(axis=0)
        return np.asarray(changed[::2] | changed[1::2])

    def _take(self, reports: tuple[TrafficReport, ...]) -> tuple[Ints, bool]:
        """Works out the latest report again wherever one has come or gone.

        Returns the pieces whose level changed, and whether any fell.
        """
        number = {report: index for index, report in enumerate(reports, 1)}
        gone, new = [report for report in self.reports if report not in number], list(number.keys() - set(self.reports))
        for report in new:
            self._locate(report)
        pieces = self._covered(gone + new)
        for report in gone:
            self._in_wgs84.pop(report, None)
            self._on_roads.pop(report, None)

        latest, of_report = self._levels
        before = of_report[latest[pieces]]
        if reports[: len(self.reports)] != self.reports:
            latest = np.array([0, *(number.get(report, 0) for report in self.reports)], np.int32)[latest]
        latest[pieces] = self._latest(reports, pieces)
        of_report = np.array([CLEAR, *((*road_coefficients(report), report.level == CLOSED) for report in reports)])
        self.reports, self._levels = reports, Levels(latest, of_report)
        after = of_report[latest[pieces]]
        return pieces[(before != after).any(axis=(1, 2))], bool((after < before).any())

    def _locate(self, report: TrafficReport) -> None:
        if report.shape:
            self._in_wgs84[report] = self._locator.in_wgs84(report)
        else:
            self._on_roads[report] = self._locator.on_road(report)

    def _covered(self, reports: Sequence[TrafficReport]) -> Ints:
        """The pieces that any of them covers, in either direction."""
        covered = np.zeros(len(self._levels.latest), np.bool_)
        if areas := [report for report in reports if report.shape]:
            covered = self._latest(areas, np.arange(len(covered)))[:, 0] > 0
        if roads := [self._on_roads[report] for report in reports if not report.shape]:
            covered[np.concatenate(roads) // 2] = True
        return np.flatnonzero(covered)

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
