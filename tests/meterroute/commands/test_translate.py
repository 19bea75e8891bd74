import json

import fastavro
import pytest

from meterroute.files.records import read_samples
from tests.commands import printed, run
from tests.consumers.site.kit import ORDER, avro, order, rule
from tests.kit import encode

XML = "<o><no>武昌</no><x>1</x><y>0</y></o>"


@pytest.fixture
def translate(tmp_path):
    def translate(text, samples, *options):
        (tmp_path / "site.toml").write_text(text)
        return run("translate", "-", "--site", tmp_path / "site.toml", *options, stdin=samples)

    return translate


def tasks(done):
    return [event["data"]["task"] for event in printed(done)]


def test_events_are_printed_and_all_else_is_named_with_its_line(translate):
    records = [{"orders": [order("a", due="soon"), order(None)]}, {"invoice": 1}, {"orders": [{"no": 1}]}]
    data = "{depot: 'd', task: no, location: @, due: due}"
    done = translate(rule(each="orders", when="abs(x)", data=data), b"\n".join([*map(encode, records), b'{"cut']))
    assert (done.returncode, tasks(done)) == (1, ["a"])
    assert done.stderr.splitlines() == [
        "-, line 1: refused: sources[1] (task.added), item 2: data.task: is required",
        "-, line 1: left out: sources[1] (task.added), item 1: data.due: 'soon' is not a time such as "
        "2026-03-02T08:15:00+08:00",
        "-, line 2: skipped: no rule takes it",
        "-, line 3: skipped: no rule takes it: sources[1] (task.added), item 1: when: abs() needs number, not None",
        "-, line 4: refused: record: not valid UTF-8 JSON: EOF while parsing a string at line 1 column 5",
        "1 event from 4 records; 2 skipped, 2 refused",
    ]


def test_items_that_no_rule_takes_are_named(translate):
    text = rule(each="@", when="no == 'a'") + rule(each="@", when="no == 'c'")
    done = translate(text, encode([*map(order, "abcd")]))
    assert done.stderr.splitlines()[0] == "-, line 1: skipped in part: no rule takes items 2, 4"


def test_a_list_that_no_rule_reads_as_a_batch_is_a_list_of_records(translate):
    done = translate(rule(when="no"), encode([order("a"), {"invoice": 1}, order("b")]))
    assert tasks(done) == ["a", "b"]
    assert "-, record 2: skipped" in done.stderr


def test_the_key_and_headers_are_given_as_options(translate):
    text = rule(when="header('kind') == 'a=b'", data="{depot: 'd', task: record_key(), location: @}")
    assert tasks(translate(text, encode(order("a")), "--key", "k", "--header", "kind=a=b")) == ["k"]


def test_show_prints_what_the_rules_see(translate):
    done = translate(rule(format="xml", each="o"), XML.encode(), "--show")
    assert json.loads(done.stdout) == {"o": {"no": "武昌", "x": "1", "y": "0"}}


def test_avro_samples_are_a_container_or_json_with_no_registry_or_else_one_record(translate, tmp_path):
    with (container := tmp_path / "orders.avro").open("wb") as file:
        fastavro.writer(file, ORDER, [order("a"), order("b")], codec="deflate")
    assert tasks(translate(rule(format="avro"), encode(order("c")), container)) == ["c", "a", "b"]
    (tmp_path / "a.avsc").write_text(json.dumps(ORDER))
    assert tasks(translate(rule(format="avro", schema="a.avsc"), avro(ORDER, order("d"), 7))) == ["d"]


@pytest.mark.parametrize(
    ("text", "options", "said"),
    [
        (rule(wen="a"), [], "site.toml: sources[1].wen: unknown key"),
        (rule(), ["--topic", "ohms"], "no rule reads the topic ohms; the site file's topics are oms"),
        (rule() + rule(topic="hr"), [], "give --topic; the site file's topics are oms, hr"),
    ],
)
def test_what_keeps_it_from_running_is_one_line(translate, text, options, said):
    done = translate(text, b"{}", *options)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert said in done.stderr


PRETTY_JSON, PRETTY_XML = '{\n  "a": [\n    "武昌"\n  ]\n}', f'<?xml version="1.0"?>\n<!-- <a> -->\n<a>\n{XML}\n</a>'


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
@pytest.mark.parametrize(
    "records",
    [
        ['{"a": "武昌"}', '{"cut":', "<a/>", "PING", "[1]"],
        [PRETTY_JSON, PRETTY_JSON.replace("]", ""), PRETTY_JSON],
        [XML, "<a><b></a>", "<b/>", XML.replace("武昌", "武" * 9000)],
        [PRETTY_XML, PRETTY_XML.replace("\n</a>", ""), PRETTY_XML, '<!DOCTYPE a [<!ENTITY e "e">]>\n<a>&e;</a>', XML],
    ],
    ids=["lines", "pretty json", "xml lines", "pretty xml"],
)
def test_a_file_is_split_into_the_same_records_however_it_was_saved(records, encoding, line_end):
    raw = "\n\n".join([*records, ""]).replace("\n", line_end).encode(encoding)
    assert [sample.value.decode("utf-8-sig") for sample in read_samples(raw, "f", None)] == records


def test_a_file_in_a_declared_encoding(translate):
    samples = f'<?xml version="1.0" encoding="GBK"?>\n{XML}\n'.encode("gbk") * 2
    assert tasks(translate(rule(format="xml", each="o"), samples)) == ["武昌", "武昌"]
