import pytest


@pytest.mark.parametrize(
    "text", ["3-2-2001", "15-1-2102", "1.2.10", "2026/3/2", "2 March 2026", "2026-03-02 09:00-11:00", "NULL", "007"]
)
@pytest.mark.parametrize("header", ["房号", "installed"])
def test_text_that_is_passed_on_stays_as_typed(read, header, text):
    assert read.cells(header, text)[0]["details"] == {header: text}


def test_an_id_follows_a_rooms_spelling_and_not_a_dates(read):
    def ids(header):
        return {read(f"id,lat,lon,{header}\nA,30,114,{cell}")[0]["id"] for cell in ("13-2-2001", "13.02.2001")}

    assert (len(ids("room")), len(ids("install date"))) == (2, 1)


@pytest.mark.parametrize(
    ("header", "cell", "due"),
    [
        ("Due Date", "20/03/2026", "2026-03-20"),
        ("截止时间", "2026年3月20日 17:00", "2026-03-20T17:00:00+08:00"),
        ("deadline (UTC)", "2026-03-20 09:00", "2026-03-20T17:00:00+08:00"),
        ("due", "2026-03-20 00:00:00", "2026-03-20"),
    ],
)
def test_kind_and_due_are_fields_and_stay_in_details(read, header, cell, due):
    (data,) = read.cells(f"Job Type,{header}", f"Swap,{cell}")
    assert (data["kind"], data["due"], sorted(data["details"])) == ("Swap", due, sorted(["job type", header.lower()]))


@pytest.mark.parametrize(
    ("cells", "said"), [(["03/04/2026"], "--date-order"), (["soon", "2026-03-20", "2026-03-21"], "in 1 row (2)")]
)
def test_a_due_that_cannot_be_read_refuses_nothing(read, cells, said):
    first = read.cells("due", *cells)[0]
    assert (first["details"], "due" in first, read.refused, said in read.said) == ({"due": cells[0]}, False, 0, True)


def test_naming_the_column_of_kinds_makes_a_new_event(read):
    before, after = (read("id,lat,lon,job\nA,30,114,Swap", columns=columns)[0] for columns in ({}, {"kind": "job"}))
    assert after["data"] == before["data"] | {"kind": "Swap"}
    assert after["id"] != before["id"]


@pytest.mark.parametrize(("cell", "said"), [("4.23E+21", "cut short, such as '4.23E+21' in cell D2"), ("#REF!", "D2")])
def test_damaged_text_gets_a_warning(read, cell, said):
    assert read.cells("meter", cell)[0]["details"] == {"meter": cell}
    assert said in read.said


def test_the_contracts_limits_hold(read):
    rows = ["x" * 2100 + ",,", ",1441,", ",," + "x" * 129, "x" * 1900 + ",1440,"]
    assert [data["task"] for data in read.cells("note,duration,pinned to", *rows)] == ["A3"]
    assert all(said in read.said for said in ("limit is 2048", "less than or equal to 1440", "limit is 128"))
    assert read(f"id,lat,lon\n{'x' * 129},30,114\nb,0,0\nc,30,181") == []


@pytest.mark.parametrize(("header", "cell"), [("Time zone", "UTC"), ("坐标系", "GCJ-02"), ("duration unit", "hours")])
def test_a_zone_a_datum_or_a_unit_in_a_column_of_its_own_gets_a_warning(read, header, cell):
    assert read.cells(header, cell)[0]["details"] == {header.lower(): cell}
    assert f"{header!r} is only passed on" in read.said
