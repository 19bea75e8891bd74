import pytest

from tests.consumers.site.kit import rule

ORDERS = rule(format="xml", each="a.o", data="{depot: 'd', task: no, location: at[0], skills: s, details: s[*]}")


def order(no, more=""):
    return f"<o><no>{no}</no><at><x>1.5</x><y>2</y></at>{more}</o>"


@pytest.mark.parametrize(
    ("text", "seen"),
    [
        ("<a><b>1</b></a>", {"b": "1"}),
        ('<n:a xmlns:n="urn:n" xmlns="urn:m"><n:b> 1 </n:b><c/><b>2</b></n:a>', {"b": ["1", "2"], "c": ""}),
        ("<a><!-- c --><?p q?><b><![CDATA[<]]>&amp;&#x6b66;</b></a>", {"b": "<&武"}),
        ('<a id="7"><at lat="1" lon="2"/></a>', {"@id": "7", "at": {"@lat": "1", "@lon": "2"}}),
        ('<a><b unit="h">1</b></a>', {"b": "1", "b@": {"@unit": "h", "#text": "1"}}),
        ('<a><b k="x">1</b><b>2</b></a>', {"b": ["1", "2"], "b@": [{"@k": "x", "#text": "1"}, {"#text": "2"}]}),
        (
            '<a xmlns:i="http://www.w3.org/2001/XMLSchema-instance"><b i:nil="true"/><c i:type="int">1</c></a>',
            {"b": None, "c": "1"},
        ),
        ("<a>x<b>1</b></a>", {"b": "1", "#text": "x"}),
    ],
)
def test_xml_is_seen_as_objects_by_local_names(rules, text, seen):
    assert rules(ORDERS).seen(text.encode()) == {"a": seen}


def test_one_element_is_a_list_of_one_wherever_a_list_is_wanted(rules):
    site = rules(ORDERS)
    one = {"depot": "d", "task": "007", "location": {"x": 1.5, "y": 2}, "skills": ["live"], "details": ["live"]}
    assert site.data(f"<a>{order('007', '<s>live</s>')}</a>".encode()) == one
    several = site.events(f"<a>{order(1)}{order(2, '<s>a</s><s>b</s>')}</a>".encode())
    assert [event["data"].get("details") for event in several] == [None, ["a", "b"]]


@pytest.mark.parametrize(
    ("declared", "encoding"),
    [
        ("GB2312", "gbk"),
        ("Big5", "big5"),
        ("UTF-8", "utf-8-sig"),
        ("UTF-16", "utf-16"),
        ("UTF-16", "utf-8"),
        ("GBK", "utf-16-be"),
    ],
)
def test_xml_is_read_by_its_mark_or_else_by_its_declaration(rules, declared, encoding):
    text = f'\n<?xml version="1.0" encoding="{declared}"?>\r\n<a>{order("武昌電")}</a>'
    assert rules(ORDERS).data(text.encode(encoding))["task"] == "武昌電"


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        (b"<!DOCTYPE a><a/>", "XML with a DTD or entities is refused"),
        (b'<!DOCTYPE a [<!ENTITY e "ee">]><a>&e;</a>', "XML with a DTD or entities is refused"),
        ('<!DOCTYPE a SYSTEM "a.dtd"><a/>'.encode("utf-16"), "XML with a DTD or entities is refused"),
        (b"<a>&e;</a>", "not valid XML: undefined entity"),
        (b"<a><o></a>", "not valid XML: mismatched tag: line 1"),
        (b"<a>", "not valid XML: no element found"),
        (b"<a>" * 33 + b"</a>" * 33, "nesting is deeper than the limit of 32 levels"),
        (b"<a>" * 80_000, "nesting is deeper than the limit of 32 levels"),
        (b"<a>\xce\xe4</a>", "is not utf-8 text"),
        (b'<?xml version="1.0" encoding="punycode"?><a/>', "unknown encoding 'punycode'"),
        (b"<a>" + b"<o/>" * 1001 + b"</a>", "each: finds 1001 items"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_xml_that_is_broken_or_past_a_limit_is_refused(rules, value, cause):
    assert cause in rules(ORDERS).refusal(value)
