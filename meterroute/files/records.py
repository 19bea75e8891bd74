"""Reading a file of sample records: JSON or XML, on a line each or spread over several, or Avro."""

import codecs
import json
import re
from collections.abc import Iterator
from contextlib import suppress
from io import BytesIO
from typing import NamedTuple
from xml.parsers import expat

import fastavro
from pydantic_core import to_json

from consumers.site.formats.avro import plain
from consumers.site.formats.text import marked_encoding
from consumers.site.formats.xml import declared_encoding
from meterroute.errors import UserError
from meterroute.files.text import decode

_AVRO_FILE = b"Obj\x01"
_CONTENT = re.compile(r"[^\s\ufeff\x1a]")
_NEXT_JSON = re.compile(r"\n(?=[{\[<])|\Z")
_LINE_END = re.compile(r"\n|\Z")
_COMMENT_OR_TAG = re.compile(r"<!--.*?(?:-->|\Z)|(<(?![?!])[^\s/>]*)", re.DOTALL)
_XML_END = expat.errors.codes[expat.errors.XML_ERROR_JUNK_AFTER_DOC_ELEMENT]
_XML_CHUNK = 4096


class Sample(NamedTuple):
    place: str
    """Where the file has it, for a message."""
    value: bytes


def is_binary_record(raw: bytes) -> bool:
    """Whether the file is one Avro record as a topic holds it, and neither text nor an Avro container file."""
    if raw.startswith(_AVRO_FILE):
        return False
    start = _CONTENT.search(raw.decode(marked_encoding(raw) or "utf-8", "replace"))
    return start is not None and start[0] not in "{[<"


def read_samples(raw: bytes, name: str, encoding: str | None) -> Iterator[Sample]:
    """Those of an Avro container file come as JSON. `encoding` is the one that the rules give, if any."""
    if raw.startswith(_AVRO_FILE):
        yield from _avro_samples(raw, name)
        return
    try:
        encoding = marked_encoding(raw) or declared_encoding(raw) or encoding
    except ValueError as error:
        raise UserError(f"{name}: {error}") from None
    # With no encoding stated, a record that is not UTF-8 keeps its bytes, and is refused as it would be on the bus.
    text = decode(raw, name, encoding) if encoding else raw.decode(errors="surrogateescape")
    text, at, line = re.sub(r"\r+\n?", "\n", text), 0, 1
    # The mark outweighs what the record or its rule says of an encoding that it no longer has.
    mark = codecs.BOM_UTF8 if encoding else b""
    while start := _CONTENT.search(text, at):
        line += text.count("\n", at, start.start())
        at = {"{": _json_end, "[": _json_end, "<": _xml_end}.get(start[0], _line_end)(text, start.start())
        record = text[start.start() : at]
        yield Sample(f"line {line}", mark + record.rstrip().encode(errors="surrogateescape"))
        line += record.count("\n")


def _avro_samples(raw: bytes, name: str) -> Iterator[Sample]:
    try:
        for number, record in enumerate(fastavro.reader(BytesIO(raw)), 1):
            yield Sample(f"record {number}", to_json(plain(record)))
    except Exception as error:
        raise UserError(f"{name}: not a sound Avro container file: {type(error).__name__}: {error}") from None


def _end(pattern: re.Pattern[str], text: str, start: int) -> int:
    found = pattern.search(text, start)
    return found.start() if found else len(text)


def _line_end(text: str, start: int) -> int:
    return _end(_LINE_END, text, start)


def _json_end(text: str, start: int) -> int:
    """A broken record ends where a line begins as a record does."""
    with suppress(ValueError, RecursionError):
        return json.JSONDecoder().raw_decode(text, start)[1]
    return _end(_NEXT_JSON, text, start)


def _xml_end(text: str, start: int) -> int:
    """A broken record ends with its line if that closes an element, and else where its like begins a line."""
    parser, fed = expat.ParserCreate("utf-8"), b""
    parser.StartDoctypeDeclHandler = _stop
    try:
        for at in range(start, len(text), _XML_CHUNK):
            fed += (chunk := text[at : at + _XML_CHUNK].encode(errors="replace"))
            parser.Parse(chunk)
        parser.Parse(b"", True)
    except expat.ExpatError as error:
        if error.code == _XML_END:
            return start + len(fed[: parser.ErrorByteIndex].decode())
    except ValueError:
        pass
    else:
        return len(text)
    if not (root := next((found for found in _COMMENT_OR_TAG.finditer(text, start) if found[1]), None)):
        return len(text)
    if "</" in text[root.start() : (line_end := _line_end(text, root.start()))]:
        return line_end
    return _end(re.compile(rf"\n(?=<\?xml|{re.escape(root[0])}[\s>])"), text, root.end())


def _stop(*_: object) -> None:
    raise ValueError
