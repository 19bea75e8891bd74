import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from consumers.log import Record
from consumers.log.dead_letters import reason_for
from consumers.site.outcome import outcome_of
from schemas.reading import read_event
from tests.consumers.site.kit import SENT, Rules, order, rule
from tests.kit import encode, event, opening, xy

AS_GIVEN = rule(data="@", timezone="Asia/Shanghai")
ADDED = {"depot": "d", "task": "a", "location": xy(1)}
TRACE = b"00-" + b"a" * 32 + b"-" + b"b" * 16 + b"-01"


def identities(events):
    return [(event["source"], event["id"]) for event in events]


def test_the_contracts_own_example(rules):
    data = "{depot: org, task: no, location: {lat: gps[1], lon: gps[0]}, details: {meter: asset}}"
    keys = {"each": "batch.orders", "when": "state == 'NEW'", "id": "changeNo", "time": "changedAt", "data": data}
    new = {"state": "NEW", "changeNo": 71, "changedAt": "2026-03-02 07:10:00", "org": "wuchang", "no": 5}
    new |= {"gps": ["114.33", 30.54], "asset": 10**21 + 1}
    (made,) = rules(rule(timezone="Asia/Shanghai", **keys)).events({"batch": {"orders": [{"state": "OLD"}, new]}})
    assert made == {
        "specversion": "1.0",
        "id": "71",
        "source": "/oms/task.added",
        "type": "meterroute.task.added",
        "time": "2026-03-02T07:10:00+08:00",
        "data": {
            "depot": "wuchang",
            "task": "5",
            "location": {"lat": 30.54, "lon": 114.33},
            "details": {"meter": 10**21 + 1},
        },
    }


@pytest.mark.parametrize(
    ("field", "given", "wanted"),
    [
        ("service_minutes", " 12.5 ", 12.5),
        ("priority", "07", 7),
        ("load", "1e3", 1000),
        ("urgent", "TRUE", True),
        ("urgent", "0", False),
        ("urgent", 1, True),
        ("task", "007", "007"),
        ("task", 7.0, "7"),
        ("task", 10**21, "1000000000000000000000"),
        ("skills", "live", ["live"]),
        ("skills", [3, None, "", "live"], ["3", "live"]),
        ("due", "2026-03-04", "2026-03-04"),
        ("due", "2026-03-04 18:00", "2026-03-04T18:00:00+08:00"),
        ("details", {"room": "007", "floor": None}, {"room": "007"}),
        (
            "window",
            {"start": "2026-03-02T09:00", "end": 1772420400000},
            {"start": "2026-03-02T09:00:00+08:00", "end": "2026-03-02T11:00:00+08:00"},
        ),
        *((field, blank, None) for field in ("window", "worker", "load", "urgent") for blank in (None, " ", [])),
        ("window", {"start": None, "end": ""}, None),
    ],
)
def test_a_value_is_read_as_the_contract_wants_it(rules, field, given, wanted):
    assert rules(AS_GIVEN).data(ADDED | {field: given}).get(field) == wanted


@pytest.mark.parametrize(
    ("field", "given", "cause"),
    [
        *(("load", text, "data.load: must be a valid number") for text in ("1,5", "1_0", "nan", "12 kg", True)),
        ("load", "1e999", "data.load: must be a finite number"),
        ("urgent", "perhaps", "data.urgent: must be a valid boolean"),
        ("task", 1e21, "data.task: must be a string or an integer"),
        ("location", {"x": None, "y": None}, "data.location: is required"),
        ("window", {"start": "2026-03-02", "end": "2026-03-02"}, "data.window.start: '2026-03-02' is a date with no"),
        ("window", {"start": "2026-03-02+08:00"}, "data.window.start: '2026-03-02+08:00' is a date with no"),
        ("window", {"start": 20260302090000}, "data.window.start: 20260302090000 is not ISO 8601"),
    ],
)
def test_a_value_that_could_be_misread_is_refused(rules, field, given, cause):
    assert cause in rules(AS_GIVEN).refusal(ADDED | {field: given})


@pytest.mark.parametrize(
    "at",
    [
        None,
        SENT,
        "1772409600",
        1772409600000,
        "1772409600000",
        "2026-03-02T00:00:00z",
        "2026-03-02 08:00",
        "2026/03/02 08:00:00",
        "20260302T0800",
    ],
)
def test_every_spelling_of_a_time_gives_the_same_moment(rules, at):
    (made,) = rules(rule(time="at", timezone="Asia/Shanghai")).outcome(order("a", at=at)).events
    assert made.event.time == SENT


def test_a_time_with_no_offset_needs_the_rules_timezone(rules):
    refusal = rules(rule(time="at")).refusal(order("a", at="2026-03-02 08:00"))
    assert refusal.endswith("time: '2026-03-02 08:00' has no UTC offset; give the rule a timezone")


def test_a_record_with_no_timestamp_needs_a_time(rules):
    assert "time: the record has no sound Kafka timestamp" in rules(rule()).refusal(order("a"), time=-0.001)


def test_only_a_record_on_one_of_our_topics_can_name_its_first_topic(rules):
    site, headers = rules(rule(), rule(topic="billing", when="amount")), [("meterroute.source", b'["oms",1772409000]')]
    assert site.outcome(order("a"), topic="meterroute.control", headers=headers).events[0].event.time == 1772409000
    assert site.outcome(order("a"), topic="billing", headers=headers).skipped


def test_a_time_far_ahead_is_refused_where_the_caller_has_a_clock(rules):
    site, record = rules(rule(time="at")), Record("oms", encode(order("a", at=SENT + 7200)))
    assert "120 minutes in the future" in outcome_of(record, site.site, site.settings, SENT).refusals[0].cause


def test_the_default_id_is_that_of_the_item_wherever_and_whenever_it_comes(rules):
    site = rules(rule(each="orders"))
    first = site.events({"batch": 1, "orders": [order("a"), order("b", meter=10**22)]})
    turned = dict(reversed(order("b", meter=10**22).items()))
    assert (
        identities(site.events({"batch": 2, "orders": [turned, order("a")]}, time=SENT + 9)) == identities(first)[::-1]
    )
    assert first[0]["id"] == "57ec6f2803e6907cf58a036a", "another digest would make every repeat new after an upgrade"
    assert site.events({"orders": order("a", unused=1)})[0]["id"] != first[0]["id"]
    mended = rules(
        rule(type="task.reopened", when="no"), rule(each="orders", data="{depot: 'd', task: x, location: @}")
    )
    assert identities(mended.events({"orders": [order("a")]})) == identities(first)[:1]


def test_a_state_that_returns_is_new_if_the_rule_has_a_time(rules):
    moved = {"type": "worker.moved", "data": "{depot: 'd', worker: no, location: @}"}
    site = rules(rule(**moved), rule(time="record_time()", **moved))
    first, again = (identities(site.events(order("li"), time=time)) for time in (SENT, SENT + 60))
    assert [a == b for a, b in zip(first, again, strict=True)] == [True, False]


def test_equal_items_of_records_about_different_things_are_no_duplicates(rules):
    site = rules(rule(each="steps", type="task.cancelled", data="{depot: 'd', task: record().no}"))
    assert len({site.events({"no": no, "steps": ["void"]})[0]["id"] for no in "ab"}) == 2


def test_two_rules_make_two_events_of_one_record(rules):
    events = rules(rule(id="no"), rule(id="no"), rule(id="no", name="second-visit")).events(order("a"))
    assert identities(events) == [("/oms/task.added", "a"), ("/oms/task.added/2", "a"), ("/oms/second-visit", "a")]


def test_an_id_that_would_hide_another_item_is_refused(rules):
    outcome = rules(rule(each="orders", id="record().no")).outcome({"no": 1, "orders": [*map(order, "aab")]})
    assert [made.item for made in outcome.events] == [1, 2]
    assert reason_for(outcome.refusals).endswith("item 3: id: is the same as that of item 1, which is another event")


def test_a_batchs_good_items_count_and_the_bad_ones_are_named(rules):
    outcome = rules(rule(each="@")).outcome([order("a"), order(None), order("c"), order(None), order("e", x="far")])
    assert [made.event.data.task for made in outcome.events] == ["a", "c"]
    assert reason_for(outcome.refusals) == (
        "sources[1] (task.added), items 2, 4: data.task: is required | "
        "sources[1] (task.added), item 5: data.location.x: must be a valid number"
    )


def test_a_reason_stays_short_however_many_items_are_refused(rules):
    outcome = rules("[tables.t]", rule(each="@", id="lookup('t', no)")).outcome([order(n) for n in range(1000)])
    assert len(reason := reason_for(outcome.refusals)) <= 1000
    assert reason.endswith(f"and {1000 - reason.count('is not in the table')} more causes")


@pytest.mark.parametrize(
    "value", [None, b"", b"PING", b"\x08\x96\x01", b"<a/>", b"42", {"kind": "INVOICE"}, {"kind": 5}, [1] * 2000, {}]
)
def test_other_systems_records_are_skipped(rules, value):
    site = rules(rule(when="starts_with(kind, 'ORDER')"), rule(each="@", when="no"))
    assert site.outcome(value).skipped


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        (b'{"no": "a", ', "record: not valid UTF-8 JSON: EOF"),
        ('{"no": "武昌"}'.encode("gbk"), "record: not valid UTF-8 JSON"),
        (b"[" * 100_000, "record: nesting is deeper than the limit of 32 levels"),
        (b"[" * 33 + b"]" * 33, "record: nesting is deeper than the limit of 32 levels"),
        (b'"' * 300_000, "record: has 300000 bytes; the size limit is 262144"),
        ([order("a")] * 1001, "each: finds 1001 items; the limit is 1000"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_record_that_is_broken_or_past_a_limit_is_refused_whole(rules, value, cause):
    site = rules(rule(each="@", when="no"))
    assert cause in site.refusal(value)
    assert not site.outcome(value).events


def test_a_rule_that_takes_every_record_refuses_what_no_rule_can_read(rules):
    site = rules(rule(), rule(format="xml", when="a"))
    assert [fault.cause for fault in site.outcome(b"PING").refusals] == [
        "record: is not a JSON object or list",
        "record: is not XML",
    ]
    assert site.outcome(b"<b/>").skipped


def test_an_event_that_an_owner_could_not_read_is_refused(rules):
    site = rules(rule(data="{depot: 'd', task: no, location: @, details: [[deep]]}"), max_nesting=6)
    assert "event: nesting is deeper than the limit of 6" in site.refusal(order("a", deep=[[[1]]]))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "gbk"])
def test_json_is_read_by_its_mark_or_else_by_the_rules_encoding(rules, encoding):
    value = json.dumps(order("武昌"), ensure_ascii=False).encode(encoding)
    assert rules(rule(encoding="GB2312")).data(value)["task"] == "武昌"


def test_only_the_trace_is_taken_from_a_records_headers(rules):
    (made,) = rules(rule()).outcome(order("a"), headers=[("ce_type", b"com.oms"), ("traceparent", TRACE)]).events
    assert made.event.traceparent == TRACE.decode()


def test_our_own_events_pass_the_rules_only_on_an_inbound_topic(rules):
    native, cancel = event("task.cancelled", task="a"), {"type": "task.cancelled", "data": "{depot: 'd', task: no}"}
    headers = [(f"ce_{name}", value.encode()) for name, value in native.items() if name != "data"]
    shared = rules(rule(when="no", **cancel), topic_tasks="oms")
    for outcome in (shared.outcome(native), shared.outcome(native["data"], headers=headers)):
        assert [(made.event.id, made.value) for made in outcome.events] == [(native["id"], None)]
    assert shared.refusal(native | {"data": {}}).startswith("data.depot: is required")
    assert shared.data(order("b"))["task"] == "b"
    assert shared.outcome(native | {"type": "com.billing.invoice"}).skipped
    assert rules(rule(when="no", **cancel)).outcome(native).skipped


def test_a_day_opened_takes_what_it_leaves_out_from_its_depot(rules):
    depot = '[depots.d]\nlocation = { x = 5, y = 5 }\ntimezone = "UTC"\nlate_minutes = 30\nmargin = 2\n'
    site, sent = rules(depot, rule(type="day.opened", data="@")), opening(margin=0)
    (event,) = site.events(sent, topic="meterroute.control")
    assert event == sent | {
        "time": "2026-03-02T00:00:00Z",
        "traceparent": None,
        "data": sent["data"] | {"late_minutes": 30},
    }
    assert site.data({"depot": "d", "day": "2026-03-02"})["location"] == xy(5, 5)
    assert site.outcome(opening(depot="other"), topic="meterroute.control").events[0].value is None


ANYTHING = st.recursive(
    st.none()
    | st.booleans()
    | st.integers()
    | st.floats()
    | st.text(max_size=4)
    | st.sampled_from(["1", "2026-03-02 08:00"]),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["x", "y", "start", "end"]), inner),
    max_leaves=5,
)


def test_whatever_a_record_holds_it_is_refused_or_gives_an_event_that_an_owner_reads_alike(tmp_path):
    site = Rules(tmp_path, rule(data="@", id="id", time="at", timezone="UTC"))
    names = st.sampled_from([*ADDED, "id", "at", "window", "skills", "urgent", "priority", "due", "details", "kind"])

    @given(st.dictionaries(names, ANYTHING, max_size=2))
    def check(fields):
        outcome = site.outcome(ADDED | fields)
        assert len(outcome.events) + len(outcome.refusals) == 1
        assert all(read_event(made.value, (), site.settings) == made.event for made in outcome.events)

    check()
