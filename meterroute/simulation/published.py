"""What the planner has said in a day: each worker's latest route, and the history by which it is judged."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from meterroute.simulation.scenario import Scenario

Lists = Mapping[str, Sequence[str]]
AlertKey = tuple[str, str | None, str | None]
"""Its kind, task and worker."""


class Stop(NamedTuple):
    task: str
    eta: float | None = None


class Route(NamedTuple):
    """Its times are minutes of the scenario."""

    stops: tuple[Stop, ...] = ()
    leave_at: float | None = None
    break_: tuple[float, float] | None = None
    plans_break: bool = False
    """False where routes have no such field, and the break is left to the worker."""


class Published:
    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self.routes: dict[str, Route] = {}
        self.revisions = 0
        self.handovers = 0
        """How often a task has appeared on another worker's route than its last."""
        self.alerts: Counter[AlertKey] = Counter()
        """How often each has been raised."""
        self.first_alert: dict[str, float] = {}
        """By task."""
        self._standing: set[AlertKey] = set()
        self._holder: dict[str, str] = {}
        self._etas: defaultdict[str, list[tuple[float, float | None]]] = defaultdict(list)

    @property
    def lists(self) -> dict[str, list[str]]:
        return {worker: [stop.task for stop in route.stops] for worker, route in self.routes.items()}

    def hear(self, minute: float, data: Mapping[str, Any]) -> None:
        """Takes the `data` of a route or of a plan."""
        if "stops" in data:
            self.show(minute, data["worker"], self._route(data))
            return
        alerts = {(alert["kind"], alert.get("task"), alert.get("worker")) for alert in data.get("alerts", ())}
        self.alerts.update(alerts - self._standing)
        self._standing = alerts
        for _, task, _ in alerts:
            if task is not None:
                self.first_alert.setdefault(task, minute)

    def show(self, minute: float, worker: str, route: Route) -> None:
        self.revisions += 1
        for task in {stop.task for stop in self.routes.get(worker, Route()).stops} - {s.task for s in route.stops}:
            if self._holder[task] == worker:
                self._etas[task].append((minute, None))
        for task, eta in route.stops:
            self.handovers += self._holder.get(task, worker) != worker
            self._holder[task] = worker
            self._etas[task].append((minute, eta))
        self.routes[worker] = route

    def eta_shown(self, task: str, minute: float) -> float | None:
        """None if it was on no route then."""
        return next((eta for since, eta in reversed(self._etas[task]) if since <= minute), None)

    def _route(self, data: Mapping[str, Any]) -> Route:
        minute_of, leave_at, break_ = self._scenario.minute_of, data.get("leave_at"), data.get("break")
        return Route(
            tuple(Stop(stop["task"], minute_of(stop["eta"])) for stop in data["stops"]),
            minute_of(leave_at) if leave_at else None,
            (minute_of(break_["start"]), minute_of(break_["end"])) if break_ else None,
            # A route may leave out a break that is not owed, but it then has the other times.
            not data.keys().isdisjoint(("break", "leave_at", "home_at")),
        )
