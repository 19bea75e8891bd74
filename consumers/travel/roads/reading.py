"""What a van needs of an OpenStreetMap file."""

from collections.abc import Iterator
from itertools import groupby
from pathlib import Path

import osmium
from osmium.filter import KeyFilter, TagFilter
from osmium.osm import NODE, RELATION, WAY, Node, Relation, Way

from consumers.travel.roads.building import NetworkBuilder
from consumers.travel.roads.junctions import Restriction
from consumers.travel.roads.tags import CLASSES, passage_of, restriction_of, traits_of

# A large province. Memory grows with the map, for every depot too, so a country should be cut down first.
MOST_POINTS = 10_000_000
# How wide to draw water of which only a line is mapped.
_WATER_KM = {("waterway", "river"): 0.06, ("waterway", "canal"): 0.02, ("natural", "coastline"): 0.0}
_RESTRICTIONS = ("restriction", "restriction:motorcar", "restriction:motor_vehicle", "restriction:vehicle")
_FORMATS = {b"\x1f\x8b": "osm.gz", b"BZ": "osm.bz2", b"<?": "osm", b"<o": "osm", b"\xef\xbb": "osm"}


class Unreadable(Exception):
    """Says what is wrong with a map file, as the rest of a sentence that begins with its name."""


def read_streets(path: Path) -> NetworkBuilder:
    builder = NetworkBuilder()
    try:
        for item in _items(path):
            if isinstance(item, Way):
                _add_way(builder, item)
            elif isinstance(item, Node):
                if passage := passage_of(dict(item.tags)):
                    builder.passages[item.id] = passage
            elif isinstance(item, Relation):
                _add_restriction(builder, item)
            if len(builder) > MOST_POINTS:
                raise Unreadable(f"has over {MOST_POINTS:,} points of road; cut it down to the area served")
    except (RuntimeError, ValueError, osmium.InvalidLocationError) as error:
        cause = " ".join(str(error).split())
        raise Unreadable(f"is cut short, damaged or not an OpenStreetMap file ({cause})") from error
    return builder


def _items(path: Path) -> Iterator[object]:
    """The format goes by the content, since a download often loses or changes its ending."""
    with path.open("rb") as file:
        kind = _FORMATS.get(file.read(2), "pbf")
    processor = osmium.FileProcessor(osmium.io.File(str(path.absolute()), kind), NODE | WAY | RELATION).with_locations()
    for entity, wanted in (
        (NODE, KeyFilter("barrier", "highway")),
        (WAY, TagFilter(*(("highway", road) for road in CLASSES), *_WATER_KM)),
        (RELATION, TagFilter(*(("type", name) for name in _RESTRICTIONS))),
    ):
        wanted.enable_for(entity)
        processor.with_filter(wanted)
    return iter(processor)


def _add_way(builder: NetworkBuilder, way: Way) -> None:
    tags = {tag.k: tag.v for tag in way.tags}
    traits = traits_of(tags)
    width_km = next((km for (key, value), km in _WATER_KM.items() if tags.get(key) == value), None)
    if traits is None and width_km is None:
        return
    # An extract may leave out the nodes beyond its edge. The way is not driven across such a gap.
    nodes = ((node.ref, node.location) for node in way.nodes)
    for present, run in groupby(nodes, lambda node: node[1].valid()):
        if present:
            ids, points = zip(*((ref, (at.lon, at.lat)) for ref, at in run), strict=True)
            if traits:
                builder.add_street(way.id, traits, ids, points)
            elif width_km is not None:
                builder.add_water(width_km, points)


def _add_restriction(builder: NetworkBuilder, relation: Relation) -> None:
    """Only one whose `via` is a node."""
    members = [(member.role, member.type, member.ref) for member in relation.members]
    from_ways, via, to_ways = (
        tuple(ref for role, kind, ref in members if (role, kind) == wanted)
        for wanted in (("from", "w"), ("via", "n"), ("to", "w"))
    )
    if (kind := restriction_of(dict(relation.tags))) and len(via) == 1:
        builder.restrictions.append(Restriction(kind, from_ways, via[0], to_ways))
