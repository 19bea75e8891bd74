"""The time of an action's event."""

from datetime import datetime
from zoneinfo import ZoneInfo

from consumers.day.state import Depot
from consumers.day.task_status import reports_of
from meterroute.api.days import Day, wall_clock
from schemas.events import Data, DayOpened, TaskData, WorkerJoined

_TICK_SECONDS = 0.001


def stamp(day: Day, data: Data, simulated: bool) -> float:
    """The depot's clock, or a millisecond past a fact that would otherwise win for having the same time."""
    now = day.now
    if isinstance(data, DayOpened) and not simulated and data.day >= datetime.now(ZoneInfo(data.timezone)).date():
        now = max(now, wall_clock())
    # Two processes may get their actions to Kafka in the other order.
    pending = (action.applied for action in day.pending)
    rivals = [other.time for other in pending if other.event.data.subject == data.subject]
    return max([now, *(round(time + _TICK_SECONDS, 6) for time in (*rivals, *_winning_ties(day.depot, data)))])


def _winning_ties(depot: Depot, data: Data) -> tuple[float, ...]:
    if isinstance(data, TaskData) and (task := depot.tasks.get(data.task)):
        reports = reports_of(task)
        return reports.progress.time, reports.end.time, reports.released
    if isinstance(data, TaskData):
        return (depot.ended.get(data.task, 0),)
    if isinstance(data, WorkerJoined) and (worker := depot.workers.get(data.worker)):
        return worker.left, worker.pause[0]
    return (depot.closing[1],) if isinstance(data, DayOpened) and depot.closing else ()
