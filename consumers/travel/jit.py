"""Numba, with the decorated function's type kept.

Its cache notices edits to a function's own file only, so a compiled function calls none from another file.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit

F = TypeVar("F", bound=Callable[..., Any])


def compiled(function: F) -> F:
    return cast(F, njit(cache=True, nogil=True)(function))


def uncounted(function: F) -> F:
    """For a function that makes no array. Counting references to those it is given can take most of its time."""
    return cast(F, njit(cache=True, nogil=True, _nrt=False)(function))


def inlined(function: F) -> F:
    return cast(F, njit(inline="always")(function))
