from datetime import date

import pytest

from meterroute.errors import UserError

NINE_TO_ELEVEN = {"start": "2026-03-02T09:00:00+08:00", "end": "2026-03-02T11:00:00+08:00"}


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("预约时间", "2026-03-02 09:00-11:00"),
        ("预约日期,预约时段", "2026年3月2日,9:00～11:00"),
        ("Date,Time Slot", "2 Mar 2026,9-11am"),
        ("服务时间,日期", "上午9点至11点,2026/3/2"),
        ("appointment date,window start,window end", "46083,0.375,11:00"),
        ("Appointment Date,Start Time,End Time", "2026-03-02,9 AM,11 AM"),
        ("window start,window end", "2026-03-02 09:00,11:00"),
        ("window start,window end", "2026-03-02 09:00-11:00,"),
        ("Time window", "2026-03-02 09:00 to 2026-03-02 11:00"),
        ("Window start (UTC),Window end", "2026-03-02 01:00,2026-03-02 03:00"),
        ("window_start_utc,window_end_utc", "2026-03-02 01:00,2026-03-02T11:00+08:00"),
        ("Slot [GMT+5:30]", "2026-03-02 06:30-08:30"),
        ("Slot (EST)", "2026-03-01 20:00-22:00"),
        ("Slot (Tokyo)", "2026-03-02 10:00-12:00"),
        ("Slot (London time)", "2026-03-02 01:00-03:00"),
        ("日期,时间", "2026-03-02,9:00~11:00"),
        ("Slot (CST)", "2026-03-02 09:00-11:00"),
        ("Slot (America/Los_Angeles)", "2026-03-01 17:00-19:00"),
        ("预约时间（东九区）", "2026-03-02 10:00-12:00"),
        ("window start (dd/mm/yyyy),window end", "02/03/2026 09:00,02/03/2026 11:00"),
        ("slot,closed on", "02/03/2026 09:00-11:00,13/03/2026"),
    ],
)
def test_ways_to_give_one_window(read, header, row):
    assert read.cells(header, row)[0]["window"] == NINE_TO_ELEVEN


@pytest.mark.parametrize(
    ("row", "end"),
    [
        ("2026-03-02,2026-03-02", "02T23:59:59"),
        ("2026-03-02,2026-03-03", "03T23:59:59"),
        ("2026-03-02 00:00,2026-03-02 00:00", "02T23:59:59"),
        ("2026-03-02 22:00,2026-03-03 00:00", "03T00:00:00"),
        ("2026-03-02 22:00,02:00", "03T02:00:00"),
    ],
)
def test_a_date_alone_lasts_to_its_end(read, row, end):
    assert read.cells("window start,window end", row)[0]["window"]["end"] == f"2026-03-{end}+08:00"


def test_times_with_no_date_need_the_day(read):
    assert "window" not in read.cells("time window", "09:00-11:00")[0]
    assert (read.said.count("warning"), "give --day" in read.said) == (1, True)
    assert (read.cells("window start,window end", "09:00,11:00"), "give --day" in read.said) == ([], True)
    assert read.cells("time window", "09:00-11:00", day=date(2026, 3, 2))[0]["window"] == NINE_TO_ELEVEN


@pytest.mark.parametrize(
    ("header", "cell", "said"),
    [
        ("Appointment date", "2026-03-02", "give --column window='Appointment date'"),
        ("Wunschzeit", "2026-03-02 09:00-11:00", "give --column window='Wunschzeit'"),
        ("appointment", "2026-03-02T09:00:00-05:00", "is not taken as the window"),
        ("预约时间", "2026-03-02 09:00", "is not taken as the window"),
    ],
)
def test_an_appointment_that_is_only_passed_on_gets_a_warning(read, header, cell, said):
    assert read.cells(header, cell)[0]["details"] == {header.lower(): cell}
    assert said in read.said


@pytest.mark.parametrize(("cell", "said"), [("11:00-1:00", "ends before it starts"), ("9:00-25:00", "is not a slot")])
def test_a_wrong_slot_refuses_its_row(read, cell, said):
    assert len(read.cells("date,slot", "2026-03-02,9-11", "2026-03-02,9-11", f"2026-03-02,{cell}")) == 2
    assert said in read.said


def test_a_zone_with_several_meanings_is_asked_for(read):
    with pytest.raises(UserError, match=r"'IST'.*--timezone"):
        read.cells("created (IST)", "2026-03-02 09:00")
    assert read.cells("created (Lunar time)", "2026-03-02 09:00")
    assert "if 'lunar time' is another time zone" in read.said


@pytest.mark.parametrize(
    ("header", "rows", "flag"),
    [
        ("created,unit", ["03/04/2026 09:00,15-1-02"], "dmy"),
        ("created,房号", ["03/04/2026 09:00,15-1-2102"], "dmy"),
        ("created", ["26/03/02 09:00"], "ymd"),
        ("created", ["26.03.25", "26.03.27"], "ymd"),
        ("created", ["26-03-02", "26-02-28"], "ymd"),
        ("created", ["13/03/2026", "03/13/2026"], "dmy or mdy"),
    ],
)
def test_an_order_that_no_date_proves_is_asked_for(read, header, rows, flag):
    with pytest.raises(UserError, match=f"--date-order {flag}"):
        read.cells(header, *rows)


def test_the_year_may_come_first(read):
    assert read("id,lat,lon,created\na,30,114,26/03/02", date_order="ymd")[0]["time"][:10] == "2026-03-02"
    assert read("id,lat,lon,created\na,30,114,27/03/26\nb,30,114,28/03/26")[0]["time"][:10] == "2026-03-27"


def test_an_order_with_no_date_of_creation_is_undated(read):
    times = [event["time"] for event in read("id,lat,lon,created\na,30,114,2026-03-02 07:10\nb,30,114,")]
    assert times == ["2026-03-02T07:10:00+08:00", "2000-01-01T00:00:00+00:00"]


def test_numbers_that_may_count_minutes_are_not_read_as_times(read):
    assert read.cells("date,window start,window end", "2026-03-02,0900,1100")[0]["window"] == NINE_TO_ELEVEN
    assert read.cells("date,window start,window end", "2026-03-02,540,660", "2026-03-02,1020,1140") == []
    assert "'1020' may be a time or minutes since midnight" in read.said
