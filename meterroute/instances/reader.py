"""An instance from its file, whichever of the formats that is in."""

from os import PathLike
from pathlib import Path

from meterroute.errors import UserError
from meterroute.files.text import decode, read_bytes
from meterroute.instances.document import InstanceError, tidied
from meterroute.instances.instance import Instance
from meterroute.instances.solomon import is_solomon, read_solomon
from meterroute.instances.tsplib import read_tsplib
from solver import Problem

MOST_BYTES = 128 * 2**20
SCALES = (1e-6, 1e9)


def read_instance(path: str | PathLike[str], scale: float = 1) -> Problem:
    """The problem in a TSPLIB, VRPLIB or Solomon file. Computed distances and times are `round(scale * value)`."""
    return load_instance(path, scale).problem


def load_instance(path: str | PathLike[str], scale: float = 1) -> Instance:
    """Like `read_instance`. Raises `InstanceError` for a file that is unreadable, malformed or plainly impossible."""
    if not SCALES[0] <= scale <= SCALES[1]:
        raise InstanceError(f"scale must be from {SCALES[0]:g} to {SCALES[1]:g}, not {scale:g}")
    try:
        text = tidied(_text(Path(path)))
    except UserError as error:
        raise InstanceError(str(error)) from None
    try:
        return read_solomon(text, scale) if is_solomon(text) else read_tsplib(text, scale)
    except InstanceError as error:
        raise InstanceError(f"{path}: {error}") from None


def _text(path: Path) -> str:
    raw = read_bytes(path, MOST_BYTES)
    try:
        return decode(raw, path)
    except UserError:
        # Only names and comments can hold more than ASCII, so which code page it is does not matter.
        return decode(raw, path, "latin-1")
