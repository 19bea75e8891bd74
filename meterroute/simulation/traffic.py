"""The traffic that vans really meet, whatever has been reported so far."""

from typing import Any

from consumers.day import rules
from consumers.day.state import Depot
from consumers.day.traffic import forecast_of
from consumers.travel import Leg, Place
from consumers.travel.geo import Point
from consumers.travel.routers import RouterFactory
from meterroute.simulation.scenario import Scenario
from schemas.events import Event
from schemas.reading import read_data

_HORIZON_SECONDS = 24 * 3600


class TrueTraffic:
    """A depot of its own, to which every jam of the day is announced in the morning."""

    def __init__(self, scenario: Scenario, routers: RouterFactory) -> None:
        self._scenario, self._begins = scenario, scenario.begins.timestamp()
        self._facts, self._times = Depot(scenario.depot), routers.travel_times(scenario.home)
        self._stale = True
        for minute, kind, data in scenario.script:
            if kind in ("day.opened", "traffic.changed"):
                self.add(minute, kind, data)

    def add(self, minute: float, kind: str, data: dict[str, Any]) -> None:
        """Takes a jam from `minute` on, or the weights by which later legs are costed."""
        said = read_data(f"meterroute.{kind}", {"depot": self._facts.id, "starts": self._scenario.at(minute), **data})
        rules.apply(self._facts, Event("", str(self._facts.applied), self._begins, said))
        self._stale = True

    def leg(self, origin: Point, destination: Point, minute: float) -> Leg:
        if self._stale:
            forecast, self._stale = forecast_of(self._facts, self._begins), False
            self._times.set_forecast(forecast, self._begins, self._begins + _HORIZON_SECONDS)
        return self._times.leg(Place(origin), Place(destination), self._begins + 60 * minute)
