"""Ten meters in one building are one visit."""

from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from consumers.travel import Affected, Conditions, Leg, Place, Router, Table
from consumers.travel.geo import Point, distance_km

# A second visit to a building can cost no more driving than one, but the crew must park and get in again. So the search
# pays for each arrival as for a drive from the depot, which in town and county alike outweighs a few changes of hands.
# It is no part of any published cost.
_LEAST_COST = 0.5


class BuildingVisits:
    """Travel costs as the search sees them."""

    def __init__(self, router: Router, home: Point) -> None:
        self._router, self._home = router, home
        self._buildings: dict[Point, float] = {}
        self._changed: set[Point] = set()

    def set_tasks(self, points: Iterable[Point]) -> None:
        """Comes before `set_conditions`."""
        shared = [point for point, count in Counter(points).items() if count > 1]
        self._changed = self._buildings.keys() ^ set(shared)
        self._buildings = {point: _LEAST_COST + distance_km(self._home, point) for point in shared}

    def set_conditions(self, conditions: Conditions, places: Sequence[Place]) -> Affected:
        origins, destinations = self._router.set_conditions(conditions, places)
        if self._changed:
            destinations = {*destinations, *(place for place in places if place.point in self._changed)}
        return Affected(origins, destinations)

    def table(self, origins: Sequence[Place], destinations: Sequence[Place]) -> Table:
        table = self._router.table(origins, destinations)
        if self._buildings:
            arrival = np.array([self._buildings.get(place.point, 0) for place in destinations], np.float32)
            np.add(table.cost, arrival, out=table.cost, where=table.cost > 0)
        return table

    def reaches(self, place: Place) -> bool:
        return self._router.reaches(place)

    def legs(self, pairs: Sequence[tuple[Place, Place]]) -> list[Leg]:
        return self._router.legs(pairs)
