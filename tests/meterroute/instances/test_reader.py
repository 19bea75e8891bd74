import re

import numpy as np
import pytest

from meterroute.instances import InstanceError, load_instance, read_instance, reader

SITES = """\
NAME: sites
COMMENT: Zürich: a sample
TYPE: SDVRPTW
DIMENSION: 4
VEHICLES: 2
VEHICLES_MAX_DURATION: 60
EDGE_WEIGHT_TYPE: EUC_2D
NODE_COORD_SECTION
1 0 0
2 3 4
3 -1 1
4 0 2.5
DEMAND_SECTION
1 0
2 4
3 5
4 6
SERVICE_TIME_SECTION
1 0
2 10
3 1.5
4 2
TIME_WINDOW_SECTION
1 0 100
2 10 20
3 0 50
4 30 40
CAPACITY_SECTION
1 8
2 12
VEHICLES_ALLOWED_CLIENTS_SECTION
1 2 3
2 3 4
DEPOT_SECTION
1
-1
EOF
"""

LOADS = """\
TYPE: CVRP
DIMENSION: 7
CAPACITY: 3
EDGE_WEIGHT_TYPE: EUC_2D
NODE_COORD_SECTION
{points}
DEMAND_SECTION
1 0
{demands}
""".format(
    points="\n".join(f"{node} {node} 0" for node in range(1, 8)),
    demands="\n".join(f"{node} 1" for node in range(2, 8)),
)


@pytest.fixture
def saved(tmp_path):
    def save(content):
        path = tmp_path / "instance.vrp"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


def explicit(layout, weights, nodes=4):
    head = f"DIMENSION: {nodes}\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: {layout}\n"
    return f"{head}EDGE_WEIGHT_SECTION\n{weights}\n"


def contents(problem):
    """The fields that differ from their defaults."""
    fields = {name: np.asarray(value).tolist() for name, value in vars(problem).items()}
    return {name: value for name, value in fields.items() if value != getattr(type(problem), name, None)}


def test_every_rule_reaches_the_problem_with_times_and_distances_scaled(saved):
    cost = [[0, 50, 14, 25], [50, 0, 50, 34], [14, 50, 0, 18], [25, 34, 18, 0]]
    assert contents(read_instance(saved(SITES), 10)) == {
        "cost": cost,
        "duration": cost,
        "tasks": [1, 2, 3],
        "starts": [0, 0],
        "ends": [0, 0],
        "service": [100, 15, 20],
        "windows": [[100, 200], [0, 500], [300, 400]],
        "shifts": [[0, 1000], [0, 1000]],
        "longest": [600, 600],
        "load": [4, 5, 6],
        "capacity": [8, 12],
        "allowed": [[True, True, False], [False, True, True]],
    }


@pytest.mark.parametrize(
    "content",
    [
        SITES.encode("utf-8-sig"),
        SITES.encode("utf-16"),
        SITES.encode("utf-16-be"),
        SITES.encode("cp1252"),
        SITES.replace("\n", "\t\r\n").replace(" ", "\t"),
        SITES.replace("\n", "\r"),
        SITES.replace("\n", "\n\n  "),
        SITES.replace(" ", "\N{NO-BREAK SPACE}").replace("-", "\N{MINUS SIGN}"),
        SITES.lower(),
        SITES.replace(":", ""),
        SITES.replace("_SECTION", "_SECTION :"),
        SITES.replace("EOF\n", ""),
        SITES + "Route #1: 1 2\n",
        "# mine\nCOMMENT: one more\n" + SITES,
        SITES.replace("2 3 4\n3 -1 1\n", "3 -1e0 +1.\n2 3.00 4\n"),
    ],
    ids=range(15),
)
def test_a_file_as_people_save_it_reads_like_a_clean_one(saved, content):
    assert contents(read_instance(saved(content))) == contents(read_instance(saved(SITES)))


def test_a_tour_has_one_vehicle_and_rows_may_wrap_around_any_diagonal(saved):
    instance = load_instance(saved("TYPE: ATSP\n" + explicit("FULL_MATRIX", "9999 1\n2 3 -1 4 5\n6\n100000000", 3)))
    assert instance.problem.cost.tolist() == [[0, 1, 2], [3, 0, 4], [5, 6, 0]]
    assert (len(instance.problem.starts), instance.open_fleet, instance.problem.timed) == (1, False, False)


@pytest.mark.parametrize(
    ("layout", "weights"),
    [
        ("UPPER_ROW", "1 2 3 4 5 6"),
        ("LOWER_ROW", "1 2 4 3 5 6"),
        ("UPPER_COL", "1 2 4 3 5 6"),
        ("LOWER_COL", "1 2 3 4 5 6"),
        ("UPPER_DIAG_ROW", "0 1 2 3 0 4 5 0 6 0"),
        ("LOWER_DIAG_ROW", "0 1 0 2 4 0 3 5 6 0"),
        ("UPPER_DIAG_COL", "0 1 0 2 4 0 3 5 6 0"),
        ("LOWER_DIAG_COL", "0 1 2 3 0 4 5 0 6 0"),
    ],
)
def test_a_triangle_fills_the_whole_matrix(saved, layout, weights):
    cost = read_instance(saved(explicit(layout, weights))).cost
    assert cost.tolist() == [[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]]


@pytest.mark.parametrize(
    ("kind", "point", "distance"),
    [
        ("EUC_2D", "1.5 2", 3),
        ("EUC_3D", "2 3 6", 7),
        ("CEIL_2D", "1 1", 2),
        ("FLOOR_2D", "2 2", 2),
        ("MAN_2D", "-3 4", 7),
        ("MAN_3D", "3 4 5", 12),
        ("MAX_2D", "3 -4", 4),
        ("MAX_3D", "3 4 5", 5),
        ("ATT", "10 0", 4),
        ("GEO", "0 1.30", 167),  # A degree and a half of the equator.
        ("GEO", "-1.30 0", 167),
    ],
)
def test_distances_follow_tsplib(saved, kind, point, distance):
    origin = "0 " * len(point.split())
    text = f"DIMENSION: 2\nEDGE_WEIGHT_TYPE: {kind}\nNODE_COORD_SECTION\n1 {origin}\n2 {point}\n"
    assert read_instance(saved(text)).cost.tolist() == [[0, distance], [distance, 0]]


def test_a_depot_elsewhere_becomes_node_0(saved):
    problem = read_instance(saved(explicit("FULL_MATRIX", "0 1 2 3 0 4 5 6 0", 3) + "DEPOT_SECTION\n3\n-1"))
    assert problem.cost.tolist() == [[0, 5, 6], [2, 0, 1], [4, 3, 0]]


def test_an_open_fleet_has_vehicles_to_spare_and_unit_demands_are_counts(saved):
    instance = load_instance(saved(LOADS))
    assert instance.open_fleet
    assert (instance.problem.most.tolist(), instance.problem.load) == ([3] * 4, None)


def test_a_route_length_limit_counts_service_times(saved):
    problem = read_instance(saved("DISTANCE: 20\nSERVICE_TIME: 2\n" + LOADS))
    assert (problem.longest.tolist(), problem.service.tolist()) == ([20] * 6, [2] * 6)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("DIMENSION: 4\n", "", "DIMENSION is missing"),
        ("DIMENSION: 4", "DIMENSION: four", "line 4: DIMENSION has 'four'"),
        ("DIMENSION: 4", "DIMENSION: 0", "DIMENSION must be a whole number of at least 1"),
        ("DIMENSION: 4", "DIMENSION: 5", "NODE_COORD_SECTION lists 4 of 5 nodes; node 5 is missing"),
        ("DIMENSION: 4", "DIMENSION: 3", "line 12: NODE_COORD_SECTION names node 4, but nodes are numbered 1 to 3"),
        ("DIMENSION: 4", "DIMENSION: 1000000000", "DIMENSION is 1,000,000,000, over the limit of 10,001"),
        ("VEHICLES: 2", "VEHICLES: 99999", "VEHICLES is 99,999, over the limit"),
        ("VEHICLES: 2", "VEHICELS: 2", "did you mean VEHICLES?"),
        ("VEHICLES: 2\n", "", "VEHICLES is missing; CAPACITY_SECTION needs it"),
        ("VEHICLES: 2", "VEHICLES: 2\nVEHICLES: 3", "line 6: VEHICLES was already given on line 5"),
        ("VEHICLES: 2", "VEHICLES: 2\nCAPACITY: 3", "CAPACITY_SECTION and CAPACITY are both given"),
        ("DURATION: 60", "DURATION: -1", "VEHICLES_MAX_DURATION must not be negative"),
        ("TYPE: SDVRPTW", "TYPE: SOP", "TYPE 'SOP' is not supported"),
        ("EUC_2D", "XRAY1", "EDGE_WEIGHT_TYPE 'XRAY1' is not supported"),
        ("EUC_2D", "EXPLICIT", "EDGE_WEIGHT_FORMAT is missing"),
        ("EOF", "BACKHAUL_SECTION\n2", "'BACKHAUL_SECTION' is not a supported"),
        ("4 0 2.5", "4 0 2,5", "line 12: NODE_COORD_SECTION has '2,5'"),
        ("4 0 2.5", "4 0 nan", "has 'nan'"),
        ("4 0 2.5", "4 0", "line 12: NODE_COORD_SECTION has 1 numbers after node 4, not 2"),
        ("4 0 2.5", "3 0 2.5", "lists node 3 twice"),
        ("4 0 2.5", "4 0 1e9", "over the limit of 16,777,216; lower the scale"),
        ("\n3 5\n", "\n3 -5\n", "DEMAND_SECTION gives node 3 the negative value -5"),
        ("1 0\n2 4", "1 1\n2 4", "gives the depot a demand"),
        ("1 0\n2 10\n", "1 1\n2 10\n", "gives the depot a service time"),
        ("CAPACITY_SECTION\n1 8\n2 12\n", "", "CAPACITY is missing"),
        ("VEHICLES_ALLOWED_CLIENTS_SECTION\n1 2 3\n2 3 4\n", "", "TYPE SDVRPTW needs it"),
        ("4 30 40", "4 41 40", "opens node 4 at 41, after closing it at 40"),
        ("1 2 3\n", "1 2 9\n", "line 32: VEHICLES_ALLOWED_CLIENTS_SECTION names node 9"),
        ("1\n-1", "1\n2\n-1", "several depots"),
        ("1 2 3\n", "1 3\n", "no vehicle may serve node 2"),
        ("\n2 4\n", "\n2 9\n", "node 2 has a demand of 9, over the capacity of every vehicle that may serve it"),
        ("\n3 5\n", "\n3 11\n", "the total demand of 21 is over the fleet's total capacity of 20"),
        ("2 10 20", "2 0 4", "the time window of node 2 closes at 4, and no vehicle can be there before 5"),
        ("1 0 100", "1 0 34", "no vehicle that serves node 4 can be back before 35"),
        ("DURATION: 60", "DURATION: 19", "serving node 2 alone takes 20, over the longest route duration of 19"),
    ],
)
def test_a_malformed_or_impossible_instance_names_the_cause(saved, old, new, cause):
    assert old in SITES
    with pytest.raises(InstanceError, match=f"instance.vrp: .*{re.escape(cause)}"):
        read_instance(saved(SITES.replace(old, new)))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "not a TSPLIB or VRPLIB file"),
        (b"\x89PNG\r\n\xff", "not a TSPLIB or VRPLIB file"),
        (explicit("UPPER_ROW", "1 2 3 4 5"), "has 5 numbers, not the 6 expected"),
        (explicit("UPPER_ROW", "1 2 3 4 5 6\n7"), "line 6: EDGE_WEIGHT_SECTION has more numbers than the 6"),
        (explicit("UPPER_ROW", "1 2 3 4 -5 6"), "negative weight from node 2 to node 4"),
    ],
)
def test_other_files_name_their_fault(saved, content, cause):
    with pytest.raises(InstanceError, match=cause):
        read_instance(saved(content))


def test_a_window_that_only_a_detour_meets_is_not_called_impossible(saved):
    text = explicit("FULL_MATRIX", "0 1 50 1 0 1 1 1 0", 3) + "TIME_WINDOW_SECTION\n1 0 99\n2 0 99\n3 0 2"
    assert read_instance(saved(text)).windows.tolist() == [[0, 99], [0, 2]]


def test_a_missing_or_oversized_file_is_refused(saved, tmp_path, monkeypatch):
    with pytest.raises(InstanceError, match="cannot read"):
        read_instance(tmp_path / "nothing.vrp")
    monkeypatch.setattr(reader, "MOST_BYTES", 100)
    with pytest.raises(InstanceError, match="larger than the limit"):
        read_instance(saved(SITES))


@pytest.mark.parametrize("scale", [0, -1, float("nan"), float("inf")])
def test_a_senseless_scale_is_refused(saved, scale):
    with pytest.raises(InstanceError, match="scale must be"):
        read_instance(saved(SITES), scale)
