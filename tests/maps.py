"""Small OpenStreetMap files, drawn in km east and north of a home.

    town = Town()
    high_street = town.street((0, 0), (2, 0), oneway="yes")
    town.street((2, 0), (2, 1), (0, 1), (0, 0))
    road_map = town.load(tmp_path)

Streets meet where they have a corner in common. Unless its tags say otherwise, a street is driven at 60 km/h, so that
its km, its minutes and its cost are the same number.
"""

from unittest import mock

import osmium
from osmium.osm.mutable import Node, Relation, Way

from consumers.travel.geo import Point, offset, project
from consumers.travel.roads import load_map

WUHAN = Point(114.36, 30.54, True)


def tags(text):
    """From `key=value,key=value`."""
    return dict(pair.split("=") for pair in text.split(",") if pair)


class Town:
    def __init__(self, home=WUHAN):
        self.home = home
        self.nodes, self.node_tags, self.ways, self.relations = {}, {}, [], []

    def point(self, east, north=0):
        point = offset(self.home, east, north)
        return point._replace(x=point.x - 360) if point.x > 180 else point

    def location(self, east, north=0):
        """As an event gives it."""
        return self.point(east, north).as_location()

    def km(self, path):
        """Pairs of longitude and latitude, back in km to the nearest 10 m."""
        return [tuple(round(km, 2) for km in project(Point(*point, True), self.home)[:2]) for point in path]

    def node(self, corner, **tags):
        self.node_tags.setdefault(corner, {}).update(tags)
        return self.nodes.setdefault(corner, len(self.nodes) + 1)

    def street(self, *corners, **tags):
        """Returns its OSM way. A tag of None is left out."""
        tags = {key: value for key, value in ({"highway": "tertiary", "maxspeed": "75"} | tags).items() if value}
        self.ways.append(Way(id=len(self.ways) + 1, nodes=[self.node(corner) for corner in corners], tags=tags))
        return len(self.ways)

    def grid(self, columns, rows, block_km=1):
        """A street for each side of each block. Returns their ways by their two corners, south-west one first."""
        corners = [(x, y) for x in range(columns + 1) for y in range(rows + 1)]
        sides = [(a, b) for a in corners for b in ((a[0] + 1, a[1]), (a[0], a[1] + 1)) if b in corners]
        sides = [tuple((x * block_km, y * block_km) for x, y in side) for side in sides]
        return {side: self.street(*side) for side in sides}

    def restrict(self, kind, from_way, corner, to_way, **tags):
        members = [("w", from_way, "from"), ("n", self.node(corner), "via"), ("w", to_way, "to")]
        tags = {"type": "restriction"} | ({"restriction": kind} if kind else {}) | tags
        self.relations.append(Relation(id=len(self.relations) + 1, members=members, tags=tags))

    def write(self, path, without=()):
        """`without` names corners whose nodes are left out, as at the edge of an extract."""
        with osmium.SimpleWriter(str(path), overwrite=True) as writer:
            for corner, node in self.nodes.items():
                if corner not in without:
                    writer.add_node(Node(id=node, location=self.point(*corner)[:2], tags=self.node_tags[corner]))
            for way in self.ways:
                writer.add_way(way)
            for relation in self.relations:
                writer.add_relation(relation)
        return path

    def load(self, folder, without=()):
        """The file and its cache both go in `folder`."""
        with mock.patch.dict("os.environ", XDG_CACHE_HOME=str(folder)):
            return load_map(self.write(folder / "town.osm.pbf", without))
