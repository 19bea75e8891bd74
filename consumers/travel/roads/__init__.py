"""Legs along the streets of a map.

`osm`, `tags` and `access` turn a file into streets, `building` turns streets into a `network`, and `loading` caches
that. All depots share the resulting `RoadMap`. Each has its own `RoadRouter`, in which `traffic` prices the streets,
`hierarchy` keeps the prices of shortcuts over them, and `search` finds the cheapest paths.
"""

from consumers.travel import Conditions, Place
from consumers.travel.geo import Point
from consumers.travel.roads.building import NetworkBuilder
from consumers.travel.roads.loading import load_map
from consumers.travel.roads.roadmap import RoadMap
from consumers.travel.roads.router import RoadRouter
from consumers.travel.roads.tags import StreetTraits
from consumers.travel.thinning import thinned
from consumers.travel.traffic import Shape, TrafficReport

__all__ = ["RoadMap", "RoadRouter", "compile_now", "load_map"]


def compile_now() -> None:
    """Compiles the kernels, or loads them from the cache, so that no event waits for it."""
    builder, line = NetworkBuilder(), [(0.0, 0.0), (0.001, 0.0), (0.002, 0.001)]
    builder.add_street(1, StreetTraits(0, 50, 50), range(len(line)), line)
    start, end = Place(Point(*line[0], True)), Place(Point(*line[-1], True))
    roads = RoadRouter(RoadMap(builder.network()), start.point)
    roads.set_conditions(Conditions(1, (TrafficReport(0, 0, 2, None, shape=Shape((start.point,), 0.1)),), {}), [])
    roads.table([start], [end])
    roads.legs([(start, end)])
    roads.courses([(start, end)], {})
    thinned(line, 2)
