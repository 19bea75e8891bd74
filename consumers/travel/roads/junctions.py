"""How arcs join: the graph of a map, with its barriers and forbidden turns, and which parts of it hang together."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from consumers.travel.roads.access import Access
from consumers.travel.roads.network import TURN, Bytes, Flags, Floats, Indices, Ints

# A part with less road than this, and less than half as much as the largest, is an island: a car park whose way in is
# not mapped, or a street cut off by the edge of the map.
_LEAST_PART_KM = 25.0


class Restriction(NamedTuple):
    kind: str
    from_ways: tuple[int, ...]
    via_node: int
    to_ways: tuple[int, ...]


class Graph(NamedTuple):
    vertices: int
    edges: Ints
    """Rows of tail, head and arc."""
    tail: Ints
    head: Ints
    source: Ints
    sink: Ints
    """These four as in `Arcs`."""


def wire(nodes: Ints, blocked: Flags, way: Ints, drivable: Flags, restrictions: Iterable[Restriction]) -> Graph:
    """`nodes` holds the OSM node at which each arc starts, and `way` the OSM way of each link."""
    arcs = np.arange(len(nodes))
    known, source = np.unique(nodes, return_inverse=True)
    # Each link ends at a vertex of its own at a barrier.
    source[blocked] = len(known) + np.arange(blocked.sum())
    vertices = len(known) + int(blocked.sum())
    tail, head, sink = source.copy(), source[arcs ^ 1], source.copy()

    # Where a turn is forbidden, every arc gets its own vertex there, and edges join them for the turns that remain.
    turns: list[tuple[int, int, int]] = []
    for around, forbidden in _forbidden_turns(nodes, blocked, way, drivable, restrictions):
        leaving, entering = [arc for arc in around if drivable[arc]], [arc ^ 1 for arc in around if drivable[arc ^ 1]]
        start, end = int(source[around[0]]), vertices
        tail[leaving] = end + 1 + np.arange(len(leaving))
        head[entering] = end + 1 + len(leaving) + np.arange(len(entering))
        sink[around] = end
        vertices += 1 + len(leaving) + len(entering)
        turns += [(start, end, TURN), *((start, tail[b], TURN) for b in leaving)]
        turns += [(head[a], end, TURN) for a in entering]
        turns += [(head[a], tail[b], TURN) for a in entering for b in leaving if (a, b) not in forbidden]
    roads = np.column_stack([tail, head, arcs])[drivable & (tail != head)]
    return Graph(vertices, np.concatenate([roads, np.array(turns, np.int64).reshape(-1, 3)]), tail, head, source, sink)


def _forbidden_turns(
    nodes: Ints, blocked: Flags, way: Ints, drivable: Flags, restrictions: Iterable[Restriction]
) -> list[tuple[list[int], set[tuple[int, int]]]]:
    """For each junction that has any: the arcs that start there, and the pairs of arcs that may not follow."""
    by_node = defaultdict(list)
    for restriction in restrictions:
        by_node[restriction.via_node].append(restriction)
    around = defaultdict(list)
    for arc in np.flatnonzero(np.isin(nodes, np.array(list(by_node), np.int64)) & ~blocked).tolist():
        around[int(nodes[arc])].append(arc)
    found = []
    for node, arcs in around.items():
        forbidden: set[tuple[int, int]] = set()
        for kind, from_ways, _, to_ways in by_node[node]:
            for entry in (arc ^ 1 for arc in arcs if way[arc // 2] in from_ways):
                named = {arc for arc in arcs if way[arc // 2] in to_ways and drivable[arc]}
                if from_ways == to_ways:
                    named = {arc for arc in named if (arc == entry ^ 1) == kind.endswith("u_turn")}
                # An `only_` turn into a road that is closed, or off the map, would leave no way out.
                others = set(arcs) - named if named else set()
                forbidden |= {(entry, arc) for arc in (others if kind.startswith("only_") else named)}
        if forbidden:
            found.append((arcs, forbidden))
    return found


def intrusions(junction: Ints, access: Floats, rank: Floats, gate: Bytes) -> Bytes:
    """How much stricter each arc is than the most open road at the junction where it starts.

    `access` and `rank` are those of the arc's road, and `gate` is the access at that junction. A gate counts for the
    arcs that leave it, so a van may drive up to it from either side.
    """

    def among_arms(pick: np.ufunc, values: Floats) -> Floats:
        picked = np.empty(junction.max() + 1)
        picked[junction] = values
        pick.at(picked, junction, values)
        return picked[junction]

    # A gate at the mouth of a side road is often put on the junction itself. It does not bar the road that goes by.
    order = access * (rank.max() + 1) + rank
    minor = order == among_arms(np.maximum, order)
    goes_by = ~minor & (np.bincount(junction, ~minor)[junction] >= 2)
    # Counting both a private road and its gate would send the van round to any entrance whose gate is not mapped.
    repeats_a_road = gate <= among_arms(np.maximum, access)
    counts = ~goes_by & ~repeats_a_road & (gate != Access.CLOSED)
    strictness = np.where(counts, gate, access)
    return np.asarray(strictness - among_arms(np.minimum, access), np.int8)


def parts_of(graph: Graph, drivable: Flags, km: Floats) -> Indices:
    """For each link, the part in which every link can be reached from every other; -1 on an island."""
    tails, heads, _ = graph.edges.T
    matrix = coo_array((np.ones(len(tails)), (tails, heads)), shape=(graph.vertices, graph.vertices))
    count, label = connected_components(matrix, connection="strong")
    of_arc = np.where(drivable & (label[graph.tail] == label[graph.head]), label[graph.tail], count)
    size = np.bincount(of_arc.reshape(-1, 2).min(axis=1), km, count + 1)
    size[count] = 0
    both = of_arc.reshape(-1, 2)
    part = np.where(size[both[:, 0]] >= size[both[:, 1]], both[:, 0], both[:, 1])
    large = (size > 0) & (size >= min(_LEAST_PART_KM, size.max() / 2))
    return np.where(large[part], part, -1).astype(np.int32)
