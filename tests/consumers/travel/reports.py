"""Forecasts written in minutes from eight o'clock."""

import itertools

from consumers.travel.forecast import Forecast, report_key
from consumers.travel.geo import Point
from consumers.travel.traffic import Shape, TrafficReport

EIGHT = 1_772_409_600.0
HORIZON = EIGHT + 16 * 3600
_SEQ = itertools.count()


def at(minute):
    return None if minute is None else EIGHT + 60 * minute


def circle(x, y, radius_km):
    return Shape((Point(x, y),), radius_km)


def jam(level, starts=None, until=None, time=-60, **fields):
    return TrafficReport(at(time), next(_SEQ), level, at(until), starts=at(starts), **fields)


def forecast(*reports, time_weight=0.3, since=0):
    keys = (report_key(str((r.leg, r.shape, r.osm_way, r.path)), r.starts) for r in reports)
    return Forecast(time_weight, dict(zip(keys, reports, strict=True)), at(since))
