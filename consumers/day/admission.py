"""The refusals that need the day's state. Nothing here changes it."""

from collections.abc import Iterator

from consumers.day import queries, traffic
from consumers.day.state import Depot, Opening
from consumers.travel.datum import to_wgs84
from consumers.travel.geo import Point, location_error
from consumers.travel.routers import RouterFactory
from schemas.events import (
    Data,
    Event,
    TaskAdded,
    TaskCancelled,
    TaskCompleted,
    TaskData,
    TaskReopened,
    TaskReport,
    TrafficChanged,
    WorkerData,
    WorkerJoined,
    WorkerMoved,
)
from schemas.fields import Location, Road
from schemas.limits import Limits
from schemas.reading import Refusal

# Workers who have left, or are known only from reports, are remembered too: up to this many for each place on the crew.
_KNOWN_PER_WORKER = 4
_ENDS = (TaskCompleted, TaskCancelled)


def admit(depot: Depot, event: Event, limits: Limits, routers: RouterFactory) -> None:
    """Raises `Refusal` if the depot cannot take the event."""
    data = event.data
    if isinstance(data, WorkerMoved):
        _check_place(depot, "location", data.location, limits.max_distance_km)
        if data.worker not in depot.workers:
            _check_room_for_worker(depot, data.worker, False, limits)
        return
    for name, location, reach_km in _places(data):
        _check_place(depot, name, location, limits.max_distance_km + reach_km)
    if isinstance(data, TaskData):
        _check_room_for_task(depot, data, limits)
    if isinstance(data, TrafficChanged):
        traffic.check_room(depot, data, limits)
        if data.road:
            _check_road(data.road, depot.opening, routers)
    elif isinstance(data, (WorkerData, TaskReport)):
        _check_room_for_worker(depot, data.worker, isinstance(data, WorkerJoined), limits)


def _check_place(depot: Depot, name: str, location: Location, limit_km: float) -> None:
    if depot.opening and (cause := location_error(Point.of(location), depot.opening.location, limit_km)):
        raise Refusal(f"data.{name}: {cause}")


def _places(data: Data) -> Iterator[tuple[str, Location, float]]:
    """Each location with its field's name, and how far it reaches."""
    if isinstance(data, TaskAdded):
        yield "location", data.location, 0
    elif isinstance(data, WorkerJoined):
        yield from ((name, at, 0) for name, at in (("location", data.location), ("end", data.end)) if at)
    elif isinstance(data, TrafficChanged) and data.area:
        if data.area.center:
            yield "area.center", data.area.center, data.area.radius_km or 0
        for index, corner in enumerate(data.area.polygon or ()):
            yield f"area.polygon.{index}", corner, 0
    elif isinstance(data, TrafficChanged) and data.road:
        for index, corner in enumerate(data.road.path or ()):
            yield f"road.path.{index}", corner, 0


def _check_road(road: Road, opening: Opening | None, routers: RouterFactory) -> None:
    """Refuses traffic that could have no effect."""
    road_map = routers.map_for(opening.location, opening.datum) if opening else routers.road_map
    if road_map is None:
        raise Refusal("data.road: the depot has no road map; report the traffic by area instead")
    if road.osm_way is not None and not road_map.has_way(road.osm_way):
        raise Refusal(f"data.road.osm_way: {road.osm_way} is not a drivable way of the map")
    if road.path and opening and not road_map.matches([to_wgs84(Point.of(p), opening.datum) for p in road.path]):
        raise Refusal("data.road.path: follows no road of the map, in that direction")


def _check_room_for_task(depot: Depot, data: TaskData, limits: Limits) -> None:
    known = data.task in depot.tasks or data.task in depot.ended
    is_open = data.task in depot.tasks and not depot.tasks[data.task].status.final
    opens = not is_open if isinstance(data, TaskReopened) else not (known or isinstance(data, _ENDS))
    if opens and depot.open_tasks >= limits.max_open_tasks:
        raise Refusal(f"data.task: the depot is at its limit of {limits.max_open_tasks} open tasks")


def _check_room_for_worker(depot: Depot, worker_id: str, joins: bool, limits: Limits) -> None:
    worker = depot.workers.get(worker_id)
    if joins and not (worker and queries.is_present(depot, worker)):
        crew = sum(queries.is_present(depot, other) for other in depot.workers.values())
        if crew >= limits.max_workers:
            raise Refusal(f"data.worker: the depot is at its limit of {limits.max_workers} workers")
    most = limits.max_workers * (_KNOWN_PER_WORKER + joins)
    if worker is None and len(depot.workers) >= most:
        raise Refusal(f"data.worker: the depot is at its limit of {most} workers heard of in a day")
