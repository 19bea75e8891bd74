"""Records in XML, as nested objects by local names."""

import re
from typing import Any, NamedTuple

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser, ParseError

from consumers.site.formats import OtherFormat
from consumers.site.formats.text import first_character, known_encoding, marked_encoding
from schemas.limits import Limits
from schemas.reading import Refusal, too_deep

_DECLARED = re.compile(rb"""\s*<\?xml\s[^>]{0,80}?encoding\s*=\s*["']([A-Za-z0-9._-]+)["']""")
_SCHEMA_INSTANCE = "{http://www.w3.org/2001/XMLSchema-instance}"


def declared_encoding(raw: bytes) -> str | None:
    """Raises `ValueError` for one that is unknown."""
    if not (declared := _DECLARED.match(raw)):
        return None
    encoding = known_encoding(declared[1].decode())
    # A declaration that could be read as ASCII is not in UTF-16, though writers to a string say so.
    return None if encoding.startswith(("utf-16", "utf-32")) else encoding


def decode_xml(encoding: str | None, limits: Limits, raw: bytes) -> Any:
    marked = marked_encoding(raw)
    if first_character(raw, marked or encoding) != "<":
        raise OtherFormat("record: is not XML")
    parser = DefusedXMLParser(target=_Builder(limits), forbid_dtd=True)
    try:
        # Expat itself knows no encoding of several bytes a character but Unicode's.
        encoding = marked or declared_encoding(raw) or encoding or "utf-8"
        parser.feed(raw.decode(encoding).lstrip())
        return parser.close()
    except DefusedXmlException:
        raise Refusal("record: XML with a DTD or entities is refused") from None
    except UnicodeError:
        raise Refusal(f"record: is not {(encoding or '').removesuffix('-sig')} text") from None
    except (ParseError, ValueError) as error:
        raise Refusal(f"record: not valid XML: {error}") from None


class _Element(NamedTuple):
    attributes: dict[str, str]
    text: list[str]
    children: dict[str, list[tuple[Any, Any]]]
    """By name, each child's value, and for text with attributes the object that holds both."""


class _Builder:
    def __init__(self, limits: Limits) -> None:
        self._limits, self._open = limits, [_Element({}, [], {})]

    def start(self, _: str, attributes: dict[str, str]) -> None:
        if len(self._open) > self._limits.max_nesting:
            raise Refusal(f"record: {too_deep(self._limits)}")
        self._open.append(_Element(attributes, [], {}))

    def data(self, text: str) -> None:
        self._open[-1].text.append(text)

    def end(self, name: str) -> None:
        element = self._open.pop()
        self._open[-1].children.setdefault(_local(name), []).append(_value(element))

    def close(self) -> Any:
        return _fields(self._open[0])


def _local(name: str) -> str:
    return name.rpartition("}")[2]


def _value(element: _Element) -> tuple[Any, Any]:
    if element.attributes.get(_SCHEMA_INSTANCE + "nil") in ("true", "1"):
        return None, None
    text = "".join(element.text).strip()
    named = element.attributes.items()
    whole = {f"@{_local(name)}": value for name, value in named if not name.startswith(_SCHEMA_INSTANCE)}
    if not (whole or element.children):
        return text, None
    whole |= _fields(element) | ({"#text": text} if text else {})
    # Text stays text when a producer adds an attribute to it, so that no rule breaks.
    return (text, whole) if text and not element.children else (whole, None)


def _fields(element: _Element) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for name, found in element.children.items():
        values = [value for value, _ in found]
        fields[name] = values if len(found) > 1 else values[0]
        if any(whole for _, whole in found):
            wholes = [whole or (value if type(value) is dict else {"#text": value}) for value, whole in found]
            fields[f"{name}@"] = wholes if len(found) > 1 else wholes[0]
    return fields
