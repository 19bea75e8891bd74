"""Scenarios of days that do not go to plan, and the parts from which they are made."""

import math
import random
import statistics
from collections.abc import Mapping, Sequence
from datetime import date, datetime, time
from types import MappingProxyType
from typing import TYPE_CHECKING, Any
from zoneinfo import ZoneInfo

from consumers.travel.geo import Point, distance_km
from meterroute.simulation.job_times import JobTimes
from meterroute.simulation.scenario import Scenario

if TYPE_CHECKING:
    from consumers.travel.roads import RoadMap

Crew = Mapping[str, dict[str, Any]]
"""The fields of each worker's `worker.joined`, by their id."""

TASKS_PER_WORKER = 20
FIRST_DAY = date(2026, 3, 2)
"""A past one, so that the wall clock plays no part."""
OPENS = time(8)
SETTINGS: Mapping[str, Any] = MappingProxyType({"late_minutes": 30, "overtime_minutes": 30, "balance": "time"})
SHIFT_MINUTES = 510
WINDOW_MINUTES = 120

_BREAK = (210, 330, 30)
"""Between which minutes lunch lies, and its length."""
_RUSH_HOURS = ((0, 75), (450, 570))
_LAST_WINDOW_HOUR = 6
_NOTICE_MINUTES = 45
"""The least time from an order to the opening of its window."""
_KNOWN_IN_THE_MORNING = 0.7
_LAST_ORDER_MINUTE = 300
_APPOINTMENT_SHARE = 0.35
_STREETS = (
    *("Lotus Road", "Ferry Street", "Kiln Lane", "Orchard Road", "Pagoda Street"),
    *("Canal Road", "Willow Lane", "Market Street", "Granary Road"),
)
_JOBS = {
    "Replace meter": 20,
    "Inspect meter": 15,
    "Read meter": 10,
    "Repair terminal": 20,
    "Check seal": 10,
    "Reconnect supply": 15,
}


def made_up_day(
    depot: str,
    workers: int,
    seed: int,
    road_map: "RoadMap",
    home: Point,
    timezone: str,
    settings: Mapping[str, Any] = SETTINGS,
) -> Scenario:
    """Orders in a few neighbourhoods of the map. Some have appointments, one is urgent, and a few are withdrawn."""
    rng = random.Random(seed)
    hubs = road_map.random_places(rng, len(_STREETS), home, 7)
    count, orders = TASKS_PER_WORKER * workers, list[dict[str, Any]]()
    for number in range(1, count + 1):
        (place,) = road_map.random_places(rng, 1, hub := rng.choice(hubs), 1.5)
        address = f"{number * 37 % 240 + 1} {_STREETS[hubs.index(hub)]}"
        job = rng.choice(list(_JOBS))
        order = {"task": f"T{number}", "location": place.as_location(), "kind": job, "service_minutes": _JOBS[job]}
        orders.append(order | {"details": {"address": address, "job": job, "meter": f"{rng.randrange(10**8):08}"}})
    orders[-count // 4]["urgent"] = True
    scenario = Scenario(depot, home, datetime.combine(FIRST_DAY, OPENS, ZoneInfo(timezone)), seed=seed)
    _fill(scenario, orders, _made_up_crew(workers, orders, working_hours(scenario)), rng)
    book_appointments(scenario, _APPOINTMENT_SHARE, rng)
    add_rush_hours(scenario, {"center": home.as_location(), "radius_km": 3})
    for minute in (rng.uniform(10, 400) for _ in range(3)):
        road = {"osm_way": road_map.way_near(road_map.random_places(rng, 1, home, 3)[0])}
        scenario.add(minute, "traffic.changed", level="severe", road=road, until=scenario.at(minute + 60))
    for order in orders[: len(orders) // 40]:
        scenario.add(rng.uniform(20, 90), "task.cancelled", task=order["task"])
    scenario.open_day(timezone, **settings)
    return scenario


def day_of(
    depot: str,
    orders: Sequence[dict[str, Any]],
    workers: int | Crew,
    seed: int,
    settings: Mapping[str, Any] = SETTINGS,
    *,
    timezone: str = "UTC",
    begins: datetime | None = None,
    home: Point | None = None,
) -> Scenario:
    """`orders` are the data of `task.added` events, oldest first.

    By default the depot is in their middle, and the day is that of most appointments. Those may be at any hour, so a
    made-up crew has no shifts.
    """
    points = [point_of(order) for order in orders]
    middle = Point(statistics.median(p.x for p in points), statistics.median(p.y for p in points), points[0].geo)
    home = home or middle
    windows = [datetime.fromisoformat(order["window"]["start"]) for order in orders if "window" in order]
    day = statistics.mode(opens.date() for opens in windows) if windows else FIRST_DAY
    scenario = Scenario(depot, home, begins or datetime.combine(day, OPENS, ZoneInfo(timezone)), seed=seed)
    crew = _made_up_crew(workers, orders, {}) if isinstance(workers, int) else workers
    _fill(scenario, orders, crew, random.Random(seed))
    add_rush_hours(scenario, {"center": home.as_location(), "radius_km": round(_reach_km(home, points) / 2, 2)})
    scenario.open_day(timezone, **settings)
    return scenario


def working_hours(scenario: Scenario) -> dict[str, Any]:
    """The fields of `worker.joined` for a shift with a lunch break."""
    start, end, minutes = _BREAK
    return {"shift": scenario.period(0, SHIFT_MINUTES), "break": scenario.period(start, end) | {"minutes": minutes}}


def add_orders(scenario: Scenario, orders: Sequence[dict[str, Any]], rng: random.Random) -> None:
    """The first are known in the morning, and the rest come in until the early afternoon."""
    morning = math.ceil(round(_KNOWN_IN_THE_MORNING * len(orders), 6))
    later = sorted(rng.uniform(5, _LAST_ORDER_MINUTE) for _ in orders[morning:])
    for minute, order in zip([0.0] * morning + later, orders, strict=True):
        scenario.add(minute, "task.added", **order)


def book_appointments(scenario: Scenario, share: float, rng: random.Random) -> None:
    """Gives a share of the orders a window of two hours, which opens on the hour and well after the order is known.

    Like a booking desk, it fills the hours evenly, so that there is a way to keep them all.
    """
    orders = [(minute, data) for minute, kind, data in scenario.script if kind == "task.added"]
    bookable = [(minute, data) for minute, data in orders if not data.get("urgent")]
    chosen = rng.sample(bookable, min(len(bookable), round(share * len(orders))))
    places_an_hour, booked = math.ceil(len(chosen) / (_LAST_WINDOW_HOUR + 1)) + 1, [0] * (_LAST_WINDOW_HOUR + 1)
    # The latest orders have the fewest hours to choose from.
    for minute, data in sorted(chosen, key=lambda order: -order[0]):
        hours = range(math.ceil((minute + _NOTICE_MINUTES) / 60) if minute else 0, _LAST_WINDOW_HOUR + 1)
        if free := [hour for hour in hours if booked[hour] < places_an_hour]:
            booked[hour := rng.choice(free)] += 1
            data["window"] = scenario.period(60 * hour, 60 * hour + WINDOW_MINUTES)


def add_rush_hours(scenario: Scenario, area: dict[str, Any], announced: bool = True) -> None:
    """Unless they are announced in the morning, each is reported as it begins."""
    for start, end in _RUSH_HOURS:
        report = {"level": "slow", "area": area, "until": scenario.at(end)}
        if announced:
            scenario.add(0, "traffic.changed", starts=scenario.at(start), **report)
        else:
            scenario.add(start, "traffic.changed", **report)


def add_jams(scenario: Scenario, count: int, near: Sequence[Point], radius_km: float, rng: random.Random) -> None:
    """Each is reported as it begins, with its end."""
    for minute in sorted(rng.uniform(30, 420) for _ in range(count)):
        area = {"center": rng.choice(near).as_location(), "radius_km": round(radius_km * rng.uniform(0.7, 1.3), 2)}
        until = scenario.at(minute + rng.uniform(30, 60))
        scenario.add(minute, "traffic.changed", level="congested", area=area, until=until)


def worker_names(workers: int) -> list[str]:
    return [f"W{number:0{len(str(workers))}}" for number in range(1, workers + 1)]


def point_of(order: Mapping[str, Any]) -> Point:
    location = order["location"]
    return Point(location["lon"], location["lat"], True) if "lat" in location else Point(location["x"], location["y"])


def _made_up_crew(workers: int, orders: Sequence[dict[str, Any]], hours: dict[str, Any]) -> Crew:
    skills = sorted({skill for order in orders for skill in order.get("skills", ())})[:64]
    return {name: {"skills": skills, **hours} for name in worker_names(workers)}


def _fill(scenario: Scenario, orders: Sequence[dict[str, Any]], crew: Crew, rng: random.Random) -> None:
    """Adds the orders, the crew and the jams."""
    add_orders(scenario, orders, rng)
    kinds = sorted({order["kind"] for order in orders if "kind" in order})
    scenario.job_times = JobTimes.drawn(scenario.seed, kinds, list(crew))
    _staff(scenario, crew, rng)
    home, points = scenario.home, [point_of(order) for order in orders]
    reach = _reach_km(home, points)
    add_jams(scenario, 3, [p for p in points if distance_km(home, p) <= 5 * reach] or [home], reach / 4, rng)
    scenario.add(270, "weights.changed", time=0.5, energy=0.5)


def _reach_km(home: Point, points: Sequence[Point]) -> float:
    return min(20, max(0.5, statistics.median(distance_km(home, point) for point in points)))


def _staff(scenario: Scenario, crew: Crew, rng: random.Random) -> None:
    """One takes a long pause, and one is called away for two hours and comes back, but never both at once."""
    for name, profile in crew.items():
        scenario.add(0, "worker.joined", worker=name, **profile)
    if len(crew) > 1:
        absent, paused = rng.sample(list(crew), 2)
        leaves, pauses = rng.uniform(45, 90), rng.uniform(240, 300)
        scenario.add(leaves, "worker.left", worker=absent)
        scenario.add(leaves + 120, "worker.joined", worker=absent, **crew[absent])
        scenario.add(pauses, "worker.paused", worker=paused, until=scenario.at(pauses + 45))
