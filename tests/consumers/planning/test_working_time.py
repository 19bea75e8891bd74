"""Shares under `balance: "time"`."""

import pytest

from tests.kit import Day, period, ring, task, xy
from tests.maps import Town

CREW = {"A": {"shift": period(0, 540)}, "B": {"shift": period(0, 540)}}


def service(day):
    return {worker: sum(day.stop(name)["service_minutes"] for name in names) for worker, names in day.lists.items()}


@pytest.mark.parametrize("crew", [CREW, "AB"], ids=["shifts", "no shifts"])
@pytest.mark.parametrize("stability", [0, 1])
@pytest.mark.parametrize(("long", "short", "km"), [(120, 10, 4), (90, 15, 3)])
def test_long_and_short_tasks_are_shared_to_equal_hours(new_day, crew, stability, long, short, km):
    tasks = {f"long{k}": task(0.4 * k, km, long) for k in range(4)}
    tasks |= {f"short{k}": task(0.4 * k, -km, short) for k in range(4)}
    day = new_day().begin(tasks, crew, balance="time", stability=stability)
    assert service(day) == dict.fromkeys("AB", 2 * (long + short))


@pytest.mark.parametrize("second", [{"ability": 0.5}, {"shift": period(0, 270)}])
def test_the_shares_go_by_ability_and_hours_on_duty(new_day, second):
    tasks = {name: task(*place, 40) for name, place in ring(9, 1).items()}
    assert new_day().begin(tasks, CREW | {"B": CREW["B"] | second}, balance="time").counts == {"A": 6, "B": 3}


def test_work_that_is_done_counts(new_day):
    day = new_day().begin({"done": task(1, 0, 120, worker="A")}, CREW, balance="time")
    day.visit("A", "done", started=0, arrived=1, completed=121)
    for name, place in ring(4, 1).items():
        day.send("task.added", 121, task=name, **task(*place, 60))
    assert day.counts == {"A": 1, "B": 3}


@pytest.mark.parametrize("km", [30, 80])
@pytest.mark.parametrize("place", [xy, Town().location], ids=["plane", "globe"])
def test_nobody_crosses_a_county_to_even_out_the_hours(new_day, km, place):
    tasks = {f"t{k}": {"location": place(k, 1), "service_minutes": 25} for k in range(4)}
    crew = {name: {"location": place(x), "end": place(x)} | CREW[name] for name, x in (("A", 0), ("B", km))}
    day = new_day().begin(tasks, crew, balance="time", location=place(0))
    assert (day.counts, day.routes["A"]["distance_km"]) == ({"A": 4}, pytest.approx(4 + 10**0.5, abs=0.01))


SIDES = {f"t{k}": task(4 * (-1) ** k, k / 4, 25) for k in range(6)}


@pytest.mark.parametrize("crew", [CREW, "AB"], ids=["shifts", "no shifts"])
@pytest.mark.parametrize("stability", [0, 1])
@pytest.mark.parametrize("until", [240, 400])
def test_a_long_pause_hands_the_list_to_a_colleague_who_can_do_it_sooner(new_day, crew, stability, until):
    day = new_day().begin(SIDES, crew, balance="time", stability=stability)
    day.send("worker.paused", worker="A", until=period(0, until)["end"])
    for minute in (30, 55, 80):
        day.work("B", minute)
    assert day.counts == {"B": 3}


def test_a_short_pause_moves_nothing():
    day = Day().begin(SIDES, CREW, balance="time")
    before = day.lists
    day.send("worker.paused", worker="A", until=period(0, 15)["end"])
    assert (day.lists, day.counts) == (before, {"A": 3, "B": 3})
