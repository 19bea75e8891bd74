"""From the event to the route, on a map."""

from itertools import pairwise

import pytest

from consumers.travel.datum import from_wgs84, to_wgs84
from consumers.travel.geo import Point, distance_km
from schemas.reading import Refusal
from tests.commands import lines_of, printed, run
from tests.kit import Day, at, event, opening, xy
from tests.maps import Town


@pytest.fixture
def town():
    """A high street, a longer way round it, and an island."""
    town = Town()
    town.high_street = town.street((0, 0), (1, 0), (2, 0), (4, 0))
    town.street((0, 0), (0, 1), (4, 1), (4, 0))
    town.street((0, 5), (0.3, 5))
    return town


def day_in(town, tmp_path, tasks):
    places = {name: {"location": town.location(*place)} for name, place in tasks.items()}
    return Day(road_map=town.load(tmp_path)).begin(places, {"A": {"end": town.location(4)}}, location=town.location(0))


def corners(town, day):
    return town.km(day.routes["A"]["geometry"]["coordinates"])


@pytest.mark.parametrize("by", ["osm_way", "path"])
def test_a_jam_sends_a_started_worker_round_and_the_phone_gets_the_new_way(town, tmp_path, by):
    day = day_in(town, tmp_path, {"a": (4, 0)})
    day.send("task.started", task="a", worker="A")
    assert (0, 1) not in corners(town, day)
    road = {"osm_way": town.high_street} if by == "osm_way" else {"path": [town.location(1), town.location(2)]}
    day.send("traffic.changed", level="severe", road=road, until=at(60))
    route = day.routes["A"]
    length = sum(distance_km(Point(*a, True), Point(*b, True)) for a, b in pairwise(route["geometry"]["coordinates"]))
    assert (0, 1) in corners(town, day)
    assert [route["distance_km"], length, *day.etas("A")] == pytest.approx([6, 6, 6], abs=0.02)


def test_driving_along_the_route_publishes_nothing(town, tmp_path):
    day = day_in(town, tmp_path, {"a": (4, 1)})
    day.send("task.started", task="a", worker="A")
    way = [(0, 0.5), (1, 1), (3, 1)] if (0, 1) in corners(town, day) else [(0.5, 0), (2.5, 0), (4, 0.5)]
    for minute, place in zip((1, 3, 4), way, strict=True):
        assert day.send("worker.moved", minute, worker="A", location=town.location(*place)) == []


def test_one_task_of_fifty_is_unreachable_and_the_rest_are_planned(town, tmp_path):
    day = day_in(town, tmp_path, {f"t{k}": (k / 13, 0) for k in range(49)} | {"island": (0.1, 5)})
    assert (day.lists, day.unassigned) == ({"A": [f"t{k}" for k in range(49)]}, {"island": "unreachable"})


@pytest.mark.parametrize("datum", ["gcj02", "bd09"])
def test_routes_come_back_in_the_datum_that_went_in(town, tmp_path, datum):
    home, there = (from_wgs84(town.point(*place), datum).as_location() for place in [(0, 0), (2, 1)])
    day = Day(road_map=town.load(tmp_path)).begin({"a": {"location": there}}, "A", location=home, datum=datum)
    line = [to_wgs84(Point(*point, True), datum)[:2] for point in day.routes["A"]["geometry"]["coordinates"]]
    assert (day.routes["A"]["stops"][0]["location"], set(town.km(line))) == (there, {(0, 0), (0, 1), (2, 1)})


def test_traffic_on_a_road_that_is_not_there_is_refused(town, tmp_path):
    day = day_in(town, tmp_path, {})
    with pytest.raises(Refusal, match=r"data\.road\.osm_way: 99 is not a drivable way"):
        day.send("traffic.changed", level=2, road={"osm_way": 99})
    with pytest.raises(Refusal, match=r"data\.road\.path: follows no road"):
        day.send("traffic.changed", level=2, road={"path": [town.location(1, 3), town.location(2, 3)]})
    with pytest.raises(Refusal, match=r"data\.road: the depot has no road map"):
        Day().begin({}, "A").send("traffic.changed", level=2, road={"osm_way": 1})


def test_play_keeps_straight_lines_off_the_map_and_says_so(town, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    events = []
    for depot, home, there in [("on", town.location(0), town.location(3, 1)), ("off", xy(0), xy(3, 4))]:
        events += [opening(depot=depot, location=home), event("worker.joined", depot=depot, worker="A")]
        events.append(event("task.added", depot=depot, task="a", location=there))
    done = run("play", "-", "--map", town.write(tmp_path / "town.osm.pbf"), stdin=lines_of(events))
    lengths = {m["data"]["depot"]: round(m["data"]["distance_km"], 2) for m in printed(done) if "stops" in m["data"]}
    assert (lengths, done.stderr) == (
        {"on": 8, "off": 10},
        "depot 'off': the depot is outside the road map, so its legs are straight lines\n",
    )


@pytest.mark.parametrize(
    "command", ["play -", "demo --headless", "serve --port 0 --kafka 127.0.0.1:1 --redis redis://127.0.0.1:1"]
)
def test_a_map_that_cannot_be_used_gives_one_line_at_start_up(town, tmp_path, command):
    path = town.write(tmp_path / "cut.osm.pbf")
    path.write_bytes(path.read_bytes()[:-40])
    done = run(*command.split(), "--map", path)
    (line,) = done.stderr.splitlines()
    assert (done.returncode, done.stdout, "cut.osm.pbf" in line) == (2, "", True)
