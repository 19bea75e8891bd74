"""What is irregular about an event that is taken all the same. The metrics count these, and `replay` lists them."""

from typing import Literal

from schemas.events import Event, RecordedEvent

Remark = Literal["clock_ahead", "late_report", "doubted_position", "idle_correction", "unreadable_field"]

WHAT_IS_DONE: dict[Remark, str] = {
    "clock_ahead": "stamped after its arrival; it counts as stamped on arrival",
    "late_report": "stamped over 10 minutes before the depot's clock; it undoes nothing stamped later",
    "doubted_position": "over 200 km/h from the last position; it counts only if another agrees",
    "idle_correction": "it finds nothing to correct so far, and is kept for reports that may follow",
    "unreadable_field": "the task is planned without that field",
}

# No two clocks agree exactly. Below this, a stamp is set back without remark.
_NOTABLY_AHEAD_SECONDS = 60


def on_arrival(event: Event, arrival: float | None = None) -> tuple[Event, float | None]:
    """The event stamped no later than its arrival, by default its `recordedtime`; and the old stamp, if far ahead."""
    if arrival is None and isinstance(event, RecordedEvent):
        arrival = event.recorded
    if arrival is None or event.time <= arrival:
        return event, None
    return Event(*event)._replace(time=arrival), event.time if event.time > arrival + _NOTABLY_AHEAD_SECONDS else None
