"""The traffic that vans really meet, whatever has been reported so far."""

from typing import Any

from consumers.day import rules
from consumers.day.state import Depot
from consumers.day.traffic import conditions_of
from consumers.travel import Leg, Place
from consumers.travel.geo import Point
from consumers.travel.routers import RouterFactory
from meterroute.simulation.scenario import Scenario
from schemas.events import Event
from schemas.reading import read_data


class TrueTraffic:
    def __init__(self, scenario: Scenario, routers: RouterFactory) -> None:
        self._scenario, self._router = scenario, routers.router_for(scenario.home)
        self._known: list[tuple[float, Any]] = []
        for minute, kind, data in scenario.script:
            if kind in ("day.opened", "traffic.changed"):
                self.add(minute, kind, data)

    def add(self, minute: float, kind: str, data: dict[str, Any]) -> None:
        minute = self._scenario.minute_of(data["starts"]) if "starts" in data else minute
        self._known.append((minute, read_data(f"meterroute.{kind}", data | {"depot": "-"})))

    def leg(self, origin: Point, destination: Point, minute: float) -> Leg:
        facts, zero = Depot("-"), self._scenario.begins.timestamp()
        for at, data in sorted(self._known, key=lambda k: k[0]):
            if at <= max(minute, 0):
                rules.apply(facts, Event("-", str(facts.applied), zero + 60 * at, data))
        rules.advance(facts, zero + 60 * minute)
        self._router.set_conditions(conditions_of(facts), [])
        return self._router.legs([(Place(origin), Place(destination))])[0]
