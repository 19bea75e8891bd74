"""What goes wrong between a worker and the planner: phones that are flat, out of reach, fast or lost."""

import math
import random
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from consumers.travel.geo import Point, offset

_FIRST_OUTAGE, _LAST_OUTAGE = 60, 300
_FALSE_FIX_KM = (10, 40)


@dataclass(frozen=True)
class Faults:
    """Counts are of phones a day, each with one fault. Shares are from 0 to 1."""

    flat_phones: int = 0
    flat_minutes: float = 120
    late_uploads: int = 0
    upload_minutes: float = 60
    fast_clocks: int = 0
    slow_clocks: int = 0
    clock_minutes: float = 30
    false_fixes: float = 0
    nobody_home: float = 0
    wrong_buttons: float = 0
    """Of completions, after which "done" or "start" is pressed on another job, until the office corrects it."""


class Message(NamedTuple):
    stamp: float
    """The minute that the event claims."""
    kind: str
    data: dict[str, Any]


@dataclass
class Handset:
    """One worker's phone. During its outage it neither sends nor receives, and they go on by the last route."""

    seed: str = ""
    clock_error: float = 0
    false_fixes: float = 0
    outage: tuple[float, float] = (math.inf, math.inf)
    flat: bool = False
    """A phone with no signal keeps each report with its time. With a flat one, they are entered afterwards."""
    held: list[Message] = field(default_factory=list)

    def is_off(self, minute: float) -> bool:
        return self.outage[0] <= minute < self.outage[1]

    def send(self, minute: float, kind: str, data: dict[str, Any]) -> list[Message]:
        """What leaves the phone now."""
        message = Message(minute + self.clock_error, kind, data)
        if not self.is_off(minute):
            return [*self.upload(), message]
        if not self.flat:
            self.held.append(message)
        elif kind != "worker.moved":
            # Nobody enters that they set out for a job that is over by now.
            self.held = [held for held in self.held if "task" not in data or held.data.get("task") != data["task"]]
            self.held.append(message._replace(stamp=self.outage[1] + self.clock_error))
        return []

    def upload(self) -> list[Message]:
        held, self.held = self.held, []
        if self.flat:
            # A second apart, since their order is all that tells where the worker is.
            return [m._replace(stamp=m.stamp - (len(held) - index) / 60) for index, m in enumerate(held, 1)]
        return held

    def fix(self, minute: float, place: Point) -> Point:
        """Where the phone believes that it is."""
        if not self.false_fixes or (rng := random.Random(f"{self.seed}/{minute}")).random() >= self.false_fixes:
            return place
        km, bearing = rng.uniform(*_FALSE_FIX_KM), rng.uniform(0, math.tau)
        return offset(place, km * math.cos(bearing), km * math.sin(bearing))


def handsets_of(faults: Faults, workers: Sequence[str], seed: str) -> dict[str, Handset]:
    rng = random.Random(f"{seed}/phones")
    handsets = {worker: Handset(f"{seed}/fix/{worker}", false_fixes=faults.false_fixes) for worker in workers}
    kinds = ["flat"] * faults.flat_phones + ["late"] * faults.late_uploads
    kinds += ["fast"] * faults.fast_clocks + ["slow"] * faults.slow_clocks
    if len(kinds) > len(workers):
        raise ValueError(f"faults: {len(kinds)} faulty phones among {len(workers)} workers")
    for kind, worker in zip(kinds, rng.sample(list(workers), len(workers)), strict=False):
        handset, begins = handsets[worker], rng.uniform(_FIRST_OUTAGE, _LAST_OUTAGE)
        if kind in ("flat", "late"):
            handset.flat = kind == "flat"
            handset.outage = (begins, begins + (faults.flat_minutes if handset.flat else faults.upload_minutes))
        else:
            handset.clock_error = faults.clock_minutes if kind == "fast" else -faults.clock_minutes
    return handsets
