"""What the keywords of an instance mean for the solver."""

import math
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from meterroute.errors import UserError
from meterroute.files.text import decode, read_bytes
from meterroute.instances.distances import nearest, read_distances
from meterroute.instances.document import Document, InstanceError, Numbers, parse
from meterroute.instances.impossible import refuse_impossible
from solver import TOLERANCE, Problem

MOST_BYTES = 128 * 2**20
MOST_NODES = 10_001
MOST_VEHICLES = 2_000
SCALES = (1e-6, 1e9)

_DEMANDS = "DEMAND_SECTION"
_WINDOWS = "TIME_WINDOW_SECTION"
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
}
_TOURS = ("TSP", "ATSP", "TSPTW")

_KEYWORDS = (
    *("TYPE", "DIMENSION", "DEPOT_SECTION", "VEHICLES", _ALLOWED),
    *("EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_FORMAT", "EDGE_WEIGHT_SECTION", "NODE_COORD_SECTION"),
    *(_DEMANDS, "CAPACITY", "CAPACITY_SECTION"),
    *(_WINDOWS, "SERVICE_TIME", "SERVICE_TIME_SECTION"),
    *("DISTANCE", "VEHICLES_MAX_DURATION", "VEHICLES_MAX_DURATION_SECTION"),
    # These state no rule.
    *("NAME", "NODE_COORD_TYPE", "DISPLAY_DATA_TYPE", "DISPLAY_DATA_SECTION", "BEST_KNOWN", "OPTIMUM"),
)


@dataclass(frozen=True)
class Instance:
    problem: Problem
    """The depot is node 0, and the other nodes follow in the order of their ids."""
    open_fleet: bool
    """Whether the file sets no number of vehicles, so that those of `problem` are only enough to choose from."""


def read_instance(path: str | PathLike[str], scale: float = 1) -> Problem:
    """The problem in a TSPLIB or VRPLIB file. Computed distances and times are `round(scale * value)`."""
    return load_instance(path, scale).problem


def load_instance(path: str | PathLike[str], scale: float = 1) -> Instance:
    """Like `read_instance`. Raises `InstanceError` for a file that is unreadable, malformed or plainly impossible."""
    if not SCALES[0] <= scale <= SCALES[1]:
        raise InstanceError(f"scale must be from {SCALES[0]:g} to {SCALES[1]:g}, not {scale:g}")
    try:
        text = _text(Path(path))
    except UserError as error:
        raise InstanceError(str(error)) from None
    try:
        return _interpret(parse(text, _KEYWORDS), scale)
    except InstanceError as error:
        raise InstanceError(f"{path}: {error}") from None


def _text(path: Path) -> str:
    raw = read_bytes(path, MOST_BYTES)
    try:
        return decode(raw, path)
    except UserError:
        # Only names and comments can hold more than ASCII, so which code page it is does not matter.
        return decode(raw, path, "latin-1")


def _interpret(document: Document, scale: float) -> Instance:
    nodes = document.require("DIMENSION").count(MOST_NODES)
    kind = document["TYPE"].choice(_TYPES) if "TYPE" in document else "VRP"
    depot = _depot(document, nodes)
    tasks = np.delete(np.arange(nodes), depot)
    cost = read_distances(document, nodes, scale)
    if depot:
        cost = cost[np.ix_([depot, *tasks], [depot, *tasks])]
    for section in _TYPES[kind]:
        document.require(section, f"TYPE {kind} needs it")

    vehicles = _stated_vehicles(document, kind)
    fields = _loads(document, tasks, vehicles) | _times(document, tasks, depot, vehicles, scale)
    timed = "service" in fields
    if _ALLOWED in document and vehicles:
        fields["allowed"] = _allowed(document, nodes, vehicles)[:, tasks]
    fleet = vehicles or _ample_fleet(fields, len(tasks), timed)
    if "shifts" in fields:
        fields["shifts"] = np.tile(fields["shifts"], (fleet, 1))
    home = np.zeros(fleet, dtype=np.int64)
    duration = cost if timed else None
    problem = Problem(cost=cost, duration=duration, tasks=np.arange(1, nodes), starts=home, ends=home, **fields)
    refuse_impossible(problem, tasks + 1, scale)
    return Instance(_counts_for_unit_loads(problem), open_fleet=vehicles is None)


def _depot(document: Document, nodes: int) -> int:
    if (section := document.get("DEPOT_SECTION")) is None:
        return 0
    depots: list[int] = []
    for line, row in section.rows():
        depots += section.indices(row[row != -1], nodes, "node", line).tolist()
        if len(depots) > 1:
            raise section.error("lists several depots, and only one is supported", line)
    if not depots:
        raise section.error("lists no depot")
    return depots[0]


def _stated_vehicles(document: Document, kind: str) -> int | None:
    if "VEHICLES" in document:
        return document["VEHICLES"].count(MOST_VEHICLES)
    for keyword in ("CAPACITY_SECTION", "VEHICLES_MAX_DURATION_SECTION", _ALLOWED):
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


def _loads(document: Document, tasks: NDArray[np.int64], vehicles: int | None) -> dict[str, Any]:
    capacity = _for_each(document, "CAPACITY", vehicles, "vehicle")
    if capacity is None:
        if _DEMANDS in document:
            document.require("CAPACITY", f"{_DEMANDS} needs it, or a CAPACITY_SECTION")
        return {}
    demands = document.require(_DEMANDS, "a capacity needs it").amounts(len(tasks) + 1, 1, "node")[:, 0]
    if np.delete(demands, tasks).any():
        raise document[_DEMANDS].error("gives the depot a demand; it must be 0")
    return {"load": demands[tasks], "capacity": capacity}


def _times(
    document: Document, tasks: NDArray[np.int64], depot: int, vehicles: int | None, scale: float
) -> dict[str, Any]:
    """Nothing where no rule depends on the time."""
    nodes = len(tasks) + 1
    fields: dict[str, Any] = {}
    service = _for_each(document, "SERVICE_TIME", nodes, "node")
    if isinstance(service, np.ndarray):
        if service[depot]:
            raise document["SERVICE_TIME_SECTION"].error("gives the depot a service time; it must be 0")
        service = service[tasks]
    if _WINDOWS in document:
        windows = document[_WINDOWS].amounts(nodes, 2, "node")
        for node in np.flatnonzero(windows[:, 0] > windows[:, 1])[:1]:
            opens, closes = windows[node]
            raise document[_WINDOWS].error(f"opens node {node + 1} at {opens:.12g}, after closing it at {closes:.12g}")
        fields |= {"windows": windows[tasks], "shifts": windows[depot]}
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
    return {name: nearest(scale * np.asarray(value)) for name, value in fields.items()}


def _allowed(document: Document, nodes: int, vehicles: int) -> NDArray[np.bool_]:
    section = document[_ALLOWED]
    allowed = np.zeros((vehicles, nodes), dtype=bool)
    for line, vehicle, ids in section.rows_by_id(vehicles, "vehicle"):
        allowed[vehicle, section.indices(ids, nodes, "node", line)] = True
    return allowed


def _counts_for_unit_loads(problem: Problem) -> Problem:
    """Where every demand is 1, a capacity is a count of tasks, which is the simpler rule."""
    if problem.load is None or (problem.load != 1).any():
        return problem
    return replace(problem, most=np.floor(problem.capacity), load=None, capacity=None)
