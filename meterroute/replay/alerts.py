"""An alert in words, for a terminal."""

from consumers.day.state import Alert
from schemas.messages import AlertKind

_SENTENCES: dict[AlertKind, str] = {
    "late": "{worker} is {minutes} late for {task}",
    "at_risk": "{worker} has {minutes} to spare for {task}",
    "overtime": "{worker} will be home {minutes} after the shift",
    "overrun": "{worker} is {minutes} over the time expected for {task}",
    "silent": "a report from {worker} is {minutes} overdue",
}


def in_minutes(minutes: float) -> str:
    """Half a minute late is not "0 min late"."""
    return "under 1 min" if minutes < 1 else f"{minutes:.0f} min"


def alert_line(alert: Alert) -> str:
    sentence = _SENTENCES[alert.kind] if alert.worker else "the appointment {task} is on no route"
    said = sentence.format(worker=alert.worker, task=alert.task, minutes=in_minutes(alert.minutes or 0))
    return f"alert: {said} ({alert.kind})"
