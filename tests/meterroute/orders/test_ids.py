import pytest

from meterroute.errors import UserError


def table(header, *rows):
    return "\n".join([f"{header},lat,lon", *(f"{row},30.5{k},114.5" for k, row in enumerate(rows))])


@pytest.mark.parametrize(
    ("header", "rows", "ids"),
    [
        ("ID,Work Order", ["2,W7", "1,W8"], ["W7", "W8"]),
        ("ID,Work Order", ["17,W7", "40,W8"], ["17", "40"]),
        ("ID,Work Order", ["1,W7", "2,W7"], ["1", "2"]),
        ("Task,Ticket #", ["Swap,W7", "Swap,W8"], ["W7", "W8"]),
        ("Task,Job No.", ["Swap,W7", "Seal,W8"], ["W7", "W8"]),
        ("序号,任务单号", ["1,W7", "2,W8"], ["W7", "W8"]),
        ("#,route_id,meterId", ["1,R,M1", "2,R,M2"], ["M1", "M2"]),
    ],
)
def test_the_id_is_not_a_rows_number_or_a_description(read, header, rows, ids):
    assert [data["task"] for data in read.data(table(header, *rows))] == ids


def test_an_id_with_no_usual_name_is_named_and_has_to_be_unique(read):
    read(table("Meter No", "M1", "M2"))
    assert "so 'Meter No' is taken; name another with --column task=HEADER" in read.said
    with pytest.raises(UserError, match="no column holds an id for each row"):
        read(table("Meter No", "M1", "M1"))


def test_a_repeated_id_is_named_with_its_rows_and_a_way_out(read):
    assert (len(read(table("工单号,电表编号", "W1,M1", "W2,M2", "W1,M3"))), read.refused) == (3, 1)
    assert "the id 'W1' is repeated in rows 2, 4" in read.said
    assert "--column task='电表编号'" in read.said


@pytest.mark.parametrize("second", ["2026-03-02 07:00,20", "2026-03-02 08:00,30"])
def test_a_copy_or_a_revision_of_a_row_loses_nothing(read, second):
    read(f"id,lat,lon,created,duration\nW1,30,114,2026-03-02 07:00,20\nW1,30,114,{second}")
    assert (read.refused, "repeated in rows 2, 3" in read.said) == (0, True)
