"""The nodes, ways and relations of a file, in whatever order and however often it lists them."""

from array import array
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from consumers.travel.roads.access import VEHICLES, Passage, Tags, passage_of
from consumers.travel.roads.building import NetworkBuilder
from consumers.travel.roads.junctions import Restriction
from consumers.travel.roads.network import Indices, Ints
from consumers.travel.roads.tags import StreetTraits, restriction_of, traits_of

# A large province. Memory grows with the map, for every depot too, so a country should be cut down first.
MOST_POINTS = 10_000_000
# How wide to draw water of which only a line is mapped.
WATER_KM = {("waterway", "river"): 0.06, ("waterway", "canal"): 0.02, ("natural", "coastline"): 0.0}
RESTRICTIONS = ("restriction", *(f"restriction:{vehicle}" for vehicle in VEHICLES))
OVERRULED = -1
"""The version for a bare location, such as one that comes with a way. Any listing of the node overrules it."""

_UNITS_PER_DEGREE = 10**7
# In place of the longitude of a node that is deleted, or that the file lacks.
_DELETED, _MISSING = 2**31 - 1, 2**31 - 2

T = TypeVar("T")
Member = tuple[str, str, int]
"""The role; n, w or r; and the id."""


class Unreadable(Exception):
    """Says what is wrong with a map file, as the rest of a sentence that begins with its name."""


def refuse_failed_query(remark: str) -> None:
    """Overpass ends a query that runs out of time or memory with a remark, in a file that is otherwise sound."""
    if "error" in remark:
        raise Unreadable(f"is not complete; Overpass says: {' '.join(remark.split())[:200]}")


class _Listings:
    """Each time that the file lists an object of one type.

    A file that was merged, or that holds history, lists an object more than once. So does Overpass, the second time
    without its tags. The highest version counts; of equals a deletion, then one with tags, then the last.
    """

    def __init__(self) -> None:
        self._ids, self._ranks = array("q"), array("i")

    def add(self, id_: int, version: int, tagged: bool = False, deleted: bool = False) -> int:
        """Returns its row."""
        self._ids.append(id_)
        self._ranks.append(4 * version + 2 * deleted + tagged)
        return len(self._ids) - 1

    def add_overruled(self, ids: Ints) -> None:
        self._ids.frombytes(ids.tobytes())
        self._ranks.extend(array("i", [4 * OVERRULED]) * len(ids))

    def current(self) -> tuple[Ints, Ints]:
        """The ids in rising order, and the row that counts for each."""
        ids = np.asarray(self._ids)
        rows = np.lexsort((np.asarray(self._ranks), ids))
        ids = ids[rows]
        last = np.ones(len(ids), np.bool_)
        last[:-1] = ids[1:] != ids[:-1]
        return ids[last], rows[last]


class _Line(NamedTuple):
    way: int
    first: int
    stop: int
    """The range of its nodes among those of all lines."""
    kind: StreetTraits | float
    """A street, or the width of water."""


class Elements:
    """Ids may be negative, as an editor gives them to what is new. A version is 0 where the file has none."""

    def __init__(self) -> None:
        self._listings = {kind: _Listings() for kind in ("node", "way", "relation")}
        self._nodes = self._listings["node"]
        self._x, self._y, self._line_nodes = array("i"), array("i"), array("q")
        # These three are by row.
        self._passages: dict[int, tuple[int, Passage]] = {}
        self._lines: dict[int, _Line] = {}
        self._restrictions: dict[int, Restriction] = {}
        self._kinds: dict[StreetTraits | float, StreetTraits | float] = {}

    def add_node(self, node: int, version: int, lon: float, lat: float, tags: Tags | None = None) -> None:
        if not (-180 <= lon <= 180 and -90 <= lat <= 90):
            raise Unreadable(f"puts node {node} at latitude {lat:.9g}, longitude {lon:.9g}, which is not on the globe")
        row = self._nodes.add(node, version, bool(tags))
        self._x.append(round(lon * _UNITS_PER_DEGREE))
        self._y.append(round(lat * _UNITS_PER_DEGREE))
        if tags and (passage := passage_of(tags)):
            self._passages[row] = node, passage

    def add_locations(self, rows: Ints) -> None:
        """Many nodes at once, as `OVERRULED`: rows of id, longitude and latitude, in ten millionths of a degree."""
        self._nodes.add_overruled(rows[:, 0])
        self._x.frombytes(rows[:, 1].astype(np.int32).tobytes())
        self._y.frombytes(rows[:, 2].astype(np.int32).tobytes())

    def add_way(self, way: int, version: int, tags: Tags, nodes: Iterable[int]) -> None:
        """`nodes` is read only for a street or a water."""
        row = self._listings["way"].add(way, version, bool(tags))
        kind = traits_of(tags) or next((km for (key, value), km in WATER_KM.items() if tags.get(key) == value), None)
        if kind is not None:
            first = len(self._line_nodes)
            self._line_nodes.extend(nodes)
            self._lines[row] = _Line(way, first, len(self._line_nodes), self._kinds.setdefault(kind, kind))
            if len(self._line_nodes) > MOST_POINTS:
                raise Unreadable(f"has over {MOST_POINTS:,} points of road; cut it down to the area served")

    def add_relation(self, relation: int, version: int, tags: Tags, members: Sequence[Member]) -> None:
        """Only a turn restriction whose `via` is a node is kept."""
        row = self._listings["relation"].add(relation, version, bool(tags))
        if tags.get("type") in RESTRICTIONS and (kind := restriction_of(tags)):
            from_ways, via, to_ways = (
                tuple(ref for role, of_type, ref in members if (role, of_type) == wanted)
                for wanted in (("from", "w"), ("via", "n"), ("to", "w"))
            )
            if len(via) == 1:
                self._restrictions[row] = Restriction(kind, from_ways, via[0], to_ways)

    def delete(self, kind: str, id_: int, version: int) -> None:
        """`kind` is node, way or relation."""
        self._listings[kind].add(id_, version, deleted=True)
        if kind == "node":
            self._x.append(_DELETED)
            self._y.append(_DELETED)

    def nodes_of_lines(self) -> Ints:
        """The ids of the nodes of the streets and the waters, each once."""
        return np.unique(self._line_nodes)

    def streets(self) -> NetworkBuilder:
        builder, (ids, rows) = NetworkBuilder(), self._nodes.current()
        builder.passages.update(_among(self._passages, rows))
        builder.restrictions.extend(_among(self._restrictions, self._listings["relation"].current()[1]))
        nodes = np.asarray(self._line_nodes)
        units = self._locations(nodes, ids, rows)
        lines = _among(self._lines, self._listings["way"].current()[1])
        if lines and (units[:, 0] == _MISSING).all():
            raise Unreadable("has roads but none of their nodes; ask Overpass for `(._;>;); out;` or `out geom;`")
        for way, first, stop, kind in lines:
            for run, points in _located_runs(nodes[first:stop].tolist(), units[first:stop].tolist()):
                if isinstance(kind, StreetTraits):
                    builder.add_street(way, kind, run, points)
                else:
                    builder.add_water(kind, points)
        return builder

    def _locations(self, nodes: Ints, ids: Ints, rows: Ints) -> Indices:
        units = np.full((len(nodes), 2), _MISSING, np.int32)
        if len(ids):
            place = ids.searchsorted(nodes).clip(max=len(ids) - 1)
            known = ids[place] == nodes
            for axis, values in enumerate((self._x, self._y)):
                units[known, axis] = np.asarray(values)[rows[place[known]]]
        return units


def _among(by_row: dict[int, T], rows: Ints) -> list[T]:
    """In the order of `rows`, so that the order of the file changes no route."""
    return [by_row[row] for row in rows[np.isin(rows, np.array(list(by_row), np.int64))].tolist()]


def _located_runs(nodes: list[int], units: list[list[int]]) -> Iterator[tuple[list[int], list[tuple[float, float]]]]:
    """An extract may leave out the nodes beyond its edge, and the way is not driven across such a gap.

    A deleted node is no gap: as in an editor, its neighbours are joined.
    """
    run: list[int] = []
    points: list[tuple[float, float]] = []
    for node, (x, y) in zip(nodes, units, strict=True):
        if x == _MISSING:
            yield run, points
            run, points = [], []
        elif x != _DELETED:
            run.append(node)
            points.append((x / _UNITS_PER_DEGREE, y / _UNITS_PER_DEGREE))
    yield run, points
