"""Reading a file of events, a line at a time, so that a pipe is answered as it is written and size does not matter."""

import io
import sys
from collections.abc import Iterator
from contextlib import ExitStack
from typing import NamedTuple

from meterroute.files.text import cannot_read, marked_encoding
from schemas.events import Event
from schemas.limits import Limits
from schemas.reading import Refusal, read_event


class Line(NamedTuple):
    number: int
    content: bytes
    """UTF-8, or the bytes as they were if they are not."""
    too_long: bool = False


def read_lines(path: str, longest: int) -> Iterator[Line]:
    """The lines that are not blank. Of one longer than `longest` characters, only the beginning is kept."""
    with ExitStack() as files:
        try:
            raw = files.enter_context(open(sys.stdin.fileno() if path == "-" else path, "rb", closefd=path != "-"))
            encoding = marked_encoding(raw.peek(4096)) or "utf-8"
            errors = "surrogateescape" if encoding.startswith("utf-8") else "replace"
            text = io.TextIOWrapper(raw, encoding, errors)
            for number, line in enumerate(iter(lambda: text.readline(longest + 2), ""), 1):
                rest = line
                while rest and not rest.endswith("\n"):
                    rest = text.readline(2**20)
                too_long = len(line.rstrip("\n")) > longest
                # Files joined end to end have a byte-order mark at each seam, and DOS ends a file with Ctrl-Z.
                if (content := line.strip().strip("\ufeff\x1a")) or too_long:
                    yield Line(number, content.encode(errors="surrogateescape"), too_long)
        except OSError as error:
            raise cannot_read(path, error) from None


def event_of(line: Line, limits: Limits) -> Event:
    if line.too_long:
        raise Refusal(f"event: is larger than the size limit of {limits.max_event_bytes} bytes")
    return read_event(line.content, (), limits)
