"""The time zones that headers name."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, available_timezones

# People write EST all year round, so an abbreviation stands for its region.
_REGIONS = {
    "Asia/Shanghai": "beijing|china|bjt|北京|中国",
    "America/New_York": "eastern(?! eu)|e[sd]?t$|美东|纽约",
    "America/Chicago": "central(?! eu)|cd?t$",
    "America/Denver": "mountain|m[sd]?t$",
    "America/Los_Angeles": "pacific|p[sd]?t$",
    "Europe/Berlin": "ces?t$|central eu",
    "Europe/London": "uk |british|英国|伦敦",
    "Europe/Athens": "ees?t$",
    "Europe/Moscow": "msk$",
    "Asia/Tokyo": "jst$|japan|日本|东京",
    "Asia/Seoul": "kst$|korea",
    "Asia/Hong_Kong": "hkt$|香港",
    "Asia/Singapore": "sgt$|新加坡",
    "Australia/Sydney": "ae[sd]t$",
}
SHARED_ABBREVIATIONS = ("cst", "ist", "bst", "ast", "gst", "sst")
_LANDS = ("Africa/", "America/", "Asia/", "Australia/", "Europe/")
_NUMERALS = ["一", "二", "三", "四", "五", "六", "七", "八", "九", "十", "十一", "十二"]


def zone_named(name: str, depots: ZoneInfo | None) -> tzinfo | None:
    """`name` is a heading's `zone`. None if it may mean several zones, and the depot's is not one of them."""
    if re.fullmatch("utc|gmt|z|zulu|.*世界.*|格林.*", name):
        return UTC
    if offset := re.fullmatch(r"(?:utc|gmt)? ?([+-]) ?(\d\d?)(?::?([0-5]\d)|(\.\d+))?", name):
        hours = int(offset[2]) + int(offset[3] or 0) / 60 + float(offset[4] or 0)
        return _fixed(-hours if offset[1] == "-" else hours)
    if belt := re.fullmatch("([东西])(.+)区", name):
        hours = int(belt[2]) if belt[2].isdecimal() else _NUMERALS.index(belt[2]) + 1 if belt[2] in _NUMERALS else 99
        return _fixed(hours if belt[1] == "东" else -hours)
    if "/" in name:
        letters = re.sub("[^a-z]", "", name)
        return next((ZoneInfo(z) for z in available_timezones() if re.sub("[^a-z]", "", z.lower()) == letters), None)
    if depots and name.upper() in {datetime(2026, month, 1, tzinfo=depots).tzname() for month in (1, 7)}:
        return depots
    regions = (ZoneInfo(region) for region, pattern in _REGIONS.items() if re.match(pattern, name))
    return next(regions, None) or zone_of_city(name.removesuffix(" time"))


def zone_of_city(name: str) -> tzinfo | None:
    city = "/" + name.replace(" ", "_")
    zones = sorted(zone for zone in available_timezones() if zone.lower().endswith(city) and zone.startswith(_LANDS))
    return ZoneInfo(zones[0]) if zones else None


def _fixed(hours: float) -> tzinfo | None:
    return timezone(timedelta(hours=hours)) if abs(hours) <= 14 else None
