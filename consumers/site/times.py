"""Times as other systems write them."""

import re
from datetime import UTC, datetime, tzinfo
from typing import Any

from schemas.fields import FIRST_YEAR, LAST_YEAR, quoted

_FIRST, _LAST = (datetime(year, 1, 1, tzinfo=UTC).timestamp() for year in (FIRST_YEAR, LAST_YEAR + 1))
_SINCE_1970 = re.compile(r"[0-9]{1,20}(\.[0-9]*)?")
_LONGEST_DATE = len("2026-03-02")
# XML Schema lets a date have an offset, which Python would read as the time of day.
_DATE_WITH_OFFSET = re.compile(r"\d{4}-\d\d-\d\d[-+Z]")


def iso_time(value: Any, zone: tzinfo | None) -> str:
    return moment_of(value, zone).isoformat()


def moment_of(value: Any, zone: tzinfo | None) -> datetime:
    """A time with an offset, from ISO 8601 or from seconds or milliseconds since 1970. Raises `ValueError`."""
    if type(value) is str:
        text = value.strip()
        if ":" in text or not _SINCE_1970.fullmatch(text):
            return _from_text(text, zone)
        number = float(text)
    elif type(value) in (int, float):
        number = value
    else:
        raise ValueError(_not_a_time(value))
    # Within the contract's years, no number of seconds is also a number of milliseconds.
    for unit in (1, 1000):
        if _FIRST * unit <= number < _LAST * unit:
            return datetime.fromtimestamp(number / unit, zone or UTC)
    raise ValueError(_not_a_time(value))


def _from_text(text: str, zone: tzinfo | None) -> datetime:
    try:
        moment = datetime.fromisoformat((text.replace("/", "-", 2) if text[4:5] == "/" else text).upper())
    except ValueError:
        raise ValueError(_not_a_time(text)) from None
    if len(text) <= _LONGEST_DATE or (text[_LONGEST_DATE] in "-+Z" and _DATE_WITH_OFFSET.match(text)):
        raise ValueError(f"{quoted(text)} is a date with no time of day")
    if moment.tzinfo is not None:
        return moment
    if zone is None:
        raise ValueError(f"{quoted(text)} has no UTC offset; give the rule a timezone")
    return datetime.combine(moment, moment.time(), zone)


def _not_a_time(value: Any) -> str:
    return f"{quoted(value)} is not ISO 8601, or seconds or milliseconds since 1970; parse_time() reads other forms"
