"""Cheapest paths in a priced hierarchy.

A search runs `FORWARD` from where legs start, or `BACKWARD` from where they end, with every slot turned round.
"""

from typing import NamedTuple

import numpy as np

from consumers.travel.jit import compiled, inlined
from consumers.travel.roads.hierarchy import Metric
from consumers.travel.roads.lanes import LANES, relax
from consumers.travel.roads.network import TURN, Hierarchy, Indices, Ints
from consumers.travel.roads.prices import NEVER

FORWARD, BACKWARD = 0, 1


class AccessPoints(NamedTuple):
    """The two vertices by which each place is left, or entered, and the price between the place and each."""

    vertex: Indices
    price: Ints


class Paths(NamedTuple):
    first: Ints
    arcs: Ints
    """Each path has a spare entry before its arcs and after them, for the spans to and from its access points."""
    access_points: Ints
    """By which access point each path leaves and enters; -1 where none beats its bound."""


class Labels(NamedTuple):
    price: Ints
    slot: Indices
    """By which the vertex was climbed to; -1 at an access point."""


class Descent(NamedTuple):
    """Some vertices with all their ancestors, highest first, and the slots that lead down to each."""

    place: Indices
    """Of each vertex of the map. Those that are not among them share one past the last."""
    first: Indices
    above: Indices
    """The place that each slot comes from."""
    price: Ints


@compiled
def tabulate(hierarchy: Hierarchy, metric: Metric, rows: AccessPoints, columns: AccessPoints, direction: int) -> Ints:
    """Climbs from each row's place. `LANES` rows then descend together over all that lies above the columns' places."""
    parent = hierarchy.parent
    descent = _descent(hierarchy, metric.price, direction, columns.vertex)
    table = np.empty((len(rows.vertex), len(columns.vertex)), np.int64)
    labels, room = _unlabelled(len(parent)), np.empty(len(parent), np.int32)
    # The last row takes the labels of the vertices that are not in the descent.
    lanes = np.empty((len(descent.first), LANES), np.int64)
    for first_row in range(0, len(table), LANES):
        used = min(LANES, len(table) - first_row)
        lanes.fill(NEVER)
        for lane in range(used):
            climbed = _chain(parent, rows.vertex[first_row + lane], room)
            _climb(hierarchy, metric.price, direction, rows, first_row + lane, climbed, labels)
            for vertex in climbed:
                lanes[descent.place[vertex], lane] = labels.price[vertex]
            _forget(labels, climbed)
        for place in range(len(descent.first) - 1):
            for step in range(descent.first[place], descent.first[place + 1]):
                relax(lanes, place, descent.above[step], descent.price[step])
        for column in range(len(columns.vertex)):
            one, other = descent.place[columns.vertex[column, 0]], descent.place[columns.vertex[column, 1]]
            for lane in range(used):
                table[first_row + lane, column] = min(
                    lanes[one, lane] + columns.price[column, 0], lanes[other, lane] + columns.price[column, 1]
                )
    return table


@compiled
def trace(hierarchy: Hierarchy, metric: Metric, exits: AccessPoints, entries: AccessPoints, bounds: Ints) -> Paths:
    """The cheapest path from each of `exits` to the same one of `entries`, if its price is below its bound."""
    parent, lower, vertices = hierarchy.parent, hierarchy.lower, len(hierarchy.parent)
    out, into = _unlabelled(vertices), _unlabelled(vertices)
    rooms, stack = np.empty((2, vertices), np.int32), np.empty(2 * vertices, np.int32)
    first, access_points = np.zeros(len(bounds) + 1, np.int64), np.full((len(bounds), 2), -1)
    arcs = [0][:0]
    for k in range(len(bounds)):
        from_start, from_end = _chain(parent, exits.vertex[k], rooms[0]), _chain(parent, entries.vertex[k], rooms[1])
        _climb(hierarchy, metric.price, FORWARD, exits, k, from_start, out)
        _climb(hierarchy, metric.price, BACKWARD, entries, k, from_end, into)
        least, top = bounds[k], -1
        for vertex in from_start:
            if out.price[vertex] + into.price[vertex] < least:
                least, top = out.price[vertex] + into.price[vertex], vertex
        arcs.append(0)
        if top >= 0:
            start, end, depth = top, top, 0
            while out.slot[start] >= 0:
                stack[depth], start = out.slot[start], lower[out.slot[start] // 2]
                depth += 1
            _unpack(hierarchy, metric.via, stack, depth, arcs)
            while into.slot[end] >= 0:
                stack[0], end = into.slot[end], lower[into.slot[end] // 2]
                _unpack(hierarchy, metric.via, stack, 1, arcs)
            access_points[k, 0], access_points[k, 1] = (
                _access_point(exits, k, start, out),
                _access_point(entries, k, end, into),
            )
        arcs.append(0)
        first[k + 1] = len(arcs)
        _forget(out, from_start)
        _forget(into, from_end)
    return Paths(first, np.array(arcs), access_points)


@compiled
def _unlabelled(vertices: int) -> Labels:
    return Labels(np.full(vertices, NEVER), np.empty(vertices, np.int32))


@inlined
def _forget(labels: Labels, vertices: Indices) -> None:
    for vertex in vertices:
        labels.price[vertex] = NEVER


@inlined
def _access_point(access_points: AccessPoints, place: int, vertex: int, labels: Labels) -> int:
    """The two access points of a place on a loop are one vertex, and only their prices tell them apart."""
    return (
        0 if access_points.vertex[place, 0] == vertex and access_points.price[place, 0] == labels.price[vertex] else 1
    )


@inlined
def _descent(hierarchy: Hierarchy, price: Ints, direction: int, vertices: Indices) -> Descent:
    parent, first_up = hierarchy.parent, hierarchy.first_up
    wanted, count, slots = np.zeros(len(parent), np.bool_), 0, 0
    for ancestor in vertices.ravel():
        while ancestor < len(parent) and not wanted[ancestor]:
            wanted[ancestor] = True
            count, slots = count + 1, slots + first_up[ancestor + 1] - first_up[ancestor]
            ancestor = parent[ancestor]
    place, first = np.empty(len(parent), np.int32), np.empty(count + 1, np.int32)
    above, prices = np.empty(slots, np.int32), np.empty(slots, np.int64)
    placed, steps, first[0] = 0, 0, 0
    for vertex in range(len(parent) - 1, -1, -1):
        place[vertex] = placed if wanted[vertex] else count
        if wanted[vertex]:
            for shortcut in range(first_up[vertex], first_up[vertex + 1]):
                above[steps], prices[steps] = place[hierarchy.upper[shortcut]], price[2 * shortcut + 1 - direction]
                steps += prices[steps] < NEVER
            placed += 1
            first[placed] = steps
    return Descent(place, first, above, prices)


@compiled
def _chain(parent: Indices, pair: Indices, room: Indices) -> Indices:
    """Two vertices and all their ancestors, lowest first."""
    a, b, count = pair[0], pair[1], 0
    while min(a, b) < len(parent):
        room[count] = lowest = min(a, b)
        count += 1
        a, b = parent[a] if a == lowest else a, parent[b] if b == lowest else b
    return room[:count]


@compiled
def _climb(
    hierarchy: Hierarchy,
    price: Ints,
    direction: int,
    access_points: AccessPoints,
    place: int,
    chain: Indices,
    labels: Labels,
) -> None:
    first_up, upper = hierarchy.first_up, hierarchy.upper
    label, reached_by = labels
    for side in range(2):
        vertex = access_points.vertex[place, side]
        label[vertex], reached_by[vertex] = min(label[vertex], access_points.price[place, side]), -1
    for vertex in chain:
        so_far = label[vertex]
        for shortcut in range(first_up[vertex], first_up[vertex + 1] if so_far < NEVER else 0):
            # Unsigned, an index needs no test for counting from the end.
            slot, neighbour = np.uint32(2 * shortcut + direction), np.uint32(upper[np.uint32(shortcut)])
            if so_far + price[slot] < label[neighbour]:
                label[neighbour], reached_by[neighbour] = so_far + price[slot], slot


@compiled
def _unpack(hierarchy: Hierarchy, via: Indices, stack: Indices, depth: int, arcs: list[int]) -> None:
    """Appends the arcs that the stacked slots stand for, from the top of the stack down."""
    while depth:
        depth -= 1
        slot = stack[depth]
        if via[slot] < TURN:
            arcs.append(TURN - 1 - via[slot])
        elif via[slot] > TURN:
            to_lower = hierarchy.first_up[via[slot]]
            while hierarchy.upper[to_lower] != hierarchy.lower[slot // 2]:
                to_lower += 1
            to_upper = to_lower
            while hierarchy.upper[to_upper] != hierarchy.upper[slot // 2]:
                to_upper += 1
            descent, climb = (to_upper, to_lower) if slot % 2 else (to_lower, to_upper)
            stack[depth], stack[depth + 1] = 2 * climb, 2 * descent + 1
            depth += 2
