"""A depot's travel matrices, a layer for each traffic, kept up to date in place."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from itertools import compress, filterfalse
from operator import ne
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from consumers.travel import Affected, Conditions, Place, Revised, Router, Table
from consumers.travel.jit import uncounted

_ROWS_AT_ONCE = 512

Singles = NDArray[np.float32]
Nodes = NDArray[np.intp]


class Changes(NamedTuple):
    placed: list[int]
    """Nodes that are new or have moved: their rows and columns are new."""
    repriced: list[int]
    """Other nodes whose rows now differ."""
    vacated: int


class Source(NamedTuple):
    """Where a layer's figures come from: the present `layer`, but for the `affected` legs."""

    router: Router
    layer: int
    affected: Affected
    changed_legs: Callable[[Sequence[Place]], Revised | None] | None = None
    """Where it can, it narrows them down."""


class _Group(NamedTuple):
    nodes: Nodes
    places: Sequence[Place]

    def where(self, chosen: Iterable[bool]) -> "_Group":
        indices = np.flatnonzero(list(chosen))
        return _Group(self.nodes[indices], tuple(map(self.places.__getitem__, indices.tolist())))


class Matrices:
    """Each key keeps its node for as long as it is wanted. Rows that nobody has hold stale, finite values."""

    def __init__(self) -> None:
        self.layer_cost: Singles = np.zeros((1, 0, 0), np.float32)
        self.layer_minutes: Singles = np.zeros((1, 0, 0), np.float32)
        self.cost: Singles = self.layer_cost[0]
        """The least over the layers, as is `minutes`."""
        self.minutes: Singles = self.layer_minutes[0]
        self.nodes: dict[Hashable, int] = {}
        self.places: dict[Hashable, Place] = {}
        self._free: list[int] = []

    def refresh(
        self, places: Mapping[Hashable, Place], sources: Sequence[Source], swapped: Iterable[tuple[int, int]] = ()
    ) -> Changes:
        """`swapped` has pairs of the present layers, of which one takes the other's place at some time of day."""
        gone = list(filterfalse(places.__contains__, self.nodes))
        self._free.extend(self.nodes.pop(key) for key in gone)
        old, self.places = self.places, dict(places)
        placed = list(compress(places, map(ne, map(old.get, places), places.values())))
        self._make_room(len(places))
        for key in placed:
            if key not in self.nodes:
                self.nodes[key] = self._free.pop()

        order, swapped = [source.layer for source in sources], list(swapped)
        retimed = swapped or order != list(range(len(self.layer_cost))) or any(any(s.affected) for s in sources)
        if not (placed or retimed):
            return Changes([], [], len(gone))
        every = _Group(np.fromiter(map(self.nodes.__getitem__, places), np.intp, len(places)), tuple(places.values()))
        new = _Group(np.array([self.nodes[key] for key in placed], np.intp), [places[key] for key in placed])
        repriced: list[int] = []
        if retimed:
            repriced = self._retime(every.where(~np.isin(every.nodes, new.nodes)), sources, swapped)
        if placed:
            self._place(new, every, sources)
        return Changes(new.nodes.tolist(), repriced, len(gone))

    def _retime(self, kept: _Group, sources: Sequence[Source], swapped: list[tuple[int, int]]) -> list[int]:
        changed, in_use = np.zeros((2, len(self.cost)), np.bool_)
        in_use[kept.nodes] = True

        def compare(before: tuple[Singles, Singles], after: tuple[Singles, Singles]) -> None:
            changed[(((before[0] != after[0]) | (before[1] != after[1])) & in_use).any(axis=1)] = True

        for a, b in swapped:
            compare((self.layer_cost[a], self.layer_minutes[a]), (self.layer_cost[b], self.layer_minutes[b]))
        least, order = (self.cost, self.minutes), [source.layer for source in sources]
        regrouped = order != list(range(len(self.layer_cost)))
        if regrouped:
            self.layer_cost, self.layer_minutes = self.layer_cost[order], self.layer_minutes[order]
        for layer, source in enumerate(sources):
            if any(source.affected):
                changed[self._reprice(layer, kept, source)] = True
        if regrouped:
            self._take_least()
            compare(least, (self.cost, self.minutes))
        elif len(sources) > 1:
            rows = np.flatnonzero(changed) if 4 * changed.sum() < len(changed) else slice(None)
            self.cost[rows] = self.layer_cost[:, rows].min(axis=0)
            self.minutes[rows] = self.layer_minutes[:, rows].min(axis=0)
        return list(np.flatnonzero(changed & in_use).tolist())

    def _reprice(self, layer: int, kept: _Group, source: Source) -> list[int]:
        origins, destinations = source.affected
        cost, minutes, changed = self.layer_cost[layer], self.layer_minutes[layer], np.zeros(len(self.cost), np.bool_)
        whole = np.array([place in origins for place in kept.places], np.bool_)
        if whole.all() and source.changed_legs and (revised := source.changed_legs(kept.places)):
            cells = kept.nodes[revised.rows], kept.nodes[revised.columns]
            differs = (cost[cells] != revised.figures.cost) | (minutes[cells] != revised.figures.minutes)
            cost[cells], minutes[cells] = revised.figures
            return list(np.unique(cells[0][differs]).tolist())
        blocks = [(kept.where(whole), kept)]
        if destinations:
            blocks.append((kept.where(~whole), kept.where(place in destinations for place in kept.places)))
        for rows, columns in blocks:
            for nodes, table in _tables(source.router, rows, columns):
                _write(cost, minutes, nodes, columns.nodes, table, changed)
        return list(np.flatnonzero(changed).tolist())

    def _place(self, new: _Group, every: _Group, sources: Sequence[Source]) -> None:
        # Filling a few cells twice is quicker than leaving the new places out of a list of all.
        others = every if 8 * len(new.nodes) < len(every.nodes) else every.where(~np.isin(every.nodes, new.nodes))
        for rows, columns in ((new, every), (others, new)):
            for by_layer in zip(*(_tables(source.router, rows, columns) for source in sources), strict=True):
                cells = by_layer[0][0][:, None], columns.nodes
                for layer, (_, table) in enumerate(by_layer):
                    self.layer_cost[layer][cells], self.layer_minutes[layer][cells] = table
                if len(sources) > 1:
                    self.cost[cells], self.minutes[cells] = np.min([table for _, table in by_layer], axis=0)

    def _make_room(self, wanted: int) -> None:
        size = len(self.cost)
        if wanted > size:
            spare = wanted - size + 16 + wanted // 10
            margins = ((0, 0), (0, spare), (0, spare))
            self.layer_cost, self.layer_minutes = np.pad(self.layer_cost, margins), np.pad(self.layer_minutes, margins)
            self._take_least()
            self._free[:0] = range(size + spare - 1, size - 1, -1)

    def _take_least(self) -> None:
        if len(self.layer_cost) == 1:
            self.cost, self.minutes = self.layer_cost[0], self.layer_minutes[0]
        else:
            self.cost, self.minutes = self.layer_cost.min(axis=0), self.layer_minutes.min(axis=0)


class Matrix(Matrices):
    """The matrices of one traffic."""

    def __init__(self, router: Router) -> None:
        super().__init__()
        self.router = router

    def update(self, places: Mapping[Hashable, Place], conditions: Conditions) -> Changes:
        affected = self.router.set_conditions(conditions, list(self.places.values()))
        return self.refresh(places, [Source(self.router, 0, affected)])


@uncounted
def _write(
    cost: Singles, minutes: Singles, rows: Nodes, columns: Nodes, table: Table, changed: NDArray[np.bool_]
) -> None:
    """Marks the rows in which a figure is other than it was."""
    for row in range(len(rows)):
        node, differences = rows[row], 0
        for column in range(len(columns)):
            other, new_cost, new_minutes = (
                np.uint32(columns[column]),
                table.cost[row, column],
                table.minutes[row, column],
            )
            differences += (cost[node, other] != new_cost) | (minutes[node, other] != new_minutes)
            cost[node, other], minutes[node, other] = new_cost, new_minutes
        changed[node] |= differences > 0


def _tables(router: Router, rows: _Group, columns: _Group) -> Iterator[tuple[Nodes, Table]]:
    """A large table comes in parts, since a router needs several times its size to work it out."""
    if not len(columns.nodes):
        return
    step = max(_ROWS_AT_ONCE, _ROWS_AT_ONCE**2 // len(columns.nodes))
    for first in range(0, len(rows.nodes), step):
        # A slice of a whole tuple is that very tuple, which routers know again.
        yield rows.nodes[first : first + step], router.table(rows.places[first : first + step], columns.places)
