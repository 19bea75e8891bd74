import json

import jmespath
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from consumers.site.expressions import Expression
from consumers.site.functions import RuleFunctions
from schemas.reading import Refusal
from tests.consumers.site.kit import order, rule

NAMES = st.sampled_from("ab")
SCALARS = st.sampled_from([None, True, False, 0, 1, 0.0, 2.5, "", "x", "0"])
VALUES = st.recursive(SCALARS, lambda v: st.lists(v, max_size=3) | st.dictionaries(NAMES, v), max_leaves=8)
FORMS = [
    *("{}.a", "{}.a.b", "{}[0]", "{}[-1]", "{}[1][0]", "{}[1:]", "{}[*].a", "{}[]", "{}.*", "{}[?{}]", "({}) | {}"),
    *("{{a: {}, b: {}}}", "[{}, {}]", "({} || {})", "({} && {})", "(!{})", "({} == 'x')", "({} != '')"),
    *("({} == {})", "({} < {})", "length({})", "not_null({}, {})", "to_string({})", "map(&{}, {})"),
]
EXPRESSIONS = st.recursive(
    NAMES | st.just("@") | VALUES.map(lambda value: f"`{json.dumps(value)}`"),
    lambda inner: st.builds(str.format, st.sampled_from(FORMS), inner, inner),
    max_leaves=5,
)


@settings(max_examples=600)
@given(EXPRESSIONS, st.fixed_dictionaries({"a": VALUES, "b": VALUES}) | VALUES)
def test_a_compiled_expression_gives_what_the_library_does(text, value):
    expression = Expression("data", text, RuleFunctions({}, None))
    try:
        expected = jmespath.search(text, value)
    except (jmespath.exceptions.JMESPathTypeError, TypeError):
        with pytest.raises(Refusal):
            expression.of(value)
    else:
        assert json.dumps(expression.of(value)) == json.dumps(expected)


@pytest.mark.parametrize(
    ("expression", "v", "expected"),
    [
        ("lookup('t', v)", "A", {"minutes": 5}),
        ("lookup('t', v)", " A ", {"minutes": 5}),
        ("lookup('t', v)", 7, "seven"),
        ("lookup('t', v)", 7.0, "seven"),
        ("lookup('t', v)", True, "yes"),
        ("lookup('t', v)", None, None),
        ("lookup('t', v, 'other')", "B", "other"),
        ("lookup('t', v, `null`)", "B", None),
        ("split(v, ',')", "114.33, 30.54", ["114.33", "30.54"]),
        ("split(v, ' ')", "114.33  30.54", ["114.33", "30.54"]),
        ("split(v, ',')", 5, ["5"]),
        ("split(v, ',')", "", None),
        ("multiply(v, `60`)", "1.5", 90),
        ("add_minutes(v, '120')", "2026-03-29 01:30", "2026-03-29T04:30:00+02:00"),
        ("parse_time(v, '%Y%m%d%H%M%S')", 20260302081500, "2026-03-02T08:15:00+01:00"),
        ("parse_time(v, '%d.%m.%Y')", "02.03.2026", "2026-03-02"),
        ("[record().v, record_key(), header('kind'), header('none')]", 1, [1, "k", "NEW", None]),
        ("record_time()", 1, "2026-03-02T01:00:00+01:00"),
    ],
)
def test_the_added_functions(rules, expression, v, expected):
    data = f"{{depot: 'd', task: no, location: {{x: x, y: y}}, details: [{expression}]}}"
    site = rules(
        '[tables.t]\nA = { minutes = 5 }\n7 = "seven"\ntrue = "yes"', rule(data=data, timezone="Europe/Berlin")
    )
    assert site.data(order("a", v=v), key=b"k", headers=[("kind", b"NEW")])["details"] == [expected]


@pytest.mark.parametrize(
    ("expression", "cause"),
    [
        ("lookup('t', no)", "'a' is not in the table t"),
        ("split(@, ',')", "split() needs text, not {"),
        ("multiply(no, x)", "multiply() needs a number, not 'a'"),
        ("add_minutes(record_time(), `1e300`)", "out of range"),
        ("parse_time(no, '%Y')", "'a' is not a time of the form '%Y'"),
        ("abs(no)", "abs() needs number, not 'a'"),
        ("no > x", "to_number() reads text as a number"),
    ],
)
def test_a_function_that_cannot_take_a_value_refuses_the_item(rules, expression, cause):
    refusal = rules("[tables.t]", rule(data=f"{{task: {expression}}}")).refusal(order("a"))
    assert refusal.startswith("sources[1] (task.added): data: ")
    assert cause in refusal
