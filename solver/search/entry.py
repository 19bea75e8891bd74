"""The one compiled function that Python calls, and its cache."""

import hashlib
from enum import IntEnum
from pathlib import Path

from numba import njit

from solver.search.annealing import anneal
from solver.search.compiling import OPTIONS
from solver.search.exact import Tables, solve_exactly
from solver.search.native import StructBuffer, pointer_to
from solver.search.nearest import NeighbourLists, refresh
from solver.search.repair import repair
from solver.search.routes import restore_best
from solver.search.savings import Chains, join_by_savings
from solver.search.state import Search

_chains_at = pointer_to(Chains)
_lists_at = pointer_to(NeighbourLists)
_search_at = pointer_to(Search)
_tables_at = pointer_to(Tables)


class Command(IntEnum):
    NOTHING = 0
    REFRESH = 1
    REPAIR = 2
    ANNEAL = 3
    SOLVE_EXACTLY = 4
    RESTORE = 5
    JOIN_BY_SAVINGS = 6


def fingerprint(package: Path) -> str:
    """A digest of every source file that the compiled code is made from."""
    sources = [package / "problem.py", *sorted((package / "search").glob("*.py"))]
    return hashlib.sha256(b"\0".join(source.read_bytes() for source in sources)).hexdigest()[:16]


def _run(command: int, address: int) -> None:
    if command == Command.REFRESH:
        refresh(_lists_at(address))
    elif command == Command.REPAIR:
        repair(_search_at(address))
    elif command == Command.ANNEAL:
        anneal(_search_at(address))
    elif command == Command.RESTORE:
        restore_best(_search_at(address))
    elif command == Command.SOLVE_EXACTLY:
        solve_exactly(_tables_at(address))
    elif command == Command.JOIN_BY_SAVINGS:
        join_by_savings(_chains_at(address))


# Numba names a cache file after its function, and notices edits to that function's file only. With the digest in the
# name, code compiled from other sources is never found.
_run.__qualname__ = f"run_{fingerprint(Path(__file__).parent.parent)}"
_compiled = njit(cache=True, nogil=True, **OPTIONS)(_run)


def run(command: Command, block: StructBuffer) -> None:
    _compiled(command.value, block.address)


def warm_up() -> None:
    """Compiles the search, or loads it from the cache, so that the first solve does not have to."""
    _compiled(Command.NOTHING.value, 0)


def is_compiled() -> bool:
    """Whether `warm_up` will be quick, because the search is loaded or a cache of these sources exists."""
    index = f"*.{_run.__qualname__}-*.nbi"
    return bool(_compiled.signatures) or any(Path(_compiled.stats.cache_path).glob(index))
