"""Dates and times as people and spreadsheets spell them."""

import re
import unicodedata
from datetime import UTC, datetime, time, timedelta, timezone
from functools import lru_cache
from typing import Literal

Order = Literal["dmy", "mdy", "ymd"]

_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_CLOCK = re.compile(
    r"(?:^|[\s,]|(?<=\d)T|(?<=日))\s*(?P<before>上午|下午)?\s*(?P<hour>\d{1,2})[:时点](?P<minute>\d\d?)(?:[:分](?P<second>\d\d?)?"
    r"(?P<fraction>[.,]\d+)?秒?)?\s*(?P<after>[ap]\.?m\.?)?\s*(?P<zone>(?:utc|gmt)?[+-]\d\d?(?::?\d\d)?|z|utc|gmt)?$",
    re.IGNORECASE,
)
_WEEKDAY = re.compile(r"\b(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\b|(?:星期|周)[一二三四五六日天]|\bat\b|\bof\b")
_YEAR_LAST = re.compile(r"(\d\d?)([/.-]) ?(\d\d?)\2 ?(\d{4}|\d\d)(?!\d)")
_USUAL = re.compile(r"([\d/.-]{6,10}) (\d\d:\d\d(?::\d\d)?)", re.ASCII)
_DIGITS = re.compile(r"[\d.,]+")
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)


def parse_date(cell: str, order: Order | None, numbers: bool = True) -> datetime:
    """With `numbers`, a bare number is a date too: 20260302, a spreadsheet's count of days, or seconds since 1970.

    `order` is for dates that do not show their own, as 2026/3/2 and 2 March 2026 do.
    """
    # Nearly all cells are in ISO 8601, or are a date in digits and a 24-hour time. Those need no search.
    try:
        if cell[4:5] == "-":
            return datetime.fromisoformat(cell)
        if usual := _USUAL.fullmatch(cell):
            return datetime.combine(_day(usual[1], order), time.fromisoformat(usual[2]))
    except ValueError:
        pass
    text = (cell if cell.isascii() else unicodedata.normalize("NFKC", cell)).lstrip("'")
    if _DIGITS.fullmatch(text) and not _YEAR_LAST.fullmatch(text) and text.count(".") < 2:
        if not numbers:
            raise ValueError
        return _counted(text)
    try:
        return datetime.fromisoformat(text)
    except ValueError:
        clock = (_CLOCK.match(text, text.find(" ")) or _CLOCK.search(text)) if len(text) < 100 else None
    day = _day(text[: clock.start()] if clock else text, order)
    return _at(day, clock) if clock else day


def _counted(text: str) -> datetime:
    if re.fullmatch(r"[3-7]\d{4}([.,]\d+)?", text):
        return _SPREADSHEET_EPOCH + timedelta(seconds=round(86400 * float(text.replace(",", "."))))
    if len(text) in (8, 12, 14) and text.isdigit():
        return datetime.strptime(text.ljust(14, "0"), "%Y%m%d%H%M%S")
    if re.fullmatch(r"1\d{9}(\d{3}|\.\d+)?", text):
        return datetime.fromtimestamp(float(text) / (1000 if float(text) > 1e11 else 1), UTC)
    raise ValueError


@lru_cache(maxsize=4096)
def _day(text: str, order: Order | None) -> datetime:
    text = re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", _WEEKDAY.sub(" ", text.lower()))
    parts = re.findall(r"\d+|[a-z]+", text)
    if len(parts) != 3 or re.search(r"[^\da-z\s,./年月日号-]", text):
        raise ValueError
    if named := [part for part in parts if part.isalpha()]:
        day, year = (part for part in parts if part.isdigit())
        day, year = (year, day) if len(day) == 4 else (day, year)
        return datetime(_year(year), _MONTHS.index(named[0][:3]) + 1, int(day))
    if order == "ymd" and len(parts[2]) == 4:
        raise ValueError
    if len(parts[0]) == 4 or "年" in text or order == "ymd":
        return datetime(_year(parts[0]), int(parts[1]), int(parts[2]))
    first, second = int(parts[0]), int(parts[1])
    # Nobody who writes dates with dots puts the month first.
    order = order or ("dmy" if "." in text or first == second else None)
    if order is None:
        raise ValueError
    return datetime(_year(parts[2]), second, first) if order == "dmy" else datetime(_year(parts[2]), first, second)


def _year(digits: str) -> int:
    if len(digits) not in (2, 4):
        raise ValueError
    return int(digits) + (2000 if len(digits) == 2 else 0)


def _at(day: datetime, clock: re.Match[str]) -> datetime:
    hour, half = int(clock["hour"]), (clock["before"] or clock["after"] or "").lower()
    if half and hour <= 12:
        hour = hour % 12 + (12 if half[0] in "p下" else 0)
    zone = None
    if clock["zone"]:
        offset = re.search(r"([+-])(\d\d?):?(\d\d)?$", clock["zone"])
        minutes = int(offset[1] + "1") * (60 * int(offset[2]) + int(offset[3] or 0)) if offset else 0
        zone = timezone(timedelta(minutes=minutes))
    micro = int((clock["fraction"] or ".0")[1:7].ljust(6, "0"))
    return day.replace(
        hour=hour, minute=int(clock["minute"]), second=int(clock["second"] or 0), microsecond=micro, tzinfo=zone
    )
