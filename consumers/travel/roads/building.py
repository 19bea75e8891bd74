"""From streets as they are mapped to a network that can be searched."""

from array import array
from collections.abc import Iterable, Sequence
from itertools import chain

import numpy as np

from consumers.travel.roads.access import Access, Passage
from consumers.travel.roads.hierarchy import contract
from consumers.travel.roads.junctions import Restriction, intrusions, parts_of, wire
from consumers.travel.roads.network import (
    LONGEST_PIECE_KM,
    Arcs,
    Bytes,
    Flags,
    Floats,
    Ints,
    Links,
    Network,
    Pieces,
    Waters,
    between,
    counted,
    in_space,
)
from consumers.travel.roads.tags import StreetTraits

# A link of a few metres between two sets of lights would otherwise get an absurd speed.
_SLOWEST_PACE = 20.0


class NetworkBuilder:
    """Collects what a map holds, in any order."""

    def __init__(self) -> None:
        self.passages: dict[int, Passage] = {}
        self.restrictions: list[Restriction] = []
        self._ways, self._sizes, self._nodes = array("q"), array("q"), array("q")
        self._traits, self._points = array("d"), array("d")
        self._waters: list[tuple[float, Floats]] = []

    def __len__(self) -> int:
        return len(self._nodes)

    def add_street(
        self, way: int, traits: StreetTraits, nodes: Sequence[int], points: Iterable[tuple[float, float]]
    ) -> None:
        """Streets meet where they share a node."""
        if len(nodes) > 1:
            self._ways.append(way)
            self._sizes.append(len(nodes))
            self._traits.extend(traits)
            self._nodes.extend(nodes)
            self._points.extend(chain.from_iterable(points))

    def add_water(self, width_km: float, points: Sequence[tuple[float, float]]) -> None:
        if len(points) > 1:
            self._waters.append((width_km, np.array(points)))

    def network(self) -> Network:
        nodes, street = np.array(self._nodes), np.repeat(np.arange(len(self._sizes)), self._sizes)
        node_access, wait_seconds = self._passages_at(nodes)
        index, link = _cut_at_junctions(nodes, street, node_access != Access.PUBLIC)
        first = np.flatnonzero(np.diff(link, prepend=-1, append=-1))
        nodes, street = nodes[index], street[index[first[:-1]]]
        way, traits = (
            np.array(self._ways)[street],
            np.array(self._traits).reshape(-1, len(StreetTraits._fields))[street],
        )
        rank, forward, backward, access, no_stopping = traits.T
        pieces = _pieces(np.array(self._points).reshape(-1, 2)[index], link)
        km = np.bincount(pieces.link, pieces.km).astype(np.float64)

        with np.errstate(divide="ignore"):
            pace = 60 / np.column_stack([forward, backward])
        pace += np.minimum(_waits(wait_seconds[index], link, first) / np.maximum(km, 1e-6), _SLOWEST_PACE)[:, None]
        drivable = np.isfinite(pace.ravel())

        starts = np.column_stack([first[:-1], first[1:] - 1]).ravel()
        gate = node_access[index[starts]]
        graph = wire(nodes[starts], gate == Access.CLOSED, way, drivable, self.restrictions)
        intrusion = intrusions(graph.source, np.repeat(access, 2), np.repeat(rank, 2), gate)
        hierarchy, vertex = contract(graph.edges, graph.vertices)
        links = Links(
            first_point=np.flatnonzero(np.diff(pieces.link, prepend=-1, append=-1)).astype(np.int32),
            way=way,
            rank=rank.astype(np.int8),
            no_stopping=no_stopping > 0,
            part=parts_of(graph, drivable, km),
        )
        ends = (vertex[end] for end in (graph.tail, graph.head, graph.source, graph.sink))
        return Network(pieces, links, Arcs(pace.ravel().astype(np.float32), intrusion, *ends), hierarchy, self._water())

    def _passages_at(self, nodes: Ints) -> tuple[Bytes, Bytes]:
        """The access at each of these nodes, and the seconds of waiting."""
        found = np.zeros((len(nodes), len(Passage._fields)), np.int8)
        rows = np.flatnonzero(np.isin(nodes, np.array(list(self.passages), np.int64)))
        if len(rows):
            found[rows] = [self.passages[node] for node in nodes[rows].tolist()]
        return found[:, 0], found[:, 1]

    def _water(self) -> Waters:
        lines = [line for _, line in self._waters]
        return Waters(
            np.cumsum([0, *map(len, lines)], dtype=np.int32),
            np.concatenate([np.empty((0, 2)), *lines]),
            np.array([width for width, _ in self._waters], np.float64),
        )


def _waits(wait_seconds: Bytes, link: Ints, first: Ints) -> Floats:
    """Minutes for each link, which count toward its own speed. A wait at its end is shared with the next link."""
    seconds = wait_seconds.astype(np.float64)
    seconds[first[:-1]] /= 2
    seconds[first[1:] - 1] /= 2
    return np.bincount(link, seconds) / 60


def _cut_at_junctions(nodes: Ints, street: Ints, barriers: Flags) -> tuple[Ints, Ints]:
    """The index and the link of each point of the links. A junction or barrier within a street is in two links."""
    _, identity, uses = np.unique(nodes, return_inverse=True, return_counts=True)
    starts, ends = np.diff(street, prepend=-1) != 0, np.diff(street, append=-1) != 0
    cut = ((uses[identity] > 1) | barriers) & ~starts & ~ends
    index, copy = counted(1 + cut.astype(np.int64))
    return index, np.cumsum(starts[index] | (copy == 1)) - 1


def _pieces(points: Floats, link: Ints) -> Pieces:
    following = np.arange(len(link)) + (np.diff(link, append=-1) == 0)
    space = in_space(points)
    km = np.linalg.norm(space[following] - space, axis=1)
    cuts = np.maximum(np.ceil(km / LONGEST_PIECE_KM), 1).astype(np.int64)
    index, step = counted(cuts)
    return Pieces(
        points=between(points[index], points[following[index]], step / cuts[index]),
        drawn=step == 0,
        km=(km / cuts)[index].astype(np.float32),
        link=link[index].astype(np.int32),
    )
