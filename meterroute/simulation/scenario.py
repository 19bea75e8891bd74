"""What happens in a simulated day whatever the crews do: orders, absences, traffic and the jobs' true times."""

from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Any, Literal, NamedTuple

from consumers.travel.geo import Point
from meterroute.simulation.faults import Faults
from meterroute.simulation.job_times import JobTimes


class ScriptedEvent(NamedTuple):
    minute: float
    kind: str
    """An event's type, after `meterroute.`."""
    data: dict[str, Any]


@dataclass
class Scenario:
    """Minutes count from `begins`. Events of one minute come in the order in which they were added."""

    depot: str
    home: Point
    begins: datetime
    script: list[ScriptedEvent] = field(default_factory=list)
    job_times: JobTimes = field(default_factory=JobTimes)
    faults: Faults = field(default_factory=Faults)
    seed: int = 0
    """For the faults."""
    reports_arrival: Literal["service", "door"] = "service"
    """When `task.arrived` is sent: as service starts, or on reaching the door even if the window is not yet open."""
    position_minutes: float | None = None
    """How often phones report their position, if at all."""

    def time(self, minute: float) -> datetime:
        return self.begins + timedelta(seconds=round(60 * minute))

    def at(self, minute: float) -> str:
        return self.time(minute).isoformat()

    def period(self, start: float, end: float) -> dict[str, str]:
        return {"start": self.at(start), "end": self.at(end)}

    def minute_of(self, time: datetime | str) -> float:
        moment = datetime.fromisoformat(time) if isinstance(time, str) else time
        return (moment - self.begins).total_seconds() / 60

    def add(self, minute: float, kind: str, /, **data: Any) -> None:
        self.script.append(ScriptedEvent(minute, kind, data))

    def open_day(self, timezone: str, **settings: Any) -> None:
        """Added after the morning's orders and crew, it has them planned together."""
        day = self.begins.date().isoformat()
        self.add(0, "day.opened", **{"day": day, "timezone": timezone, "location": self.home.as_location()} | settings)
