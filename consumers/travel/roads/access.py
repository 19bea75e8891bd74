"""Who may drive along a way or past a node, by OpenStreetMap's access and barrier tags."""

from collections.abc import Mapping
from enum import IntEnum
from typing import NamedTuple

Tags = Mapping[str, str]

# The most specific first: it overrules the rest. `goods` stands for light commercial vehicles.
VEHICLES = ("goods", "motorcar", "motor_vehicle", "vehicle")
NODE_KEYS = ("barrier", "highway", "locked", "access", *VEHICLES)
"""A node with none of these means nothing to a van."""

_NOT_FOR_CARS = {"busway", "pedestrian", "footway", "path", "cycleway", "bridleway"}
_NO_OBSTACLE = {"no", "entrance", "cattle_grid", "height_restrictor", "arch", "kerb"}
_GATES = {
    *("gate", "lift_gate", "swing_gate", "sliding_gate", "sliding_beam", "bump_gate", "hampshire_gate"),
    *("toll_booth", "border_control", "checkpoint", "sally_port"),
}
# Nobody can open these for a van, so a plain `access` on one is meant for those on foot.
_FIXED = {
    *("block", "jersey_barrier", "planter", "log", "debris", "tank_trap", "bus_trap", "sump_buster"),
    *("wall", "retaining_wall", "city_wall", "fence", "hedge", "ditch", "guard_rail"),
    *("stile", "horse_stile", "turnstile", "full-height_turnstile", "kissing_gate", "wicket_gate"),
    *("cycle_barrier", "motorcycle_barrier"),
}
# The mean wait, green lights included.
_SIGNALS_SECONDS, _GATE_SECONDS = 8, 20


class Access(IntEnum):
    """Who may pass. The number is how much it counts against a path to go in, which outweighs any cost."""

    PUBLIC = 0
    DESTINATION = 1
    PRIVATE = 2
    LOCKED = 6
    """Worse than a way in at one private gate and out at another."""
    CLOSED = 100


_ACCESS = {
    **dict.fromkeys(("yes", "permissive", "designated", "public"), Access.PUBLIC),
    **dict.fromkeys(("destination", "delivery"), Access.DESTINATION),
    **dict.fromkeys(("private", "customers", "permit", "residents", "employees"), Access.PRIVATE),
    **dict.fromkeys(("no", "agricultural", "forestry", "emergency", "military", "official"), Access.CLOSED),
    **dict.fromkeys(("psv", "bus", "taxi"), Access.CLOSED),
}


class Passage(NamedTuple):
    """What a van meets at a node."""

    access: Access
    wait_seconds: int = 0


def way_access(tags: Tags, kind: str, direction: str) -> Access:
    """`direction` is `:forward` or `:backward`."""
    access = _access(tags, direction)
    if kind in _NOT_FOR_CARS and not (kind == "pedestrian" and access is Access.DESTINATION):
        # A plain `access` there is meant for those who may use such a way anyhow.
        access = _access(tags, direction, VEHICLES)
    if access is None:
        access = Access.CLOSED if kind == "track" or kind in _NOT_FOR_CARS else Access.PUBLIC
    if access is Access.CLOSED and _ACCESS.get(tags.get("delivery", "")) is Access.PUBLIC:
        return Access.DESTINATION
    return access


def passage_of(tags: Tags) -> Passage | None:
    """None for a node that neither bars nor delays a van."""
    barrier = tags.get("barrier", "no")
    if barrier in _NO_OBSTACLE and not _is_high_kerb(tags):
        stated = None if barrier == "no" and _is_beside_the_road(tags) else _access(tags)
        access, seconds = stated or Access.PUBLIC, _SIGNALS_SECONDS if tags.get("highway") == "traffic_signals" else 0
    else:
        access, seconds = _barrier_access(tags, barrier), _GATE_SECONDS
    if access is Access.CLOSED:
        return Passage(access)
    if tags.get("locked") == "yes":
        return Passage(Access.LOCKED, _GATE_SECONDS)
    return Passage(access, seconds) if access or seconds else None


def _access(tags: Tags, direction: str = "", keys: tuple[str, ...] = (*VEHICLES, "access")) -> Access | None:
    """By the most specific of these keys that has a known value. Of several values, the most welcoming counts."""
    for key in keys:
        if value := tags.get(key + direction) or tags.get(key):
            words = (word.strip() for word in value.lower().split(";"))
            if known := [_ACCESS[word] for word in words if word in _ACCESS]:
                return min(known)
    return None


def _barrier_access(tags: Tags, barrier: str) -> Access:
    if (for_vehicles := _access(tags, keys=VEHICLES)) is not None:
        return for_vehicles
    access = _access(tags)
    if barrier in _GATES or tags.get("bollard") == "rising":
        return access or Access.PUBLIC
    # A bollard that all could pass would serve no purpose.
    if access is None or barrier in _FIXED or (barrier == "bollard" and access is Access.PUBLIC):
        return Access.CLOSED
    return access


def _is_high_kerb(tags: Tags) -> bool:
    """The kerb of a crossing is often put on the road's own node, though it lies beside the road."""
    return tags.get("barrier") == "kerb" and tags.get("kerb") == "raised" and tags.get("highway") != "crossing"


def _is_beside_the_road(tags: Tags) -> bool:
    """Whether the node's access tags are those of a crossing, a stop or a car park, and not the road's."""
    return (
        tags.get("highway") in ("crossing", "bus_stop")
        or tags.get("amenity", "parking_entrance") != "parking_entrance"
        or "public_transport" in tags
    )
