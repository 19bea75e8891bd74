"""Fuzzes the event reader, and the rules behind it, with coverage guidance. It needs `pip install atheris`.

python -m benchmarks.service.fuzz [libFuzzer options, such as -max_total_time=60]
"""

import sys
import tempfile
from contextlib import suppress
from datetime import datetime
from functools import cache
from pathlib import Path

import orjson
from pydantic_core import from_json

from benchmarks.service.client import Json, event
from consumers.day.state import Depot
from consumers.planning.offline import OfflinePlanner
from consumers.storage import formats
from consumers.storage.formats import Applied
from schemas.limits import Limits
from schemas.reading import Refusal, read_event
from solver import Budget

_LIMITS = Limits()
_HERE, _THERE = {"lat": 30.5, "lon": 114.3}, {"lat": 30.6, "lon": 114.4}
_NOON = "2026-03-02T12:00:00+08:00"
_PERIOD = {"start": "2026-03-02T08:00:00+08:00", "end": _NOON}


def _event(kind: str, /, **data: object) -> Json:
    return event(kind, datetime.fromisoformat(_PERIOD["start"]), depot="d", **data)


def _opening(**more: object) -> Json:
    return _event("day.opened", day="2026-03-02", timezone="Asia/Shanghai", location=_HERE, **more)


_MORNING = [
    _opening(),
    _event("worker.joined", worker="A"),
    *(_event("task.added", task=t, location=_THERE) for t in "ab"),
]
SEEDS = [
    _opening(weights={"time": 1, "energy": 0}, stability=2, balance="off", datum="gcj02"),
    _event("weights.changed", time=0.5, energy=0.5),
    _event("day.closed", day="2026-03-02"),
    _event("task.added", task="c", location=_HERE, service_minutes=5, priority=9, details={"a": [1]}),
    _event("task.added", task="c", location=_HERE, window=_PERIOD, skills=["hv"], urgent=True, load=2, worker="A"),
    _event("task.added", task="c", location=_THERE, window={"start": _NOON, "end": _NOON}),
    _event(
        "worker.joined", worker="A", skills=["hv"], capacity=3, shift=_PERIOD, **{"break": _PERIOD | {"minutes": 30}}
    ),
    *(_event(f"task.{step}", task="a", worker="A") for step in ("started", "arrived", "completed", "cancelled")),
    _event("task.failed", task="a", worker="A", reason="dog", retry_after=_NOON),
    _event("worker.joined", worker="B", location=_THERE, end=_THERE, ability=2, quota=1, max_tasks=3),
    _event("worker.moved", worker="A", location=_THERE),
    _event("worker.paused", worker="A", until=_NOON),
    _event("worker.left", worker="A"),
    _event("traffic.changed", level=3, until=_NOON, distance_km=4, to="a", **{"from": "depot"}),
    _event("traffic.changed", level="severe", area={"center": _HERE, "radius_km": 2}),
    _event("traffic.changed", level="拥堵", area={"polygon": [_HERE, _THERE, {"lat": 30.7, "lon": 114.2}]}),
]


def _offline() -> OfflinePlanner:
    return OfflinePlanner(_LIMITS, budget_rule=lambda *_: Budget(work=0))


@cache
def _morning() -> bytes:
    offline = _offline()
    for message in _MORNING:
        offline.take(read_event(orjson.dumps(message), (), _LIMITS))
    return formats.dump(offline.depots["d"])


def take(raw: bytes) -> bool:
    """Raises `Refusal`, or says whether the event came through the journal and the depot through Redis unchanged."""
    taken, offline = read_event(raw, (), _LIMITS), _offline()
    offline.depots["d"] = formats.load(Depot, _morning())
    for message in offline.take(taken):
        from_json(message, allow_inf_nan=False)
    depot = offline.depots[taken.data.depot]
    journaled = formats.load(Applied, formats.dump(Applied.of(taken))).event
    return journaled == taken and formats.load(Depot, formats.dump(depot)) == depot


def _one_input(raw: bytes) -> None:
    with suppress(Refusal):
        if not take(raw):
            raise AssertionError("an event or a depot changed in storage")


def main() -> None:
    import atheris

    for name, module in list(sys.modules.items()):
        if name.startswith(("schemas", "consumers.day", "consumers.travel.geo")):
            for function in vars(module).values():
                if getattr(function, "__module__", None) == name and hasattr(function, "__code__"):
                    atheris.instrument_func(function)
    with tempfile.TemporaryDirectory() as corpus:
        for number, seed in enumerate(SEEDS):
            Path(corpus, str(number)).write_bytes(orjson.dumps(seed))
        atheris.Setup([*sys.argv, corpus], _one_input)
        atheris.Fuzz()


if __name__ == "__main__":
    main()
