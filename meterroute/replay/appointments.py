"""Which of a day's appointments were kept, as far as the reports show."""

from collections.abc import Iterator
from datetime import timedelta
from typing import NamedTuple

from consumers.day import queries
from consumers.day.draft import minutes_past
from consumers.day.state import Depot, Status, Task, TaskStage
from consumers.storage.formats import Applied
from meterroute.replay.alerts import in_minutes

_AT_THE_DOOR = (TaskStage.ARRIVED, TaskStage.FAILED, TaskStage.COMPLETED)
_NAMED = 20


class Appointment(NamedTuple):
    task: str
    window: tuple[float, float]
    status: Status
    begun: float | None
    estimated: bool
    """No arrival was reported, so `begun` is worked back from the visit's end."""

    @property
    def late_minutes(self) -> float:
        return minutes_past(self.begun, self.window[1]) if self.begun else 0


class Appointments:
    """Follows the events, since a task holds only its last window and its last visit."""

    def __init__(self) -> None:
        self._current: dict[str, Appointment] = {}
        self._rebooked: list[Appointment] = []

    def note(self, depot: Depot, event: Applied) -> None:
        if (name := event.data.get("task")) not in depot.tasks:
            return
        old, new = self._current.pop(name, None), _appointment(name, depot.tasks[name])
        if old and (old.status.stage == TaskStage.FAILED and old.status != depot.tasks[name].status):
            # The worker came and nobody was in. When they come again does not change whether they were on time.
            new = old if new and new.window == old.window else new
        if old and (new is None or new.window != old.window):
            missed = old.begun is None and not old.status.final and old.window[1] < event.time
            if missed or old.status.stage == TaskStage.FAILED:
                self._rebooked.append(old)
        if new:
            self._current[name] = new

    def note_replacement(self, depot: Depot) -> None:
        """The depot was forgotten or restored. What it no longer knows of a task no longer counts."""
        self._current = {
            name: each
            for name, each in self._current.items()
            if name in depot.tasks and depot.tasks[name].status.time >= each.status.time
        }
        self._rebooked = [each for each in self._rebooked if each.task in self._current]

    def lines(self, depot: Depot) -> Iterator[str]:
        # Where the journal begins with a snapshot, some tasks have had no event since.
        every = {name: _appointment(name, task) for name, task in depot.tasks.items()} | self._current
        today = [each for each in (*self._rebooked, *every.values()) if each and _is_of_the_day(each, depot)]
        if not today:
            return
        late = sorted((each for each in today if each.late_minutes), key=lambda each: -each.late_minutes)
        unvisited = [each for each in today if each.begun is None]
        missed = [each for each in unvisited if each.window[1] < depot.clock]
        kept, to_come = len(today) - len(late) - len(unvisited), len(unvisited) - len(missed)
        yield f"Appointments: {kept} kept, {len(late)} late, {len(missed)} not visited, {to_come} still to come"
        named = [f"  not visited: {each.task}" for each in missed] + [
            f"  late: {each.task}, {'about ' * each.estimated}{in_minutes(each.late_minutes)} ({each.status.worker})"
            for each in late
        ]
        yield from named[:_NAMED]
        if len(named) > _NAMED:
            yield f"  ... and {len(named) - _NAMED} more"


def _appointment(name: str, task: Task) -> Appointment | None:
    description, status, trip = task.description, task.status, task.trip
    if description is None or description.window is None:
        return None
    if status.stage not in _AT_THE_DOOR:
        return Appointment(name, description.window, status, None, False)
    if trip is None or trip.worker != status.worker or max(trip.set_out, trip.arrived) > status.time:
        set_out, arrived = 0.0, 0.0
    else:
        set_out, arrived = trip.set_out, trip.arrived
    worked = 60 * description.service_minutes if status.stage == TaskStage.COMPLETED else 0
    return Appointment(name, description.window, status, arrived or max(set_out, status.time - worked), not arrived)


def _is_of_the_day(appointment: Appointment, depot: Depot) -> bool:
    if (opening := depot.opening) is None or appointment.status.stage == TaskStage.CANCELLED:
        return False
    if appointment.begun is not None:
        worker = depot.workers.get(appointment.status.worker or "")
        return appointment.status.time >= (queries.day_begins_for(depot, worker) if worker else opening.begins)
    ends = max(depot.clock, queries.midnight(opening.day + timedelta(days=1), opening.timezone))
    return opening.begins <= appointment.window[1] and appointment.window[0] < ends
