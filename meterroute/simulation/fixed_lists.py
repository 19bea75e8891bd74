"""The dispatcher who never re-plans, for comparison."""

from collections.abc import Iterable

from consumers.travel.routers import RouterFactory
from meterroute.simulation.published import Lists, Route, Stop
from meterroute.simulation.scenario import Scenario
from meterroute.simulation.world import Report, World
from schemas.events import TaskAdded, TaskCancelled, TaskCompleted, WorkerJoined, WorkerLeft


class FixedLists:
    """Keeps the morning's lists. A new or orphaned task goes to the end of the shortest one."""

    def __init__(self, morning: Lists) -> None:
        self.lists = {worker: list(tasks) for worker, tasks in sorted(morning.items())}
        self._known = {task for tasks in morning.values() for task in tasks}
        self._homeless: list[str] = []

    def hear(self, reports: Iterable[Report]) -> None:
        for report in reports:
            match data := report.event.data:
                case TaskAdded() if data.task not in self._known:
                    self._known.add(data.task)
                    self._homeless.append(data.task)
                case TaskCompleted() | TaskCancelled():
                    if isinstance(data, TaskCancelled):
                        self._known.discard(data.task)
                    for tasks in (self._homeless, *self.lists.values()):
                        if data.task in tasks:
                            tasks.remove(data.task)
                case WorkerJoined():
                    self.lists.setdefault(data.worker, [])
                case WorkerLeft():
                    self._homeless += self.lists.pop(data.worker, [])
        while self._homeless and self.lists:
            min(self.lists.values(), key=len).append(self._homeless.pop(0))


def work_without_replanning(scenario: Scenario, morning: Lists, routers: RouterFactory) -> World:
    world, dispatcher, shown = World(scenario, routers), FixedLists(morning), dict[str, list[str]]()
    while not world.over:
        dispatcher.hear(world.step())
        for worker in sorted(shown.keys() | dispatcher.lists.keys()):
            if (tasks := dispatcher.lists.get(worker, [])) != shown.get(worker):
                shown[worker] = list(tasks)
                world.published.show(world.minute, worker, Route(tuple(map(Stop, tasks))))
    return world
