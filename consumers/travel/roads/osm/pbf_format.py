"""Reads PBF, the format of downloaded extracts."""

from array import array
from collections.abc import Iterator
from itertools import islice
from operator import attrgetter
from pathlib import Path

import numpy as np
import osmium
from osmium.filter import KeyFilter, TagFilter
from osmium.index import LocationTable
from osmium.osm import NODE, RELATION, WAY, Node, Relation, Way

from consumers.travel.roads.access import NODE_KEYS
from consumers.travel.roads.network import Ints
from consumers.travel.roads.osm.elements import RESTRICTIONS, WATER_KM, Elements
from consumers.travel.roads.tags import CLASSES


def read_pbf(path: Path, elements: Elements) -> None:
    file = osmium.io.File(str(path.absolute()), "pbf")
    # In a file with history, a version that the filters would drop may replace one that they keep.
    if osmium.FileProcessor(file).header.has_multiple_object_versions:
        for item in osmium.FileProcessor(file, NODE | WAY | RELATION):
            _add(elements, item)
        return
    # Most nodes are not a road's, so osmium keeps their locations until the ways have said which are wanted.
    locations = osmium.index.create_map("flex_mem")
    for kept in _wanted(file, locations):
        _add(elements, kept)
    wanted = elements.nodes_of_lines()
    elements.add_locations(_located(wanted[wanted >= 0], locations))
    # It keeps none under a negative id.
    if (wanted < 0).any():
        for item in osmium.FileProcessor(file, NODE):
            if item.id < 0:
                _add(elements, item)


def _wanted(file: osmium.io.File, locations: LocationTable) -> Iterator[object]:
    """Nodes have a pass of their own, since they may come last. The keeper sorts them when it meets a way."""
    keeper = osmium.NodeLocationsForWays(locations)
    keeper.ignore_errors()
    ways = TagFilter(*(("highway", road) for road in CLASSES), *WATER_KM)
    ways.enable_for(WAY)
    relations = TagFilter(*(("type", name) for name in RESTRICTIONS))
    relations.enable_for(RELATION)
    yield from osmium.FileProcessor(file, NODE).with_filter(keeper).with_filter(KeyFilter(*NODE_KEYS))
    yield from osmium.FileProcessor(file, WAY | RELATION).with_filter(ways).with_filter(keeper).with_filter(relations)


def _located(nodes: Ints, locations: LocationTable) -> Ints:
    rows = array("q")
    for node in nodes.data:
        try:
            at = locations.get(node)
        except KeyError:
            continue
        rows.extend((node, at.x, at.y))
    return np.asarray(rows).reshape(-1, 3)


def _add(elements: Elements, item: object) -> None:
    assert isinstance(item, Node | Way | Relation)
    # Left to itself, the iterator ends with a C++ exception, which costs more than all the tags.
    tags = dict(islice(item.tags, len(item.tags)))
    if item.deleted:
        elements.delete(type(item).__name__.lower(), item.id, item.version)
    elif isinstance(item, Way):
        elements.add_way(item.id, item.version, tags, map(attrgetter("ref"), item.nodes))
    elif isinstance(item, Relation):
        members = [(member.role, member.type, member.ref) for member in item.members]
        elements.add_relation(item.id, item.version, tags, members)
    elif (at := item.location).valid():
        elements.add_node(item.id, item.version, at.lon, at.lat, tags)
