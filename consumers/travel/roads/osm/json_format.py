"""Reads OSM JSON, which Overpass gives for `[out:json]`."""

import json
from io import BufferedIOBase
from typing import Any

from consumers.travel.roads.osm.elements import OVERRULED, Elements, Unreadable, refuse_failed_query

# It is parsed whole, into about ten times its size.
MOST_BYTES = 128 * 2**20


def read_json(file: BufferedIOBase, encoding: str, elements: Elements) -> None:
    text = file.read(MOST_BYTES + 1)
    if len(text) > MOST_BYTES:
        raise Unreadable(f"has over {MOST_BYTES >> 20} MiB of JSON; get it as XML, or cut it down to the area served")
    document = json.loads(text.decode(encoding))
    if "features" in document:
        raise Unreadable("is GeoJSON, which does not say where roads join; export the raw OpenStreetMap data")
    refuse_failed_query(str(document.get("remark", "")))
    try:
        for item in document["elements"]:
            _add(elements, item)
    except KeyError as error:
        raise ValueError(f"{error} is missing") from error
    except (TypeError, AttributeError) as error:
        raise ValueError(f"a value has the wrong type: {error}") from error


def _add(elements: Elements, item: dict[str, Any]) -> None:
    kind, id_, version, tags = item["type"], item["id"], item.get("version", 0), item.get("tags", {})
    if item.get("visible") is False:
        elements.delete(kind, id_, version)
    elif kind == "relation":
        members = [(member["role"], member["type"][:1], int(member["ref"])) for member in item.get("members", ())]
        elements.add_relation(id_, version, tags, members)
    elif kind == "way":
        nodes = item.get("nodes", ())
        elements.add_way(id_, version, tags, nodes)
        # A point beyond the box that was asked for is null.
        for node, point in zip(nodes, item.get("geometry", ()), strict=False):
            if point:
                elements.add_node(node, OVERRULED, point["lon"], point["lat"])
    elif kind == "node" and "lat" in item:
        elements.add_node(id_, version, item["lon"], item["lat"], tags)
