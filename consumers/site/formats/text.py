"""The encodings of JSON, XML and the site file."""

import codecs
import json

from schemas.fields import quoted

# Producers that declare the first write the second, which contains it.
_WIDER = {"gb2312": "gb18030", "gbk": "gb18030", "ascii": "utf-8"}
_NOT_CHARSETS = ("idna", "punycode", "unicode-escape", "raw-unicode-escape", "undefined")


def marked_encoding(raw: bytes) -> str | None:
    """By a byte-order mark, or by the zero bytes of UTF-16 and UTF-32 around a first character that is ASCII."""
    encoding = json.detect_encoding(raw)
    return None if encoding == "utf-8" else encoding


def known_encoding(name: str) -> str:
    """Raises `ValueError`."""
    try:
        found = codecs.lookup(name).name
        if found not in _NOT_CHARSETS and "a".encode(found):
            return _WIDER.get(found, found)
    except (LookupError, ValueError):
        pass
    raise ValueError(f"unknown encoding {quoted(name)}")


def first_character(raw: bytes, encoding: str | None) -> str:
    """The first that is not white space."""
    return raw.decode(encoding or "utf-8", "replace").lstrip()[:1]
