"""How much of some costly work each user may ask of one process."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from time import monotonic

from meterroute.web.errors import RequestError

AT_ONCE_PER_USER, AT_ONCE = 8, 32


class Gate:
    """A token bucket for each user, and a bound on the requests that wait."""

    def __init__(self, what: str, per_second: float, burst: int) -> None:
        self._what, self._per_second, self._burst = what, per_second, burst
        self._buckets: dict[str | None, tuple[float, float]] = {}
        self._inside: Counter[str | None] = Counter()

    @contextmanager
    def entered(self, user: str | None, weight: int = 1) -> Iterator[None]:
        """Raises `RequestError` past a limit."""
        if self._inside[user] >= AT_ONCE_PER_USER or self._inside.total() >= AT_ONCE:
            limit = f"{AT_ONCE_PER_USER} at once for a user, and {AT_ONCE} for all"
            raise RequestError("too_many", f"too many {self._what}; the limit is {limit}")
        now = monotonic()
        tokens, counted = self._buckets.get(user, (self._burst, now))
        tokens = min(self._burst, tokens + (now - counted) * self._per_second)
        if tokens < weight:
            raise RequestError("too_many", f"too many {self._what}; the limit is {self._per_second:g} a second")
        self._buckets[user] = (tokens - weight, now)
        self._inside[user] += 1
        try:
            yield
        finally:
            self._inside[user] -= 1
