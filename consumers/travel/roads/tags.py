"""What OpenStreetMap's tags mean for a van."""

import re
from collections.abc import Mapping
from enum import Enum, auto
from typing import NamedTuple

Tags = Mapping[str, str]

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
}
# Bends, junctions and other traffic keep a van below the limit even on a clear road.
SHARE_OF_LIMIT = 0.8
_CRAWL_KMH, _UNPAVED_KMH = 10, 30
_KMH_PER_UNIT = {"": 1.0, "km/h": 1.0, "kmh": 1.0, "kph": 1.0, "mph": 1.609344}
_NAMED_LIMITS = {"walk": 7, "living_street": 10, "urban": 50, "rural": 90, "trunk": 100, "motorway": 120, "none": 130}
_LIMIT = re.compile(r"(?:[a-z-]+:(?:zone:?)?)?(\d{1,3}(?:\.\d+)?) *([a-z/]*)")
_UNPAVED = {"unpaved", "gravel", "dirt", "earth", "ground", "grass", "sand", "mud"}
_YARDS = {"parking_aisle", "driveway", "drive-through"}

# The most specific first: it overrules the rest.
_VEHICLES = ("motorcar", "motor_vehicle", "vehicle")
_OPEN = {"yes", "permissive", "designated"}
_FOR_VISITORS = {"destination", "private", "delivery", "customers", "permit", "residents"}
_CLOSED = {"no", "agricultural", "forestry", "emergency", "military", "official", "psv", "bus", "taxi"}
_GATES = {"gate", "lift_gate", "swing_gate", "sliding_gate", "toll_booth", "border_control", "sally_port"}
_NO_OBSTACLE = {"no", "entrance", "cattle_grid", "height_restrictor", "arch", "kerb"}


class StreetTraits(NamedTuple):
    rank: int
    forward_kmh: float
    backward_kmh: float
    """0 where that direction may not be driven."""
    visitors_only: bool = False
    """For getting to a place on it, and not for driving through."""
    no_stopping: bool = False


class Passage(Enum):
    """What a van meets at a node."""

    SIGNALS = auto()
    GATE = auto()
    VISITORS_GATE = auto()
    BLOCKED = auto()


def traits_of(tags: Tags) -> StreetTraits | None:
    """None for a way that a van cannot use."""
    kind, access = tags.get("highway", ""), _access(tags)
    if kind not in CLASSES or tags.get("area") == "yes" or tags.get("service") == "emergency_access":
        return None
    if tags.get("impassable") == "yes" or tags.get("smoothness") == "impassable":
        return None
    if kind == "track" and access not in _OPEN | _FOR_VISITORS:
        return None
    forward, backward = (
        _speed(tags, kind, direction) if legal and _access(tags, f":{direction}") not in _CLOSED else 0.0
        for direction, legal in zip(("forward", "backward"), _directions(tags, kind), strict=True)
    )
    if not forward and not backward:
        return None
    no_stopping = kind.startswith("motorway") or tags.get("tunnel") == "yes"
    return StreetTraits(CLASSES[kind][0], forward, backward, access in _FOR_VISITORS, no_stopping)


def passage_of(tags: Tags) -> Passage | None:
    barrier, access = tags.get("barrier", "no"), _access(tags)
    if barrier == "no":
        return Passage.SIGNALS if tags.get("highway") == "traffic_signals" else None
    if access in _CLOSED:
        return Passage.BLOCKED
    if barrier in _NO_OBSTACLE:
        return None
    opens = barrier in _GATES or tags.get("bollard") == "rising"
    # A plain `access` on a bollard is most often meant for those on foot.
    if not opens and not any(vehicle in tags for vehicle in _VEHICLES):
        return Passage.BLOCKED
    return Passage.VISITORS_GATE if access in _FOR_VISITORS else Passage.GATE


def restriction_of(tags: Tags) -> str | None:
    """Such as `no_left_turn` or `only_straight_on`, where it binds a van at all hours."""
    if {word.strip() for word in tags.get("except", "").split(";")} & set(_VEHICLES):
        return None
    value = _most_specific(tags, "restriction")
    return value if value.startswith(("no_", "only_")) and not value.endswith("_on_red") else None


def _most_specific(tags: Tags, key: str) -> str:
    return next((tags[name] for name in (*(f"{key}:{vehicle}" for vehicle in _VEHICLES), key) if name in tags), "")


def _access(tags: Tags, direction: str = "") -> str:
    for key in (*_VEHICLES, "access"):
        if value := tags.get(key + direction) or tags.get(key):
            # Of several values, the most welcoming counts.
            values = [word.strip() for word in value.lower().split(";")]
            return min(values, key=lambda word: (word in _CLOSED, word in _FOR_VISITORS))
    return ""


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


def _limit(text: str) -> float:
    """In km/h; 0 where it cannot be read."""
    text = text.split(";")[0].strip().lower()
    if match := _LIMIT.fullmatch(text):
        return float(match[1]) * _KMH_PER_UNIT.get(match[2], 0)
    return _NAMED_LIMITS.get(text.rpartition(":")[2], 0)
