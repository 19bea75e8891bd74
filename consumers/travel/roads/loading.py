"""A map from its file, or from the cache if that file has been read before."""

import contextlib
import hashlib
import os
import tempfile
from pathlib import Path
from typing import Any, get_type_hints

import numpy as np

from consumers.errors import CannotServe
from consumers.travel.roads.network import Network
from consumers.travel.roads.osm import Unreadable, read_streets
from consumers.travel.roads.roadmap import RoadMap

# A cached map holds the rules that it was built by, so any change to this package's code makes it stale.
SOURCE = Path(__file__).parent
MOST_BYTES = 2**30


def load_map(path: Path | str, cache: bool = True) -> RoadMap:
    """Raises `CannotServe` for a file that cannot be used. With `cache` off, the cache is read but not written."""
    path = Path(path)
    try:
        name = f"roads-{_code_fingerprint()}-{_fingerprint(path)}.npz"
        network = _cached(name)
        if network is None:
            network = _read(path)
            if cache:
                _store(name, network)
    except OSError as error:
        raise CannotServe(f"the map {path} cannot be read: {error.strerror or error}") from error
    except Unreadable as error:
        raise CannotServe(f"the map {path} {error}") from error
    return RoadMap(network)


def _code_fingerprint() -> str:
    code = b"".join(module.read_bytes() for module in sorted(SOURCE.rglob("*.py")))
    return hashlib.sha256(code).hexdigest()[:16]


def _fingerprint(path: Path) -> str:
    size = path.stat().st_size
    if not path.is_file():
        raise Unreadable("is not a file")
    if not size:
        raise Unreadable("is empty")
    if size > MOST_BYTES:
        raise Unreadable(f"is larger than {MOST_BYTES >> 20:,} MiB; cut it down to the area served")
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:32]


def _read(path: Path) -> Network:
    builder = read_streets(path)
    if not len(builder):
        raise Unreadable("has no road that a van may use")
    network = builder.network()
    if network.links.part.max() < 0:
        raise Unreadable("has no road on which a van could drive out and back")
    return network


def _folder() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "meterroute")


def _cached(name: str) -> Network | None:
    """The archive's checksums give away any damage, under many kinds of exception."""
    with contextlib.suppress(Exception), (_folder() / name).open("rb") as file:
        stored = np.load(file, allow_pickle=False)
        groups = get_type_hints(Network).items()
        return Network(*(kind(*(stored[f"{group}.{field}"] for field in kind._fields)) for group, kind in groups))
    return None


def _store(name: str, network: Network) -> None:
    """Under its name only once it is whole, since other processes may be starting too."""
    groups = network._asdict().items()
    arrays: dict[str, Any] = {
        f"{group}.{f}": array for group, fields in groups for f, array in fields._asdict().items()
    }
    # `Path.home` raises RuntimeError for a user with no home.
    with contextlib.suppress(OSError, RuntimeError):
        _folder().mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=_folder()) as scratch:
            np.savez(Path(scratch, name), **arrays)
            Path(scratch, name).replace(_folder() / name)
