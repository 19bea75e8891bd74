"""From a record's bytes to an event, or to a refusal that names the field and the cause."""

import base64
import codecs
import re
from collections.abc import Sequence
from itertools import chain
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import from_json

from schemas.events import DATA_BY_TYPE, Data, Envelope, Event, RecordedEvent, WorkerMoved
from schemas.fields import quoted, read_time
from schemas.limits import Limits
from schemas.positions import plain_position

Headers = Sequence[tuple[str, bytes | None]]
M = TypeVar("M", bound=BaseModel)

_TRACEPARENT = re.compile(r"[0-9a-f]{2}-[0-9a-f]{32}-[0-9a-f]{16}-[0-9a-f]{2}")
_FAULTS_NAMED = 5
_NESTING = frozenset({dict, list})


class Refusal(Exception):
    """Why an event is not taken, as `field: cause`."""


def read_event(value: bytes | None, headers: Headers, limits: Limits) -> Event:
    """Reads a CloudEvent in Kafka's structured or binary mode."""
    if not value:
        raise Refusal("event: the record is empty")
    size, named = len(value), {}
    for name, content in headers:
        size += len(name) + len(content or b"")
        if content is not None:
            named[name.lower()] = content
    if size > limits.max_event_bytes:
        raise Refusal(f"event: has {size} bytes; the size limit is {limits.max_event_bytes}")
    fields = _json_object(value, "event", limits)
    if named and _is_binary(named):
        fields = {name[3:]: _text(name, named[name]) for name in named if name.startswith("ce_")} | {"data": fields}
    event = plain_position(fields, limits.max_id_chars) if fields.get("type") == WorkerMoved.TYPE else None
    if event is None:
        envelope = _validate(Envelope, fields, "", limits)
        data = read_data(envelope.type, _data_of(fields, limits), limits)
        event = Event(envelope.source, envelope.id, envelope.time.timestamp(), data)
    trace = fields.get("traceparent") or named.get("traceparent", b"").decode(errors="replace")
    if trace and isinstance(trace, str) and _TRACEPARENT.fullmatch(trace):
        event = event._replace(traceparent=trace)
    return _with_recorded_time(event, fields["recordedtime"]) if "recordedtime" in fields else event


def _with_recorded_time(event: Event, text: Any) -> Event:
    """As with any other extension, one that cannot be read refuses nothing."""
    recorded = RecordedEvent(*event)
    try:
        recorded.recorded = read_time(text).timestamp()
    except ValueError:
        return event
    return recorded


def read_data(event_type: str, fields: Any, limits: Limits | None = None) -> Data:
    """An event's `data`. With no `limits`, sizes go unchecked."""
    model = DATA_BY_TYPE.get(event_type)
    if model is None:
        raise Refusal(f"type: unknown event type {quoted(event_type)}")
    return _validate(model, fields, "data", limits)


def _is_binary(headers: dict[str, bytes]) -> bool:
    if headers.get("content-type", b"").lower().startswith(b"application/cloudevents"):
        return False
    return any(name.startswith("ce_") for name in headers)


def _text(name: str, content: bytes) -> str:
    try:
        return content.decode()
    except UnicodeDecodeError:
        raise Refusal(f"header {quoted(name)}: not UTF-8 text") from None


def _data_of(fields: dict[str, Any], limits: Limits) -> Any:
    if fields.get("data") is not None:
        return fields["data"]
    if "data_base64" not in fields:
        raise Refusal("data: is required")
    try:
        raw = base64.b64decode(fields["data_base64"], validate=True)
    except (TypeError, ValueError):
        raise Refusal("data_base64: not base64") from None
    return _json_object(raw, "data_base64", limits)


def _json_object(raw: bytes, name: str, limits: Limits) -> dict[str, Any]:
    value = read_json(raw, name, limits)
    if not isinstance(value, dict):
        raise Refusal(f"{name}: must be a JSON object")
    return value


def read_json(raw: bytes, name: str, limits: Limits) -> Any:
    """Any JSON value within the limit of nesting. A refusal calls it `name`."""
    try:
        # Unlike orjson, this parser keeps integers past 64 bits exact, and meters' asset numbers have 22 digits.
        # It also lets NaN through to the field that holds it, which can then be named.
        value = from_json(raw.removeprefix(codecs.BOM_UTF8))
    except ValueError as error:
        cause = too_deep(limits) if "recursion" in str(error) else f"not valid UTF-8 JSON: {error}"
        raise Refusal(f"{name}: {cause}") from None
    brackets = raw.count(b"{") + raw.count(b"[")
    if brackets > limits.max_nesting and type(value) in _NESTING and _depth(value) > limits.max_nesting:
        raise Refusal(f"{name}: {too_deep(limits)}")
    return value


def too_deep(limits: Limits) -> str:
    return f"nesting is deeper than the limit of {limits.max_nesting} levels"


def _depth(value: Any) -> int:
    depth, level = 0, [value]
    while level:
        depth += 1
        children = chain.from_iterable(item.values() if type(item) is dict else item for item in level)
        level = [child for child in children if type(child) in _NESTING]
    return depth


def _validate(model: type[M], fields: Any, path: str, limits: Limits | None) -> M:
    try:
        valid: M = model.__pydantic_validator__.validate_python(fields, context=limits)
    except ValidationError as error:
        raise Refusal(describe(error, path)) from None
    return valid


def describe(error: ValidationError, path: str = "") -> str:
    """A validation's first few faults on one line."""
    faults = []
    for fault in error.errors(include_url=False, include_input=False)[:_FAULTS_NAMED]:
        field = ".".join(str(part) for part in (path, *fault["loc"]) if part != "")
        cause = {"missing": "is required", "model_type": "must be a JSON object", "tuple_type": "must be a list"}.get(
            fault["type"], fault["msg"].removeprefix("Value error, ").replace("Input should", "must")
        )
        faults.append(f"{field}: {cause}" if field else cause)
    return "; ".join(faults)
