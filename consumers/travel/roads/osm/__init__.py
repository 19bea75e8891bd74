"""What a van needs of an OpenStreetMap file. A reader for each format hands the file's objects to `Elements`."""

import bz2
import gzip
import zlib
from collections.abc import Callable
from io import BufferedIOBase
from pathlib import Path

from consumers.travel.roads.building import NetworkBuilder
from consumers.travel.roads.osm.elements import Elements, Unreadable
from consumers.travel.roads.osm.json_format import read_json
from consumers.travel.roads.osm.pbf_format import read_pbf
from consumers.travel.roads.osm.xml_format import read_xml

__all__ = ["Unreadable", "read_streets"]

_COMPRESSED: dict[bytes, Callable[[Path], BufferedIOBase]] = {b"\x1f\x8b": gzip.GzipFile, b"BZ": bz2.BZ2File}
# Byte-order marks, the zeros of UTF-16, and white space.
_BEFORE_TEXT = b"\xef\xbb\xbf\xff\xfe\x00 \t\r\n"
_HEAD_BYTES = 4096


def read_streets(path: Path) -> NetworkBuilder:
    elements = Elements()
    try:
        _read(path, elements)
    except (RuntimeError, ValueError, OverflowError, EOFError, zlib.error) as error:
        raise _damaged(error) from error
    except OSError as error:
        # The decompressors say that their data is bad with an OSError that has no number.
        if error.errno:
            raise
        raise _damaged(error) from error
    return elements.streets()


def _read(path: Path, elements: Elements) -> None:
    """The format goes by the content, since a download often loses or changes its ending."""
    with path.open("rb") as plain:
        start = plain.read(16)
    if b"OSMHeader" in start:
        return read_pbf(path, elements)
    if start.startswith(b"PK"):
        raise Unreadable("is a zip archive; unpack it, and name the .osm or .osm.pbf file")
    with _COMPRESSED[start[:2]](path) if start[:2] in _COMPRESSED else path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
        first = head.lstrip(_BEFORE_TEXT)[:1]
        if first not in (b"<", b"{"):
            raise ValueError("it is not PBF, XML or JSON")
        if b"\0" in head:
            encoding, skipped = "UTF-16", 0
        else:
            # Only names hold more than ASCII, so it does not matter which encoding the file has or claims to have.
            # XML allows nothing before its declaration, but text that was pasted often has a blank line there.
            encoding, skipped = "ISO-8859-1", head.index(first)
        file.seek(skipped)
        return (read_xml if first == b"<" else read_json)(file, encoding, elements)


def _damaged(error: Exception) -> Unreadable:
    return Unreadable(f"is cut short, damaged or not an OpenStreetMap file ({' '.join(str(error).split())[:200]})")
