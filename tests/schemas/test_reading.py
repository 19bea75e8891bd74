import base64
import codecs
import json

import pytest

from schemas.limits import Limits
from schemas.messages import route_key
from schemas.reading import Refusal, read_event
from tests.kit import EIGHT, at, encode, event, opening, xy


def read(message, headers=(), **limits):
    return read_event(message if isinstance(message, bytes) else encode(message), headers, Limits(**limits))


def task(**data):
    return event("task.added", **{"task": "t", "location": xy(1)} | data)


def jam(**data):
    return event("traffic.changed", **{"level": 2} | data)


def test_binary_mode_gives_the_same_event_as_structured():
    message = task(details={"名称": "电表"})
    headers = [(f"ce_{name}", message[name].encode()) for name in ("specversion", "id", "source", "type", "time")]
    assert read(message["data"], [*headers, ("content-type", b"application/json")]) == read(message)
    assert read(message).time == EIGHT.timestamp()


def test_the_content_type_decides_the_mode():
    message = task()
    headers = [("Content-Type", b"application/cloudevents+json"), ("ce_id", b"another")]
    assert read(message, headers).id == message["id"]


def test_other_spellings_of_one_event():
    message = task()
    packed = {name: value for name, value in message.items() if name != "data"}
    packed["data_base64"] = base64.b64encode(encode(message["data"])).decode()
    padded = message | {"new": 1, "data": message["data"] | {"window": None, "service_minutes": None, "colour": "red"}}
    in_utc = message | {"time": "2026-03-02t00:00:00.000000000z"}
    for other in (packed, padded, in_utc, codecs.BOM_UTF8 + encode(message)):
        assert read(other) == read(message)


def test_an_integer_id_means_its_digits_however_long():
    assert read(task(task=4230001000000123456789)).data.task == "4230001000000123456789"


@pytest.mark.parametrize(("level", "number"), [(3, 3), ("2", 2), (4.0, 4), ("Clear", 1), ("严重拥堵", 4), ("缓行", 2)])
def test_traffic_levels(level, number):
    assert read(jam(level=level, from_="a", to="depot")).data.level == number


@pytest.mark.parametrize(
    ("message", "reason"),
    [
        (b"", "event: the record is empty"),
        (b"{", "event: not valid UTF-8 JSON"),
        (b'{"id": "\xff"}', "event: not valid UTF-8 JSON"),
        (b'{"id": "\\ud800"}', "event: not valid UTF-8 JSON"),
        (b"[1]", "event: must be a JSON object"),
        (b"[" * 100_000, "event: nesting is deeper than the limit of 32"),
        (task(details=json.loads("[" * 31 + "]" * 31)), "event: nesting is deeper"),
        (task(padding="x" * 300_000), "the size limit is 262144"),
        (task() | {"specversion": "0.3"}, "specversion: must be '1.0'"),
        (task() | {"id": ""}, "id: must not be empty"),
        (task() | {"source": None}, "source: is required"),
        (task() | {"type": "meterroute.task.eaten"}, "type: unknown event type 'meterroute.task.eaten'"),
        (task() | {"time": "2026-03-02T08:00:00"}, "time: has no UTC offset"),
        (task() | {"time": 1772409600}, "time: 1772409600 is not a time"),
        (task() | {"time": "9999-12-31T23:59:59Z"}, "time: the year 9999 is out of range"),
        (task() | {"data": None}, "data: is required"),
        (task() | {"data": [1]}, "data: must be a JSON object"),
        (task(depot=None), "data.depot: is required"),
        (task(task=True), "data.task: must be a string or an integer"),
        (task(task=1.5), "data.task: must be a string or an integer"),
        (task(task="x" * 129), "data.task: has 129 characters; the limit is 128"),
        (task(details="x" * 2048), "data.details: has 2050 bytes; the limit is 2048"),
        (task(details={"reading": float("nan")}), "data.details: holds NaN"),
        (task(location={"x": 1}), "data.location: needs lat and lon, or x and y; it has x"),
        (task(location=xy(float("nan"))), "data.location.x: must be a finite number"),
        (task(location=xy(float("inf"))), "data.location.x: must be a finite number"),
        (task(location=xy(10**400)), "data.location.x"),
        (task(location=xy("1")), "data.location.x: must be a valid number"),
        (task(location={"lat": 114.3, "lon": 30.5}), "lat and lon are probably swapped"),
        (task(location={"lat": 0, "lon": 0}), "data.location: is 0, 0"),
        (task(location={"lat": 30, "lon": 190}), "data.location: lon is outside"),
        (task(service_minutes=-1), "data.service_minutes: must be greater than or equal to 0"),
        (task(service_minutes=1e300), "data.service_minutes: must be less than or equal to 1440"),
        (task(priority=101), "data.priority: must be less than or equal to 100"),
        (task(skills="high voltage"), "data.skills: must be a list"),
        (task(window={"start": at(60), "end": at(0)}), "data.window: ends before it starts"),
        (opening(timezone="Mars/Olympus"), "data.timezone: unknown time zone 'Mars/Olympus'"),
        (opening(timezone="../../etc/passwd"), "data.timezone: unknown time zone"),
        (opening(day="2026-02-30"), "data.day: day"),
        (opening(balance="loose"), "data.balance: must be 'strict', 'time' or 'off'"),
        (opening(margin=-1), "data.margin: must be greater than or equal to 0"),
        (opening(late_minutes="30"), "data.late_minutes: must be a valid number"),
        (opening(overtime_minutes=-5), "data.overtime_minutes: must be greater than or equal to 0"),
        (opening(learn="no"), "data.learn: must be a valid boolean"),
        (opening(silent_minutes=0), "data.silent_minutes: must be greater than 0"),
        (task(late_minutes=-1, due="soon"), "data.late_minutes: must be greater than or equal to 0"),
        (event("worker.joined", worker="w", overtime_minutes=True), "data.overtime_minutes: must be a valid number"),
        (event("task.reopened", task="t"), "data.location: is required"),
        (event("task.released"), "data.task: is required"),
        (jam(from_="a", to="b", level=None), "data.level: is required, or speed_kmh in its place"),
        (jam(from_="a", to="b", level=None, speed_kmh=-1), "data.speed_kmh: must be greater than or equal to 0"),
        (jam(from_="a", to="b", starts="08:00"), "data.starts: '08:00' is not a time"),
        (jam(from_="a", to="b", starts=at(9), until=at(5)), "data.until: is before starts"),
        (event("weights.changed", time=0.5, energy=0.7), "must add up to 1, not 1.2"),
        (event("worker.joined", worker="w", ability=0), "data.ability: must be greater than"),
        (event("worker.joined", worker="w", quota=2.5), "data.quota: must be a valid integer"),
        (event("worker.paused", worker="w"), "data.until: is required"),
        (jam(level=5, from_="a", to="b"), "data.level: 5 is not 1 to 4"),
        (jam(level=True, from_="a", to="b"), "data.level: True is not 1 to 4"),
        (jam(from_="a"), "data: from and to go together"),
        (jam(), "data: needs exactly one of"),
        (jam(area={"center": xy(0)}), "data.area: needs center and radius_km, or polygon"),
        (jam(area={"polygon": [xy(0)] * 1001}), "data.area.polygon: has 1001 points; the limit is 1000"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_refusal_names_the_field_and_the_cause(message, reason):
    with pytest.raises(Refusal) as refusal:
        read(message)
    assert reason in str(refusal.value)


@pytest.mark.parametrize("name", ["task.added", "task.reopened"])
@pytest.mark.parametrize(
    ("field", "value"),
    [
        *(("kind", value) for value in ("", {"code": 7}, ["swap"], True, 1.5, "x" * 129)),
        *(("due", value) for value in ("Friday", "2026-02-30", "2026-03-02T17:00:00", "9999-12-31", 1772409600, {})),
    ],
)
def test_a_kind_or_a_due_that_cannot_be_read_is_left_out_and_named(name, field, value):
    good = {"kind": "swap", "due": "2026-03-06"}
    data = read(event(name, task="t", location=xy(1), **good | {field: value})).data
    assert {key: getattr(data, key) and str(getattr(data, key)) for key in good} == good | {field: None}
    assert [fault.partition(":")[0] for fault in data.unreadable] == [field]


def test_a_recordedtime_that_cannot_be_read_refuses_nothing():
    message = task()
    assert read(message | {"recordedtime": "yesterday"}) == read(message)


def test_a_limit_itself_is_allowed_and_is_a_setting():
    assert read(task(task="名" * 128, details=json.loads("[" * 30 + "]" * 30))).data.task == "名" * 128
    assert read(task(task="x" * 200), max_id_chars=200).data.task == "x" * 200


def test_brackets_in_text_are_not_nesting():
    assert read(task(details="[{" * 100)).data.details == "[{" * 100


def test_a_traceparent_is_kept_only_if_it_is_one():
    trace = "00-" + "a" * 32 + "-" + "b" * 16 + "-01"
    assert read(task() | {"traceparent": trace}).traceparent == trace
    assert read(task(), [("traceparent", trace.encode())]).traceparent == trace
    assert read(task() | {"traceparent": trace + "\r\nx: y"}).traceparent is None


def test_route_keys_never_collide():
    pairs = [("a/b", "c"), ("a", "b/c"), ("a%2Fb", "c"), ("武昌", "张三")]
    assert [route_key(*pair) for pair in pairs] == ["a%2Fb/c", "a/b%2Fc", "a%252Fb/c", "武昌/张三"]


@pytest.mark.parametrize("way", [-7, "-7"])
def test_a_way_that_was_drawn_in_an_editor_has_a_negative_id(way):
    message = event("traffic.changed", level=2, road={"osm_way": way})
    assert read_event(encode(message), (), Limits()).data.road.osm_way == -7
