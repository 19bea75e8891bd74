"""Skills that are spelled in several ways. The day's rules compare them exactly."""

from collections.abc import Iterable
from typing import Any

from meterroute.orders.cells.values import names, plain
from meterroute.orders.columns import Columns
from meterroute.orders.table import listed
from schemas.events import Data


class Spellings:
    """Gives each skill the spelling in which it was first met, whatever its case."""

    def __init__(self) -> None:
        self._first: dict[str, str] = {}

    def read(self, cell: str) -> list[str]:
        return list(dict.fromkeys(self._first.setdefault(plain(name), name) for name in names(cell)))


def read_skills(columns: Columns, model: type[Data], spellings: Spellings | None) -> dict[str, list[Any]]:
    if not (lists := columns.field(model, "skills", spellings.read if spellings else names).get("skills")):
        return {}
    _warn_of_spellings(columns, lists)
    return {"skills": [skills or None for skills in lists]}


def _warn_of_spellings(columns: Columns, lists: Iterable[list[str] | None]) -> None:
    spellings: dict[str, list[str]] = {}
    for name in sorted({name for skills in lists if skills for name in skills}):
        spellings.setdefault(plain(name), []).append(name)
    for alike in [alike for alike in spellings.values() if len(alike) > 1][:5]:
        columns.warn(
            f"the skills {listed(alike)} differ only in case, and a worker needs a task's exact spelling; "
            "with --roster they all get the roster's"
        )
