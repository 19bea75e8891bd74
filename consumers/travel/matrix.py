"""A depot's travel matrices, kept up to date in place."""

from collections.abc import Hashable, Iterator, Mapping
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from consumers.travel import Affected, Conditions, Place, Router, Table

_ROWS_AT_ONCE = 512

Cells = tuple[NDArray[np.intp], NDArray[np.intp]]


class Changes(NamedTuple):
    placed: list[int]
    """Nodes that are new or have moved: their rows and columns are new."""
    repriced: list[int]
    """Other nodes whose rows now differ."""
    vacated: int


class Matrix:
    """Each key keeps its node for as long as it is wanted. Rows that nobody has hold stale, finite values."""

    def __init__(self, router: Router) -> None:
        self.router = router
        self.cost = np.zeros((0, 0), np.float32)
        self.minutes = np.zeros((0, 0), np.float32)
        self.nodes: dict[Hashable, int] = {}
        self.places: dict[Hashable, Place] = {}
        self._free: list[int] = []

    def update(self, places: Mapping[Hashable, Place], conditions: Conditions) -> Changes:
        gone = [key for key in self.nodes if key not in places]
        self._free.extend(self.nodes.pop(key) for key in gone)
        old, self.places = self.places, dict(places)
        placed, kept = list[Hashable](), list[Hashable]()
        for key, place in places.items():
            (kept if old.get(key) == place else placed).append(key)
        self._make_room(len(places))
        for key in placed:
            if key not in self.nodes:
                self.nodes[key] = self._free.pop()

        affected = self.router.set_conditions(conditions, [places[key] for key in kept])
        repriced = self._reprice(kept, affected) if any(affected) else []
        if placed:
            for cells, table in chain(self._tables(placed, list(places)), self._tables(kept, placed)):
                self.cost[cells], self.minutes[cells] = table
        return Changes([self.nodes[key] for key in placed], repriced, len(gone))

    def _reprice(self, keys: list[Hashable], affected: Affected) -> list[int]:
        rows = [key for key in keys if self.places[key] in affected.origins]
        other_rows = [key for key in keys if self.places[key] not in affected.origins]
        columns = [key for key in keys if self.places[key] in affected.destinations]
        changed: list[int] = []
        for cells, table in chain(self._tables(rows, keys), self._tables(other_rows, columns) if columns else ()):
            differs = (self.cost[cells] != table.cost) | (self.minutes[cells] != table.minutes)
            changed += cells[0][differs.any(axis=1), 0].tolist()
            self.cost[cells], self.minutes[cells] = table
        return changed

    def _make_room(self, wanted: int) -> None:
        size = len(self.cost)
        if wanted > size:
            spare = wanted - size + 16 + wanted // 10
            self.cost, self.minutes = np.pad(self.cost, (0, spare)), np.pad(self.minutes, (0, spare))
            self._free[:0] = range(size + spare - 1, size - 1, -1)

    def _tables(self, origins: list[Hashable], destinations: list[Hashable]) -> Iterator[tuple[Cells, Table]]:
        columns = np.array([self.nodes[key] for key in destinations], np.intp)
        ends = [self.places[key] for key in destinations]
        for first in range(0, len(origins), _ROWS_AT_ONCE):
            keys = origins[first : first + _ROWS_AT_ONCE]
            rows = np.array([self.nodes[key] for key in keys], np.intp)
            yield (rows[:, None], columns), self.router.table([self.places[key] for key in keys], ends)
