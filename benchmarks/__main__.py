"""`python -m benchmarks`, which `make bench` calls."""

import sys
from enum import StrEnum
from importlib import import_module
from pathlib import Path
from typing import Annotated

import typer

from benchmarks.catalogue import catalogue
from benchmarks.extras import require
from benchmarks.family import FIRST_PUBLISHED_SEED
from benchmarks.options import Options
from benchmarks.pages import measured_on, write_block
from meterroute.errors import UserError


class Section(StrEnum):
    FAMILY = "family"
    DEFAULTS = "defaults"
    OPTIMUM = "optimum"
    WARM = "warm"
    THREADS = "threads"
    SCALE = "scale"
    PUBLIC = "public"
    LONG = "long"


_NEEDS = {
    Section.FAMILY: ("pyvrp", "vroom", "ortools", "matplotlib"),
    Section.DEFAULTS: ("pyvrp", "vroom", "ortools", "matplotlib"),
    Section.LONG: ("pyvrp",),
    Section.WARM: ("pyvrp",),
    Section.PUBLIC: ("pyvrp", "vroom", "ortools"),
}
_NEED_DATA = (Section.PUBLIC, Section.LONG)
_TRIAL_TIME_FACTOR = 0.05


def main(
    sections: Annotated[list[Section] | None, typer.Argument(help="What to measure; all by default.")] = None,
    data: Annotated[
        Path | None, typer.Option(help="Folder of the public families, which 'public' and 'long' need.")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(file_okay=False, help="Folder of benchmarks.md and its plot: docs, or build in a trial."),
    ] = None,
    first_seed: Annotated[int, typer.Option(min=0, help="Tune on seeds below the default.")] = FIRST_PUBLISHED_SEED,
    trial: Annotated[bool, typer.Option("--trial", help="One short run of each, to see that all works.")] = False,
) -> None:
    """Measure the solver beside PyVRP, VROOM and OR-Tools, and write the tables and the plot of the docs."""
    if not sections:
        sections = [section for section in Section if data or section not in _NEED_DATA]
        if not data:
            print("No --data, so the public families are left out.", file=sys.stderr)
    if data:
        catalogue(data)
    elif needy := [section for section in sections if section in _NEED_DATA]:
        raise UserError(f"the {needy[0]} section needs --data")
    require(*sorted({module for section in sections for module in _NEEDS.get(section, ())}))

    out = out or Path("build" if trial else "docs")
    out.mkdir(parents=True, exist_ok=True)
    options = Options(out, data, first_seed, _TRIAL_TIME_FACTOR if trial else 1.0, 1 if trial else None)
    for section in sections:
        text = import_module(f"benchmarks.sections.{section}").measure(options)
        note = " A trial, too short to judge by." if trial else ""
        write_block(out / "benchmarks.md", section, f"{text}\n\n{measured_on()} Seeds from {first_seed}.{note}")
        print(f"## {section}\n\n{text}\n", flush=True)


if __name__ == "__main__":
    try:
        typer.run(main)
    except UserError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
