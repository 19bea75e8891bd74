"""How long a read or a commit lingers for more records. A round trip costs the CPU of dozens of events."""

import math
from time import monotonic

_QUIET_RATE, _FULL_RATE = 50, 2000
_MEMORY_SECONDS = 1.0


class Linger:
    """Nothing waits on a quiet bus. The wait grows with the rate of events, up to `longest` seconds."""

    def __init__(self, longest: float) -> None:
        self._longest = longest
        self._rate = self._noted = 0.0

    def note(self, events: int) -> None:
        now = monotonic()
        self._rate = self._rate_at(now) + events / _MEMORY_SECONDS
        self._noted = now

    def _rate_at(self, now: float) -> float:
        return self._rate * math.exp((self._noted - now) / _MEMORY_SECONDS)

    @property
    def seconds(self) -> float:
        load = (self._rate_at(monotonic()) - _QUIET_RATE) / (_FULL_RATE - _QUIET_RATE)
        return round(self._longest * min(1, max(0, load)), 3)
