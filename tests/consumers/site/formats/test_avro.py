import json
from datetime import UTC, date, datetime, time
from decimal import Decimal
from uuid import UUID

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from consumers.errors import CannotServe
from tests.consumers.site.kit import ORDER, avro, order, record_of, rule

CHAIN = record_of("Chain", next=["null", "Chain"])
MIXED = record_of(
    "Mixed",
    a=["null", "string", record_of("Inner", n="long")],
    b={"type": "map", "values": {"type": "array", "items": "Inner"}},
    c={"type": "enum", "name": "State", "symbols": ["NEW", "VOID"]},
    d={"type": "fixed", "name": "Two", "size": 2},
    e={"type": "long", "logicalType": "timestamp-millis"},
)


def logical(kind, name, **more):
    return {"type": kind, "logicalType": name, **more}


@pytest.fixture
def with_schema(rules, tmp_path):
    def with_schema(schema, **keys):
        (tmp_path / "a.avsc").write_text(json.dumps(schema), encoding="utf-8-sig")
        return rules(rule(format="avro", schema="a.avsc", **keys))

    return with_schema


@pytest.mark.parametrize("schema_id", [None, 7])
def test_a_schema_file_reads_records_bare_or_framed(with_schema, schema_id):
    assert with_schema(ORDER).data(avro(ORDER, order("a"), schema_id))["task"] == "a"


def test_a_record_that_fits_both_ways_is_not_guessed_at(with_schema):
    schema, value = record_of("R", a="long", b="bytes"), b"\0\x0c\0\0\0\x02\x02x"
    assert "set the rule's framed" in with_schema(schema).refusal(value)
    assert with_schema(schema, framed=True).seen(value)["a"] == 1
    assert with_schema(schema, framed=False).seen(value)["a"] == 0


@pytest.mark.parametrize(
    ("kind", "value", "seen"),
    [
        (logical("long", "timestamp-micros"), datetime(2026, 3, 2, tzinfo=UTC), "2026-03-02T00:00:00+00:00"),
        (logical("long", "local-timestamp-millis"), datetime(2026, 3, 2, 8), "2026-03-02T08:00:00"),
        (logical("int", "date"), date(2026, 3, 2), "2026-03-02"),
        (logical("int", "time-millis"), time(7, 30), "07:30:00"),
        (logical("bytes", "decimal", precision=9, scale=6), Decimal("114.330000"), 114.33),
        (logical("bytes", "decimal", precision=22), Decimal(10**21 + 1), 10**21 + 1),
        (logical("string", "uuid"), UUID(int=1), "00000000-0000-0000-0000-000000000001"),
        ("bytes", b"\xff\0", "/wA="),
        (["null", "string"], None, None),
        (["null", "string", ORDER], order("a"), order("a")),
        ({"type": "map", "values": {"type": "array", "items": "int"}}, {"a": [1, -2]}, {"a": [1, -2]}),
        (CHAIN, {"next": {"next": None}}, {"next": {"next": None}}),
    ],
)
def test_avro_is_seen_in_the_types_of_json(with_schema, kind, value, seen):
    schema = record_of("R", v=kind)
    assert with_schema(schema, framed=False).seen(avro(schema, {"v": value})) == {"v": seen}


@pytest.mark.parametrize(
    ("schema", "value", "cause"),
    [
        ({"type": "array", "items": "null"}, avro("long", 10**12) + b"\0", "claims more values than the size limit"),
        ({"type": "array", "items": "null"}, avro("long", 1000) * 1000 + b"\0", "claims more values than the size"),
        ("string", avro("long", 2**40) + b"abc", "a value claims 1099511627776 bytes where 3 are left"),
        ("string", avro("long", -1) + b"abc", "a value claims -1 bytes"),
        ("string", b"\x02\xff", "a value cannot be read"),
        (logical("long", "timestamp-millis"), avro("long", 2**62), "a value cannot be read"),
        ("long", b"\xff" * 20, "a number has over 64 bits"),
        (["null", "long"], b"\x01\x02", "has no choice -1"),
        (CHAIN, b"\x02" * 200_000 + b"\0", "nesting is deeper than the limit of 32 levels"),
        (ORDER, avro(ORDER, order("a")) + b"xy", "2 bytes are left over"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_avro_that_is_broken_or_past_a_limit_is_refused(with_schema, schema, value, cause):
    assert cause in with_schema(schema, when="no").refusal(value)


def test_json_and_xml_beside_bare_avro_are_skipped(with_schema):
    site = with_schema(ORDER, when="no")
    assert [site.outcome(value).skipped for value in ({"kind": "INVOICE"}, b"<a/>")] == [True, True]


def test_a_file_that_is_no_schema_stops_the_start(with_schema):
    with pytest.raises(CannotServe, match=r"sources\[1\].schema: .*a.avsc: not an Avro schema: UnknownType"):
        with_schema(record_of("R", a="Missing"))


def test_a_damaged_record_is_read_or_refused(with_schema):
    site = with_schema(MIXED, when="`false`", framed=False)
    sound = avro(MIXED, {"a": "xy", "b": {"k": [{"n": 300}]}, "c": "VOID", "d": b"ab", "e": 1772409600000})
    assert site.seen(sound)["b"] == {"k": [{"n": 300}]}

    @settings(max_examples=300)
    @given(st.integers(0, len(sound)), st.binary(min_size=1, max_size=4), st.integers(0, 4))
    def check(at, put, dropped):
        outcome = site.outcome(sound[:at] + put + sound[at + dropped :])
        assert len(outcome.documents) + len(outcome.refusals) == 1

    check()
