"""One depot's legs along the roads of a map."""

import copy
from array import array
from bisect import bisect_left
from collections.abc import Mapping, Sequence
from functools import cache
from itertools import compress, islice, pairwise
from typing import NamedTuple, Self

import numpy as np

from consumers.travel import SHUT, Affected, Conditions, Course, Cover, Leg, Pair, Place, Revised, Table
from consumers.travel.datum import all_from_wgs84
from consumers.travel.geo import Point
from consumers.travel.leg_reports import ReportedLegs
from consumers.travel.roads.covers import Covers, Locator
from consumers.travel.roads.network import Flags, Floats, Ints, points_at, spans_of
from consumers.travel.roads.paths import Path
from consumers.travel.roads.prices import NEVER, figures_of, unpacked
from consumers.travel.roads.roadmap import REACH_KM, RoadMap
from consumers.travel.roads.search import BACKWARD, FORWARD, AccessPoints, tabulate, trace
from consumers.travel.roads.spans import cut_up, follow
from consumers.travel.roads.stops import SAME_POINT_KM, Snapper, Stops, close_pairs, ground_km, off_road_minutes
from consumers.travel.roads.traffic import NO_OVERRIDE, Repriced, Traffic
from consumers.travel.speeds import road_coefficients
from consumers.travel.traffic import TrafficReport, precedence
from schemas.fields import CLOSED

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
    shut: Flags
    """Closures leave no way. The spans are then those of the way that it takes when there are none."""


class Traced(NamedTuple):
    leg: Leg
    spans: Floats
    off_road_km: list[float]


class RoadRouter:
    """`TimedRouter` on a map. Points go in and come out in the depot's datum."""

    follows_roads = True

    def __init__(self, road_map: RoadMap, origin: Point, datum: str = "wgs84") -> None:
        self._network, self._datum = road_map.network, datum
        self._home, self._stops = Place(origin), (snapper := Snapper(road_map, origin, datum)).stops
        self._snapper, locator = snapper, Locator(road_map, origin, datum)
        self._covers, self._traffic = Covers(road_map, locator), Traffic(road_map, locator)
        self._traffic.update(0, ())
        # Made only once a leg is shut, and shared with all copies.
        self._clear_traffic = cache(lambda: Traffic(road_map, locator))
        self._reported = ReportedLegs()
        self._legs: dict[Pair, Traced] = {}
        self._unchecked: dict[Pair, Traced] = {}
        """The legs from before the last repricing. Each is checked when asked for, as a hurried plan needs few."""
        self._repriced: Repriced | None = None
        self._most_legs = 0

    def copy(self) -> Self:
        other = copy.copy(self)
        other._traffic, other._reported, other._legs = self._traffic.copy(), copy.copy(self._reported), dict(self._legs)
        other._unchecked = dict(self._unchecked)
        return other

    def set_conditions(self, conditions: Conditions, places: Sequence[Place]) -> Affected:
        names = self._reported.replace(conditions.legs)
        repriced = self._traffic.update(float(conditions.time_weight), conditions.areas)
        if not names and not repriced:
            return Affected(set())
        if repriced:
            # A report can overrule one on a leg without changing the level of any road.
            names |= self._reported.ends.keys()
            self._legs, self._unchecked, self._repriced = {}, self._legs, repriced
        for store in (self._legs, self._unchecked) if names else ():
            for pair in [pair for pair in store if pair[0].name in names]:
                del store[pair]
        origins, destinations = self._affected(places, repriced) if repriced else (set(), set())
        return Affected(origins | {place for place in places if place.name in names}, destinations)

    def reaches(self, place: Place) -> bool:
        return self._snapper.off_road_km(place.point) <= REACH_KM

    def changed_legs(self, places: Sequence[Place], before: Conditions) -> Revised | None:
        return None

    def cut_off(self, places: Sequence[Place]) -> list[bool]:
        return list((self.table([self._home], places).minutes[0] == SHUT).tolist())

    def table(self, origins: Sequence[Place], destinations: Sequence[Place]) -> Table:
        starts, ends = self._stops(origins), self._stops(destinations)
        traffic, hierarchy, metric = self._traffic, self._network.hierarchy, self._traffic.metric
        exits, entries = self._access_points(traffic, starts, True)[0], self._access_points(traffic, ends, False)[0]
        if len(origins) <= len(destinations):
            price = tabulate(hierarchy, metric, exits, entries, FORWARD)
        else:
            price = np.ascontiguousarray(tabulate(hierarchy, metric, entries, exits, BACKWARD).T)
        rows, columns = np.divmod(close_pairs(starts, ends), len(destinations))
        near_starts, near_ends = starts.take(rows), ends.take(columns)
        shared = np.flatnonzero(near_starts.link == near_ends.link)
        along = _along(traffic, near_starts.take(shared), near_ends.take(shared))
        price[rows[shared], columns[shared]] = np.minimum(price[rows[shared], columns[shared]], along)
        # A search lets any van drive out of a closure, so also one that would first have to drive in.
        if (stranded := traffic.ways_out(starts)[0]).any():
            price[np.ix_(stranded, traffic.ways_out(ends)[1])] = NEVER

        off_road = self._off_road(starts.off_road_km), self._off_road(ends.off_road_km)
        cost, minutes = figures = figures_of(price, *off_road, SHUT)
        km = ground_km(near_starts.space, near_ends.space)
        direct = km <= np.minimum(near_starts.off_road_km, near_ends.off_road_km)
        figures[:, rows[direct], columns[direct]] = self._off_road(km[direct])

        cells = self._reported.cells(origins, destinations)
        for first in range(0, len(cells), _LEGS_AT_ONCE):
            some = cells[first : first + _LEGS_AT_ONCE]
            pairs, where = [(origins[row], destinations[column]) for row, column in some], tuple(np.array(some).T)
            _, minutes[where], cost[where] = self._measure(pairs, self._drives(pairs))
        return Table(cost, minutes)

    def legs(self, pairs: Sequence[Pair]) -> list[Leg]:
        return [traced.leg for traced in self._traced(pairs)]

    def courses(self, pairs: Sequence[Pair], regions: Mapping[str, TrafficReport]) -> list[Course]:
        self._covers.take(regions)
        traced, network = self._traced(pairs), self._network
        first, km, pace, cover = cut_up(network.pieces, network.arcs.pace, self._covers.of_piece, *_spans_of(traced))
        covers = list(map(self._covers.covers.__getitem__, cover.tolist()))
        off_road_km = np.array([t.off_road_km for t in traced])
        off_road_pace = (off_road_minutes(off_road_km) / np.maximum(off_road_km, 1e-12)).tolist()
        junctions = (self._stops([pair[side] for pair in pairs]).junction_arc.tolist() for side in (0, 1))

        def around(arc: int, own: list[Cover], leaving: bool) -> list[Cover]:
            return self._covers.at_junction(arc, leaving) if arc >= 0 and any(own) else own

        def joined(ends: list[float], middle: Floats) -> Sequence[float]:
            whole = array("d", ends)
            whole[1:1] = array("d", middle.tobytes())
            return whole

        return [
            Course(
                leg,
                joined(ends_km, km[a:b]),
                joined(ends_pace, pace[a:b]),
                [(), *covers[a:b], ()],
                around(start, covers[a:b][:1], leaving=True),
                around(end, covers[a:b][-1:], leaving=False),
            )
            for (leg, _, ends_km), ends_pace, (a, b), start, end in zip(
                traced, off_road_pace, pairwise(first.tolist()), *junctions, strict=True
            )
        ]

    def clear_legs(self, pairs: Sequence[Pair], regions: Mapping[str, TrafficReport]) -> dict[Pair, Leg]:
        self._covers.take(regions)
        traced, network = self._traced(pairs), self._network
        first, _, _, cover = cut_up(network.pieces, network.arcs.pace, self._covers.of_piece, *_spans_of(traced))
        covered = np.diff(np.append(0, np.cumsum(cover))[first]).tolist()
        return {pair: own.leg for pair, own, count in zip(pairs, traced, covered, strict=True) if not count}

    def _traced(self, pairs: Sequence[Pair]) -> list[Traced]:
        if self._repriced and (old := {pair: leg for pair in pairs if (leg := self._unchecked.pop(pair, None))}):
            self._legs.update(compress(old.items(), self._still_cheapest(old, self._repriced).tolist()))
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

    def _affected(self, places: Sequence[Place], repriced: Repriced) -> tuple[set[Place], set[Place]]:
        stops = self._stops(places)
        origins, destinations = (self._may_differ(stops, repriced, leaving).tolist() for leaving in (True, False))
        return set(compress(places, origins)), set(compress(places, destinations))

    def _may_differ(self, stops: Stops, repriced: Repriced, leaving: bool) -> Flags:
        vertices = stops.access_points(self._network, leaving)[0]
        return np.asarray(repriced.links[stops.link] | repriced.vertices[vertices, int(not leaving)].any(axis=1))

    def _still_cheapest(self, legs: dict[Pair, Traced], repriced: Repriced) -> Flags:
        """A path that no changed road lies on stays the cheapest, unless some road has become cheaper."""
        pairs, traced = list(legs), list(legs.values())
        spans, first_span = _spans_of(traced)
        link_of = self._network.pieces.link[np.minimum(*spans.T).astype(np.intp)]
        changed = np.logical_or.reduceat(repriced.links[link_of], first_span[:-1])
        # The way of a shut leg depends on the weights, though no price of its own does.
        changed |= [own.leg.minutes >= SHUT for own in traced]
        if repriced.cheaper:
            starts, ends = (self._stops([pair[side] for pair in pairs]) for side in (0, 1))
            doubtful = self._may_differ(starts, repriced, True) | self._may_differ(ends, repriced, False)
            if indices := np.flatnonzero(doubtful & ~changed).tolist():
                drives = self._cheapest(self._traffic, [pairs[index] for index in indices])
                differ = [
                    own.tobytes() != traced[k].spans.tobytes() for k, own in zip(indices, _by_leg(drives), strict=True)
                ]
                changed[indices] = drives.shut | differ
        return np.asarray(~changed)

    def _access_points(self, traffic: Traffic, stops: Stops, leaving: bool) -> tuple[AccessPoints, Floats]:
        vertices, spans, arcs = stops.access_points(self._network, leaving)
        intrusion = self._network.arcs.intrusion[arcs] * ((stops.junction_arc[:, None] < 0) & (not leaving))
        inside = leaving or traffic.closures.inside[arcs.ravel()]
        driven = traffic.drive(spans.reshape(-1, 2))
        price = traffic.price(driven, intrusion.ravel(), inside, not leaving).reshape(-1, 2)
        if not leaving:
            price[(stops.junction_arc >= 0) & traffic.closures.enclosed[stops.junction_arc]] = NEVER
        return AccessPoints(np.ascontiguousarray(vertices), price), spans

    def _off_road(self, km: Floats) -> Floats:
        """Rows of cost and of minutes."""
        minutes = off_road_minutes(km)
        return np.array([self._traffic.cost(minutes, km), minutes])

    def _drives(self, pairs: Sequence[Pair]) -> Drives:
        drives = self._cheapest(self._traffic, pairs)
        if not drives.shut.any():
            return drives
        clear, shut = self._clear_traffic(), np.flatnonzero(drives.shut).tolist()
        clear.update(self._traffic.time_weight or 0.0, ())
        instead, spans = self._cheapest(clear, [pairs[index] for index in shut]), _by_leg(drives)
        for index, own in zip(shut, _by_leg(instead), strict=True):
            spans[index] = own
        return drives._replace(spans=np.concatenate(spans), first_span=np.cumsum([0, *map(len, spans)]))

    def _cheapest(self, traffic: Traffic, pairs: Sequence[Pair]) -> Drives:
        starts, ends = (self._stops([pair[side] for pair in pairs]) for side in (0, 1))
        (exits, out), (entries, into) = (
            self._access_points(traffic, starts, leaving=True),
            self._access_points(traffic, ends, leaving=False),
        )
        bounds, shared = np.full(len(pairs), NEVER), np.flatnonzero(starts.link == ends.link)
        bounds[shared] = _along(traffic, starts.take(shared), ends.take(shared))
        apart, off_road_km = (
            ground_km(starts.space, ends.space),
            np.column_stack([starts.off_road_km, ends.off_road_km]),
        )
        direct = apart <= off_road_km.min(axis=1)
        bounds[direct], off_road_km[direct, 0], off_road_km[direct, 1] = 0, apart[direct], 0

        first, arcs, access_points = trace(self._network.hierarchy, traffic.metric, exits, entries, bounds)
        spans, each, stays = spans_of(self._network.links, arcs), np.arange(len(pairs)), access_points[:, :1] < 0
        along = np.column_stack([starts.position, np.where(direct, starts.position, ends.position)])
        spans[first[:-1]] = np.where(stays, along, out[each, access_points[:, 0]])
        spans[first[1:] - 1] = np.where(stays, 0, into[each, access_points[:, 1]])
        stranded = traffic.ways_out(starts)[0] & traffic.ways_out(ends)[1] & ~direct
        return Drives(spans, first, off_road_km, direct, stranded | (stays[:, 0] & (bounds == NEVER)))

    def _measure(self, pairs: Sequence[Pair], drives: Drives) -> tuple[Floats, Floats, Floats]:
        """The km, minutes and cost of each leg."""
        overrides, shut = np.tile(NO_OVERRIDE, (len(pairs), 1)), drives.shut.copy()
        for index, report in self._reported.among(pairs).items():
            older = bisect_left(self._traffic.reports, precedence(report), key=precedence)
            overrides[index] = *road_coefficients(report), older
            shut[index] |= report.level == CLOSED
        by_span = self._traffic.drive(drives.spans, np.repeat(overrides, np.diff(drives.first_span), axis=0))
        # Summed from the spans' prices, as the table's are.
        prices = unpacked(self._traffic.price(by_span, inside=True))
        cost, minutes = np.add.reduceat(prices, drives.first_span[:-1], axis=1)
        km = drives.off_road_km.sum(axis=1)
        off_road = np.maximum(off_road_minutes(drives.off_road_km).sum(axis=1), km * overrides[:, 0])
        cost += self._traffic.cost(off_road, km * overrides[:, 1])
        km += np.add.reduceat(by_span[:, 0], drives.first_span[:-1])
        return km, np.where(shut, SHUT, minutes + off_road), np.where(shut, SHUT, cost)

    def _new_legs(self, pairs: Sequence[Pair]) -> list[Traced]:
        drives, pieces = self._drives(pairs), self._network.pieces
        positions, first, ways = follow(pieces, self._network.links.way, drives.spans, drives.first_span)
        points = all_from_wgs84(points_at(pieces, positions), self._datum).round(7)
        # The path needs no point for the stop of a place that is on its road.
        on_road = drives.off_road_km < SAME_POINT_KM
        starts, stops = first[:-1] + (on_road[:, 0] | drives.direct), first[1:] - on_road[:, 1]
        columns = (column.tolist() for column in (*self._measure(pairs, drives), starts, stops, ways))
        legs = [
            Leg(km, minutes, cost, Path(points[start:stop].copy(), end.point[:2]), way)
            for (_, end), km, minutes, cost, start, stop, way in zip(pairs, *columns, strict=True)
        ]
        # A view would keep the points or the spans of the whole batch for as long as one of its legs is kept.
        return list(map(Traced, legs, map(np.array, _by_leg(drives)), drives.off_road_km.tolist()))


def _spans_of(traced: Sequence[Traced]) -> tuple[Floats, Ints]:
    """Those of all the legs, and where each leg's begin."""
    spans = [own.spans for own in traced]
    return np.concatenate(spans), np.cumsum([0, *map(len, spans)])


def _by_leg(drives: Drives) -> list[Floats]:
    return [drives.spans[first:stop] for first, stop in pairwise(drives.first_span.tolist())]


def _along(traffic: Traffic, starts: Stops, ends: Stops) -> Ints:
    """The price of staying on the link that each start shares with its end."""
    driven = traffic.drive(np.column_stack([starts.position, ends.position]))
    return traffic.price(driven, inside=starts.junction_arc < 0, stops=True)
