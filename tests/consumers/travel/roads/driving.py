"""A depot that drives around a `Town`, and a town to drive in."""

from itertools import pairwise

import pytest

from consumers.travel import Conditions, Place
from consumers.travel.datum import from_wgs84, to_wgs84
from consumers.travel.geo import Point, distance_km
from consumers.travel.roads import RoadRouter
from consumers.travel.traffic import TrafficReport
from tests.maps import Town


def about(value):
    return pytest.approx(value, rel=1e-3, abs=1e-3)


class Depot:
    """Drives around a town. Every leg is checked against the table and against its own path."""

    def __init__(self, town, folder, datum="wgs84", at=(0, 0)):
        self.town, self.datum = town, datum
        self.roads = RoadRouter(town.load(folder), self.point(at), datum)
        self.traffic()

    def point(self, km):
        return from_wgs84(self.town.point(*km), self.datum)

    def traffic(self, *jams, time_weight=0.3):
        """Each jam is a level and its fields, oldest first."""
        jams = [TrafficReport(k, k, level, None, **fields) for k, (level, fields) in enumerate(jams)]
        legs = {jam.leg: jam for jam in jams if jam.leg}
        self.roads.set_conditions(Conditions(time_weight, tuple(jam for jam in jams if not jam.leg), legs), [])

    def leg(self, start, end):
        a, b = Place(self.point(start), str(start)), Place(self.point(end), str(end))
        (leg,), table = self.roads.legs([(a, b)]), self.roads.table([a], [b])
        assert (table.cost[0, 0], table.minutes[0, 0]) == pytest.approx((leg.cost, leg.minutes), rel=1e-5, abs=1e-6)
        assert leg.path[-1] == b.point[:2]
        line = [to_wgs84(Point(*point, True), self.datum) for point in (a.point[:2], *leg.path)]
        assert leg.km == pytest.approx(sum(distance_km(*pair) for pair in pairwise(line)), abs=5e-4)
        return leg

    def way(self, start, end):
        return self.town.km(to_wgs84(Point(*point, True), self.datum)[:2] for point in self.leg(start, end).path)

    def reaches(self, km):
        return self.roads.reaches(Place(self.point(km)))


def loop(home=None, **tags):
    """A direct street of 2 km, way 1, and a way round of 4 km, with a stub at each end."""
    town = Town(home) if home else Town()
    town.street((0, 0), (1, 0), (2, 0), **tags)
    town.street((2, 0), (2, 1), (0, 1), (0, 0))
    town.street((-1, 0), (0, 0))
    town.street((2, 0), (3, 0))
    return town
