from pathlib import Path

import pytest

from benchmarks.days import appointments, lackner, praxedo
from schemas.events import TaskAdded
from solver import Budget, solve

SOLOMON = """X1

VEHICLE
NUMBER     CAPACITY
  1         200

CUSTOMER
CUST NO.  XCOORD.   YCOORD.    DEMAND   READY TIME  DUE DATE   SERVICE   TIME

    0       0          0          0          0        200          0
    1      30          0         10         50         60         10
    2      30         40         10          0        120         10
    3       0         40         10          0         70         10
"""
ORDER_TIMES = "# Instance X1\nDyn   Stat\n2    1\nID    RD\n1     -1\n2     55\n3     40\n"
TECHNICIANS = """X

INFO
CREW COUNT  SKILLS    TOOLS   SPARE PARTS
       1        0        0             0

DEPOT TECHNICIANS AND REQUESTS
ID           X        Y     TWS     TWE    Serv     SKILLS   TOOLS    SPARE PARTS
0          0.0      0.0   420.0  1140.0     0.0 \t[] \t[] \t[]
1          0.0      0.0   420.0  1140.0     0.0 \t[] \t[] \t[]
2          0.0      0.0   480.0   500.0    45.0 \t[] \t[] \t[]
3          0.0      0.0   600.0   615.0    90.0 \t[] \t[] \t[]
DISTANCES
0;0;0;1;1;0
TRAVEL TIMES
0;0;0;99;99;0
1;0;0;10;21;0
2;99;11;0;5;11
3;99;20;6;0;20
4;0;0;10;21;0
"""


@pytest.mark.parametrize("release", [None, Path(__file__).parents[2]], ids=["in process", "through play"])
def test_a_dynamic_day_is_worked_in_a_closed_loop(tmp_path, release):
    (tmp_path / "X1.txt").write_text(SOLOMON)
    (tmp_path / "X1_rd_50.txt").write_text(ORDER_TIMES)
    day = lackner.read_day(tmp_path, "X1", 50)
    assert (day.capacity, [customer.known for customer in day.customers.values()]) == (200, [0, 55, 40])
    assert lackner.work_day(day, release, 0) == (30 + 40 + 50, 1, 0, 0, 1)


def test_working_time_counts_the_waiting_that_a_later_departure_cannot_save(tmp_path):
    (tmp_path / "X.txt").write_text(TECHNICIANS)
    day = praxedo.read_day(tmp_path / "X.txt")
    routes = solve(praxedo.problem_of(day), Budget(work=100)).routes
    assert praxedo.score(day, routes) == (0, (600 + 90 + 20) - (500 - 10))
    assert praxedo.score(day, [[3]]) == (1, 21 + 90 + 20)
    with pytest.raises(ValueError, match="node 2 is reached at 696"):
        praxedo.score(day, [[3, 2]])


def test_an_ablation_changes_one_thing_and_meets_the_same_orders():
    def script(variant):
        return appointments.scenario_of(appointments.varied(appointments.Trial(), variant), 0, 0).script

    full = script("full")
    assert script("no-margin") == [*full[:-1], full[-1]._replace(data=full[-1].data | {"margin": 0})]
    assert script("no-learning")[-1].data == full[-1].data | {"learn": False}
    assert [event.kind for event in script("no-forecast") if event not in full] == ["traffic.changed"] * 2


def test_a_customer_who_was_never_visited_is_carried_over_without_the_window():
    first = appointments.scenario_of(appointments.Trial(), 0, 0)
    missed = next(data for _, _, data in first.script if "window" in data)
    second = appointments.scenario_of(appointments.Trial(), 0, 1, [TaskAdded(depot=first.depot, **missed)])
    (again,) = (data for _, _, data in second.script if data.get("task") == missed["task"])
    assert again == {name: value for name, value in missed.items() if name != "window"} | {"depot": first.depot}
