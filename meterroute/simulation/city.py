"""A made-up city for the demo: a bent grid of streets on both banks of a river, inside a ring road."""

import math
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from consumers.travel.geo import EARTH_KM, Point
from consumers.travel.roads import RoadMap
from consumers.travel.roads.building import NetworkBuilder
from consumers.travel.roads.network import Floats
from consumers.travel.roads.tags import StreetTraits

# The plan is a grid of corners, counted from the middle, which is then bent into shape.
_COLUMNS, _ROWS = 30, 24
_RING_COLUMN, _RING_ROW, _RING_KM = 24, 18, np.array([6.9, 4.9])
_ARTERIAL_EVERY, _BRIDGE_EVERY = 6, 12
_RIVER_ROW, _RIVER_KM = 3, 0.3
"""The river runs between this row and the next."""
_CENTRE = 12
"""Within so many blocks of the middle, side streets are one-way by turns."""
_PARKS = 9

_RING, _AVENUE, _ARTERIAL = StreetTraits(0, 70, 70), StreetTraits(1, 50, 50), StreetTraits(2, 42, 42)
_EMBANKMENT, _STREET = StreetTraits(3, 36, 36), StreetTraits(4, 26, 26)

Corner = tuple[int, int]


class _Street(NamedTuple):
    traits: StreetTraits
    corners: Sequence[Corner]


def made_up_city(home: Point, seed: int) -> RoadMap:
    """About 18 km by 14 km, with `home` at the crossing of its two avenues."""
    rng = np.random.default_rng(abs(seed))
    shape, builder = _Shape(rng), NetworkBuilder()
    columns, rows = np.meshgrid(np.arange(-_COLUMNS, _COLUMNS + 1), np.arange(-_ROWS, _ROWS + 1), indexing="ij")
    grid = np.column_stack([columns.ravel(), rows.ravel()])
    # Corners of side streets stray from the grid, and more so away from the centre. Main roads stay smooth.
    on_main_road = (grid % _ARTERIAL_EVERY == 0).any(axis=1) | np.isin(grid[:, 1], (_RIVER_ROW, _RIVER_ROW + 1))
    stray = np.where(on_main_road, 0, np.clip(np.hypot(*grid.T) / 130, 0.04, 0.17))
    km = shape.km(grid + rng.uniform(-1, 1, grid.shape) * stray[:, None])
    points = _degrees(km, home)
    node = {(column, row): index for index, (column, row) in enumerate(grid.tolist())}

    for way, (traits, corners) in enumerate(_streets(rng), 1):
        nodes = [node[corner] for corner in corners]
        builder.add_street(way, traits, nodes, [points[index] for index in nodes])
    along = np.linspace(-1.15 * _COLUMNS, 1.15 * _COLUMNS, 200)
    builder.add_water(_RIVER_KM, _degrees(shape.km(np.column_stack([along, np.full(200, _RIVER_ROW + 0.5)])), home))
    return RoadMap(builder.network())


class _Shape:
    """Bends the grid: small blocks in the centre, round corners, and streets that follow the river near its banks."""

    def __init__(self, rng: np.random.Generator) -> None:
        self._phases, self._tilt = rng.uniform(0, math.tau, 4), rng.uniform(-0.2, 0.2)

    def km(self, grid: Floats) -> Floats:
        return np.asarray(self._bent(grid) - self._bent(np.zeros((1, 2))))

    def _bent(self, grid: Floats) -> Floats:
        # The ring's rectangle becomes an oval. What lies beyond the ring fans out from it.
        plan, phase = grid / (_RING_COLUMN, _RING_ROW), self._phases
        beyond = np.maximum(np.abs(plan).max(axis=1, keepdims=True), 1)
        plan /= beyond
        x, y = (_RING_KM * beyond**1.2 * plan * (0.9 + 0.1 * plan**2) * np.sqrt(1 - 0.47 * plan[:, ::-1] ** 2)).T
        from_river = grid[:, 1] - _RIVER_ROW - 0.5
        y += np.sign(from_river) * _RIVER_KM / 2
        meander = 0.75 * np.sin(x / 1.5 + phase[0]) + 0.22 * np.sin(x / 0.62 + phase[1])
        y += meander * np.exp(-np.abs(from_river) / 7)
        x, y = x + 0.25 * np.sin(y / 1.9 + phase[2]), y + 0.2 * np.sin(x / 2.7 + phase[3])
        cos, sin = math.cos(self._tilt), math.sin(self._tilt)
        return np.column_stack([x * cos - y * sin, x * sin + y * cos])


def _streets(rng: np.random.Generator) -> Iterator[_Street]:
    """Each ends at the next main road, so that a jam on one way is of a likely length."""
    parks = rng.uniform((-_RING_COLUMN, -_RING_ROW, 1.2), (_RING_COLUMN, _RING_ROW, 2.4), (_PARKS, 3)).tolist()
    lobes = rng.uniform(0, math.tau, 2).tolist()

    def built(a: Corner, b: Corner) -> bool:
        x, y = (a[0] + b[0]) / 2, (a[1] + b[1]) / 2
        angle, out = math.atan2(y, x), math.hypot(x / _COLUMNS, y / _ROWS)
        edge = 1.08 + 0.1 * math.sin(3 * angle + lobes[0]) + 0.07 * math.sin(7 * angle + lobes[1])
        in_park = any(math.hypot(x - px, y - py) < radius for px, py, radius in parks)
        return out < edge and not in_park and rng.random() > 0.22 * out - 0.02

    for northward, lines, length in ((True, _COLUMNS, _ROWS), (False, _ROWS, _COLUMNS)):
        for line in range(1 - lines, lines):
            blocks = []
            for a, b in pairwise((line, k) if northward else (k, line) for k in range(-length, length + 1)):
                traits = _kind(line, a, b)
                present = traits and (traits.rank < _STREET.rank or built(a, b))
                blocks.append((traits if present else None, a[northward] // _ARTERIAL_EVERY, a, b))
            for (traits, _), run in groupby(blocks, lambda block: block[:2]):
                if traits:
                    ends = [block[2:] for block in run]
                    yield _Street(traits, [ends[0][0], *(b for _, b in ends)])


def _kind(line: int, a: Corner, b: Corner) -> StreetTraits | None:
    """What runs from one corner to the next; None in the river."""
    northward = a[0] == b[0]
    if northward and a[1] == _RIVER_ROW and line % _BRIDGE_EVERY:
        return None
    column, row = max(abs(a[0]), abs(b[0])), max(abs(a[1]), abs(b[1]))
    if abs(line) == (_RING_COLUMN if northward else _RING_ROW) and column <= _RING_COLUMN and row <= _RING_ROW:
        return _RING
    if line % _ARTERIAL_EVERY == 0:
        return _ARTERIAL if line else _AVENUE
    if not northward and line in (_RIVER_ROW, _RIVER_ROW + 1):
        return _EMBANKMENT
    if max(column, row) <= _CENTRE:
        return _STREET._replace(forward_kmh=0) if line % 2 else _STREET._replace(backward_kmh=0)
    return _STREET


def _degrees(km: Floats, home: Point) -> list[tuple[float, float]]:
    degrees = np.degrees(km / EARTH_KM) / (math.cos(math.radians(home.y)), 1) + home[:2]
    return list(zip(*degrees.round(6).T.tolist(), strict=True))
