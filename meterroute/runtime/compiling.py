"""A first run compiles the solver and the travel costs. Numba compiles on one thread, so each gets a process."""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager

import solver

# The compiler makes little garbage, and collecting it takes a tenth of its time.
_FILL_CACHE = "import gc; gc.disable(); import solver; solver.warm_up()"


@contextmanager
def compiling_solver() -> Iterator[None]:
    """The solver is loaded when the block ends. If the other process fails, this one compiles it and shows why."""
    if solver.is_compiled():
        yield
    else:
        command, silent = [sys.executable, "-P", "-c", _FILL_CACHE], subprocess.DEVNULL
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
        with subprocess.Popen(command, stdin=silent, stdout=silent, stderr=silent, env=environment) as other:
            try:
                yield
                other.wait()
            finally:
                other.kill()
    solver.warm_up()
