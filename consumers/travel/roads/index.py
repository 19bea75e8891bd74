"""Which road is at a point, or along a line."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from consumers.travel.geo import Point
from consumers.travel.roads.network import LONGEST_PIECE_KM, Flags, Floats, Ints, Network, counted, in_space

# A meter beside a motorway or above a tunnel is not reached from it, though a van may well report from it. So such a
# road counts as this many times as far, and a little more.
_NO_STOPPING_FACTOR, _NO_STOPPING_KM = 5.0, 0.02
# A traffic path is tried every few metres. It may stray from the mapped centre line and heading by this much.
_SAMPLE_KM, _CORRIDOR_KM, _LEAST_COSINE = 0.005, 0.03, np.cos(np.radians(40))
LONGEST_PATH_KM = 200.0
_MOST_CANDIDATES = 500_000

Judge = Callable[[Ints, Ints, Floats], Floats]
"""Takes the indices of some points, pieces near each, and their distances; returns how far each is to count as."""


class Nearest(NamedTuple):
    piece: Ints
    fraction: Floats
    km: Floats
    """Infinite where there is none."""


class Index:
    """Points are rows of longitude and latitude in WGS84."""

    def __init__(self, network: Network) -> None:
        self._network = network
        space = in_space(network.pieces.points)
        step = np.diff(space, axis=0, append=space[-1:]) * (network.pieces.km > 0)[:, None]
        self._middle, self._step = space + step / 2, step.astype(np.float32)
        self._tree = KDTree(self._middle, leafsize=32, balanced_tree=False)

    def stops(self, points: Floats, part: int | None = None) -> Nearest:
        """Where a van would stop for each point: on the given part of the map, or on any but an island."""
        links = self._network.links

        def judge(_: Ints, pieces: Ints, km: Floats) -> Floats:
            link = self._network.pieces.link[pieces]
            km = np.where(links.no_stopping[link], km * _NO_STOPPING_FACTOR + _NO_STOPPING_KM, km)
            return np.where(links.part[link] >= 0 if part is None else links.part[link] == part, km, np.inf)

        return self._nearest(in_space(points), judge, np.inf)

    def nearest(self, points: Floats, within_km: float) -> Nearest:
        return self._nearest(in_space(points), lambda _, __, km: km, within_km)

    def along(self, path: Floats) -> tuple[Ints, float, float]:
        """`2 * piece + direction` for what a path drives over; how many of its km lie on roads, and of how many."""
        space = in_space(path)
        steps = np.diff(space, axis=0)
        km = np.linalg.norm(steps, axis=1)
        if not 0 < km.sum() <= LONGEST_PATH_KM:
            return np.empty(0, np.int64), 0.0, float(km.sum())
        counts = np.ceil(km / _SAMPLE_KM).astype(np.int64)
        step, place = counted(counts)
        samples = space[step] + steps[step] * ((place + 0.5) / counts[step])[:, None]
        # A long chord runs below the ground.
        samples *= np.linalg.norm(space[0]) / np.linalg.norm(samples, axis=1, keepdims=True)
        heading = steps[step] / km[step, None]

        def backward(rows: Ints, pieces: Ints) -> tuple[Flags, Floats]:
            ahead = np.einsum("ijk,ik->ij", self._step[pieces], heading[rows])
            return ahead < 0, np.abs(ahead)

        def judge(rows: Ints, pieces: Ints, km: Floats) -> Floats:
            direction, ahead = backward(rows, pieces)
            legal = np.isfinite(self._network.arcs.pace[2 * self._network.pieces.link[pieces] + direction])
            return np.where(legal & (ahead >= _LEAST_COSINE * self._network.pieces.km[pieces]), km, np.inf)

        found = self._nearest(samples, judge, _CORRIDOR_KM)
        rows = np.flatnonzero(np.isfinite(found.km))
        driven = 2 * found.piece[rows] + backward(rows, found.piece[rows, None])[0][:, 0]
        return np.unique(driven), float((km[step[rows]] / counts[step[rows]]).sum()), float(km.sum())

    def flat_middles(self, pieces: Ints, origin: Point) -> Floats:
        """The middles of pieces on the flat map of `geo.project`."""
        lon, lat = np.radians(origin[:2])
        east = (-np.sin(lon), np.cos(lon), 0)
        north = (-np.sin(lat) * np.cos(lon), -np.sin(lat) * np.sin(lon), np.cos(lat))
        return np.asarray(self._middle.take(pieces, axis=0) @ np.array([east, north]).T)

    def _nearest(self, space: Floats, judge: Judge, within_km: float) -> Nearest:
        """Looks at ever more of the nearest middles, until no piece beyond them could be better."""
        found = Nearest(np.zeros(len(space), np.int64), np.zeros(len(space)), np.full(len(space), np.inf))
        unsure, count = np.arange(len(space)), 16
        while len(unsure):
            count = min(count, len(self._middle))
            batches = np.array_split(unsure, min(len(unsure), 1 + len(unsure) * count // _MOST_CANDIDATES))
            still = []
            for rows in batches:
                to_middle, pieces = self._tree.query(space[rows], count)
                fraction, km = self._feet(space[rows], pieces)
                counts_as = judge(rows, pieces, km)
                counts_as[(km > within_km) | (self._network.pieces.km[pieces] == 0)] = np.inf
                best = np.arange(len(rows)), counts_as.argmin(axis=1)
                found.piece[rows], found.fraction[rows] = pieces[best], fraction[best]
                found.km[rows] = np.where(np.isfinite(counts_as[best]), km[best], np.inf)
                still.append(rows[np.minimum(counts_as[best], within_km) > to_middle[:, -1] - LONGEST_PIECE_KM / 2])
            unsure = np.concatenate(still) if count < len(self._middle) else unsure[:0]
            count *= 4
        return found

    def _feet(self, space: Floats, pieces: Ints) -> tuple[Floats, Floats]:
        """How far along each piece its nearest point lies, and how far that is."""
        offset, step = space[:, None] - self._middle[pieces], self._step[pieces].astype(np.float64)
        squared = np.maximum(np.einsum("ijk,ijk->ij", step, step), 1e-30)
        along = np.clip(np.einsum("ijk,ijk->ij", offset, step) / squared, -0.5, 0.5)
        return along + 0.5, np.linalg.norm(offset - along[..., None] * step, axis=2)
