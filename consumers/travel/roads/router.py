"""One depot's legs along the roads of a map."""

from bisect import bisect_left
from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from consumers.travel import ENERGY_COEFFICIENT, Affected, Conditions, Leg, Place, Table
from consumers.travel.datum import all_from_wgs84
from consumers.travel.geo import Point
from consumers.travel.leg_reports import ReportedLegs
from consumers.travel.roads.network import Flags, Floats, Ints, points_at, spans_of
from consumers.travel.roads.prices import NEVER, unpacked
from consumers.travel.roads.roadmap import REACH_KM, RoadMap
from consumers.travel.roads.search import BACKWARD, FORWARD, AccessPoints, tabulate, trace
from consumers.travel.roads.spans import COEFFICIENTS, follow
from consumers.travel.roads.stops import SAME_POINT_KM, Snapper, Stops, ground_km, off_road_minutes
from consumers.travel.roads.traffic import Repriced, Traffic

Pair = tuple[Place, Place]

_SPARE_LEGS = 200
_LEGS_AT_ONCE = 2000


class Drives(NamedTuple):
    """Some legs, as spans of road."""

    spans: Floats
    first_span: Ints
    off_road_km: Floats
    """Before the spans and after them."""
    direct: Flags
    """The two places are nearer to each other than to a road, so the leg uses none."""


class RoadRouter:
    """`Router` on a map. Points go in and come out in the depot's datum."""

    def __init__(self, road_map: RoadMap, origin: Point, datum: str = "wgs84") -> None:
        self._network, self._datum = road_map.network, datum
        self._snapper = Snapper(road_map, origin, datum)
        self._traffic = Traffic(road_map, origin, datum)
        self._traffic.update(0, ())
        self._reported = ReportedLegs()
        self._legs: dict[Pair, Leg] = {}
        self._most_legs = 0

    def set_conditions(self, conditions: Conditions, places: Sequence[Place]) -> Affected:
        names = self._reported.replace(conditions.legs)
        repriced = self._traffic.update(float(conditions.time_weight), conditions.areas)
        if not names and not repriced:
            return Affected(set())
        if repriced:
            # A report can overrule one on a leg without changing the level of any road.
            names |= self._reported.ends.keys()
        known = list({*places, *(place for pair in self._legs for place in pair)})
        origins, destinations = self._affected(known, repriced) if repriced else (set(), set())
        origins |= {place for place in known if place.name in names}
        self._legs = {(a, b): leg for (a, b), leg in self._legs.items() if a not in origins and b not in destinations}
        return Affected(origins.intersection(places), destinations.intersection(places))

    def reaches(self, place: Place) -> bool:
        return self._snapper.off_road_km(place.point) <= REACH_KM

    def table(self, origins: Sequence[Place], destinations: Sequence[Place]) -> Table:
        starts, ends = self._stops(origins), self._stops(destinations)
        exits, entries = self._access_points(starts, leaving=True)[0], self._access_points(ends, leaving=False)[0]
        hierarchy, metric = self._network.hierarchy, self._traffic.metric
        if len(origins) <= len(destinations):
            price = tabulate(hierarchy, metric, exits, entries, FORWARD)
        else:
            price = tabulate(hierarchy, metric, entries, exits, BACKWARD).T
        rows, columns = np.nonzero(starts.link[:, None] == ends.link)
        price[rows, columns] = np.minimum(price[rows, columns], self._along(starts.take(rows), ends.take(columns)))

        cost, minutes = figures = unpacked(price)
        figures += self._off_road(starts.off_road_km)[:, :, None]
        figures += self._off_road(ends.off_road_km)[:, None, :]
        apart = cdist(starts.space, ends.space)
        rows, columns = np.nonzero(apart <= starts.off_road_km[:, None])
        km = ground_km(starts.space[rows], ends.space[columns])
        direct = km <= np.minimum(starts.off_road_km[rows], ends.off_road_km[columns])
        figures[:, rows[direct], columns[direct]] = self._off_road(km[direct])

        cells = self._reported.cells(origins, destinations)
        for first in range(0, len(cells), _LEGS_AT_ONCE):
            some = cells[first : first + _LEGS_AT_ONCE]
            pairs, where = [(origins[row], destinations[column]) for row, column in some], tuple(np.array(some).T)
            _, minutes[where], cost[where] = self._measure(pairs, self._drives(pairs))
        return Table(cost.astype(np.float32), minutes.astype(np.float32))

    def legs(self, pairs: Sequence[Pair]) -> list[Leg]:
        # Taking a leg out and putting it back keeps the least recently used first.
        found = {pair: self._legs.pop(pair, None) for pair in dict.fromkeys(pairs)}
        self._legs.update((pair, leg) for pair, leg in found.items() if leg)
        missing = [pair for pair, leg in found.items() if not leg]
        for first in range(0, len(missing), _LEGS_AT_ONCE):
            some = missing[first : first + _LEGS_AT_ONCE]
            self._legs.update(zip(some, self._new_legs(some), strict=True))
        legs = [self._legs[pair] for pair in pairs]
        self._most_legs = max(self._most_legs, len(found) + _SPARE_LEGS)
        for pair in list(islice(self._legs, max(0, len(self._legs) - self._most_legs))):
            del self._legs[pair]
        return legs

    def _stops(self, places: Sequence[Place]) -> Stops:
        return self._snapper.stops([place.point for place in places])

    def _affected(self, places: list[Place], repriced: Repriced) -> tuple[set[Place], set[Place]]:
        stops = self._stops(places)

        def those(leaving: bool) -> set[Place]:
            vertices = stops.access_points(self._network, leaving)[0]
            hit = repriced.links[stops.link] | repriced.vertices[vertices, int(not leaving)].any(axis=1)
            return {places[index] for index in np.flatnonzero(hit).tolist()}

        return those(leaving=True), those(leaving=False)

    def _access_points(self, stops: Stops, leaving: bool) -> tuple[AccessPoints, Floats]:
        vertices, spans, arcs = stops.access_points(self._network, leaving)
        intrudes = self._network.arcs.intrudes[arcs] & (stops.junction_arc[:, None] < 0) & (not leaving)
        price = self._traffic.price(self._traffic.drive(spans.reshape(-1, 2)), intrudes.ravel())
        return AccessPoints(np.ascontiguousarray(vertices), price.reshape(-1, 2)), spans

    def _along(self, starts: Stops, ends: Stops) -> Ints:
        """The price of staying on the link that each start shares with its end."""
        return self._traffic.price(self._traffic.drive(np.column_stack([starts.position, ends.position])))

    def _off_road(self, km: Floats) -> Floats:
        """Rows of cost and of minutes."""
        minutes = off_road_minutes(km)
        return np.array([self._traffic.cost(minutes, km), minutes])

    def _drives(self, pairs: Sequence[Pair]) -> Drives:
        starts, ends = (self._stops([pair[side] for pair in pairs]) for side in (0, 1))
        (exits, out), (entries, into) = (
            self._access_points(starts, leaving=True),
            self._access_points(ends, leaving=False),
        )
        bounds, shared = np.full(len(pairs), NEVER), np.flatnonzero(starts.link == ends.link)
        bounds[shared] = self._along(starts.take(shared), ends.take(shared))
        apart, off_road_km = (
            ground_km(starts.space, ends.space),
            np.column_stack([starts.off_road_km, ends.off_road_km]),
        )
        direct = apart <= off_road_km.min(axis=1)
        bounds[direct], off_road_km[direct, 0], off_road_km[direct, 1] = 0, apart[direct], 0

        first, arcs, access_points = trace(self._network.hierarchy, self._traffic.metric, exits, entries, bounds)
        spans, each, stays = spans_of(self._network.links, arcs), np.arange(len(pairs)), access_points[:, :1] < 0
        along = np.column_stack([starts.position, np.where(direct, starts.position, ends.position)])
        spans[first[:-1]] = np.where(stays, along, out[each, access_points[:, 0]])
        spans[first[1:] - 1] = np.where(stays, 0, into[each, access_points[:, 1]])
        return Drives(spans, first, off_road_km, direct)

    def _measure(self, pairs: Sequence[Pair], drives: Drives) -> tuple[Floats, Floats, Floats]:
        """The km, minutes and cost of each leg."""
        overrides = np.tile(np.array([1, 0]), (len(pairs), 1))
        for index, report in self._reported.among(pairs).items():
            overrides[index] = report.level, bisect_left(self._traffic.reports, report)
        by_span = self._traffic.drive(drives.spans, np.repeat(overrides, np.diff(drives.first_span), axis=0))
        # Summed from the spans' prices, as the table's are.
        cost, minutes = np.add.reduceat(unpacked(self._traffic.price(by_span)), drives.first_span[:-1], axis=1)
        km, level = drives.off_road_km.sum(axis=1), overrides[:, 0]
        off_road = np.maximum(off_road_minutes(drives.off_road_km).sum(axis=1), km * COEFFICIENTS[level, 0])
        cost += self._traffic.cost(off_road, km * ENERGY_COEFFICIENT[level])
        return km + np.add.reduceat(by_span[:, 0], drives.first_span[:-1]), minutes + off_road, cost

    def _new_legs(self, pairs: Sequence[Pair]) -> list[Leg]:
        drives, pieces = self._drives(pairs), self._network.pieces
        positions, first, ways = follow(pieces, self._network.links.way, drives.spans, drives.first_span)
        points = list(zip(*all_from_wgs84(points_at(pieces, positions), self._datum).round(7).T.tolist(), strict=True))
        # The path needs no point for the stop of a place that is on its road.
        on_road = drives.off_road_km < SAME_POINT_KM
        starts, stops = first[:-1] + (on_road[:, 0] | drives.direct), first[1:] - on_road[:, 1]
        columns = (column.tolist() for column in (*self._measure(pairs, drives), starts, stops, ways))
        return [
            Leg(km, minutes, cost, (*points[start:stop], end.point[:2]), way)
            for (_, end), km, minutes, cost, start, stop, way in zip(pairs, *columns, strict=True)
        ]
