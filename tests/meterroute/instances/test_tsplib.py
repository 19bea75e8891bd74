"""Several depots, and distances that are not rounded."""

import re

import pytest

from meterroute import InstanceError, solve_file
from meterroute.instances import read_instance, tsplib

# Depots at 0 and 100 on a line, and a node 10 from each. The second depot opens at 50.
TWO_DEPOTS = """\
TYPE: MDVRPTW
DIMENSION: 4
VEHICLES: 3
CAPACITY: 10
VEHICLES_MAX_DURATION: 30
EDGE_WEIGHT_TYPE: EUC_2D
NODE_COORD_SECTION
1 0 0
2 100 0
3 10 0
4 90 0
DEMAND_SECTION
1 0
2 0
3 4
4 4
TIME_WINDOW_SECTION
1 0 500
2 50 400
3 0 300
4 0 70
VEHICLES_DEPOT_SECTION
1 2
2 1
3 2
DEPOT_SECTION
1
2
EOF
"""
EXACT = "DIMENSION: 2\nEDGE_WEIGHT_TYPE: EXACT_2D\nNODE_COORD_SECTION\n1 0 0\n2 1 1\n"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "instance.vrp"


def test_each_vehicle_has_its_own_depot_and_that_depots_hours(path):
    path.write_text(TWO_DEPOTS)
    problem = read_instance(path)
    assert problem.starts.tolist() == problem.ends.tolist() == [1, 0, 1]
    assert problem.shifts.tolist() == [[50, 400], [0, 500], [50, 400]]
    solution = solve_file(path, 0.05)
    assert (solution.cost, solution.routes[1], sorted(solution.routes[::2])) == (40, [2], [[], [3]])


def test_depots_that_come_last_in_the_file_count_first(path):
    points = "DIMENSION: 4\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n1 10 0\n2 95 0\n3 0 0\n4 100 0\n"
    path.write_text(f"TYPE: MDVRP\nVEHICLES: 2\n{points}VEHICLES_DEPOT_SECTION\n1 4\n2 3\nDEPOT_SECTION\n4\n3\n-1")
    solution = solve_file(path, 0.05)
    assert (solution.cost, solution.routes) == (30, [[3], [2]])


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("VEHICLES_DEPOT_SECTION\n1 2\n2 1\n3 2\n", "", "VEHICLES_DEPOT_SECTION is missing; with several depots"),
        ("VEHICLES: 3\n", "", "VEHICLES is missing; VEHICLES_DEPOT_SECTION needs it"),
        ("DEPOT_SECTION\n1\n2\n", "", "DEPOT_SECTION is missing; TYPE MDVRPTW needs it"),
        ("3 2\nDEPOT", "3 4\nDEPOT", "gives vehicle 3 node 4, which is no depot"),
        ("3 2\nDEPOT", "DEPOT", "vehicle 3 is missing"),
        ("2 0\n3 4", "2 1\n3 4", "gives the depot a demand"),
        ("4 0 70", "4 0 59", "node 4 closes at 59, and no vehicle can be there before 60"),
        ("2 1\n3 2", "2 2\n3 2", "serving node 3 alone takes 180, over the longest route duration of 30"),
        (
            "EOF",
            "VEHICLES_ALLOWED_CLIENTS_SECTION\n1 3\n2 3 4\n3",
            "closes at 70, and no vehicle can be there before 90",
        ),
    ],
)
def test_a_mistake_about_depots_names_the_cause(path, old, new, cause):
    assert old in TWO_DEPOTS
    path.write_text(TWO_DEPOTS.replace(old, new))
    with pytest.raises(InstanceError, match=re.escape(cause)):
        read_instance(path)


def test_too_many_depots_are_refused(path, monkeypatch):
    monkeypatch.setattr(tsplib, "MOST_DEPOTS", 1)
    path.write_text(TWO_DEPOTS)
    with pytest.raises(InstanceError, match="more depots than the limit of 1"):
        read_instance(path)


@pytest.mark.parametrize(("scale", "cost", "closes"), [(1, 2.828427, 1.4149), (1000, 2828, 1415)])
def test_exact_distances_and_times_are_rounded_only_under_a_scale(path, scale, cost, closes):
    path.write_text(EXACT + "TIME_WINDOW_SECTION\n1 0 9\n2 0 1.4149")
    assert read_instance(path, scale).windows.tolist() == [[0, closes]]
    assert solve_file(path, 0.01, scale=scale).cost == cost
