"""A quick way to read a plain position report, which nearly every event on a bus is.

It refuses nothing. Whatever it has any doubt of is left to the models, which read what it does read in the same way.
"""

from datetime import datetime
from typing import Any, TypeVar

from pydantic import BaseModel

from schemas.events import MOST_SOURCE_CHARS, Event, WorkerMoved
from schemas.fields import FIRST_YEAR, LAST_YEAR, Location

M = TypeVar("M", bound=BaseModel)

_NUMBERS = (int, float)
_NO_LOCATION = dict.fromkeys(Location.model_fields)
_new, _set = object.__new__, object.__setattr__


def plain_position(fields: dict[str, Any], most_chars: int) -> Event | None:
    """The event of a CloudEvent's attributes, without its trace and its time of recording."""
    try:
        data, source = fields["data"], fields["source"]
        event_id = _id(fields["id"], most_chars)
        depot, worker = _id(data["depot"], most_chars), _id(data["worker"], most_chars)
        moment, location = datetime.fromisoformat(fields["time"].upper()), _location(data["location"])
    except (KeyError, TypeError, AttributeError, ValueError):
        return None
    timely = moment.tzinfo is not None and FIRST_YEAR <= moment.year <= LAST_YEAR
    if not (
        timely and fields.get("specversion") == "1.0" and type(source) is str and 0 < len(source) <= MOST_SOURCE_CHARS
    ):
        return None
    moved = _model(
        WorkerMoved, {"depot": depot, "worker": worker, "location": location}, {"depot", "worker", "location"}
    )
    return Event(source, event_id, moment.timestamp(), moved)


def _id(value: Any, most_chars: int) -> str:
    text: str = str(value) if type(value) is int else value
    if not text.strip() or len(text) > most_chars:
        raise ValueError
    return text


def _location(fields: dict[str, Any]) -> Location:
    one, other, most_one, most_other = ("lat", "lon", 90, 180) if "lat" in fields else ("x", "y", 1e6, 1e6)
    a, b = fields[one], fields[other]
    numbers = len(fields) == 2 and type(a) in _NUMBERS and type(b) in _NUMBERS
    if not (numbers and abs(a) <= most_one and abs(b) <= most_other and (a or b)):
        raise ValueError
    return _model(Location, {**_NO_LOCATION, one: float(a), other: float(b)}, {one, other})


def _model(kind: type[M], values: dict[str, Any], given: set[str]) -> M:
    """`model_construct`, which takes longer than validating does, without its search for aliases and defaults."""
    model = _new(kind)
    _set(model, "__dict__", values)
    _set(model, "__pydantic_fields_set__", given)
    _set(model, "__pydantic_extra__", None)
    _set(model, "__pydantic_private__", None)
    return model
