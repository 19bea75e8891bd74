"""Messages cut to the size that Kafka takes, since one that it refused would hold up its partition for ever."""

from typing import Any

import orjson

from consumers.travel.thinning import thinned

# Within Kafka's default limit of 1 MiB, with room for the key and the headers. 300 stops always fit in it.
_ROUTE_BYTES = 1_000_000
_ROOM_FOR_HEADERS = 8192
_MOST_POINTS = 5000


def route_within_limit(event: dict[str, Any]) -> str:
    """Gives up the geometry's detail first, and then the lists that a phone can do without."""
    data, geometry = event["data"], event["data"]["geometry"]
    geometry["coordinates"] = thinned(geometry["coordinates"], _MOST_POINTS)
    while len(raw := orjson.dumps(event)) > _ROUTE_BYTES:
        if len(points := geometry["coordinates"]) > 2 * (len(data["stops"]) + 2):
            geometry["coordinates"] = thinned(points, len(points) // 2)
        elif longest := max((data[name] for name in ("added", "removed", "caused_by")), key=len):
            del longest[: (len(longest) + 1) // 2]
        else:
            break
    return raw.decode()


def plan_within_limit(event: dict[str, Any], most_bytes: float) -> str:
    """Every unassigned task fits a topic that the service made. In a smaller one, the rest are counted."""
    data = event["data"]
    listed = len(data["unassigned"])
    while len(raw := orjson.dumps(event)) > most_bytes - _ROOM_FOR_HEADERS and data["unassigned"]:
        del data["unassigned"][len(data["unassigned"]) * 9 // 10 :]
        data["unassigned_omitted"] = listed - len(data["unassigned"])
    while len(raw) > most_bytes - _ROOM_FOR_HEADERS and data.get("alerts"):
        del data["alerts"][len(data["alerts"]) * 9 // 10 :]
        raw = orjson.dumps(event)
    return raw.decode()
