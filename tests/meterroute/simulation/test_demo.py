import random
import re
import signal
import subprocess
from itertools import takewhile
from subprocess import PIPE

from benchmarks.service.processes import environment, eventually, get
from consumers.travel.geo import Point
from consumers.travel.routers import RouterFactory
from meterroute.simulation.fixed_lists import work_without_replanning
from meterroute.simulation.scenario import Scenario
from tests.commands import COMMAND, run
from tests.kit import EIGHT, xy


def figures(done, name):
    return [float(figure) for figure in re.search(rf"^  {name} +(.*)", done.stdout, re.MULTILINE)[1].split()]


def test_a_made_up_day_is_worked_to_its_end_and_told_as_it_goes():
    command = [*COMMAND, "demo", "--workers", "3", "--pace", "10000"]
    with subprocess.Popen(command, stdout=PIPE, stderr=PIPE, text=True, env=environment({})) as process:
        try:
            told = "".join(takewhile(lambda line: "until Ctrl-C" not in line, process.stdout))
            board = re.search(r"(http://\S+)/#", told)[1]
            eventually(lambda: '"closed":true' in get(f"{board}/board/view?depot=demo")[1])
        finally:
            process.send_signal(signal.SIGINT)
        errors = process.stderr.read()
    done = subprocess.CompletedProcess(command, process.returncode, told, errors)
    assert (done.returncode, done.stderr) == (0, "")
    assert re.search(r"never re-planned\n  appointments kept +\d+ of \d+ +\d+ of \d+\n", done.stdout)
    assert figures(done, "  never visited")[0] == 0
    assert figures(done, "tasks done")[0] > 50
    replanned, fixed = figures(done, "cost")
    assert 0 < replanned < fixed
    assert all(said in done.stdout for said in ("new task", " leaves", "traffic turns", "event to route"))
    assert "cost is in km-equivalents" in done.stdout


def test_a_compiled_solver_is_not_said_to_need_compiling():
    assert run("warm-up").returncode == 0
    assert "compil" not in run("demo", "--headless", "--workers", 1).stdout.lower()


def test_a_files_orders_are_all_accounted_for_on_a_real_broker(tmp_path, bus, valkey):
    rng = random.Random(0)
    rows = [f"{k},{39.3 + rng.random() / 50},{-76.6 + rng.random() / 50}" for k in range(20)]
    (tmp_path / "orders.csv").write_text("\n".join(["id,lat,lon", *rows, "swapped,-76.6,39.3", "unplaced,,"]))
    servers = ["--kafka", bus.address, "--redis", valkey.connection_url, "--prefix", bus.prefix]
    done = run("demo", "--headless", "--orders", tmp_path / "orders.csv", "--workers", 3, *servers)
    assert "21 orders, 20 done, 1 left" in done.stdout
    assert "probably swapped" in done.stdout
    assert "row 23 (order 'unplaced')" in done.stderr
    bus.until(lambda: sum(r.topic().endswith("routes") for r in bus.records) == figures(done, "revisions published")[0])


def test_without_replanning_a_new_task_goes_to_the_end_of_the_shortest_list():
    scenario = Scenario("d", Point(0, 0), EIGHT)
    scenario.add(0, "day.opened", day="2026-03-02", timezone="Asia/Shanghai", location=xy(0))
    for minute, task, x in [(0, "a1", 10), (0, "a2", 20), (0, "b1", -10), (1, "new", 30)]:
        scenario.add(minute, "task.added", task=task, location=xy(x))
    for worker in "AB":
        scenario.add(0, "worker.joined", worker=worker)
    scenario.add(2, "traffic.changed", level=2, area={"center": xy(-5), "radius_km": 5})
    world = work_without_replanning(scenario, {"A": ["a1", "a2"], "B": ["b1"]}, RouterFactory())
    assert ({name: van.km for name, van in world.vans.items()}, world.done) == ({"A": 40, "B": 80}, 4)
    # B drives the last 8 km to b1 in the jam, and 10 km back through it.
    assert round(world.cost, 6) == 120 + 11.7


def test_orders_are_read_with_the_options_of_import(tmp_path):
    (tmp_path / "orders.csv").write_text("Nr;Breite;Länge;slot\n1;49,48;8,46;9-11\n2;49,49;8,47;14-16", "cp1252")
    (tmp_path / "roster.csv").write_text("name,shift\nJo,08:00-12:00")
    options = ["--column", "task=Nr", "--column", "lat=Breite", "--column", "lon=Länge", "--encoding", "cp1252"]
    options += ["--timezone", "Europe/Berlin", "--day", "2026-03-03", "--roster", tmp_path / "roster.csv"]
    done = run("demo", "--headless", "--orders", tmp_path / "orders.csv", *options)
    assert "2 orders, 1 done, 1 left" in done.stdout
    assert "go with --orders" in run("demo", *options).stderr
