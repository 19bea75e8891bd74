"""From what a rule's `data` gives to the types that the contract wants.

A value that cannot be converted is left as it is, for the contract to refuse in its own words.
"""

import re
from collections.abc import Callable
from datetime import date, datetime, tzinfo
from functools import partial
from types import NoneType, UnionType
from typing import Annotated, Any, Union, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from consumers.site.times import iso_time
from schemas.reading import Refusal

Convert = Callable[[Any], Any]

_NUMBER = re.compile(r"[ \t\r\n]*[-+]?(?:([0-9]{1,30})|(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)[ \t\r\n]*")
_TRUTH = dict.fromkeys(("true", "1", "yes", "y"), True) | dict.fromkeys(("false", "0", "no", "n"), False)
_LARGEST_EXACT_FLOAT = 2**53


def as_number(value: Any) -> Any:
    if type(value) is not str:
        return value
    if "." in value and value.isascii() and value.replace(".", "", 1).isdigit():
        return float(value)
    if not (number := _NUMBER.fullmatch(value)):
        return value
    return int(value) if number[1] else float(value)


def as_text(value: Any) -> Any:
    kind = type(value)
    if kind is int or (kind is float and value.is_integer() and abs(value) < _LARGEST_EXACT_FLOAT):
        return str(int(value))
    return value


def is_blank(value: Any) -> bool:
    """Systems with no null write an empty element, an empty text or an empty list for one."""
    return not value.strip() if type(value) is str else value is None or value == []


def fields_of(model: type[BaseModel]) -> dict[str, FieldInfo]:
    """By their names on the wire."""
    return {field.alias or name: field for name, field in model.model_fields.items() if not field.exclude}


def kinds_of(annotation: Any) -> set[Any]:
    """The types that an annotation allows, less None."""
    origin = get_origin(annotation)
    if origin is Annotated:
        return kinds_of(get_args(annotation)[0])
    if origin in (Union, UnionType):
        return {kind for member in get_args(annotation) for kind in kinds_of(member)}
    return {annotation} - {NoneType}


def converter(annotation: Any, path: str, zone: tzinfo | None) -> Convert:
    """For values of the field at `path`. It gives None for one that is absent, and refuses a time that is none."""
    kinds = kinds_of(annotation)
    if kinds == {datetime, date}:
        return partial(_due, zone)
    (kind,) = kinds
    if get_origin(kind) in (list, tuple):
        return partial(_list, converter(get_args(kind)[0], path, zone))
    if isinstance(kind, type) and issubclass(kind, BaseModel):
        fields = fields_of(kind).items()
        return partial(_object, {name: converter(field.annotation, f"{path}.{name}", zone) for name, field in fields})
    if kind is datetime:
        return partial(_time, path, zone)
    return _BY_KIND.get(kind, _text)


def _object(fields: dict[str, Convert], value: Any) -> Any:
    if type(value) is not dict:
        return None if is_blank(value) else value
    converted = {}
    for name, given in value.items():
        if given is not None and name in fields and (wanted := fields[name](given)) is not None:
            converted[name] = wanted
    return converted or None


def _list(convert: Convert, value: Any) -> Any:
    # A point whose coordinates are all missing stays, to be refused: without it, the shape would be another.
    return [convert(item) for item in (value if type(value) is list else [value]) if not is_blank(item)] or None


def _number(value: Any) -> Any:
    number = as_number(value)
    return number if type(number) is float or not is_blank(number) else None


def _text(value: Any) -> Any:
    if type(value) is str:
        return value if value.strip() else None
    return None if value is None or value == [] else as_text(value)


def _truth(value: Any) -> Any:
    return None if is_blank(value) else _TRUTH.get(str(value).strip().lower(), value)


def _details(value: Any) -> Any:
    return {name: item for name, item in value.items() if item is not None} if type(value) is dict else value


def _time(path: str, zone: tzinfo | None, value: Any) -> Any:
    try:
        return None if is_blank(value) else iso_time(value, zone)
    except ValueError as error:
        raise Refusal(f"{path}: {error}") from None


def _due(zone: tzinfo | None, value: Any) -> Any:
    """A date stays one. So does whatever is no time, since an unreadable `due` refuses no task."""
    try:
        return None if is_blank(value) else iso_time(value, zone)
    except ValueError:
        return value


_BY_KIND: dict[Any, Convert] = {float: _number, int: _number, bool: _truth, Any: _details}
