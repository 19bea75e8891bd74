"""Gives each depot its router: the roads of the map where that covers the depot, and otherwise straight lines."""

from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING

from consumers.travel import Conditions, Place, TimedRouter
from consumers.travel.datum import to_wgs84
from consumers.travel.geo import Point
from consumers.travel.matrix import Matrix
from consumers.travel.straight import StraightLineRouter
from consumers.travel.times import TravelTimes
from solver import warm_up

if TYPE_CHECKING:
    from consumers.travel.roads import RoadMap

_MOST_DEPOTS = 4096


class RouterFactory:
    def __init__(self, road_map: "RoadMap | None" = None) -> None:
        self.road_map = road_map
        # Each report on a road asks, and the map takes a tenth of a millisecond to answer.
        self._covers = lru_cache(_MOST_DEPOTS)(road_map.covers) if road_map else None

    @classmethod
    def of(cls, map_file: Path | None) -> "RouterFactory":
        if map_file is None:
            return cls()
        from consumers.travel.roads import load_map

        return cls(load_map(map_file))

    def map_for(self, home: Point, datum: str) -> "RoadMap | None":
        return self.road_map if self._covers and home.geo and self._covers(to_wgs84(home, datum)) else None

    def router_for(self, home: Point, datum: str = "wgs84") -> TimedRouter:
        if road_map := self.map_for(home, datum):
            from consumers.travel.roads import RoadRouter

            return RoadRouter(road_map, home, datum)
        return StraightLineRouter(home)

    def travel_times(self, home: Point, datum: str = "wgs84") -> TravelTimes:
        return TravelTimes(lambda: self.router_for(home, datum))

    def why_straight_lines(self, home: Point, datum: str) -> str | None:
        if self.road_map is None:
            return "no road map is loaded"
        return None if self.map_for(home, datum) else "the depot is outside the road map"

    def compile_now(self) -> None:
        """Compiles the solver and the travel costs, or loads them from the cache, so that no event waits for it."""
        warm_up()
        self.compile_travel()

    def compile_travel(self) -> None:
        home = Place(Point(0, 0))
        router = StraightLineRouter(home.point)
        matrix = Matrix(router)
        for time_weight in (0, 1):
            matrix.update({0: home}, Conditions(time_weight, (), {}))
        router.legs([(home, home)])
        router.changed_legs([home], Conditions(1, (), {}))
        router.courses([(home, home)], {})
        if self.road_map:
            from consumers.travel.roads import compile_now

            compile_now()
