"""Times of day, and slots such as 14:00~16:00, with or without a date."""

import re
import unicodedata
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from functools import lru_cache

from meterroute.orders.cells.dates import Order, parse_date
from schemas.fields import quoted

When = datetime | date | timedelta
"""A `timedelta` is a time of day, counted from midnight so that it can be 24:00."""

_NOON, _DAY = timedelta(hours=12), timedelta(days=1)
_LAST_SECOND = _DAY - timedelta(seconds=1)
_PARTS_OF_DAY = {
    **dict.fromkeys(("all day", "any time", "anytime", "全天"), (timedelta(), _LAST_SECOND)),
    **dict.fromkeys(("am", "morning", "上午"), (timedelta(), _NOON)),
    **dict.fromkeys(("pm", "afternoon", "下午"), (_NOON, _LAST_SECOND)),
}
_CLOCK = re.compile(
    r"(?P<next>次日|翌日)? ?(?P<before>凌晨|早上|上午|中午|下午|傍晚|晚上)? ?"
    r"(?:(?P<hhmm>[0-2]\d[0-5]\d)|(?P<hour>\d\d?)(?:[:.h时点](?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d)(?:\.\d+)?|分)?"
    r"|[h时点](?P<half>半)?[钟整]?)?) ?(?:(?P<after>[ap])\.?(?:m\.?)?|h|hrs|uhr)?"
)
_BETWEEN = re.compile(r" ?(?:[-~〜–—―‐‑−至到/→]+|\.\.+|(?<![a-z])(?:to|until|till|and|bis)(?![a-z])) ?")
_AFTER_DATE = re.compile(r",? |(?<=\d)t(?=\d)|(?<=[日号])|(?<=\d)(?=[上下全])")
_HAS_CLOCK = re.compile(r"[:时点]|\dT\d|\d{10}")
_WITH_OFFSET = re.compile(r".*\d:\d\d:\d\d(?:\.\d+)? ?-\d\d:?\d\d")


def parse_when(cell: str, order: Order | None) -> When:
    """A date with a time, a date alone, or a time of day."""
    try:
        moment = parse_date(cell, order)
    except ValueError:
        pass
    else:
        has_time = moment.hour or moment.minute or _HAS_CLOCK.search(unicodedata.normalize("NFKC", cell))
        return moment if has_time else moment.date()
    text = _normal(cell)
    if re.fullmatch(r"0[.,]\d+", text):
        return timedelta(seconds=round(86400 * float(text.replace(",", "."))))
    for day, rest in _dates_and_rests(text, order):
        if (clock := _clock(rest)) is not None:
            return _on(day, clock)
    raise ValueError(f"{quoted(cell)} is not a date and time such as 2026-03-02 08:15")


def parse_slot(cell: str, order: Order | None) -> tuple[When, When]:
    text = _normal(cell)
    for day, rest in [] if _WITH_OFFSET.fullmatch(text) else _dates_and_rests(text, order):
        if clocks := _clocks(rest):
            return _on(day, clocks[0]), _on(day, clocks[1])
    for gap in _BETWEEN.finditer(text):
        with suppress(ValueError):
            start, end = (parse_when(side.upper(), order) for side in (text[: gap.start()], text[gap.end() :]))
            if isinstance(start, date) and isinstance(end, date):
                return start, end
    raise ValueError(f"{quoted(cell)} is not a slot such as 09:00-11:00 or 2026-03-02 09:00-11:00")


def period(start: When, end: When, day: date | None) -> tuple[datetime, datetime] | None:
    """None if it needs a day. A date alone lasts to its end, and an evening's slot may end on the next morning."""
    if isinstance(start, timedelta):
        day = day or (end.date() if isinstance(end, datetime) else None)
        if day is None:
            return None
        start = datetime.combine(day, time()) + start
    opens = start if isinstance(start, datetime) else datetime.combine(start, time())
    midnight = opens.replace(hour=0, minute=0, second=0, microsecond=0)
    if isinstance(end, timedelta):
        return opens, midnight + _overnight(opens - midnight, end)
    if not isinstance(end, datetime):
        return opens, datetime.combine(end, time()) + _LAST_SECOND
    # Exports write a date alone as its midnight.
    return opens, (end + _LAST_SECOND if end == opens == midnight else end)


def _overnight(start: timedelta, end: timedelta) -> timedelta:
    """11:00-1:00 is likelier to mean lunchtime than fourteen hours, so it stays out of order and is refused."""
    return end + _DAY if end < start and (not end or (start > _NOON >= end and start.seconds >= 13 * 3600)) else end


def _normal(cell: str) -> str:
    text = unicodedata.normalize("NFKC", cell if len(cell) < 100 else "").lower().lstrip("'")
    text = re.sub(r"[()\[\]]|\b(?:from|between)\b|(?:星期|周)[一二三四五六日天]", " ", text)
    return " ".join(re.sub(r"(?:12 ?)?\bnoon\b", "12pm", text).split())


def _dates_and_rests(text: str, order: Order | None) -> list[tuple[date | None, str]]:
    """Each way to take a date from the front, and the way that takes none."""
    ways: list[tuple[date | None, str]] = [(None, text)]
    for gap in _AFTER_DATE.finditer(text):
        with suppress(ValueError):
            if (day := parse_date(text[: gap.start()], order)).time() == time():
                ways.append((day.date(), text[gap.end() :].strip()))
    return ways


def _on(day: date | None, clock: timedelta) -> When:
    return datetime.combine(day, time()) + clock if day else clock


@lru_cache(maxsize=4096)
def _clocks(text: str) -> tuple[timedelta, timedelta] | None:
    if text in _PARTS_OF_DAY:
        return _PARTS_OF_DAY[text]
    sides = _BETWEEN.split(text)
    if len(sides) != 2 or (start := _clock(sides[0])) is None or (end := _clock(sides[1])) is None:
        return None
    # In 2-4pm and 下午2点-4点, one end says the half of the day for both.
    first, second = (re.search("[ap午晨早晚]", side) for side in sides)
    if second and not first and start + _NOON <= end and start < _NOON and not sides[0].startswith("0"):
        start += _NOON
    elif first and not second and end < start < end + _NOON < _DAY:
        end += _NOON
    return start, _overnight(start, end)


def _clock(text: str) -> timedelta | None:
    if not (clock := _CLOCK.fullmatch(text)):
        return None
    hour, minute = divmod(int(clock["hhmm"]), 100) if clock["hhmm"] else (int(clock["hour"]), int(clock["minute"] or 0))
    half = clock["before"] or clock["after"]
    if half == "中午":
        hour += 12 * (hour < 6)
    elif half and hour <= 12 and (half, hour) != ("上午", 12):
        hour = 24 if (half, hour) == ("晚上", 12) else hour % 12 + 12 * (half in ("p", "下午", "傍晚", "晚上"))
    since = timedelta(hours=hour, minutes=30 if clock["half"] else minute, seconds=int(clock["second"] or 0))
    return None if since > _DAY else since + _DAY * bool(clock["next"])
