"""Checks that bytes are one Avro value within the limits, before fastavro is given them.

fastavro believes what a record claims. Five bytes can claim a billion nulls, and a recursive schema can nest until the
C stack overflows.
"""

from typing import Any

from schemas.limits import Limits
from schemas.reading import Refusal, too_deep

_WIDTHS = {"null": 0, "boolean": 1, "float": 4, "double": 8}
_LONGEST_NUMBER_BITS = 70


class Mismatch(Exception):
    """The bytes were not written with this schema."""


def check_bounds(raw: bytes, schema: Any, named: dict[str, Any], limits: Limits) -> None:
    """`schema` and `named` are as fastavro parses them. Raises `Mismatch`, or `Refusal` for a limit."""
    walk = _Walk(raw, named, limits)
    walk.value(schema, 1)
    if walk.at < len(raw):
        raise Mismatch(f"{len(raw) - walk.at} bytes are left over")


class _Walk:
    def __init__(self, raw: bytes, named: dict[str, Any], limits: Limits) -> None:
        self._raw, self._named, self._limits = raw, named, limits
        self.at, self._values_left = 0, limits.max_event_bytes

    def value(self, schema: Any, depth: int) -> None:
        self._count(1)
        if type(schema) is list:
            schema = schema[self._choice(len(schema))]
        if type(schema) is str:
            schema = self._named.get(schema, schema)
        kind = schema if type(schema) is str else schema["type"]
        if kind in _WIDTHS:
            self._skip(_WIDTHS[kind])
        elif kind in ("int", "long"):
            self._number()
        elif kind in ("string", "bytes"):
            self._skip(self._number())
        elif kind == "fixed":
            self._skip(schema["size"])
        elif kind == "enum":
            self._choice(len(schema["symbols"]))
        elif depth > self._limits.max_nesting:
            raise Refusal(f"record: {too_deep(self._limits)}")
        elif kind in ("array", "map"):
            self._blocks(schema["items" if kind == "array" else "values"], kind == "map", depth + 1)
        else:
            for field in schema["fields"]:
                self.value(field["type"], depth + 1)

    def _blocks(self, schema: Any, keyed: bool, depth: int) -> None:
        while count := self._number():
            if count < 0:
                self._number()
            if abs(count) > self._values_left:
                self._count(abs(count))
            for _ in range(abs(count)):
                if keyed:
                    self._skip(self._number())
                self.value(schema, depth)

    def _count(self, values: int) -> None:
        self._values_left -= values
        if self._values_left < 0:
            raise Refusal(f"record: claims more values than the size limit of {self._limits.max_event_bytes} bytes")

    def _choice(self, choices: int) -> int:
        if not 0 <= (chosen := self._number()) < choices:
            raise Mismatch(f"a union or an enum of {choices} has no choice {chosen}")
        return chosen

    def _skip(self, size: int) -> None:
        if not 0 <= size <= len(self._raw) - self.at:
            raise Mismatch(f"a value claims {size} bytes where {len(self._raw) - self.at} are left")
        self.at += size

    def _number(self) -> int:
        """Seven bits a byte, lowest first, with the sign in the lowest bit."""
        number = 0
        for shift in range(0, _LONGEST_NUMBER_BITS, 7):
            self._skip(1)
            byte = self._raw[self.at - 1]
            number |= (byte & 0x7F) << shift
            if byte < 0x80:
                if number >> 64:
                    break
                return (number >> 1) ^ -(number & 1)
        raise Mismatch("a number has over 64 bits")
