"""Records in JSON."""

from typing import Any

from consumers.site.formats import OtherFormat
from consumers.site.formats.text import first_character, marked_encoding
from schemas.limits import Limits
from schemas.reading import Refusal, read_json


def decode_json(encoding: str | None, limits: Limits, raw: bytes) -> Any:
    if encoding or not raw.startswith(b'{"'):
        encoding = marked_encoding(raw) or encoding
        if first_character(raw, encoding) not in ("{", "["):
            raise OtherFormat("record: is not a JSON object or list")
        try:
            raw = raw.decode(encoding).encode() if encoding else raw
        except UnicodeError:
            raise Refusal(f"record: is not {(encoding or '').removesuffix('-sig')} text") from None
    return read_json(raw, "record", limits)
