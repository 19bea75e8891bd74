import itertools

import pytest
from pydantic_core import to_json

from schemas import reading
from schemas.limits import Limits
from schemas.positions import plain_position
from schemas.reading import Refusal, read_event

MISSING = object()
ODD = [MISSING, None, True, 0, -7, 1.5, 10**400, float("nan"), float("inf"), "", " ", "x" * 3000, "张三", [], {}, ["a"]]
TIMES = ["2026-03-02t08:00:00.5z", "2026-03-02T08:00:00", "1889-03-02T08:00:00Z", "2026-03-02", "2026-13-02T08:00:00Z"]
PLACES = [{"lat": 0, "lon": 0}, {"x": 0, "y": 0}, {"lat": 91, "lon": 1}, {"lat": 1, "lon": 181}, {"x": 2e6, "y": 1}]
PLACES += [{"lat": 1, "lon": 2, "x": 1}, {"x": 1, "y": 2, "z": 3}, {"lat": 1, "y": 2}, {"x": 1, "y": 2, "lat": None}]


def report(**location):
    data = {"depot": "d", "worker": 7, "location": location, "speed": 3}
    envelope = {"specversion": "1.0", "id": "e", "source": "/s", "time": "2026-03-02T08:00:00+08:00"}
    return envelope | {"type": "meterroute.worker.moved", "data": data}


def outcome(fields):
    try:
        event = read_event(to_json(fields), (), Limits())
    except Refusal as refusal:
        return str(refusal)
    return event, event.data.model_dump_json(exclude_unset=True), repr(event)


def variants(fields):
    for name, own in fields.items():
        inner = variants(own) if isinstance(own, dict) else ()
        for value in itertools.chain(ODD, TIMES, PLACES, inner):
            yield {key: value if key == name else old for key, old in fields.items() if (key, value) != (name, MISSING)}


@pytest.mark.parametrize("location", [{"x": 1, "y": -2.5}, {"lon": 114.3, "lat": 30.6}])
def test_the_quick_reader_and_the_models_agree_on_every_change_of_one_field(location, monkeypatch):
    cases = [report(**location), *variants(report(**location))]
    assert plain_position(cases[0], 128)
    quick = list(map(outcome, cases))
    monkeypatch.setattr(reading, "plain_position", lambda *_: None)
    assert quick == list(map(outcome, cases))
