"""A leg's points, held as an array. As tuples, a depot's hundred thousand would keep the garbage collector busy."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import chain
from typing import Any

from consumers.travel.roads.network import Floats

Spot = tuple[float, float]


class Path(Sequence[Spot]):
    """It reads, compares and hashes as the tuple of its corners and its end."""

    def __init__(self, corners: Floats, end: Spot) -> None:
        self._corners, self._end = corners, end

    def __len__(self) -> int:
        return len(self._corners) + 1

    def __iter__(self) -> Iterator[Spot]:
        return chain(zip(*self._corners.T.tolist(), strict=True), (self._end,))

    def __getitem__(self, index: Any) -> Any:
        return self._points[index]

    def __eq__(self, other: object) -> bool:
        if isinstance(other, Path):
            return self._end == other._end and self._corners.tobytes() == other._corners.tobytes()
        return isinstance(other, tuple) and len(self) == len(other) and tuple(self) == other

    def __hash__(self) -> int:
        return hash(tuple(self))

    def __repr__(self) -> str:
        return repr(tuple(self))

    @cached_property
    def _points(self) -> tuple[Spot, ...]:
        return tuple(self)
