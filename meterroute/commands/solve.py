"""`meterroute solve`."""

import json
import sys
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer


def solve(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A TSPLIB, VRPLIB or Solomon instance; - is standard input.")
    ],
    seconds: Annotated[float, typer.Option(metavar="S", help="How long to search.")],
    seed: Annotated[int, typer.Option(metavar="N", help="Seed of the search.")] = 0,
    threads: Annotated[int, typer.Option(metavar="T", help="Threads that search together.")] = 1,
    scale: Annotated[
        float, typer.Option(metavar="N", help="Computed distances and times are round(scale * value).")
    ] = 1,
) -> None:
    """Solve one TSPLIB, VRPLIB or Solomon instance and print the plan as JSON.

    The plan has cost, seconds, routes (the nodes of each vehicle, in file order) and unassigned. Depots count first,
    from 0, and are left out. So a node is its id in the file less one, or its number in a Solomon file.
    """
    from meterroute.instances import load_instance
    from meterroute.solving import check_limits, solve_instance
    from solver import is_compiled

    check_limits(seconds, threads)
    instance = load_instance(file, scale)
    if not is_compiled():
        print("Compiling the search. This happens once, and takes up to a minute.", file=sys.stderr)
    solution = solve_instance(instance, seconds, seed, threads)
    print(json.dumps(asdict(solution)))
    if solution.unassigned:
        print(
            f"{len(solution.unassigned)} of {len(instance.problem.tasks)} nodes are unassigned: the fleet's limits "
            "leave no room for them, or the search needs more --seconds.",
            file=sys.stderr,
        )
