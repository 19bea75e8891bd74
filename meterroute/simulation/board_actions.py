"""What a visitor to the demo's board can do. Each click becomes an event on an inbound topic, like any other."""

from typing import Any

from consumers.travel.geo import Point, location_error
from consumers.travel.routers import RouterFactory
from meterroute.simulation.world import World
from schemas.events import TaskAdded, TrafficChanged
from schemas.limits import Limits
from schemas.reading import Refusal, read_data

_JAM_MINUTES = 60
_JAM_RADIUS_KM = 0.4


class BoardActions:
    def __init__(self, world: World, routers: RouterFactory) -> None:
        self._world, self._routers = world, routers
        self._added = 0

    def act(self, request: dict[str, Any]) -> str:
        """Returns the id of the task or worker concerned. The day that is never re-planned gets the same happening."""
        world, action, worker = self._world, request.get("action"), request.get("worker")
        if world.over:
            raise Refusal("the day is over")
        if action == "leave":
            if not isinstance(worker, str) or worker not in world.vans:
                raise Refusal("worker: is not on the crew")
            world.add("worker.left", {"worker": worker})
            return worker
        if action not in ("add", "jam"):
            raise Refusal("action: must be add, leave or jam")
        kind, data = self._task(request) if action == "add" else self._jam(request)
        world.add(kind, data)
        return str(data.get("task", ""))

    def _task(self, request: dict[str, Any]) -> tuple[str, dict[str, Any]]:
        data = {"task": f"V{self._added + 1}"} | {
            key: request[key] for key in ("task", "location", "details") if key in request
        }
        order = read_data(TaskAdded.TYPE, {"depot": "-", **data}, Limits())
        assert isinstance(order, TaskAdded)
        self._check(Point.of(order.location))
        self._added += 1
        return "task.added", data

    def _jam(self, request: dict[str, Any]) -> tuple[str, dict[str, Any]]:
        """The road under the click where there is one, and else the area around it."""
        scenario, area = self._world.scenario, {"center": request.get("location"), "radius_km": _JAM_RADIUS_KM}
        report = read_data(TrafficChanged.TYPE, {"depot": "-", "level": 4, "area": area}, Limits())
        assert isinstance(report, TrafficChanged)
        assert report.area is not None
        assert report.area.center is not None
        self._check(point := Point.of(report.area.center))
        road_map = self._routers.map_for(scenario.home, "wgs84")
        where = {"road": {"osm_way": way}} if road_map and (way := road_map.way_near(point)) else {"area": area}
        return "traffic.changed", {"level": "severe", "until": scenario.at(self._world.minute + _JAM_MINUTES), **where}

    def _check(self, point: Point) -> None:
        if cause := location_error(point, self._world.scenario.home, Limits().max_distance_km):
            raise Refusal(f"location: {cause}")
