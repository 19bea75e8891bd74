"""Meters in one building, or next door to each other, are one visit."""

from typing import Any

import numpy as np

from consumers.day.situation import Situation
from consumers.planning.tasks import Tasks
from consumers.travel.geo import distance_km
from consumers.travel.times import TravelTimes

# A second visit can cost no more driving than one, but the crew must park and get in again. So the search pays for
# each arrival at a building as for a drive from the depot, which in town and county alike outweighs a few hand-overs.
# Next door it pays only enough to settle a tie. Neither is part of any published cost.
_BUILDING_PRICE, _NEXT_DOOR_PRICE = 0.5, 0.3
_WALKING_COST = 0.1


class VisitPrices:
    """Notes, as each task comes, which others it is close to. A note that has outlived the other task does no harm."""

    def __init__(self) -> None:
        self._of_building, self._next_door = np.zeros(0), np.zeros(0, np.bool_)

    def update(self, situation: Situation, tasks: Tasks, travel: TravelTimes, placed: list[int]) -> None:
        if (more := len(travel.cost) - len(self._next_door)) > 0:
            self._of_building, self._next_door = (
                np.pad(self._of_building, (0, more)),
                np.pad(self._next_door, (0, more)),
            )
        is_new = np.zeros(len(travel.cost), np.bool_)
        is_new[placed] = True
        self._of_building[is_new], self._next_door[is_new] = 0, False
        for row in np.flatnonzero(is_new[tasks.nodes]).tolist():
            node, point = tasks.nodes[row], tasks.descriptions[row].location
            close = np.flatnonzero(travel.cost[node, tasks.nodes] <= _WALKING_COST)
            if len(close) > 1:
                self._next_door[tasks.nodes[close]] = True
                same = tasks.nodes[close[travel.cost[node, tasks.nodes[close]] == 0]]
                if len(same) > 1:
                    self._of_building[same] = _BUILDING_PRICE + distance_km(situation.opening.location, point)

    def fields(self, situation: Situation, tasks: Tasks) -> dict[str, Any]:
        """Of the solver's problem."""
        price, walking_cost = self._of_building[tasks.nodes], 0.0
        if situation.opening.stability:
            price, walking_cost = np.maximum(price, _NEXT_DOOR_PRICE * self._next_door[tasks.nodes]), _WALKING_COST
        return {"visit_price": price, "walking_cost": walking_cost} if price.any() else {}
