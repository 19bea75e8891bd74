import math
import re

import pytest

from meterroute import InstanceError, solve_file
from meterroute.instances import read_instance, solomon

FILE = """\
r1_2_1

VEHICLE
NUMBER     CAPACITY
  2          10

CUSTOMER
CUST NO.  XCOORD.   YCOORD.    DEMAND   READY TIME  DUE DATE   SERVICE   TIME

    0       0        0          0          0        100          0
    1       1        1          4         20         30          5.5
    2       2        0          5          0         10          5
"""
DEPOT, FIRST, SECOND = FILE.splitlines(keepends=True)[-3:]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "instance.txt"


@pytest.mark.parametrize(
    "content",
    [
        FILE.encode(),
        FILE.lower().replace("date", "time").replace("\n", "\r\n").encode("utf-16"),
        re.sub(" +", "\t", FILE).replace("\n\n", "\n").encode("utf-8-sig"),
        FILE.replace("r1_2_1", "101").encode() + b"EOF\n",
        FILE.replace("r1_2_1\n\nVEHICLE\n", "").replace("CUSTOMER\n", "").encode(),
        FILE.replace(DEPOT + FIRST + SECOND, SECOND + DEPOT + FIRST).encode(),
        re.sub(r"(?m)^    (\d)", lambda row: f"{int(row[1]) + 1}", FILE).encode(),
    ],
    ids=["plain", "Windows", "tabs", "a number as its name", "no titles", "unsorted", "counted from 1"],
)
def test_every_column_is_read_and_nothing_is_rounded(path, content):
    path.write_bytes(content)
    problem = read_instance(path)
    assert problem.cost[0].tolist() == problem.duration[0].tolist() == pytest.approx([0, math.sqrt(2), 2])
    assert (problem.load.tolist(), problem.capacity.tolist()) == ([4, 5], [10, 10])
    assert (problem.windows.tolist(), problem.service.tolist()) == ([[20, 30], [0, 10]], [5.5, 5])
    assert problem.shifts.tolist() == [[0, 100]] * 2


@pytest.mark.parametrize(("scale", "cost"), [(1, 4.828427), (1000, 4828)])
def test_a_node_of_the_plan_is_the_number_of_its_customer(path, scale, cost):
    path.write_text(FILE)
    solution = solve_file(path, 0.05, scale=scale)
    assert (solution.cost, sorted(solution.routes), solution.unassigned) == (cost, [[], [2, 1]], [])


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("NUMBER     CAPACITY\n  2          10", "", "needs the NUMBER and CAPACITY"),
        ("CUST NO.", "", "needs a table headed CUST NO."),
        ("READY TIME  DUE DATE", "DUE DATE  READY TIME", "line 8: the columns of Solomon's format are"),
        ("  2          10", "2", "line 4: VEHICLE has 1 numbers, not the 2 expected"),
        ("  2          10", "2.5 10", "NUMBER must be a whole number from 1 to 2,000, not 2.5"),
        ("  2          10", "2 -1", "CAPACITY must not be negative"),
        ("5.5", "5,5", "line 11: CUSTOMER has '5,5'"),
        (SECOND, "2 2 0 5", "line 12: CUSTOMER has 4 numbers in a row, not 7"),
        (SECOND, FIRST, "line 12: CUSTOMER 1 is listed twice"),
        (FIRST, "", "CUSTOMER 1 is missing"),
        (DEPOT, "", "CUSTOMER 1 comes first and so is the depot"),
        (DEPOT + FIRST + SECOND, "", "has no rows"),
        (SECOND, "2 2 0 -5 0 10 5", "CUSTOMER 2 has the negative DEMAND -5"),
        (SECOND, "2 2 0 5 11 10 5", "CUSTOMER 2 is ready at 11, after its DUE DATE of 10"),
        (SECOND, "2 2 0 11 0 10 5", "node 2 has a demand of 11"),
        (FIRST, "1 1 1 4 0 1.4 5\n", "node 1 closes at 1.4, and no vehicle can be there before 1.4142"),
    ],
)
def test_a_mistake_is_named_in_the_words_of_the_file(path, old, new, cause):
    assert old in FILE
    path.write_text(FILE.replace(old, new))
    with pytest.raises(InstanceError, match=re.escape(cause)):
        read_instance(path)


def test_too_many_customers_are_refused(path, monkeypatch):
    monkeypatch.setattr(solomon, "MOST_NODES", 2)
    path.write_text(FILE)
    with pytest.raises(InstanceError, match="more rows than the limit of 2"):
        read_instance(path)
