"""The outbound messages, and the envelope in which any message is written."""

from datetime import date, datetime
from typing import Any, ClassVar, Literal
from urllib.parse import unquote

from pydantic import BaseModel, ConfigDict, Field

SOURCE = "/meterroute"
STRUCTURED = ("content-type", b"application/cloudevents+json; charset=UTF-8")

Reason = Literal["no_worker", "skills", "window", "shift", "quota", "capacity", "pinned", "unreachable", "later_day"]
AlertKind = Literal["late", "at_risk", "overtime", "overrun", "silent"]


class Outbound(BaseModel):
    model_config = ConfigDict(defer_build=True, serialize_by_alias=True)


class Stop(Outbound):
    task: str
    location: dict[str, float]
    eta: datetime
    started: bool
    details: Any
    late_minutes: float = 0
    service_minutes: float | None = None


class PlannedBreak(Outbound):
    start: datetime
    end: datetime


class LineString(Outbound):
    type: Literal["LineString"]
    coordinates: list[tuple[float, float]]


class RouteRevised(Outbound):
    """A worker's whole remaining list. It replaces every lower revision."""

    TYPE: ClassVar[str] = "meterroute.route.revised"

    depot: str
    day: date
    worker: str
    revision: int
    stops: list[Stop]
    distance_km: float
    cost: float
    geometry: LineString
    added: list[str]
    removed: list[str]
    reordered: bool
    caused_by: list[str]
    leave_at: datetime | None = None
    break_: PlannedBreak | None = Field(None, alias="break")
    home_at: datetime | None = None


class Unassigned(Outbound):
    task: str
    reason: Reason
    detail: str | None = None


class Alert(Outbound):
    kind: AlertKind
    task: str | None = None
    worker: str | None = None
    minutes: float | None = None


class PlanRevised(Outbound):
    """What a depot's routes cost together, and the open tasks that are on none of them."""

    TYPE: ClassVar[str] = "meterroute.plan.revised"

    depot: str
    day: date
    revision: int
    cost: float
    unassigned: list[Unassigned]
    unassigned_omitted: int = 0
    caused_by: list[str]
    alerts: list[Alert] = []


class EventRejected(Outbound):
    """A line of a file that `play` refused."""

    TYPE: ClassVar[str] = "meterroute.event.rejected"

    line: int
    reason: str


def cloud_event(
    event_type: str, event_id: str, time: datetime, data: dict[str, Any], source: str = SOURCE
) -> dict[str, Any]:
    return {
        "specversion": "1.0",
        "id": event_id,
        "source": source,
        "type": event_type,
        "time": time.isoformat(),
        "datacontenttype": "application/json",
        "data": data,
    }


def route_key(depot: str, worker: str) -> str:
    """`DEPOT/WORKER`, escaped just enough that no two pairs of ids share a key."""
    return "/".join(part.replace("%", "%25").replace("/", "%2F") for part in (depot, worker))


def parse_route_key(key: str) -> tuple[str, str]:
    depot, _, worker = key.partition("/")
    return unquote(depot), unquote(worker)
