"""What happens in a simulated day whatever the crews do: orders, absences and jams."""

import math
import random
import statistics
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from typing import TYPE_CHECKING, Any, NamedTuple
from zoneinfo import ZoneInfo

from consumers.travel.geo import Point, distance_km

if TYPE_CHECKING:
    from consumers.travel.roads import RoadMap

TASKS_PER_WORKER = 20
_KNOWN_IN_THE_MORNING = 0.6
_LAST_ORDER_MINUTE = 240
_JOBS = ["Replace meter", "Inspect meter", "Read meter", "Repair terminal", "Check seal", "Reconnect supply"]


class ScriptedEvent(NamedTuple):
    minute: float
    kind: str
    """An event's type, after `meterroute.`."""
    data: dict[str, Any]


@dataclass
class Scenario:
    depot: str
    home: Point
    begins: datetime
    script: list[ScriptedEvent] = field(default_factory=list)
    pace: dict[str, float] = field(default_factory=dict)
    """How long each task really takes, as a multiple of its service time."""

    def at(self, minute: float) -> str:
        return (self.begins + timedelta(minutes=minute)).isoformat()

    def add(self, minute: float, kind: str, **data: Any) -> None:
        self.script.append(ScriptedEvent(minute, kind, data))


def made_up_day(depot: str, workers: int, seed: int, road_map: "RoadMap", home: Point, timezone: str) -> Scenario:
    """Orders in a few neighbourhoods of the map. Some have appointments, one is urgent, and a few are withdrawn."""
    rng = random.Random(seed)
    hubs = road_map.random_places(rng, 9, home, 7)
    count, orders = TASKS_PER_WORKER * workers, []
    for number in range(1, count + 1):
        (place,) = road_map.random_places(rng, 1, rng.choice(hubs), 1.5)
        details = {"job": rng.choice(_JOBS), "meter": f"{rng.randrange(10**8):08}"}
        orders.append(
            {
                "task": f"T{number}",
                "location": place.as_location(),
                "service_minutes": rng.choice([10, 15, 20]),
                "details": details,
            }
        )
    orders[-count // 4]["urgent"] = True
    scenario = day_of(depot, orders, workers, seed, home, timezone)
    book_appointments(scenario, 0.15, rng)
    for minute in (rng.uniform(10, 300) for _ in range(4)):
        road = {"osm_way": road_map.way_near(road_map.random_places(rng, 1, home, 3)[0])}
        scenario.add(minute, "traffic.changed", level="severe", road=road, until=scenario.at(minute + 60))
    for order in orders[: len(orders) // 40]:
        scenario.add(rng.uniform(20, 90), "task.cancelled", task=order["task"])
    return scenario


def book_appointments(scenario: Scenario, share: float, rng: random.Random) -> None:
    """Gives a share of the orders a window of two hours, which opens on the hour, after the order is known."""
    for minute, kind, data in scenario.script:
        if kind == "task.added" and not data.get("urgent") and rng.random() < share:
            opens = 60 * rng.randint(math.ceil(minute / 60), 4)
            data["window"] = {"start": scenario.at(opens), "end": scenario.at(opens + 120)}


def day_of(
    depot: str,
    orders: Sequence[dict[str, Any]],
    workers: int,
    seed: int,
    home: Point | None = None,
    timezone: str = "UTC",
) -> Scenario:
    """`orders` are the data of `task.added` events, oldest first. The depot is in their middle unless given."""
    rng = random.Random(seed)
    points = [_point(order["location"]) for order in orders]
    home = home or Point(statistics.median(p.x for p in points), statistics.median(p.y for p in points), points[0].geo)
    # The date of the orders' appointments. Without any, a past one, so that the wall clock plays no part.
    windows = [datetime.fromisoformat(order["window"]["start"]) for order in orders if "window" in order]
    day = statistics.mode(opens.date() for opens in windows) if windows else date(2026, 3, 2)
    scenario = Scenario(depot, home, datetime.combine(day, time(8), ZoneInfo(timezone)))
    scenario.add(
        0, "day.opened", day=scenario.begins.date().isoformat(), timezone=timezone, location=home.as_location()
    )
    morning = math.ceil(_KNOWN_IN_THE_MORNING * len(orders))
    later = sorted(rng.uniform(5, _LAST_ORDER_MINUTE) for _ in orders[morning:])
    for minute, order in zip([0.0] * morning + later, orders, strict=True):
        scenario.add(minute, "task.added", **order)
        scenario.pace[order["task"]] = rng.uniform(0.7, 1.3)
    _staff(scenario, workers, sorted({skill for order in orders for skill in order.get("skills", ())})[:64], rng)
    reach = min(20, max(0.5, statistics.median(distance_km(home, point) for point in points)))
    nearby = [point for point in points if distance_km(home, point) <= 5 * reach] or [home]
    for minute in sorted(rng.uniform(10, 330) for _ in range(6)):
        area = {"center": rng.choice(nearby).as_location(), "radius_km": round(reach * rng.uniform(0.15, 0.3), 2)}
        level, until = (
            rng.choice(["slow", "congested", "congested", "severe"]),
            scenario.at(minute + rng.uniform(40, 90)),
        )
        scenario.add(minute, "traffic.changed", level=level, area=area, until=until)
    scenario.add(270, "weights.changed", time=0.5, energy=0.5)
    return scenario


def _staff(scenario: Scenario, workers: int, skills: list[str], rng: random.Random) -> None:
    """All have every skill. One takes a long pause, and one is called away for two hours and comes back."""
    names = [f"W{number:0{len(str(workers))}}" for number in range(1, workers + 1)]
    for name in names:
        scenario.add(0, "worker.joined", worker=name, skills=skills)
    if workers > 1:
        absent, paused = rng.sample(names, 2)
        leaves, pauses = rng.uniform(60, 120), rng.uniform(150, 240)
        scenario.add(leaves, "worker.left", worker=absent)
        scenario.add(leaves + 120, "worker.joined", worker=absent, skills=skills)
        scenario.add(pauses, "worker.paused", worker=paused, until=scenario.at(pauses + 45))


def _point(location: dict[str, float]) -> Point:
    return Point(location["lon"], location["lat"], True) if "lat" in location else Point(location["x"], location["y"])
