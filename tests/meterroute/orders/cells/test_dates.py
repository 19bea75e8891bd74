from contextlib import suppress
from datetime import date, datetime, timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from meterroute.orders.cells.dates import parse_date
from meterroute.orders.cells.slots import parse_slot, parse_when, period

SEEDED = settings(derandomize=True, database=None, deadline=None, max_examples=300)
MOMENTS = st.datetimes(datetime(2000, 1, 1), datetime(2090, 1, 1)).map(lambda t: t.replace(second=0, microsecond=0))
DAYS = st.sampled_from(
    [
        *(
            (form, None)
            for form in ("%Y-%m-%d", "%Y/%-m/%-d", "%Y.%m.%d", "%Y年%-m月%-d日", "%-d %B %Y", "%a, %b %d, %Y")
        ),
        *((form, "dmy") for form in ("%d/%m/%Y", "%-d.%-m.%y", "%d-%m-%Y", "%d-%b-%y")),
        *((form, "mdy") for form in ("%m/%d/%Y", "%-m/%-d/%y")),
        *((form, "ymd") for form in ("%y/%m/%d", "%y-%m-%d")),
    ]
)
CLOCKS = st.sampled_from(["%H:%M", "%-H:%M:%S", "%-I:%M %p", "%I:%M%p", "%-H点%M分"])


@pytest.mark.parametrize(
    "text",
    [
        "2026/3/2 14:05",
        "2 March 2026 2:05 pm",
        "Mon, Mar 2nd, 2026 at 14:05",
        "02-Mar-26 14:05:00",
        "2026年3月2日 下午2点05分",
        "202603021405",
        "46083.5868056",
    ],
)
def test_spellings_of_one_time(text):
    assert parse_date(text, None) == datetime(2026, 3, 2, 14, 5)


@pytest.mark.parametrize(
    "text",
    [
        "14:00~16:00",
        "2-4pm",
        "2pm to 4pm",
        "1400-1600",
        "14.00–16.00",
        "下午2点-4点",
        "14时至16时",
        "１４：００－１６：００",
    ],
)
def test_spellings_of_one_slot(text):
    assert parse_slot(text, None) == (timedelta(hours=14), timedelta(hours=16))


@SEEDED
@given(MOMENTS, DAYS, CLOCKS)
def test_a_time_that_is_written_is_read_back(moment, day, clock):
    form, order = day
    assert parse_when(format(moment, f"{form} {clock}"), order) == moment
    assert parse_when(format(moment, form), order) == moment.date()


@SEEDED
@given(MOMENTS, st.integers(1, 600), DAYS, CLOCKS, st.sampled_from(["-", " - ", "~", "～", " to ", "至", "—", "--"]))
def test_a_slot_that_is_written_is_read_back(start, minutes, day, clock, between):
    end, slot = start + timedelta(minutes=minutes), f"{start:{clock}}{between}"
    assert period(*parse_slot(f"{slot}{end:{clock}}", None), start.date()) == (start, end)
    assert period(*parse_slot(f"{start:{day[0]}} {slot}{end:{day[0]} {clock}}", day[1]), None) == (start, end)


@SEEDED
@given(st.text("0123456789 -/.:~TZ+apm年月日点²٣", max_size=25), st.sampled_from([None, "dmy", "mdy", "ymd"]))
def test_any_text_is_a_time_or_a_value_error(text, order):
    with suppress(ValueError):
        assert isinstance(parse_when(text, order), date | timedelta)
    with suppress(ValueError):
        assert len(period(*parse_slot(text, order), date(2026, 3, 2))) == 2
