"""What the page is given to draw. A km takes a minute, and a task 15 unless it says otherwise."""

import json

import orjson
import pytest

from consumers.day.state import Alert
from consumers.travel.routers import RouterFactory
from meterroute.board.updates import Updates
from meterroute.board.view import Viewer
from tests.kit import EIGHT, Day, at, opening, xy
from tests.meterroute.replay.recording import period


def view(day):
    parts = {name: orjson.loads(text) for name, text in Viewer(RouterFactory()).parts(day.depot).items()}
    workers = [each | parts[f"route/{each['id']}"] | parts[f"done/{each['id']}"] for each in parts["crew"]["crew"]]
    return parts["alerts"] | parts["jams"] | parts["learned"] | {"workers": workers}


def minute(seconds):
    return seconds and round((seconds - EIGHT.timestamp()) / 60, 2)


def doing(day):
    (worker,) = view(day)["workers"]
    return worker["doing"], minute(worker["until"])


def tick(day, minute):
    day.send("weights.changed", minute, time=0.3, energy=0.7)


def with_an_appointment_at_eleven(**worker):
    return Day().begin({"a": {"location": xy(10), "window": period(180, 300)}}, {"A": worker})


def test_a_worker_with_stops_is_never_free():
    day = with_an_appointment_at_eleven()
    assert doing(day) == ("leaving", 170)
    tick(day, 170)
    assert doing(day) == ("next", None)
    day.send("task.started", 170, task="a", worker="A")
    assert doing(day) == ("driving", None)
    day.send("task.arrived", 180, task="a", worker="A")
    assert doing(day) == ("working", None)
    day.send("task.completed", 195, task="a", worker="A")
    assert doing(day) == ("free", None)


@pytest.mark.parametrize(
    ("kind", "when", "data", "expected"),
    [
        ("task.arrived", 10, {"task": "a"}, ("waiting", 180)),
        ("worker.moved", 10, {"location": xy(10)}, ("waiting", 180)),
        ("worker.moved", 60, {"location": xy(5)}, ("driving", None)),
        ("worker.paused", 10, {"until": at(40)}, ("paused", 40)),
    ],
)
def test_one_who_set_out_early_waits_at_the_door(kind, when, data, expected):
    day = with_an_appointment_at_eleven()
    day.send("task.started", 0, task="a", worker="A")
    day.send(kind, when, worker="A", **data)
    assert doing(day) == expected


def test_with_no_report_they_wait_once_the_drive_must_be_over():
    day = with_an_appointment_at_eleven()
    day.send("task.started", 0, task="a", worker="A")
    tick(day, 5)
    assert doing(day) == ("driving", None)
    tick(day, 25)
    assert doing(day) == ("waiting", 180)


def test_the_route_has_its_departure_break_and_way_home():
    day = with_an_appointment_at_eleven(break_=period(60, 90) | {"minutes": 30})
    (worker,) = view(day)["workers"]
    assert [minute(time) for time in (*worker["break"], worker["leave_at"], worker["home_at"])] == [60, 90, 170, 205]
    tick(day, 70)
    assert doing(day) == ("resting", 90)


def test_a_route_that_an_older_release_stored_is_drawn_as_booked():
    day = with_an_appointment_at_eleven()
    route = day.depot.routes["A"]
    message = json.loads(route.message)
    data, (stop,) = message["data"], message["data"]["stops"]
    del data["leave_at"], data["break"], data["home_at"], stop["late_minutes"], stop["service_minutes"]
    day.depot.routes["A"] = type(route)(*route._replace(message=json.dumps(message))[:9])
    (worker,) = view(day)["workers"]
    assert [worker[name] for name in ("doing", "leave_at", "break", "home_at")] == ["next", None, None, None]
    assert (worker["stops"][0]["minutes"], worker["stops"][0]["late"]) == (15, 0)


def test_the_most_pressing_alert_is_first():
    day = Day().begin({"there": (1, 0)}, "A")
    day.send("task.arrived", 1, task="there", worker="A")
    in_order = [
        Alert("late", "a", "A", 20),
        Alert("late", "b", "A", 5),
        Alert("silent", None, "A", 50),
        Alert("at_risk", "c", "A", 1),
        Alert("at_risk", "d", "A", 6),
        Alert("overrun", "there", "A", 30),
        Alert("overtime", None, "A", 10),
        Alert("late", "there", "A", 60),
    ]
    day.depot.alerts = in_order[::-1]
    assert [Alert(*map(alert.get, Alert._fields)) for alert in view(day)["alerts"]] == in_order


def test_traffic_is_current_or_announced_and_goes_when_it_is_over():
    day = Day().begin({}, "A")
    centre, bridge = ({"center": xy(x), "radius_km": 1} for x in (0, 5))
    day.send("traffic.changed", area=centre, level="slow", starts=at(480), until=at(600))
    day.send("traffic.changed", area=centre, speed_kmh=12, until=at(60))
    day.send("traffic.changed", 1, area=bridge, level="closed")

    def jams():
        return [(jam["level"], jam["speed_kmh"], minute(jam["starts"])) for jam in view(day)["jams"]]

    assert jams() == [(5, None, None), (3, 12, None), (2, None, 480)]
    tick(day, 480)
    assert jams() == [(2, None, None), (5, None, None)]


def test_learned_times_reach_the_stops_and_are_not_shown_where_the_depot_does_not_learn():
    day, job = Day().begin({}, "A"), {"location": xy(1), "kind": "swap", "service_minutes": 20}
    for k in range(12):
        day.send("task.added", 40 * k, task=f"t{k}", **job)
        day.send("task.arrived", 40 * k, task=f"t{k}", worker="A")
        day.send("task.completed", 40 * k + 30, task=f"t{k}", worker="A")
    day.send("task.added", 480, task="next", **job)
    (worker,), learned = view(day)["workers"], view(day)["learned"]
    assert learned == {
        "kinds": [{"kind": "swap", "booked": 20, "minutes": pytest.approx(30, abs=0.2), "visits": 12}],
        "workers": [{"worker": "A", "pace": 1, "visits": 12}],
    }
    assert (worker["done"][0]["minutes"], worker["stops"][0]["booked"], round(worker["stops"][0]["minutes"])) == (
        30,
        20,
        30,
    )
    day.take(opening(481, learn=False))
    assert view(day)["learned"] is None


def test_a_night_shift_keeps_its_visits_from_before_midnight():
    day = Day().begin({"a": (1, 0), "b": (2, 0)}, {"day": {}, "night": {"shift": period(840, 1320)}})
    day.send("task.completed", 60, task="a", worker="day")
    day.send("task.completed", 900, task="b", worker="night")
    day.take(opening(960, day="2026-03-03"))
    assert {w["id"]: [visit["task"] for visit in w["done"]] for w in view(day)["workers"]} == {"night": ["b"]}


def test_a_failed_visit_does_not_become_a_done_task_by_rebooking():
    day = Day().begin({"a": (1, 0)}, "A")
    day.send("task.failed", 10, task="a", worker="A")
    day.send("task.added", 20, task="a", location=xy(1), urgent=True)
    assert [visit["failed"] for visit in view(day)["workers"][0]["done"]] == [True]


def test_one_sent_home_early_has_not_finished():
    day = Day().begin({"a": (1, 0), "b": (2, 0), "c": (3, 0)}, "A")
    day.send("task.completed", 20, task="a", worker="A")
    day.send("worker.left", 21, worker="A")
    (worker,) = view(day)["workers"]
    assert (len(worker["done"]), worker["stops"], worker["handed_over"]) == (1, [], 2)


def test_a_console_is_sent_what_it_lacks_and_ends_up_with_the_whole_view():
    day = Day().begin({"a": (1, 0), "b": (-2, 0), "c": {"location": xy(3), "skills": ["hv"]}}, "AB")
    viewer, updates, held, tag = Viewer(RouterFactory()), Updates(), {}, "unknown"
    steps = [
        ("worker.moved", {"worker": "A", "location": xy(0.001)}),
        ("task.added", {"task": "c", "location": xy(3)}),
        ("task.added", {"task": "c", "location": xy(3), "details": {"address": "corrected"}}),
        ("task.cancelled", {"task": "b"}),
        ("task.completed", {"task": "a", "worker": "A"}),
        ("worker.left", {"worker": "B"}),
    ]
    for number, (kind, data) in enumerate(steps):
        day.send(kind, number, **data)
        updates.show(viewer.parts(day.depot))
        answer = orjson.loads(updates.since(tag))
        held, tag = {name: part for name, part in (held | answer["parts"]).items() if part}, answer["tag"]
        assert held == {name: orjson.loads(text) for name, text in Viewer(RouterFactory()).parts(day.depot).items()}
        assert (answer["whole"], len(answer["parts"]) == len(held)) == (number == 0, number == 0)
    assert orjson.loads(updates.since(tag))["parts"] == {}
