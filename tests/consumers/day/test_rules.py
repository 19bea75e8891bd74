import itertools

import pytest

from schemas.reading import Refusal
from tests.kit import Day, at, event, opening, ring, xy

LINE = {"a": (10, 0), "b": (20, 0), "c": (30, 0)}
OUTWARD = {"A": {"end": xy(40)}}
TOMORROW = 24 * 60


def test_a_route_has_etas_length_cost_and_geometry():
    day = Day().begin(LINE | {"b": {"location": xy(20), "service_minutes": 5, "details": {"表号": 10**22}}}, OUTWARD)
    route = day.routes["A"]
    assert day.lists == {"A": ["a", "b", "c"]}
    assert day.etas("A") == [10, 35, 50]
    assert route["stops"][1] == {
        "task": "b",
        "location": xy(20),
        "eta": at(35),
        "late_minutes": 0,
        "service_minutes": 5,
        "started": False,
        "details": {"表号": 10**22},
    }
    assert (route["distance_km"], route["cost"], day.plan["cost"]) == (40, 40, 40)
    assert route["geometry"] == {"type": "LineString", "coordinates": [[x, 0] for x in range(0, 50, 10)]}


def test_latitude_and_longitude_go_by_the_great_circle():
    day = Day().begin({"a": {"location": {"lat": 61, "lon": 179.5}}}, "A", location={"lat": 60, "lon": -179.5})
    assert day.routes["A"]["distance_km"] == pytest.approx(2 * 123.942, abs=0.002)
    assert day.routes["A"]["geometry"]["coordinates"][1] == [179.5, 61]


def test_tasks_wait_for_the_day_and_then_for_a_worker():
    day = Day()
    assert day.send("task.added", task="a", location=xy(1)) == []
    day.take(opening())
    assert day.unassigned == {"a": "no_worker"}
    day.send("worker.joined", worker="A")
    assert (day.lists, day.unassigned) == ({"A": ["a"]}, {})


def test_a_started_task_stays_first_when_a_nearer_one_arrives():
    day = Day().begin(LINE, OUTWARD)
    day.send("task.started", 1, task="c", worker="A")
    day.send("task.added", 2, task="near", location=xy(0.1))
    assert day.lists["A"][0] == "c"
    assert [stop["started"] for stop in day.routes["A"]["stops"]] == [True, False, False, False]


def test_the_leg_under_way_is_driven_but_no_longer_costed():
    day = Day().begin(LINE, OUTWARD)
    day.send("task.started", 0, task="a", worker="A")
    assert (day.routes["A"]["distance_km"], day.routes["A"]["cost"]) == (40, 30)


def test_starting_another_task_frees_the_first_for_good():
    day = Day().begin(LINE, OUTWARD)
    day.send("task.started", 1, task="c", worker="A")
    day.send("task.started", 2, task="a", worker="A")
    day.send("task.completed", 3, task="a", worker="A")
    assert day.lists == {"A": ["b", "c"]}
    assert not day.routes["A"]["stops"][0]["started"]


def test_a_report_beats_the_plan():
    day = Day().begin(ring(6), "AB")
    theirs = day.lists["B"][1]
    day.send("task.started", 1, task=theirs, worker="A")
    assert (day.lists["A"][0], day.counts) == (theirs, {"A": 3, "B": 3})
    day.send("task.started", 2, task=theirs, worker="B")
    assert (day.lists["B"][0], day.placed) == (theirs, sorted(ring(6)))


def test_arrival_starts_the_service_time_and_a_completion_moves_the_worker():
    day = Day().begin(LINE, OUTWARD)
    day.send("task.arrived", 30, task="a", worker="A")
    assert day.etas("A") == [30, 55, 80]
    day.send("task.completed", 35, task="a", worker="A")
    assert (day.etas("A"), day.routes["A"]["geometry"]["coordinates"][0]) == ([45, 70], [10, 0])


def test_a_position_on_the_way_corrects_the_etas():
    day = Day().begin(LINE, OUTWARD)
    day.send("task.started", 0, task="a", worker="A")
    assert day.send("worker.moved", 5, worker="A", location=xy(4)) == []
    late = event("worker.moved", 20, worker="A", location=xy(5))
    assert day.take(late)[0]["caused_by"] == [late["id"]]
    assert day.etas("A") == [25, 50, 75]


def test_positions_from_the_doorstep_do_not_put_off_the_service():
    day = Day().begin(LINE, OUTWARD)
    day.send("task.started", 0, task="a", worker="A")
    for minute in range(10, 25):
        assert day.send("worker.moved", minute, worker="A", location=xy(10, minute % 2 / 100)) == []


def test_a_pause_puts_off_the_etas_and_joining_again_ends_it():
    day = Day().begin(LINE, OUTWARD)
    day.send("worker.paused", 0, worker="A", until=at(60))
    assert day.etas("A") == [70, 95, 120]
    day.send("worker.joined", 20, worker="A", end=xy(40))
    assert day.etas("A") == [30, 55, 80]


def test_a_pause_holds_up_a_drive():
    day = Day().begin(LINE, OUTWARD)
    day.send("task.started", 0, task="a", worker="A")
    day.send("worker.paused", 4, worker="A", until=at(34))
    assert day.etas("A") == [40, 65, 90]


def test_one_who_leaves_gets_an_empty_route_and_their_started_task_is_planned_anew():
    day = Day().begin(ring(6), "AB")
    day.send("task.started", 1, task=day.lists["A"][0], worker="A")
    day.send("worker.left", 2, worker="A")
    assert (day.routes["A"]["stops"], day.routes["A"]["cost"], day.counts) == ([], 0, {"B": 6})
    day.send("worker.joined", 3, worker="A")
    assert not any(stop["started"] for route in day.routes.values() for stop in route["stops"])


def test_a_failed_task_waits_for_its_retry():
    day = Day().begin(LINE, OUTWARD)
    day.send("task.failed", 10, task="a", worker="A", reason="nobody home", retry_after=at(120))
    day.send("task.failed", 20, task="b", worker="A")
    day.send("task.failed", 30, task="c", worker="A", retry_after=at(TOMORROW))
    assert (day.lists, day.etas("A"), day.unassigned) == ({"A": ["a"]}, [120], {"b": "later_day", "c": "later_day"})
    day.take(opening(TOMORROW, day="2026-03-03"), event("worker.joined", TOMORROW, worker="A"))
    assert day.counts == {"A": 3}


@pytest.mark.parametrize("end", ["task.completed", "task.cancelled"])
def test_an_ended_task_does_not_come_back_in_any_order(end):
    life = [
        event("task.added", 1, task="x", location=xy(3)),
        event(end, 2, task="x", worker="A"),
        event("task.started", 3, task="x", worker="A"),
        event("task.added", 4, task="x", location=xy(4)),
    ]
    for order in itertools.permutations(life):
        day = Day().begin({"a": (1, 0)}, "A")
        day.take(*order)
        assert day.placed == ["a"]


def test_a_completion_that_overtakes_its_task_still_says_where_the_worker_is():
    day = Day().begin({"c": (30, 0)}, OUTWARD)
    day.send("task.completed", 10, task="x", worker="A")
    day.send("task.added", 0, task="x", location=xy(25))
    assert day.etas("A") == [15]


def test_an_ended_id_is_remembered_for_thirty_days():
    day = Day().begin(LINE, "A")
    day.send("task.cancelled", task="a")
    day.take(opening(29 * TOMORROW, day="2026-03-31"))
    day.send("task.added", 29 * TOMORROW, task="a", location=xy(1))
    assert day.placed == ["b", "c"]
    day.take(opening(31 * TOMORROW, day="2026-04-02"))
    day.send("task.added", 31 * TOMORROW, task="a", location=xy(1))
    assert day.placed == ["a", "b", "c"]


def test_the_latest_description_wins_and_then_the_later_arrival():
    day = Day().begin({}, "A")
    first = event("task.added", 2, task="a", location=xy(1))
    day.take(first, event("task.added", 2, task="a", location=xy(2)), event("task.added", 1, task="a", location=xy(3)))
    assert day.take(first) == []
    assert day.routes["A"]["stops"][0]["location"] == xy(2)


def test_the_same_id_from_another_source_is_another_event():
    day = Day().begin({}, "A")
    first = event("task.added", task="a", location=xy(1))
    day.take(first, event("task.added", task="b", location=xy(1)) | {"id": first["id"], "source": "/other"})
    assert day.placed == ["a", "b"]


def test_at_equal_times_leaving_beats_joining():
    for order in itertools.permutations([event("worker.joined", 5, worker="B"), event("worker.left", 5, worker="B")]):
        day = Day().begin(LINE, "A")
        day.take(*order)
        assert day.counts == {"A": 3}


def test_a_later_day_takes_over_the_tasks_but_only_workers_who_join_for_it():
    # Half past six in the evening in UTC is already the next day at the depot.
    joined = event("worker.joined", worker="B") | {"time": "2026-03-02T18:30:00Z"}
    for order in itertools.permutations([joined, opening(TOMORROW, day="2026-03-03")]):
        day = Day().begin(LINE, "A")
        day.send("task.started", 1, task="a", worker="A")
        day.take(*order)
        assert (day.counts, day.routes["B"]["day"], day.routes["A"]["stops"]) == ({"B": 3}, "2026-03-03", [])
        assert day.take(opening(TOMORROW + 1)) == []


def test_closing_the_day_empties_the_routes_and_keeps_the_tasks():
    day = Day().begin(LINE, "A")
    assert day.send("day.closed", 1, day="2026-03-01") == []
    day.send("day.closed", 2, day="2026-03-02")
    day.send("task.added", 3, task="late", location=xy(1))
    assert (day.lists, day.unassigned) == ({}, dict.fromkeys(["a", "b", "c", "late"], "later_day"))


def test_etas_are_right_across_a_change_to_summer_time():
    day, time = Day(), {"time": "2026-03-08T01:30:00-05:00"}
    day.take(opening(day="2026-03-08", timezone="America/New_York") | time)
    day.take(event("worker.joined", worker="A") | time, event("task.added", task="a", location=xy(45)) | time)
    assert day.routes["A"]["stops"][0]["eta"] == "2026-03-08T03:15:00-04:00"


def test_a_route_says_what_changed_and_why():
    day = Day().begin(LINE, OUTWARD)
    added = event("task.added", task="d", location=xy(35)) | {"traceparent": f"00-{'1' * 32}-{'2' * 16}-01"}
    route, plan = day.take(added)
    assert (route["added"], route["removed"], route["reordered"]) == (["d"], [], False)
    assert route["caused_by"] == plan["caused_by"] == [added["id"]]
    route, _ = day.send("task.started", task="b", worker="A")
    assert (route["added"], route["removed"], route["reordered"]) == ([], [], True)


def test_only_the_routes_that_change_are_published():
    day = Day().begin(ring(8), "AB")
    route, _ = day.send(
        "task.added", task=day.lists["A"][0], location=day.routes["A"]["stops"][0]["location"], details="dog"
    )
    assert (route["worker"], route["stops"][0]["details"]) == ("A", "dog")
    assert day.send("traffic.changed", level=4, area={"center": xy(100), "radius_km": 1}) == []


@pytest.mark.parametrize(
    ("kind", "data", "reason"),
    [
        (
            "task.added",
            {"task": "x", "location": xy(1)},
            "data.location: is in x and y, but this depot uses lat and lon",
        ),
        ("task.added", {"task": "x", "location": {"lat": -76.6, "lon": 39.3}}, "lat and lon are probably swapped"),
        ("task.added", {"task": "x", "location": {"lat": 39.3, "lon": 76.6}}, "a minus sign is probably missing"),
        (
            "worker.moved",
            {"worker": "A", "location": {"lat": 43, "lon": -76.6}},
            "is 411 km from the depot; the limit is 300",
        ),
        ("worker.joined", {"worker": "A", "end": xy(1)}, "data.end: is in x and y"),
        ("traffic.changed", {"level": 2, "area": {"polygon": [xy(1)] * 3}}, "data.area.polygon.0: is in x and y"),
    ],
)
def test_a_misplaced_location_is_refused_with_its_likely_cause(kind, data, reason):
    day = Day().begin({}, "A", location={"lat": 39.3, "lon": -76.6})
    with pytest.raises(Refusal, match=reason):
        day.send(kind, **data)


def test_a_misplaced_task_that_came_before_the_day_is_named_unreachable():
    day = Day().begin({"x": {"location": {"lat": -76.6, "lon": 39.3}}}, "A", location={"lat": 39.3, "lon": -76.6})
    (item,) = day.plan["unassigned"]
    assert item["reason"] == "unreachable"
    assert "swapped" in item["detail"]


def test_an_event_past_a_limit_is_refused_and_can_be_sent_again():
    day = Day({"max_open_tasks": 3, "max_workers": 1, "max_traffic_legs": 1}).begin(LINE, "A")
    day.send("traffic.changed", level=2, from_="a", to="b", until=at(10))
    extra = [
        event("task.added", 99, task="x", location=xy(1)),
        event("worker.joined", 99, worker="B"),
        event("traffic.changed", 99, level=2, from_="b", to="c"),
    ]
    for refused in extra:
        with pytest.raises(Refusal, match="at its limit"):
            day.take(refused)
    day.send("task.added", 1, task="a", location=xy(2))
    assert day.depot.clock == day.depot.opening.time + 60
    day.take(event("task.cancelled", 20, task="a"), event("worker.left", 20, worker="A"), *extra)
    assert (day.placed, day.counts) == (["b", "c", "x"], {"B": 3})
