"""From a traffic event to the times on the phone."""

import random

import pytest

from tests.kit import Day, at, period, task, xy
from tests.maps import Town

EVERYWHERE = {"center": xy(0), "radius_km": 100}


def jam(day, starts, until, minute=0, **fields):
    times = {"starts": None if starts is None else at(starts), "until": at(until)}
    day.send("traffic.changed", minute, **{"level": 2, "area": EVERYWHERE} | times | fields)
    return day


def test_a_jam_that_ends_in_the_morning_does_not_touch_the_afternoon():
    day = Day().begin({"a": task(5, 0, 300), "b": task(25)}, {"A": {"end": xy(30), "shift": period(0, 350)}})
    jam(day, None, 40)
    assert (day.etas("A"), day.times("A")[2], day.plan["cost"]) == ([10, 330], 350, 5 * 1.65 + 25)


def test_the_evening_rush_is_planned_for_in_the_morning(new_day):
    day = new_day().begin({"far": task(20, 0, 200), "near": task(-2, 0, 200)}, {"A": {"shift": period(0, 480)}})
    jam(day, 400, 600, level=3)
    assert (day.lists, day.times("A")[2]) == ({"A": ["far", "near"]}, 454)


def test_two_rush_hours_of_one_place_both_hold_and_the_same_start_replaces():
    day = Day().begin({"a": task(10, 0, 400)}, "A")
    jam(jam(day, 0, 60), 400, 500)
    assert (day.etas("A"), day.times("A")[2]) == ([20], 440)
    jam(day, 400, 500, level=None, speed_kmh=15)
    assert (day.etas("A"), day.times("A")[2]) == ([20], 460)


def test_the_report_that_began_last_counts_and_leaves_its_place_clear():
    day = Day().begin({"a": task(30)}, "A")
    jam(jam(day, 12, 24, level=3), 0, 200)
    assert day.etas("A") == [24 + 30 - 6 - 2]


@pytest.mark.parametrize(("starts", "until", "leaves"), [(60, 200, 100), (110, 200, 105), (60, 114, 106), (0, 60, 110)])
def test_the_time_to_set_out_allows_for_the_traffic_then(starts, until, leaves):
    day = jam(Day().begin({}, "A"), starts, until)
    day.send("task.added", task="a", **task(10, window=period(120, 240)))
    assert (day.etas("A"), day.times("A")[0]) == ([120], pytest.approx(leaves, abs=2 / 60))
    day.send("task.started", day.times("A")[0], task="a", worker="A")
    assert day.etas("A") == [120]


def test_a_drive_that_a_break_interrupts_goes_on_in_the_traffic_after_it():
    day = jam(Day().begin({}, {"A": {"break": period(10, 40) | {"minutes": 30}}}), 35, 200)
    day.send("task.added", task="a", **task(20))
    assert (day.etas("A"), day.times("A")[1]) == ([60], (10, 40))


def test_closed_counts_as_severe_on_straight_lines():
    assert jam(Day().begin({"a": task(2)}, "A"), None, 500, level="closed").etas("A") == [40]


def test_on_roads_a_van_goes_round_a_closure_only_while_it_lasts(tmp_path):
    town = Town()
    bridge = town.street((1, 0), (3, 0))
    town.street((1, 0), (0, 0), (0, 4), (4, 4), (4, 0), (3, 0))
    day = Day(road_map=town.load(tmp_path))
    day.begin({"a": {"location": town.location(4), "service_minutes": 60}}, "A", location=town.location(0))
    jam(day, None, 50, level="closed", area=None, road={"osm_way": bridge})
    assert [*day.etas("A"), day.times("A")[2], day.routes["A"]["distance_km"]] == pytest.approx([12, 76, 16], abs=0.05)


@pytest.mark.parametrize("seed", range(12))
def test_exact_times_never_break_a_hard_limit_however_many_jams_the_search_must_merge(seed):
    rng, day = random.Random(seed), Day(seed=seed).begin({}, {}, margin=0)

    def somewhere():
        return rng.uniform(-12, 12), rng.uniform(-12, 12)

    for starts in rng.sample(range(240), 14):
        area = {"center": xy(*somewhere()), "radius_km": rng.uniform(2, 9)}
        jam(day, starts, starts + rng.randint(5, 50), level=rng.randint(2, 4), area=area)
    opens = {f"t{k}": rng.randint(0, 240) for k in range(24)}
    for name, minute in opens.items():
        day.send("task.added", task=name, **task(*somewhere(), 10, window=period(minute, minute + 15)))
    hours = {"shift": period(0, 280), "break": period(100, 150) | {"minutes": 20 * (seed % 2)}}
    for worker in "ABC":
        for route in (data for data in day.send("worker.joined", worker=worker, **hours) if data.get("stops")):
            assert all(0 <= day.eta(stop["task"]) - opens[stop["task"]] <= 15 for stop in route["stops"])
            assert day.times(route["worker"])[2] <= 280
    assert len(day.unassigned) < 14
