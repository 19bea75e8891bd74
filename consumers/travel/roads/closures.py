"""Who may drive where roads are closed: nobody drives in, and a van that is inside may drive out."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

from consumers.travel.roads.network import TURN, Flags, Ints, Network
from consumers.travel.roads.spans import BEGINS_CLOSED, ENDS_CLOSED

# Closures may cut a town in two. Open roads that are fewer than this share of the most are only a pocket.
_LEAST_PART = 0.1


class Closures(NamedTuple):
    """All but the last say for each arc what holds at the junction where it starts."""

    inside: Flags
    """Only a van that is inside a closure gets there, so it may go on along a closed arc."""
    enclosed: Flags
    """Every road that leads there is closed."""
    shut_in: Flags
    """Every road that leaves it is closed."""
    leads_out: Flags
    """For each vertex, whether open roads lead from it to a large part of the map."""


def no_closures(network: Network) -> Closures:
    nowhere = np.zeros(len(network.arcs.pace), np.bool_)
    return Closures(nowhere, nowhere, nowhere, np.ones(len(network.hierarchy.parent), np.bool_))


def closures_of(network: Network, closed: Ints) -> Closures:
    """`closed` says of each arc what `spans.drive` does."""
    arcs = network.arcs
    junction, drivable, back = arcs.source, np.isfinite(arcs.pace), np.arange(len(closed)) ^ 1

    def count_at_start(leaving: Flags) -> Ints:
        return np.asarray(np.bincount(junction[leaving], minlength=len(network.hierarchy.parent))[junction])

    arrives_closed = (drivable & (closed & ENDS_CLOSED > 0))[back]
    arrives_open = drivable[back] & ~arrives_closed
    leaves_open = drivable & (closed & BEGINS_CLOSED == 0)
    shut_in = count_at_start(leaves_open) == 0
    goes_on = (count_at_start(arrives_closed) > arrives_closed) | shut_in
    enclosed = (count_at_start(arrives_open) == 0) & (count_at_start(arrives_closed) > 0)
    reached, leads_out = _joined(network, closed > 0)
    return Closures(goes_on & ~reached[arcs.tail], enclosed, shut_in, leads_out)


def _joined(network: Network, closed: Flags) -> list[Flags]:
    """The vertices that open roads lead to from the large parts of the map, and those that they lead from."""
    hierarchy, vertices = network.hierarchy, len(network.hierarchy.parent)
    slots = hierarchy.edge_slot[(hierarchy.edge_arc == TURN) | ~closed[hierarchy.edge_arc]]
    lower, upper, down = hierarchy.lower[slots // 2], hierarchy.upper[slots // 2], slots % 2 == 1
    ends = np.where(down, upper, lower), np.where(down, lower, upper)
    graph = csr_array((np.ones(len(slots)), ends), shape=(vertices, vertices))
    _, part = connected_components(graph, connection="strong")
    _, one_of_each, size = np.unique(part, return_index=True, return_counts=True)
    roots = one_of_each[size >= max(2, _LEAST_PART * size.max())]
    if not len(roots):
        return [np.zeros(vertices, np.bool_)] * 2
    return [np.isfinite(dijkstra(each, indices=roots, unweighted=True, min_only=True)) for each in (graph, graph.T)]
