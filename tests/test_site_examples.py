"""The worked examples, and the page that leads an engineer through one."""

from contextlib import closing
from pathlib import Path

import pytest

from consumers.travel.datum import to_wgs84
from consumers.travel.geo import Point
from tests.commands import printed, run
from tests.kit import Phones, encode, event
from tests.manual import tutorial
from tests.maps import Town

ROOT = Path(__file__).parents[1]
LI = event("worker.joined", -30, depot="wuchang", worker="li", skills=["metering"])


def translated(example, *files):
    folder = ROOT / "examples" / example
    done = run("translate", *(folder / file for file in files), "--site", folder / "site.toml", "--day", "2026-03-02")
    assert done.returncode == 0
    assert "warning" not in done.stderr
    return printed(done)


def played(events, *options, **settings):
    done, phones = run("play", "-", *options, stdin=b"\n".join(map(encode, events)), **settings), Phones()
    assert done.returncode == 0, done.stderr
    for message in printed(done):
        phones.hear(message)
    return phones


def test_the_json_order_system():
    stops = played(translated("orders-json", "records.jsonl")).routes["1207"]["stops"]
    assert {stop["task"]: (stop["service_minutes"], stop["details"]) for stop in stops} == {
        "A-1001": (30, {"meter": "4230001000000012345678"}),
        "A-1002": (5, {"meter": "4230001000000012345679"}),
    }


def test_iec_61968_work_requests_are_created_changed_and_cancelled():
    opened, first, second, changed, cancelled = translated("iec61968", "created.xml", "changed.xml", "canceled.xml")
    assert first["data"]["window"] == {"start": "2026-03-02T09:00:00+08:00", "end": "2026-03-02T11:00:00+08:00"}
    assert (second["data"]["due"], second["data"]["priority"]) == ("2026-03-04T18:00:00+08:00", 10)
    (stop,) = played([opened, LI, first, second, changed, cancelled]).routes["li"]["stops"]
    assert (stop["task"], stop["location"]) == ("WR-7001", {"lat": 30.548, "lon": 114.352})
    assert stop["eta"].startswith("2026-03-02T14:00")
    assert stop["details"] == {"jobs": ["Replace meter"], "meters": ["0042300871"], "address": "示例路 12 号"}


def test_amaps_levels_slow_the_road_that_its_gcj_02_path_names(tmp_path):
    opened, east, west = translated("amap-traffic", "records.jsonl")
    assert (east["data"]["level"], west["data"]["level"]) == ("congested", "clear")
    town = Town(to_wgs84(Point(114.3355, 30.5376, True), "gcj02"))
    town.street((0, 0), (1, 0), (2, 0))
    task = event("task.added", -30, depot="wuchang", task="a", location=east["data"]["road"]["path"][-1])
    road_map = town.write(tmp_path / "town.osm.pbf")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_CACHE_HOME", str(tmp_path))
        (stop,) = played([opened, east, west, LI, task], "--map", road_map).routes["li"]["stops"]
    # At the street's own 60 km/h, its 2 km would take two minutes.
    assert stop["eta"].startswith(("2026-03-02T07:41", "2026-03-02T07:42"))


@pytest.mark.parametrize("servers", [False, pytest.param(True, marks=pytest.mark.slow)], ids=["no servers", "on Kafka"])
def test_the_integration_page_prints_what_it_shows(request, servers):
    if servers:
        request.getfixturevalue("java_and_jars")
    page = (ROOT / "docs/integration.md").read_text(encoding="utf-8").partition("## A bus with its own topic names")[0]
    shown = ""
    with closing(tutorial.follow(page, servers)) as steps:
        for block, output in steps:
            assert tutorial.comparable(output) == tutorial.comparable(block["shown"]), block["commands"]
            shown += output
    assert "route of 1207" in shown
    assert ("is not in the table" in shown) == servers
