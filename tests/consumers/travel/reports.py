"""Forecasts written in minutes from eight o'clock."""

import bisect
import itertools
import math

import numpy as np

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


def minute_of(moment):
    return (moment - EIGHT) / 60


def traffic_at(reports, moment):
    """The report that counts among those that cover a place, or None if it is clear."""
    begun = [report for report in reports if report.begins <= moment]
    last = max(begun, key=lambda report: (report.begins, report.time, report.seq), default=None)
    return last if last and (last.until is None or moment < last.until) else None


def random_jam(rng, levels, **place):
    starts = rng.uniform(-20, 90)
    level, speed_kmh = rng.choice(levels), rng.choice([None, None, rng.uniform(5, 80)])
    until = rng.choice([None, *[starts + rng.uniform(1, 60)] * 5])
    return jam(level, starts, until, speed_kmh=speed_kmh if level < 5 else None, **place)


def assert_first_in_first_out(times, origin, destination, minutes):
    arrivals = [minute + times.leg(origin, destination, at(minute)).minutes for minute in minutes]
    assert all(math.isfinite(arrival) for arrival in arrivals)
    assert all(earlier <= later + 1e-5 for earlier, later in itertools.pairwise(arrivals))


def assert_layers_are_fresh_tables(times, known, clock, router):
    """For a forecast with few enough traffics that no periods are merged."""
    places, periods = list(times.places.values()), times.periods
    cells, tables = np.ix_(*[[times.nodes[key] for key in times.places]] * 2), []
    for moment in [clock, *(moment for moment in known.moments if clock < moment < HORIZON)]:
        router.set_conditions(known.conditions_at(moment), [])
        tables.append(router.table(places, places))
        layer = periods and periods.layer[bisect.bisect_right(periods.ends, moment)]
        own = (periods.cost[layer], periods.minutes[layer]) if periods else (times.cost, times.minutes)
        np.testing.assert_allclose([matrix[cells] for matrix in own], tables[-1], rtol=1e-5, atol=1e-6)
        assert all(matrix.flags.c_contiguous and matrix.dtype == np.float32 for matrix in own)
    np.testing.assert_allclose([times.cost[cells], times.minutes[cells]], np.min(tables, axis=0), rtol=1e-5, atol=1e-6)
