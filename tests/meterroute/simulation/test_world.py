"""Crews against a dispatcher who shows them routes given by the test. A km takes a minute."""

import orjson
import pytest

from benchmarks.days.appointments import Trial, scenario_of
from benchmarks.days.closed_loop import work
from consumers.planning.offline import OfflinePlanner
from consumers.travel.geo import Point
from consumers.travel.routers import RouterFactory
from meterroute.simulation.faults import Faults
from meterroute.simulation.job_times import JobTimes
from meterroute.simulation.outcome import outcome_of
from meterroute.simulation.scenario import Scenario
from meterroute.simulation.world import World
from schemas.events import TaskReleased, TaskReopened
from schemas.limits import Limits
from solver import Budget
from tests.kit import EIGHT, xy

LUNCH = (60, 150, 30)


def day(tasks, workers="A", shift=None, lunch=None, **options):
    """`tasks` gives each one's x, booked minutes and window."""
    scenario = Scenario("d", Point(0, 0), EIGHT, **options)
    for task, (x, minutes, *window) in tasks.items():
        booked = {"window": scenario.period(*window)} if window else {}
        scenario.add(0, "task.added", task=task, location=xy(x), service_minutes=minutes, kind="k", **booked)
    hours = {"shift": scenario.period(0, shift)} if shift else {}
    hours |= {"break": scenario.period(*lunch[:2]) | {"minutes": lunch[2]}} if lunch else {}
    for worker in workers:
        scenario.add(0, "worker.joined", worker=worker, **hours)
    scenario.open_day("Asia/Shanghai", overtime_minutes=30)
    return scenario


def route(scenario, worker, etas, leave_at=None, break_=None):
    data = {"worker": worker, "stops": [{"task": task, "eta": scenario.at(eta)} for task, eta in etas.items()]}
    if leave_at is not None:
        data |= {"leave_at": scenario.at(leave_at), "break": break_ and scenario.period(*break_)}
    return data


def worked(scenario, *messages, later=None, grain=0):
    """The crews' reports as (stamp, type, task). `later` has the messages that answer some of them."""
    world, said = World(scenario, RouterFactory(), grain=grain), []
    world.step()
    for message in messages:
        world.hear(message)
    world.envelopes = []
    while not world.over:
        for report in world.step():
            world.envelopes.append(envelope := orjson.loads(report.structured))
            what = (envelope["type"].split(".")[-1], envelope["data"].get("task"))
            said.append((round(scenario.minute_of(envelope["time"]), 1), *what))
            for message in (later or {}).get(what, ()):
                world.hear(message)
    return world, said


def times(said, kind):
    return [minute for minute, what, _ in said if what == kind]


@pytest.mark.parametrize("grain", [0, 1])
def test_no_time_is_lost_between_jobs(grain):
    scenario = day({"a": (2.5, 10.2), "b": (2.8, 0.1), "c": (5, 10)})
    world, said = worked(scenario, route(scenario, "A", {"a": 0, "b": 0, "c": 0}), grain=grain)
    assert (times(said, "started"), times(said, "completed")) == ([0, 12.7, 13.1], [12.7, 13.1, 25.3])
    assert (world.km, world.vans["A"].working_minutes) == pytest.approx((10, 30.3))


def test_a_job_takes_its_true_time_and_the_planner_is_told_only_the_booked_one():
    scenario = day({"a": (10, 20)}, job_times=JobTimes(kinds={"k": 1.5}, workers={"A": 1.2}))
    assert times(worked(scenario, route(scenario, "A", {"a": 10}))[1], "completed") == [10 + 36]
    assert World(scenario, RouterFactory()).step()[0].event.data.service_minutes == 20


@pytest.mark.parametrize(
    ("leave_at", "reports_arrival", "started", "arrived"),
    [(None, "service", 0, 60), (None, "door", 0, 10), (45, "door", 45, 55)],
)
def test_a_crew_sets_out_when_told_and_waits_for_the_window(leave_at, reports_arrival, started, arrived):
    scenario = day({"a": (10, 20, 60, 180)}, reports_arrival=reports_arrival)
    world, said = worked(scenario, route(scenario, "A", {"a": 60}, leave_at))
    assert said[:3] == [(started, "started", "a"), (arrived, "arrived", "a"), (80, "completed", "a")]
    assert world.vans["A"].working_minutes == 40


def test_the_break_is_had_when_the_route_says():
    scenario = day({"a": (10, 60), "b": (20, 10)}, lunch=LUNCH)
    _, said = worked(scenario, route(scenario, "A", {"a": 10, "b": 110}, 0, (70, 100)))
    assert (times(said, "started"), times(said, "paused")) == ([0, 100], [])


def test_a_break_on_the_way_is_reported_as_a_pause():
    scenario = day({"a": (10, 45), "b": (30, 10)}, lunch=LUNCH)
    _, said = worked(scenario, route(scenario, "A", {"a": 10, "b": 105}, 0, (60, 90)))
    assert (times(said, "started"), times(said, "paused"), times(said, "arrived")) == ([0, 55], [60], [10, 105])


@pytest.mark.parametrize(
    ("etas", "starts"),
    [((10, 110, 140), [0, 100, 130]), ((10, 80, 110), [0, 70, 130])],
    ids=["where the ETAs leave room", "at the last chance"],
)
def test_with_no_break_on_the_route_the_worker_finds_a_time(etas, starts):
    scenario = day({"a": (10, 60), "b": (20, 20), "c": (30, 20)}, lunch=LUNCH)
    world, said = worked(scenario, route(scenario, "A", dict(zip("abc", etas, strict=True))))
    assert (times(said, "started"), outcome_of(world).missed_breaks) == (starts, 0)


def test_a_route_that_never_plans_the_break_is_found_out():
    scenario = day({"a": (10, 100), "b": (20, 100)}, lunch=LUNCH)
    assert outcome_of(worked(scenario, route(scenario, "A", {"a": 10, "b": 120}, 0))[0]).missed_breaks == 1


def test_a_worker_with_an_empty_list_stays_out_until_it_is_time_to_go_home():
    scenario = day({"a": (10, 10)}, shift=100)
    scenario.add(200, "weights.changed", time=1, energy=0)
    world, said = worked(scenario, route(scenario, "A", {"a": 10}))
    assert (times(said, "left"), outcome_of(world).overtime_minutes) == (pytest.approx([90], abs=0.11), 0)


def test_a_jam_that_begins_during_a_drive_slows_the_rest_of_it():
    scenario = day({"a": (20, 10)})
    scenario.add(10, "traffic.changed", level="slow", area={"center": xy(0), "radius_km": 50}, until=scenario.at(20))
    _, said = worked(scenario, route(scenario, "A", {"a": 20}))
    assert (times(said, "changed"), times(said, "arrived")) == ([10], [10 + 10 + 5])


def test_the_figures_of_a_day():
    tasks = {"kept": (10, 60, 0, 120), "late": (20, 30, 0, 75), "never": (5, 10, 0, 120), "moved": (-10, 10)}
    scenario = day(tasks, "AB", shift=100)
    risk, late = {"kind": "at_risk", "task": "late", "worker": "A"}, {"kind": "late", "task": "never"}
    world, _ = worked(
        scenario,
        route(scenario, "B", {"kept": 10}),
        route(scenario, "B", {}),
        route(scenario, "A", {"kept": 10, "late": 68, "moved": 130}),
        {"alerts": [risk]},
        later={
            ("arrived", "kept"): [
                route(scenario, "A", {"kept": 10, "late": 73}),
                route(scenario, "B", {"moved": 20}),
                {"alerts": []},
            ],
            ("completed", "kept"): [route(scenario, "A", {"late": 80}), {"alerts": [risk]}],
            ("completed", "late"): [{"alerts": [risk, late]}],
        },
    )
    assert outcome_of(world)._asdict() == pytest.approx(
        {
            "appointments": 3,
            "kept": 1,
            "late": 1,
            "never_visited": 1,
            "done": 3,
            "left": 1,
            "km": 60,
            "cost": 60,
            "handovers": 1,
            "spread_minutes": 130 - 30,
            "overtime_minutes": 30,
            "eta_error_minutes": 80 - 73,
            "routes": 6,
            "alerts": 2,
            "flickers": 1,
            "warned": 1,
            "missed_breaks": 0,
            "wasted_trips": 0,
        }
    )


def three_jobs(**faults):
    scenario = day({"a": (10, 20), "b": (20, 20), "c": (30, 400)}, faults=Faults(**faults))
    world, _ = worked(scenario, route(scenario, "A", {"a": 10, "b": 40, "c": 70}))
    return world, [
        (event["type"].split(".")[-1], scenario.minute_of(event["time"]), scenario.minute_of(event["recordedtime"]))
        for event in world.envelopes
    ]


@pytest.mark.parametrize(("fault", "error"), [("fast_clocks", 30), ("slow_clocks", -30)])
def test_a_wrong_clock_shifts_the_stamp_but_not_the_recorded_time(fault, error):
    assert three_jobs(**{fault: 1})[1][2] == ("completed", 30 + error, 30)


def test_reports_from_a_dead_spot_come_late_with_their_true_times():
    world, said = three_jobs(late_uploads=1, upload_minutes=500)
    assert said[-2] == ("completed", 470, pytest.approx(world.vans["A"].handset.outage[1], abs=0.01))


def test_work_done_with_a_flat_phone_is_entered_afterwards():
    world, said = three_jobs(flat_phones=1, flat_minutes=500)
    back = pytest.approx(world.vans["A"].handset.outage[1], abs=0.01)
    assert said[-2] == ("completed", back, back)


def test_a_phone_that_is_off_gets_no_route_and_its_owner_may_come_for_nothing():
    scenario = day({"a": (10, 300), "b": (20, 10), "c": (0, 300)}, "AB", faults=Faults(flat_phones=1, flat_minutes=400))
    probe = World(scenario, RouterFactory())
    probe.step()
    off, on = sorted(probe.vans, key=lambda name: not probe.vans[name].handset.flat)
    answer = [route(scenario, off, {"a": 10}), route(scenario, on, {"b": 320})]
    morning = route(scenario, off, {"a": 10, "b": 320}), route(scenario, on, {"c": 0})
    world, _ = worked(scenario, *morning, later={("completed", "c"): answer})
    assert (world.done, world.wasted_trips, world.km) == (3, 1, 80)


def test_false_fixes_are_the_share_asked_for_and_far_off():
    scenario = day({"a": (0, 1000)}, faults=Faults(false_fixes=0.1), position_minutes=1)
    world, _ = worked(scenario, route(scenario, "A", {"a": 0}))
    places = [event["data"]["location"] for event in world.envelopes if event["type"].endswith("moved")]
    false = [km for place in places if (km := abs(complex(place["x"], place["y"])))]
    assert (len(places), len(false)) == (1000, pytest.approx(100, abs=25))
    assert 10 <= min(false) < max(false) <= 40


def test_a_wrong_button_is_corrected_and_the_task_is_still_done():
    world, said = World(scenario_of(Trial(faults=Faults(wrong_buttons=0.3)), 0, 0), RouterFactory()), []
    offline = OfflinePlanner(Limits(), budget_rule=lambda *_: Budget(work=0))
    work(world, lambda report: said.append(report.event.data) or offline.take(report.event))
    corrected = {data.task: type(data) for data in said if isinstance(data, TaskReopened | TaskReleased)}
    assert set(corrected.values()) == {TaskReopened, TaskReleased}
    (depot,) = offline.depots.values()
    assert {name for name, task in depot.tasks.items() if not task.status.final} == world.open.keys()
    assert len(corrected.keys() - world.open.keys()) > len(corrected) / 2


def test_a_customer_who_is_out_is_rebooked_and_then_served():
    scenario = day({"a": (10, 20, 0, 120)}, faults=Faults(nobody_home=1))
    again = {("added", "a"): [route(scenario, "A", {"a": 120})]}
    world, said = worked(scenario, route(scenario, "A", {"a": 10}), later=again)
    assert (times(said, "failed"), times(said, "added"), times(said, "completed")) == ([15], [35], [140])
    assert outcome_of(world)[:2] == (2, 2)
