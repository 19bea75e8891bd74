"""What the keywords of a TSPLIB or VRPLIB file mean for the solver."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from meterroute.instances.distances import EXACT, kind_of_distance, read_distances, scaled
from meterroute.instances.document import Document, Numbers, parse
from meterroute.instances.instance import MOST_NODES, MOST_VEHICLES, Instance, checked
from solver import TOLERANCE, Problem

MOST_DEPOTS = 100

Indices = NDArray[np.int64]

_DEMANDS = "DEMAND_SECTION"
_WINDOWS = "TIME_WINDOW_SECTION"
_HOMES = "VEHICLES_DEPOT_SECTION"
_ALLOWED = "VEHICLES_ALLOWED_CLIENTS_SECTION"

# The sections without which a file of each type must have been cut short.
_TYPES = {
    "TSP": (),
    "ATSP": (),
    "VRP": (),
    "CVRP": (_DEMANDS,),
    "ACVRP": (_DEMANDS,),
    "DCVRP": (_DEMANDS,),
    "HFVRP": (_DEMANDS,),
    "TSPTW": (_WINDOWS,),
    "VRPTW": (_WINDOWS,),
    "CVRPTW": (_DEMANDS, _WINDOWS),
    "SDVRPTW": (_WINDOWS, _ALLOWED),
    "MDVRP": ("DEPOT_SECTION",),
    "MDVRPTW": (_WINDOWS, "DEPOT_SECTION"),
}
_TOURS = ("TSP", "ATSP", "TSPTW")

_KEYWORDS = (
    *("TYPE", "DIMENSION", "DEPOT_SECTION", "VEHICLES", _HOMES, _ALLOWED),
    *("EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_FORMAT", "EDGE_WEIGHT_SECTION", "NODE_COORD_SECTION"),
    *(_DEMANDS, "CAPACITY", "CAPACITY_SECTION"),
    *(_WINDOWS, "SERVICE_TIME", "SERVICE_TIME_SECTION"),
    *("DISTANCE", "VEHICLES_MAX_DURATION", "VEHICLES_MAX_DURATION_SECTION"),
    # These state no rule.
    *("NAME", "NODE_COORD_TYPE", "DISPLAY_DATA_TYPE", "DISPLAY_DATA_SECTION", "BEST_KNOWN", "OPTIMUM"),
)


def read_tsplib(text: str, scale: float) -> Instance:
    document = parse(text, _KEYWORDS)
    nodes = document.require("DIMENSION").count(MOST_NODES)
    kind = document["TYPE"].choice(_TYPES) if "TYPE" in document else "VRP"
    depots = _depots(document, nodes)
    tasks = np.delete(np.arange(nodes), depots)
    cost = read_distances(document, nodes, scale)
    if depots[-1] >= len(depots):
        cost = cost[np.ix_([*depots, *tasks], [*depots, *tasks])]
    for section in _TYPES[kind]:
        document.require(section, f"TYPE {kind} needs it")

    vehicles = _stated_vehicles(document, kind)
    homes = _homes(document, depots, vehicles)
    fields = _loads(document, tasks, nodes, vehicles) | _times(document, tasks, depots, vehicles, scale)
    timed = "service" in fields
    if _ALLOWED in document and vehicles:
        fields["allowed"] = _allowed(document, nodes, vehicles)[:, tasks]
    if homes is None:
        homes = np.zeros(vehicles or _ample_fleet(fields, len(tasks), timed), dtype=np.int64)
    if "shifts" in fields:
        fields["shifts"] = fields["shifts"][homes]
    fields |= {"cost": cost, "duration": cost if timed else None, "starts": homes, "ends": homes}
    problem = Problem(tasks=np.arange(len(depots), nodes), **fields)
    return checked(problem, tasks + 1, scale, open_fleet=vehicles is None)


def _depots(document: Document, nodes: int) -> Indices:
    """In the order of their ids."""
    if (section := document.get("DEPOT_SECTION")) is None:
        return np.zeros(1, dtype=np.int64)
    depots: set[int] = set()
    for line, row in section.rows():
        depots.update(section.indices(row[row != -1], nodes, "node", line).tolist())
        if len(depots) > MOST_DEPOTS:
            raise section.error(f"lists more depots than the limit of {MOST_DEPOTS}", line)
    if not depots:
        raise section.error("lists no depot")
    return np.array(sorted(depots))


def _homes(document: Document, depots: Indices, vehicles: int | None) -> Indices | None:
    """The index in `depots` of each vehicle's own, where the file says."""
    if len(depots) > 1:
        document.require(_HOMES, "with several depots, it must give each vehicle's own")
    if _HOMES not in document or not vehicles:
        return None
    nodes = document[_HOMES].table(vehicles, 1, "vehicle")[:, 0] - 1
    for vehicle in np.flatnonzero(~np.isin(nodes, depots))[:1]:
        raise document[_HOMES].error(f"gives vehicle {vehicle + 1} node {nodes[vehicle] + 1:.12g}, which is no depot")
    return depots.searchsorted(nodes)


def _stated_vehicles(document: Document, kind: str) -> int | None:
    if "VEHICLES" in document:
        return document["VEHICLES"].count(MOST_VEHICLES)
    for keyword in ("CAPACITY_SECTION", "VEHICLES_MAX_DURATION_SECTION", _HOMES, _ALLOWED):
        if keyword in document:
            document.require("VEHICLES", f"{keyword} needs it")
    return 1 if kind in _TOURS or ("TYPE" not in document and _DEMANDS not in document) else None


def _ample_fleet(fields: dict[str, Any], tasks: int, timed: bool) -> int:
    """Two routes that are at most half full can be joined, so twice the vehicles that the load fills are enough."""
    filled = math.ceil(fields["load"].sum() / max(fields["capacity"], TOLERANCE)) if "load" in fields else 1
    return max(1, min(tasks if timed else 2 * filled, tasks, MOST_VEHICLES))


def _for_each(document: Document, keyword: str, count: int | None, noun: str) -> float | Numbers | None:
    """One value for all from `keyword`, or one for each from its section."""
    section = document.get(f"{keyword}_SECTION")
    if section and keyword in document:
        raise section.error(f"and {keyword} are both given; keep one")
    if section and count:
        return section.amounts(count, 1, noun)[:, 0]
    return document[keyword].amount() if keyword in document else None


def _loads(document: Document, tasks: Indices, nodes: int, vehicles: int | None) -> dict[str, Any]:
    capacity = _for_each(document, "CAPACITY", vehicles, "vehicle")
    if capacity is None:
        if _DEMANDS in document:
            document.require("CAPACITY", f"{_DEMANDS} needs it, or a CAPACITY_SECTION")
        return {}
    demands = document.require(_DEMANDS, "a capacity needs it").amounts(nodes, 1, "node")[:, 0]
    if np.delete(demands, tasks).any():
        raise document[_DEMANDS].error("gives the depot a demand; it must be 0")
    return {"load": demands[tasks], "capacity": capacity}


def _times(document: Document, tasks: Indices, depots: Indices, vehicles: int | None, scale: float) -> dict[str, Any]:
    """Nothing where no rule depends on the time. `shifts` has a row for each depot."""
    nodes = len(tasks) + len(depots)
    fields: dict[str, Any] = {}
    service = _for_each(document, "SERVICE_TIME", nodes, "node")
    if isinstance(service, np.ndarray):
        if service[depots].any():
            raise document["SERVICE_TIME_SECTION"].error("gives the depot a service time; it must be 0")
        service = service[tasks]
    if _WINDOWS in document:
        windows = document[_WINDOWS].amounts(nodes, 2, "node")
        for node in np.flatnonzero(windows[:, 0] > windows[:, 1])[:1]:
            opens, closes = windows[node]
            raise document[_WINDOWS].error(f"opens node {node + 1} at {opens:.12g}, after closing it at {closes:.12g}")
        fields |= {"windows": windows[tasks], "shifts": windows[depots]}
    longest = _for_each(document, "VEHICLES_MAX_DURATION", vehicles, "vehicle")
    if "DISTANCE" in document:
        if longest is not None or _WINDOWS in document:
            raise document["DISTANCE"].error("is not supported beside time windows or VEHICLES_MAX_DURATION")
        # It bounds a route's length plus its service times; files write 0 for no bound.
        longest = document["DISTANCE"].amount() or None
    if longest is not None:
        fields["longest"] = longest
    if fields:
        fields["service"] = 0.0 if service is None else service
    exact = kind_of_distance(document) == EXACT
    return {name: scaled(np.asarray(value), scale, exact) for name, value in fields.items()}


def _allowed(document: Document, nodes: int, vehicles: int) -> NDArray[np.bool_]:
    section = document[_ALLOWED]
    allowed = np.zeros((vehicles, nodes), dtype=bool)
    for line, vehicle, ids in section.rows_by_id(vehicles, "vehicle"):
        allowed[vehicle, section.indices(ids, nodes, "node", line)] = True
    return allowed
