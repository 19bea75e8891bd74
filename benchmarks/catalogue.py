"""The public instances in a data folder: a subfolder a family, each with its `best_known.csv`."""

import csv
import io
import math
from dataclasses import dataclass
from pathlib import Path

from meterroute.errors import UserError
from meterroute.files.text import read_text

# The scale of each family's best known costs.
SCALES = {"atsp": 1, "cvrp-x-unit": 1, "cvrp-x": 1, "ortec": 1, "sdvrptw": 1000, "mdvrptw": 1000}

_SUFFIXES = (".vrp", ".atsp", ".txt")


@dataclass(frozen=True)
class Listed:
    path: Path
    best_known: float


def catalogue(data: Path) -> dict[str, list[Listed]]:
    families = {family: _listed(data / family / "best_known.csv") for family in SCALES if (data / family).is_dir()}
    if not families:
        raise UserError(f"{data} holds none of the folders {', '.join(SCALES)}")
    return families


def _listed(index: Path) -> list[Listed]:
    rows = csv.DictReader(io.StringIO(read_text(index, 2**20)), restval="")
    columns = rows.fieldnames or []
    column = next((name for name in columns if name.startswith(("best_known", "optimum"))), None)
    if column is None or "instance" not in columns:
        raise UserError(f"{index} needs the columns instance and best_known (or optimum)")
    listed = []
    for row in rows:
        name, where = row["instance"].strip(), f"{index}, line {rows.line_num}"
        path = next((path for suffix in _SUFFIXES if (path := index.parent / f"{name}{suffix}").is_file()), None)
        if path is None:
            raise UserError(f"{where}: no file {name} with one of the endings {', '.join(_SUFFIXES)}")
        try:
            best_known = float(row[column])
        except ValueError:
            best_known = math.nan
        if not 0 < best_known < math.inf:
            raise UserError(f"{where}: {column} must be a positive number, not {row[column]!r}")
        listed.append(Listed(path, best_known))
    if not listed:
        raise UserError(f"{index} lists no instance")
    return listed
