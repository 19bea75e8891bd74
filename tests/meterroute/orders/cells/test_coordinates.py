from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from meterroute.orders.cells.coordinates import degrees, pair

SEEDED = settings(derandomize=True, database=None, deadline=None, max_examples=300)
MARKS = st.sampled_from(
    ["{}°{}′{}″", "{}°{}’{}”", "{}º{}'{}''", "{}度{}分{}秒", "{} {} {}", "{}:{}:{}", "{}° {}' {}\""]
)
SIDES = {"N": "北纬", "S": "南纬", "E": "东经", "W": "西经"}


@st.composite
def angles(draw, sides, most):
    parts = draw(st.integers(0, most - 1)), draw(st.integers(0, 59)), draw(st.integers(0, 599)) / 10
    side, text = draw(st.sampled_from(sides)), draw(MARKS).format(*parts)
    value = (parts[0] + parts[1] / 60 + parts[2] / 3600) * (-1 if side in "SW" else 1)
    return draw(st.sampled_from([f"{text}{side}", f"{text} {side.lower()}", side + text, SIDES[side] + text])), value


@SEEDED
@given(angles("NS", 90))
def test_an_angle_is_read_back_on_its_own_axis_only(angle):
    assert degrees(angle[0], "lat") == pytest.approx(angle[1])
    with pytest.raises(ValueError, match="is a latitude by its side"):
        degrees(angle[0], "lon")


@SEEDED
@given(angles("NS", 90), angles("EW", 180), st.sampled_from([", ", ",", "; ", " / ", "，"]))
def test_the_sides_of_the_compass_tell_a_pairs_order(lat, lon, between):
    assert pair(lat[0] + between + lon[0]) == (pytest.approx(lat[1]), pytest.approx(lon[1]), False)
    assert pair(lon[0] + between + lat[0]) == (pytest.approx(lon[1]), pytest.approx(lat[1]), True)


@SEEDED
@given(
    st.floats(-180, 180),
    st.floats(-90, 90),
    st.sampled_from(["{},{}", "({}, {})", "[{} {}]", "{}|{}", "POINT ({} {})", "point({} {})", "MULTIPOINT (({} {}))"]),
)
def test_a_decimal_pair_is_read_back(lon, lat, form):
    first, second = f"{lon:.6f}", f"{lat:.6f}"
    assert pair(form.format(first, second)) == (float(first), float(second), True if "point" in form.lower() else None)


@pytest.mark.parametrize("text", ["30°75'24''", "30°32'99\"", "30.5°10'", "-30°S", "13°24'O", "30.32.24", "nan"])
def test_what_is_no_angle(text):
    with pytest.raises(ValueError, match=r"minutes or seconds|fraction|not a number"):
        degrees(text, "lat")


@pytest.mark.parametrize(
    "text", ["30,55", "12 14", "POINT EMPTY", "LINESTRING (1.5 2.5)", "30.5N, 31.5N", "1.5 2.5 3.5"]
)
def test_what_is_no_point(text):
    with pytest.raises(ValueError, match="is not a point"):
        pair(text)


@SEEDED
@given(st.text("0123456789 -.,:;°'\"nsew()", max_size=25))
def test_any_text_is_a_point_or_a_value_error(text):
    with suppress(ValueError):
        assert isinstance(pair(text).first, float)
