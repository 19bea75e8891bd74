"""Records in Avro: bare, or behind the five bytes of Confluent's wire format."""

import base64
from collections.abc import Sequence
from datetime import date, time
from decimal import Decimal
from io import BytesIO
from typing import Any
from uuid import UUID

import fastavro

from consumers.site.formats import OtherFormat
from consumers.site.formats.avro_bounds import Mismatch, check_bounds
from schemas.limits import Limits
from schemas.reading import Refusal

FRAME_BYTES = 5


class AvroSchema:
    def __init__(self, schema: Any, references: Sequence[Any] = ()) -> None:
        """Each reference comes after those that it needs. Raises `ValueError` for what is no schema."""
        self._named: dict[str, Any] = {}
        try:
            # A union of them all makes fastavro keep every named type with the schema that it returns.
            parsed: Any = fastavro.parse_schema([*references, schema], self._named)
        except Exception as error:
            raise ValueError(f"not an Avro schema: {type(error).__name__}: {str(error)[:200]}") from None
        self._schema = parsed[-1]
        self._reader = {"type": "record", "name": "_", "fields": [{"name": "value", "type": self._schema}]} | {
            "__fastavro_parsed": True,
            "__named_schemas": self._named,
        }

    def decode(self, raw: bytes, limits: Limits) -> Any:
        """Raises `Mismatch`, or `Refusal` for a limit."""
        check_bounds(raw, self._schema, self._named, limits)
        try:
            return plain(fastavro.schemaless_reader(BytesIO(raw), self._reader, None))["value"]
        except (ValueError, ArithmeticError, EOFError) as error:
            raise Mismatch(f"a value cannot be read ({type(error).__name__})") from None


def schema_id(raw: bytes) -> int | None:
    """None for a record that is not in Confluent's wire format."""
    return int.from_bytes(raw[1:FRAME_BYTES]) if len(raw) >= FRAME_BYTES and raw[0] == 0 else None


def decode_with_file(schema: AvroSchema, framed: bool | None, limits: Limits, raw: bytes) -> Any:
    """Where the rule does not say whether records are `framed`, the reading that fits the schema counts."""
    if framed and schema_id(raw) is None:
        raise OtherFormat("record: is not in Confluent's wire format")
    bodies = [raw[FRAME_BYTES:]] if framed is not False and schema_id(raw) is not None else []
    readings, faults = [], []
    for body in bodies if framed else [*bodies, raw]:
        try:
            readings.append(schema.decode(body, limits))
        except Mismatch as mismatch:
            faults.append(f"record: does not fit the Avro schema: {mismatch}")
        except Refusal as refusal:
            faults.append(str(refusal))
    if len(readings) > 1:
        raise Refusal("record: fits the Avro schema both bare and framed; set the rule's framed to true or false")
    if not readings:
        # Bare Avro has no mark of its own, so only text is surely something else.
        is_text = raw.startswith((b'{"', b"{\n", b"[{", b"<")) and raw.rstrip().endswith((b"}", b"]", b">"))
        raise OtherFormat("record: is not Avro") if is_text else Refusal(faults[0])
    return readings[0]


def plain(value: Any) -> Any:
    """What fastavro read, in the types of JSON."""
    if isinstance(value, dict):
        return {name: plain(item) for name, item in value.items()}
    if isinstance(value, list):
        return [plain(item) for item in value]
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, Decimal):
        return int(value) if value == value.to_integral_value() and value.adjusted() < 100 else float(value)
    if isinstance(value, bytes):
        return base64.b64encode(value).decode()
    return str(value) if isinstance(value, UUID) else value
