"""A road map as arrays, and the words for its parts.

A *link* is a stretch of one OSM way between two junctions or barriers. Its points lie together in `points`, and a
*piece* runs from one of them to the next, under the first one's index. So a *position* on the map is a fractional index
of a point, and a *span* is a drive between two positions on one link. An *arc* is a link in one direction: `2 * link`
the way it was drawn, `2 * link + 1` against it. Arcs join *vertices*: one for a junction, or several where a turn is
forbidden.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from consumers.travel.geo import EARTH_KM

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Indices = NDArray[np.int32]
Ints = NDArray[np.int64]
Bytes = NDArray[np.int8]
Flags = NDArray[np.bool_]

# Longer pieces are cut up, so that a piece's middle can stand for it in a traffic area and in the search for a road.
LONGEST_PIECE_KM = 0.05


class Pieces(NamedTuple):
    points: Floats
    """Longitude and latitude."""
    drawn: Flags
    """False for a point that only cuts up a long piece."""
    km: Singles
    """0 from the last point of a link."""
    link: Indices


class Links(NamedTuple):
    first_point: Indices
    """One longer than the rest."""
    way: Ints
    rank: Bytes
    no_stopping: Flags
    part: Indices
    """The strongly connected part of the map that it belongs to; -1 on an island."""


class Arcs(NamedTuple):
    pace: Singles
    """Minutes a km when clear; infinite where it may not be driven."""
    intrusion: Bytes
    """How much it counts against a path that the arc leads into a road, or past a gate, for visitors only."""
    tail: Indices
    head: Indices
    source: Indices
    """The vertex for a leg that starts at the junction where this arc does."""
    sink: Indices
    """The vertex for a leg that ends there."""


class Hierarchy(NamedTuple):
    """See `hierarchy`. Each `first_` array gives a vertex's range in the arrays after it."""

    first_up: Indices
    upper: Indices
    lower: Indices
    first_down: Indices
    down: Indices
    """The shortcuts, in the order of their upper ends."""
    first_edge: Indices
    edge_slot: Indices
    edge_arc: Indices
    """`TURN` for an edge within a junction."""
    parent: Indices
    """The lowest upper neighbour, or the number of vertices where there is none."""


TURN = -1


class Waters(NamedTuple):
    first_point: Indices
    points: Floats
    width_km: Floats


class Network(NamedTuple):
    pieces: Pieces
    links: Links
    arcs: Arcs
    hierarchy: Hierarchy
    waters: Waters


def in_space(points: Floats) -> Floats:
    """Longitudes and latitudes as km from the Earth's centre, where near means the same all over the globe."""
    lon, lat = np.radians(points[:, 0]), np.radians(points[:, 1])
    from_axis = EARTH_KM * np.cos(lat)
    return np.column_stack([from_axis * np.cos(lon), from_axis * np.sin(lon), EARTH_KM * np.sin(lat)])


def between(starts: Floats, ends: Floats, fractions: Floats) -> Floats:
    """Points part of the way from each start to its end, the short way round at the date line."""
    step = ends - starts
    step[:, 0] -= 360 * np.round(step[:, 0] / 360)
    points = starts + fractions[:, None] * step
    points[:, 0] -= 360 * np.round(points[:, 0] / 360)
    return points


def points_at(pieces: Pieces, positions: Floats) -> Floats:
    whole = np.floor(positions).astype(np.intp)
    return between(pieces.points[whole], pieces.points[np.ceil(positions).astype(np.intp)], positions - whole)


def spans_of(links: Links, arcs: Ints) -> Floats:
    ends = np.column_stack([links.first_point[arcs // 2], links.first_point[arcs // 2 + 1] - 1]).astype(np.float64)
    return np.where((arcs % 2 == 1)[:, None], ends[:, ::-1], ends)


def counted(counts: Ints) -> tuple[Ints, Ints]:
    """Each index as often as its count, and beside it 0, 1, 2 and so on up to that count."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]
