"""The functions that rules have, beyond JMESPath's own."""

from collections.abc import Callable, Mapping
from datetime import UTC, datetime, tzinfo
from typing import Any

from jmespath.functions import Functions

from consumers.log import Record
from consumers.site.times import iso_time
from consumers.site.values import as_number, as_text, is_blank
from schemas.fields import quoted

Tables = Mapping[str, Mapping[str, Any]]

BEYOND_THE_ITEM = frozenset({"record", "record_key", "record_time", "header"})
AS_LIST = "as list"
"""No expression can name it: `expressions` puts it in wherever an XML rule expects a list."""
_NO_DEFAULT = object()


class RuleFunctions(Functions):
    """Those of one rule. Each raises `ValueError` for what it cannot take, and gives null for null."""

    current: Record
    document: Any
    """The record being translated, and what it holds. The rule sets both."""

    def __init__(self, tables: Tables, zone: tzinfo | None) -> None:
        self.tables, self._zone = tables, zone
        self.added: dict[str, Callable[..., Any]] = {
            "lookup": self._lookup,
            "split": _split,
            "multiply": _multiply,
            "add_minutes": self._add_minutes,
            "parse_time": self._parse_time,
            "record": lambda: self.document,
            "record_key": lambda: _decoded(self.current.key),
            "record_time": lambda: iso_time(self.current.time, zone),
            "header": lambda name: _decoded(dict(self.current.headers).get(name)),
            AS_LIST: lambda value: value if value is None or type(value) is list else [value],
        }

    def call_function(self, function_name: str, resolved_args: Any) -> Any:
        if function := self.added.get(function_name):
            return function(*resolved_args)
        return super().call_function(function_name, resolved_args)

    def _lookup(self, table: str, code: Any, default: Any = _NO_DEFAULT) -> Any:
        if type(code) is str and code in (codes := self.tables[table]):
            return codes[code]
        if is_blank(code):
            return None if default is _NO_DEFAULT else default
        key = str(code).lower() if type(code) is bool else str(as_text(code)).strip()
        found = self.tables[table].get(key, default)
        if found is _NO_DEFAULT:
            raise ValueError(f"{quoted(code)} is not in the table {table}")
        return found

    def _add_minutes(self, time: Any, minutes: Any) -> str | None:
        if is_blank(time) or is_blank(minutes):
            return None
        start = datetime.fromisoformat(iso_time(time, self._zone))
        later = start.timestamp() + 60 * _number("add_minutes", minutes)
        return datetime.fromtimestamp(later, self._zone or start.tzinfo or UTC).isoformat()

    def _parse_time(self, text: Any, pattern: str) -> str | None:
        if is_blank(text):
            return None
        try:
            moment = datetime.strptime(as_text(text).strip(), pattern)
        except (ValueError, AttributeError):
            raise ValueError(f"{quoted(text)} is not a time of the form {quoted(pattern)}") from None
        if any(hour in pattern for hour in ("%H", "%I", "%X", "%c")):
            return iso_time(moment.isoformat(), self._zone)
        return moment.date().isoformat()


def _split(text: Any, separator: Any) -> list[str] | None:
    if type(text) is not str:
        if is_blank(text):
            return None
        if type(text := as_text(text)) is not str:
            raise ValueError(f"split() needs text, not {quoted(text)}")
    return list(map(str.strip, text.split(None if separator == " " else separator))) if text.strip() else None


def _multiply(value: Any, factor: Any) -> float | None:
    return None if is_blank(value) or is_blank(factor) else _number("multiply", value) * _number("multiply", factor)


def _number(function: str, value: Any) -> float:
    number: float = as_number(value)
    if type(number) not in (int, float):
        raise ValueError(f"{function}() needs a number, not {quoted(value)}")
    return number


def _decoded(raw: bytes | None) -> str | None:
    return None if raw is None else raw.decode(errors="backslashreplace")
