"""The envelope of an imported event. Its id comes from its content, so that a repeat is a duplicate."""

import hashlib
from datetime import datetime
from typing import Any

import orjson

from schemas.messages import cloud_event

SOURCE = "/meterroute/import"


def event_id(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:32]


def imported_event(event_type: str, time: datetime, data: dict[str, Any]) -> dict[str, Any]:
    return cloud_event(event_type, event_id(orjson.dumps([time.timestamp(), data])), time, data, SOURCE)
