import io
from datetime import date, datetime, time, timedelta

import openpyxl
import pytest

from meterroute.errors import UserError

HEADER = ["id", "lat", "lon"]


def book_of(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return book


def saved(book):
    book.save(raw := io.BytesIO())
    return raw.getvalue()


def tasks(read, book, **options):
    return [data["task"] for data in read.data(saved(book), **options)]


@pytest.mark.parametrize("state", ["hidden", "veryHidden"])
def test_the_first_visible_sheet_is_read_and_the_others_are_named(read, state):
    book = book_of(**{name: [HEADER, [name, 30, 114]] for name in ("Old", "North", "South")}, Blank=[])
    book["Old"].sheet_state, book.active = state, 1
    assert tasks(read, book) == ["North"]
    assert ("hidden sheet 'Old'" in read.said, "the sheet 'South'" in read.said, "Blank" in read.said) == (1, 1, 0)
    assert tasks(read, book, sheet="old") == ["Old"]
    with pytest.raises(UserError, match="has no sheet 'West'; it has 'Old', 'North'"):
        tasks(read, book, sheet="West")


def test_hidden_rows_are_named_and_left_out_on_request(read):
    book = book_of(s=[HEADER, *([name, 30, 114] for name in "abc")])
    book["s"].row_dimensions[3].hidden = True
    assert (tasks(read, book), "row (3) read too; --skip-hidden" in read.said) == (["a", "b", "c"], True)
    assert tasks(read, book, skip_hidden=True) == ["a", "c"]


def test_a_cell_merged_downwards_counts_in_each_of_its_rows(read):
    rows = [[*HEADER, "skills", "estate"], ["a", 30, 114, "hv", "Elm"], ["b"], ["c", 31, 114], ["d", 32]]
    book = book_of(s=[[], *([None, *row] for row in rows)])
    for cells in ("C3:C4", "D3:D4", "E3:E5", "F3:F4", "C6:D6"):
        book["s"].merge_cells(cells)
    assert read(saved(book)) == read("id,lat,lon,skills,estate\na,30,114,hv,Elm\nb,30,114,hv,Elm\nc,31,114,hv,\nd,32")


def test_a_header_of_merged_cells(read):
    book = book_of(s=[["三月工单"], ["工单编号", "坐标", None, "技能"], [None, "经度", "纬度"], ["a", 114, 30, "hv"]])
    for cells in ("A1:D1", "A2:A3", "B2:C2", "D2:D3"):
        book["s"].merge_cells(cells)
    assert read(saved(book)) == read("id,lat,lon,skills\na,30,114,hv")


def test_each_error_cell_is_named(read):
    rows = [
        [*HEADER, "skills", "load"],
        ["a", 30, 114, "#N/A", "#DIV/0!"],
        ["b", 30, 114, None, "=1+1"],
        ["c", 30, 114],
    ]
    assert tasks(read, book_of(s=[[None, *row] for row in rows])) == ["c"]
    assert all(said in read.said for said in ("E2 holds the spreadsheet's error #N/A", "F2", "F3 holds a formula"))


@pytest.mark.parametrize(
    ("code", "shown"),
    [("000000", "000041"), ('"WO-"0000', "WO-0041"), ("00\\-000", "00-041"), ("#,##0.00", "41"), ('0" kg"', "41")],
)
def test_an_id_is_read_as_it_is_shown(read, code, shown):
    book = book_of(s=[HEADER, [41, 30, 114]])
    book["s"]["A2"].number_format = code
    assert tasks(read, book) == [shown]


def test_a_unit_in_a_number_format_counts(read):
    book = book_of(s=[[*HEADER, "duration"], ["a", 30, 114, 1.5], ["b", 30, 114, timedelta(minutes=90)]])
    book["s"]["D2"].number_format = '0.0" h"'
    assert [data["service_minutes"] for data in read.data(saved(book))] == [90, 90]


def test_midnight_is_told_from_a_date_alone(read):
    day, ends = date(2026, 3, 2), [datetime(2026, 3, 3), date(2026, 3, 3), time(23)]
    rows = [[*HEADER, "date", "window start", "window end"], *([str(e), 30, 114, day, time(22), e] for e in ends)]
    read_ends = [data["window"]["end"][8:19] for data in read.data(saved(book_of(s=rows)))]
    assert read_ends == ["03T00:00:00", "03T23:59:59", "02T23:00:00"]


def test_one_workbook_may_hold_the_orders_and_the_roster(read):
    both = saved(book_of(Orders=[[*HEADER, "skills"], ["a", 30, 114]], Crew=[["name"], ["Li"]]))
    assert [data.get("task") or data["worker"] for data in read.data(both, both)] == ["Li", "a"]
    assert "did not read" not in read.said
