from datetime import date, time
from pathlib import Path

import pytest

from meterroute.errors import UserError
from tests.commands import printed, run

EXAMPLES = Path(__file__).parents[3] / "examples"
DAY = date(2026, 3, 2)


def at(clock, day=2):
    return f"2026-03-{day:02}T{clock}:00+08:00"


@pytest.mark.parametrize(
    "roster",
    [
        "Name,Technician ID,Skills,Shift,Lunch,Max jobs,Home lat,Home lon\nLi,007,hv;lv,8am-5pm,12-13,9,30.5,114.5",
        "三月排班\n姓名,工号,技能,上班时间,下班时间,午休,最大任务数,出发位置\n"
        "李,007,hv、lv,8:00,17:00,12:00~13:00,9,114.5 30.5",
        "id,skills,shift start,shift end,break start,break end,max_tasks,lat,lng,date\n"
        "007,hv|lv,08:00,17:00,12:00,13:00,9,30.5,114.5,2026-03-02\n007,,09:00,10:00,,,,,,2026-03-03",
    ],
)
def test_a_row_becomes_a_worker(read, roster):
    (event,) = read(None, roster, day=DAY)
    assert (event["type"], event["time"], read.refused) == ("meterroute.worker.joined", at("00:00"), 0)
    assert event["data"] == {
        "depot": "d",
        "worker": "007",
        "location": {"lat": 30.5, "lon": 114.5},
        "skills": ["hv", "lv"],
        "max_tasks": 9,
        "shift": {"start": at("08:00"), "end": at("17:00")},
        "break": {"start": at("12:00"), "end": at("13:00"), "minutes": 60},
    }


def test_night_shifts_and_the_length_of_a_break(read):
    night, day = read.data(None, "name,shift,break,break (h)\nA,22:00-06:00,01:00-03:00,0.5\nB,8-17,,1", day=DAY)
    assert night["shift"] == {"start": at("22:00"), "end": at("06:00", 3)}
    assert night["break"] == {"start": at("01:00", 3), "end": at("03:00", 3), "minutes": 30}
    assert day["break"] == day["shift"] | {"minutes": 60}


@pytest.mark.parametrize("roster", ["姓名,班次\nA,8:00-17:00\nB,休息", "name,status\nA,Active\nB,On leave"])
def test_who_is_off_duty_is_left_out_and_named(read, roster):
    assert [data["worker"] for data in read.data(None, roster, day=DAY)] == ["A"]
    assert (read.refused, "off duty, and left out: 'B'" in read.said) == (0, True)


def test_a_row_that_cannot_be_read_is_named(read):
    assert (len(read(None, "name,ability\nA,1\nA,2\nB,fast\n,1", day=DAY)), read.refused) == (1, 3)
    assert all(said in read.said for said in ("row 3 (worker 'A'): has the id of row 2", "'fast'", "name: is empty"))


def test_the_day_comes_from_the_roster_and_serves_the_orders_too(read):
    roster = "name,shift\nA,2026-03-02 07:30-16:00"
    _, order, opening = read("id,lat,lon,slot\na,30,114,9:00-11:00", roster, {"depot_location": "114.1,30.1"})
    assert (order["data"]["window"]["start"], opening["time"]) == (at("09:00"), at("07:30"))
    place = {"lat": 30.1, "lon": 114.1}
    assert opening["data"] == {"depot": "d", "day": "2026-03-02", "timezone": "Asia/Shanghai", "location": place}
    assert read(None, roster, {"depot_location": "30,114", "opens": time(6)}, day=DAY)[-1]["time"] == at("06:00")
    with pytest.raises(UserError, match="rows for 2026-03-02, 2026-03-03; choose one day with --day"):
        read(None, roster + "\nA,2026-03-03 07:30-16:00")


def test_the_day_and_the_roster_get_the_datum_of_the_orders(read):
    files = "id,经度(高德),纬度(高德)\na,114.5,30.5", "name,lon (WGS84),lat (WGS84)\nA,114.5,30.5"
    worker, order, opening = read.data(*files, {"depot_location": "30.5,114.5"}, day=DAY)
    assert (opening["datum"], order["location"]["lon"], round(worker["location"]["lon"], 3)) == (
        "gcj02",
        114.5,
        114.505,
    )


def test_skills_get_the_rosters_spelling_and_are_otherwise_left_alone(read):
    orders = "id,lat,lon,skills\na,30,114,HV\nb,30,114,hv"
    assert [data["skills"] for data in read.data(orders)] == [["HV"], ["hv"]]
    assert "'HV', 'hv' differ only in case" in read.said
    assert [data["skills"] for data in read.data(orders, "name,skills\nA,Hv\nB,HV", day=DAY)] == [["Hv"]] * 4


def test_two_spreadsheets_make_a_day():
    files = [EXAMPLES / "orders.csv", "--roster", EXAMPLES / "roster.csv", "--depot-location", "30.55,114.34"]
    imported = run("import", *files, "--depot", "d", "--timezone", "Asia/Shanghai", "--day", DAY)
    played = run("play", "-", stdin=imported.stdout.encode())
    assert (imported.returncode, played.returncode, played.stderr) == (0, 0, "")
    routes = [message["data"] for message in printed(played) if "stops" in message["data"]]
    assert sorted(stop["task"] for route in routes for stop in route["stops"]) == ["0041", "0042", "0043"]
    assert sorted(route["worker"] for route in routes) == ["li", "wang"]


def test_a_note_is_no_worker_and_a_shifts_name_is_no_time(read):
    assert len(read(None, "name,shift\nA,8-17\nB,Morning\nC\n制表人：张三", day=DAY)) == 2
    assert all(said in read.said for said in ("'Morning' names no hours", "looks like a note"))
