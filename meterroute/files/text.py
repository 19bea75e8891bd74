"""The one place where a user's file becomes text."""

import codecs
import sys
from pathlib import Path

from meterroute.errors import UserError

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: str | Path, limit_bytes: int) -> bytes:
    """The file's bytes; `-` is standard input."""
    try:
        if str(path) == "-":
            raw = sys.stdin.buffer.read(limit_bytes + 1)
        else:
            with open(path, "rb") as file:
                raw = file.read(limit_bytes + 1)
    except OSError as error:
        raise cannot_read(path, error) from None
    if len(raw) > limit_bytes:
        raise UserError(f"{path} is larger than the limit of {limit_bytes / 2**20:g} MiB")
    return raw


def cannot_read(path: str | Path, error: OSError) -> UserError:
    return UserError(f"cannot read {path}: {error.strerror or error}")


def marked_encoding(start: bytes) -> str | None:
    """The encoding that a file's first bytes give away, if they do."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    # UTF-16 saved without a mark shows in the zero bytes of its digits and punctuation.
    sample = start[:4096]
    even, odd = sample[0::2].count(0), sample[1::2].count(0)
    if max(even, odd) > len(sample) // 8 and min(even, odd) < max(even, odd) // 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def decode(raw: bytes, name: str | Path, encoding: str | None = None, advice: str = "save it as UTF-8") -> str:
    """Decodes by the file's own mark, else by `encoding`, else as UTF-8."""
    chosen = marked_encoding(raw) or encoding or "utf-8"
    try:
        return raw.decode(chosen)
    except LookupError:
        raise UserError(f"unknown encoding {chosen!r}") from None
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise UserError(f"{name}, line {line}: not {chosen} text; {advice}") from None


def read_text(path: str | Path, limit_bytes: int) -> str:
    """The file's text, with every kind of line end as a newline."""
    return decode(read_bytes(path, limit_bytes), path).replace("\r\n", "\n").replace("\r", "\n")
