"""How a depot keeps its traffic reports."""

from itertools import permutations

import pytest

from consumers.day import rules, traffic
from consumers.day.state import Depot
from consumers.storage import formats
from consumers.travel import Place
from consumers.travel.geo import Point
from consumers.travel.routers import RouterFactory
from consumers.travel.traffic import TrafficReport
from schemas.limits import Limits
from schemas.reading import Refusal, read_event
from tests.kit import EIGHT, at, encode, event, opening, xy

TOWN = {"center": xy(0), "radius_km": 50}


def moment(minute):
    return EIGHT.timestamp() + 60 * minute


def report(minute, starts=None, until=None, **data):
    times = {name: at(value) for name, value in (("starts", starts), ("until", until)) if value is not None}
    return event("traffic.changed", minute, **{"area": TOWN} | times | data)


def take(depot, *events, limits=None):
    for message in events:
        taken = read_event(encode(message), (), Limits())
        if limits:
            traffic.check_room(depot, taken.data, limits)
        rules.apply(depot, taken)
    return depot


def depot_with(*events):
    return take(Depot("d"), opening(), *events)


def minutes(depot, *departures):
    """Of a drive of 10 km."""
    times = RouterFactory().travel_times(Point(0, 0))
    times.set_forecast(traffic.forecast_of(depot, moment(min(departures))), depot.clock, moment(5000))
    legs = (times.leg(Place(Point(0, 0)), Place(Point(10, 0)), moment(minute)) for minute in departures)
    return pytest.approx([leg.minutes for leg in legs])


def test_reports_with_different_starts_all_hold_and_one_with_the_same_replaces():
    events = [report(0, 60, 120, level=2), report(1, 540, 660, level=4), report(2, 540, 660, level=3)]
    for order in permutations(events):
        depot = depot_with(*order)
        assert minutes(depot, 2, 60, 200, 540) == [10, 20, 10, 60]
        assert sorted(traffic.changes(depot)) == [moment(minute) for minute in (60, 120, 540, 660)]


def test_a_van_that_set_out_earlier_is_timed_by_the_reports_since_replaced():
    for order in permutations([report(0, level=3), report(12, level=2), report(18, level=1)]):
        depot = depot_with(*order)
        assert minutes(depot, 0, 12, 18) == [12 + 6 + 5, 6 + 7, 10]
        assert formats.load(Depot, formats.dump(depot)) == depot


def test_a_feed_that_repeats_itself_keeps_when_the_jam_began():
    depot = depot_with(report(0, level=2), *(report(minute, until=minute + 5, level=3) for minute in range(10, 100)))
    assert minutes(depot, 0, 30) == [10 + 30, 60]
    assert [len(kept.replaced) for kept in depot.areas.values()] == [6]


def test_a_level_beats_a_speed_and_a_speed_shows_as_the_nearest_level():
    assert minutes(depot_with(report(0, level=2, speed_kmh=10)), 0) == [20]
    depot = depot_with(report(0, speed_kmh=50))
    assert minutes(depot, 0) == [12]
    assert [jam.level for jam in traffic.in_force(depot)] == [1]
    assert [jam.level for jam in traffic.in_force(depot_with(report(0, speed_kmh=0)))] == [4]


def test_the_jams_in_force_are_those_that_hold_or_are_announced():
    depot = depot_with(report(0, level=4), report(1, 30, level=2), report(2, 540, 660, level=3))

    def jams():
        return [(jam.level, traffic.is_announced(jam, depot.clock)) for jam in traffic.in_force(depot)]

    assert jams() == [(4, False), (2, True), (3, True)]
    rules.advance(depot, moment(30))
    assert jams() == [(2, False), (3, True)]
    rules.advance(depot, moment(660))
    assert jams() == []


def test_announced_reports_count_toward_the_limit_and_overtaken_ones_do_not():
    limits = Limits(max_traffic_areas=2)
    depot = take(depot_with(), *(report(minute, minute, level=2) for minute in range(5)), limits=limits)
    take(depot, report(5, 100, level=2), limits=limits)
    with pytest.raises(Refusal, match="limit of 2"):
        take(depot, report(6, 200, level=2), limits=limits)
    take(depot, report(7, 100, level=1), report(8, 200, level=2), limits=limits)


def test_a_report_is_kept_until_hours_after_it_ends_however_early_it_was_announced():
    depot = depot_with(report(0, 3000, 3600, level=2), report(0, 3000, 3600, level=2, area=None, from_="x", to="y"))
    for minute, kept in [(2900, 1), (3610, 1), (4100, 0)]:
        rules.advance(depot, moment(minute))
        assert len(depot.areas) == kept
        assert len(depot.legs) == kept


def test_a_spent_report_goes_on_overruling_an_older_jam():
    depot = depot_with(report(0, level=4, area=TOWN | {"radius_km": 60}), report(0, 10, 20, level=2))
    rules.advance(depot, moment(2000))
    assert minutes(depot, 2000) == [10]


def test_a_feed_that_gives_a_new_start_each_time_does_not_pile_up():
    depot = depot_with(*(report(minute, minute, level=2) for minute in range(0, 3000, 30)))
    assert len(depot.areas) <= 15


def test_forecasts_are_equal_until_a_report_or_the_weights_change():
    depot = depot_with(report(0, 60, 120, level=2))
    before = traffic.forecast_of(depot, depot.clock)
    rules.advance(depot, moment(90))
    assert traffic.forecast_of(depot, depot.clock) == before
    assert traffic.forecast_of(take(depot, report(91, level=3)), depot.clock) != before
    assert len(before.reports) == 1


def test_a_report_stored_by_the_first_release_means_what_it_did():
    stored = formats.load(TrafficReport, b'[5.0,2,3,9.0,["a","b"],null,null,null,null]')
    assert (stored, stored.begins) == (TrafficReport(5, 2, 3, 9, ("a", "b")), 5)
