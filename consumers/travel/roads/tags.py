"""What the tags of a way or a turn restriction mean for a van."""

import re
from functools import lru_cache
from typing import NamedTuple

from consumers.travel.roads.access import VEHICLES, Access, Tags, way_access

# For each class of road: its rank on a drawn map, and the km/h of a van where no limit is mapped.
CLASSES = {
    "motorway": (0, 90),
    "motorway_link": (1, 45),
    "trunk": (0, 80),
    "trunk_link": (1, 40),
    "primary": (1, 60),
    "primary_link": (2, 30),
    "secondary": (2, 50),
    "secondary_link": (3, 25),
    "tertiary": (3, 40),
    "tertiary_link": (3, 20),
    "unclassified": (4, 25),
    "residential": (4, 25),
    "road": (4, 20),
    "living_street": (5, 10),
    "service": (5, 15),
    "track": (5, 10),
    # These and a track count only where their tags admit a van.
    "busway": (5, 25),
    "pedestrian": (5, 10),
    "footway": (5, 10),
    "path": (5, 10),
    "cycleway": (5, 10),
    "bridleway": (5, 10),
}
# Bends, junctions and other traffic keep a van below the limit even on a clear road.
SHARE_OF_LIMIT = 0.8
_CRAWL_KMH, _UNPAVED_KMH = 10, 30
_KMH_PER_UNIT = {"": 1.0, "km/h": 1.0, "kmh": 1.0, "kph": 1.0, "mph": 1.609344}
_NAMED_LIMITS = {"walk": 7, "living_street": 10, "urban": 50, "rural": 90, "trunk": 100, "motorway": 120, "none": 130}
_LIMIT = re.compile(r"(?:[a-z-]+:(?:zone:?)?)?(\d{1,3}(?:\.\d+)?) *([a-z/]*)")
_UNPAVED = {"unpaved", "gravel", "dirt", "earth", "ground", "grass", "sand", "mud"}
_YARDS = {"parking_aisle", "driveway", "drive-through"}

_SLIGHT_WORKS = {"no", "minor", "widening"}
_OUT_OF_USE = {
    *(("impassable", "yes"), ("status", "impassable"), ("smoothness", "impassable")),
    *(("disused", "yes"), ("abandoned", "yes"), ("area", "yes"), ("service", "emergency_access")),
}


class StreetTraits(NamedTuple):
    rank: int
    forward_kmh: float
    backward_kmh: float
    """0 where that direction may not be driven."""
    access: Access = Access.PUBLIC
    no_stopping: bool = False


def traits_of(tags: Tags) -> StreetTraits | None:
    """None for a way that a van cannot use."""
    kind = tags.get("highway", "")
    if kind not in CLASSES or not _in_use(tags, kind):
        return None
    speeds, least = [], Access.CLOSED
    for direction, legal in zip(("forward", "backward"), _directions(tags, kind), strict=True):
        access = way_access(tags, kind, f":{direction}") if legal else Access.CLOSED
        speeds.append(0.0 if access is Access.CLOSED else _speed(tags, kind, direction))
        least = min(least, access)
    if least is Access.CLOSED:
        return None
    no_stopping = kind.startswith("motorway") or tags.get("tunnel") == "yes"
    return StreetTraits(CLASSES[kind][0], speeds[0], speeds[1], least, no_stopping)


def restriction_of(tags: Tags) -> str | None:
    """Such as `no_left_turn` or `only_straight_on`, where it binds a van at all hours."""
    if {word.strip() for word in tags.get("except", "").split(";")} & set(VEHICLES):
        return None
    value = _most_specific(tags, "restriction")
    return value if value.startswith(("no_", "only_")) and not value.endswith("_on_red") else None


def _most_specific(tags: Tags, key: str) -> str:
    return next((tags[name] for name in (*(f"{key}:{vehicle}" for vehicle in VEHICLES), key) if name in tags), "")


def _in_use(tags: Tags, kind: str) -> bool:
    if tags.get("construction", "no") not in _SLIGHT_WORKS or not _OUT_OF_USE.isdisjoint(tags.items()):
        return False
    # A road that is proposed to become one of another class is there already.
    proposed = tags.get("proposed", "no")
    return proposed == "no" or (proposed in CLASSES and proposed != kind)


def _directions(tags: Tags, kind: str) -> tuple[bool, bool]:
    oneway = _most_specific(tags, "oneway").strip().lower()
    if oneway == "reversible":
        return False, False
    if oneway in ("-1", "reverse"):
        return False, True
    implied = not oneway and (kind == "motorway" or tags.get("junction") in ("roundabout", "circular"))
    return True, not (implied or oneway in ("yes", "true", "1"))


def _speed(tags: Tags, kind: str, direction: str) -> float:
    usual = _CRAWL_KMH if tags.get("service") in _YARDS else CLASSES[kind][1]
    limit = _limit(tags.get(f"maxspeed:{direction}") or tags.get("maxspeed", ""))
    # A country's general limit is often mapped on lanes and ramps where nobody could reach it.
    speed = min(SHARE_OF_LIMIT * limit, 2.4 * usual) if limit else usual
    return min(speed, _UNPAVED_KMH) if tags.get("surface") in _UNPAVED else speed


@lru_cache(maxsize=1024)
def _limit(text: str) -> float:
    """In km/h; 0 where it cannot be read."""
    text = text.split(";")[0].strip().lower()
    if match := _LIMIT.fullmatch(text):
        return float(match[1]) * _KMH_PER_UNIT.get(match[2], 0)
    return _NAMED_LIMITS.get(text.rpartition(":")[2], 0)
