"""Reading a long column of times quickly. Its cells all differ, but they lie on few days."""

import re
from collections.abc import Callable
from datetime import datetime
from functools import cache

Stamp = tuple[float, str]
"""A time in seconds since 1970, and in ISO 8601."""

_DATE_AND_CLOCK = re.compile(r"([\d/.-]{8,10}[T ])(([01]\d|2[0-3]):([0-5]\d):([0-5]\d))", re.ASCII)
_SIXTY = {f"{number:02}": number for number in range(60)}


def stamper(read: Callable[[str], datetime]) -> Callable[[str], Stamp]:
    """Gives what `read` would. Of a day that has one offset throughout, it reads only the first and the last second."""

    @cache
    def day(date: str) -> tuple[float, str, str] | None:
        try:
            first, last = read(date + "00:00:00"), read(date + "23:59:59")
        except ValueError:
            return None
        text, seconds = first.isoformat(), last.timestamp() - first.timestamp()
        is_even = seconds == 86399 and first.utcoffset() == last.utcoffset()
        return (first.timestamp(), text[:11], text[19:]) if is_even and text[11:19] == "00:00:00" else None

    def stamp(cell: str) -> Stamp:
        if parts := _DATE_AND_CLOCK.fullmatch(cell):
            date, clock, hour, minute, second = parts.groups()
            if known := day(date):
                seconds = 3600 * _SIXTY[hour] + 60 * _SIXTY[minute] + _SIXTY[second]
                return known[0] + seconds, f"{known[1]}{clock}{known[2]}"
        moment = read(cell)
        return moment.timestamp(), moment.isoformat()

    return stamp
