"""The rules and the planner with no servers around them: one event in, its messages out."""

from typing import TYPE_CHECKING

from consumers.day import duplicates, rules
from consumers.day.admission import admit
from consumers.day.remarks import on_arrival
from consumers.day.revision import decide, record
from consumers.day.situation import situation_of
from consumers.day.state import Depot
from consumers.planning.budgets import BudgetRule, repeatable
from consumers.planning.planner import Planner
from consumers.travel.routers import RouterFactory
from schemas.events import Event, RecordedEvent
from schemas.limits import Limits

if TYPE_CHECKING:
    from consumers.travel.roads import RoadMap


class OfflinePlanner:
    def __init__(
        self, limits: Limits, seed: int = 0, budget_rule: BudgetRule = repeatable, road_map: "RoadMap | None" = None
    ) -> None:
        self.depots: dict[str, Depot] = {}
        self.routers = RouterFactory(road_map)
        self.planners: dict[str, Planner] = {}
        self._limits, self._seed, self._budget_rule = limits, seed, budget_rule

    def take(self, event: Event) -> list[str]:
        """The messages that answer the event, as JSON. Raises `Refusal`, and then nothing has changed."""
        return self.answer(event.data.depot) if self.apply(event) else []

    def apply(self, event: Event) -> bool:
        """False for a duplicate."""
        depot = self.depots.get(event.data.depot) or Depot(event.data.depot)
        if duplicates.is_duplicate(depot, event):
            return False
        arrival, event = event.recorded if isinstance(event, RecordedEvent) else 0, on_arrival(event)[0]
        admit(depot, event, self._limits, self.routers)
        self.depots[depot.id] = depot
        rules.apply(depot, event, arrival)
        return True

    def answer(self, name: str) -> list[str]:
        """Plans a depot for all that has been applied to it."""
        depot = self.depots[name]
        situation = situation_of(depot, self._limits)
        if situation is None:
            return []
        if name not in self.planners:
            self.planners[name] = Planner(self.routers, self._seed)
        decision = decide(depot, self.planners[name].plan(situation, self._budget_rule))
        record(depot, decision)
        return decision.messages
