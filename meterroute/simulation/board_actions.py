"""The demo's side of the console: it lends the API its clock, and has the crews obey what a dispatcher does."""

from typing import Any

from meterroute.simulation.outcome import outcome_of
from meterroute.simulation.world import World


class BoardActions:
    def __init__(self, world: World) -> None:
        self._world = world
        self.count = 0
        """How many events dispatchers have put on the bus."""
        self.held = False
        self.summary: dict[str, Any] | None = None

    def clock(self) -> float:
        return self._world.scenario.time(self._world.minute).timestamp()

    def acted(self, kind: str, data: dict[str, Any], time: float, /) -> None:
        self.count += 1
        if not self._world.over:
            self._world.obey(kind, data)

    def sum_up(self, fixed: World) -> None:
        """`fixed` is the same day, never re-planned."""
        days = outcome_of(self._world), outcome_of(fixed)
        self.summary = {
            name: [round(getattr(day, name)) for day in days] for name in ("kept", "done", "km", "overtime_minutes")
        }
