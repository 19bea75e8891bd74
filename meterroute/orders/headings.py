"""What the text above a column says: a name, and perhaps a unit, a time zone, a datum or the order of a date."""

import re
import unicodedata
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, cast

from meterroute.orders.cells.dates import Order

Note = Literal["unit", "zone", "datum"]


def _words(pattern: str) -> str:
    """Between other words. Chinese has no spaces, so only Latin letters count as a word's own."""
    return rf"(?<![a-z])(?:{pattern})(?![a-z])"


def _alone(pattern: str) -> str:
    return rf"(?<!\w)(?:{pattern})(?!\w)"


_DURATIONS = {
    "h": _words("h|hrs?|hours?|std|stunden") + "|小时|小時|" + _alone("时|時"),
    "min": _words("m|mins?|minutes?|minuten") + "|分钟|分鐘|" + _alone("分"),
    "s": _words("s|secs?|seconds?") + "|秒",
    "d": _words("d|days?") + "|" + _alone("天|日"),
}
_LENGTHS = {
    "km": _words("km|kilomet(?:er|re)s?") + "|公里|千米",
    "m": _words("m|met(?:er|re)s?") + "|(?<!千)米",
    "ft": _words("ft|feet"),
    "mi": _words("mi|miles?"),
    "degrees": _words("deg|degrees?|dd") + "|°|" + _alone("度"),
}
_DATUMS = {
    "bd09": _words(r"bd(?:[ -]?09(?: ?ll)?)?|baidu") + "|百度",
    "gcj02": _words(r"gcj(?:[ -]?02)?|amap|gaode|autonavi|tencent|mars") + "|高德|腾讯|火星|国测局?",
    "wgs84": _words(r"wgs(?:[ -]?(?:19)?84)?|cgcs(?:[ -]?2000)?|(?:epsg[ :]?)?(?:4326|4490)|etrs ?89|nad ?83")
    + "|天地图|(?:国家)?大地2000|2000国家大地",
    "other": _words(r"(?:beijing|bj)[ -]?(?:19)?54|xi'?an[ -]?(?:19)?80|nad ?27|ed ?50|osgb ?36") + "|北京54|西安80",
}
_GPS = _words("gps")
_ZONE = re.compile(
    _words(r"(?:africa|america|asia|atlantic|australia|europe|indian|pacific|us)/[a-z /-]*[a-z]")
    + "|"
    + _words(r"(?:utc|gmt)(?: ?[+-]? ?\d\d?(?:[:.]?\d\d?)?)?|zulu|[a-z]+ (?:standard|daylight|summer) time")
    + r"|(?<=[(\[])(?:z|[+-]\d\d?(?::?\d\d)?|[a-z]{1,3}[sd]t|[ecmp]t|[cew]et|hkt|sgt|msk)(?=[)\]])|"
    + _words(r"(?:beijing|china|eastern|central|mountain|pacific|local)(?: time)?|[ecmp][sd]t|ces?t|bjt|jst")
    + r"|北京时间|中国(?:标准)?时间|[东西][一二三四五六七八九十\d]{1,2}区|(?:协调)?世界(?:标准)?时间?"
    + "|格林[尼威]治(?:标准)?时间|[当本]地时间"
)
_NOTES: dict[Note, re.Pattern[str]] = {
    "unit": re.compile("|".join([_words("in"), "单位", *_DURATIONS.values(), *_LENGTHS.values()])),
    "zone": re.compile(rf"(?:{_words('in')} )?(?:{_ZONE.pattern})(?:时间)?"),
    "datum": re.compile(rf"(?:{'|'.join([*_DATUMS.values(), _GPS, _LENGTHS['degrees']])})(?:地图|坐标系)?"),
}
_BRACKETS = re.compile(r"\(.*?\)|\[.*?\]|【.*?】|\{.*?\}|<.*?>")
_LONGEST = 200


def squeezed(text: str) -> str:
    """Without case, spaces or punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", text).casefold())


def _spaced(text: str) -> str:
    text = unicodedata.normalize("NFKC", text[:_LONGEST]).replace("\u2212", "-")
    return " ".join(re.sub(r"(?<=[a-z]{2})(?=[A-Z])|_", " ", text).casefold().split())


@dataclass(frozen=True)
class Heading:
    text: str
    """As it is named in messages and in `details`."""
    labels: tuple[str, ...]
    """Each text that may be its name, best first. Under a header of two rows there are several."""
    notes: str
    """All the text that may hold a unit, a zone or a datum."""

    @classmethod
    def of(cls, text: str) -> "Heading":
        return cls(text, (text,), text)

    def names(self) -> Iterator[tuple[str, Note | None]]:
        """Each name that it may have, squeezed, and the kind of note that had to be taken off it."""
        for label in map(_spaced, self.labels):
            bare = _BRACKETS.sub(" ", label)
            yield squeezed(bare), None
            for note, pattern in _NOTES.items():
                yield squeezed(pattern.sub(" ", bare)), note
            # As in 纬度/Latitude.
            if both := re.fullmatch(r"([\u4e00-\u9fff]+)\W+([a-z ]+)|([a-z ]+)\W+([\u4e00-\u9fff]+)", bare.strip()):
                yield from ((squeezed(half), None) for half in both.groups() if half)

    @cached_property
    def _said(self) -> str:
        return _spaced(self.notes)

    def _one_of(self, patterns: Mapping[str, str]) -> str | None:
        found = [name for name, pattern in patterns.items() if re.search(pattern, self._said)]
        return found[0] if len(found) == 1 else None

    @property
    def duration_unit(self) -> str | None:
        if re.search(r"half|quarter|[半刻]", self._said):
            return None
        return "mm:ss" if re.search(r"(?<![h:])mm?:ss", self._said) else self._one_of(_DURATIONS)

    @property
    def length_unit(self) -> str | None:
        return self._one_of(_LENGTHS)

    @property
    def datum(self) -> str | None:
        """`wgs84`, `gcj02`, `bd09`, or `other` for one that cannot be converted."""
        return self._one_of(_DATUMS)

    @property
    def from_gps(self) -> bool:
        """People write GPS over any coordinates, so it means WGS84 only beside columns of another datum."""
        return re.search(_GPS, self._said) is not None

    @property
    def zone(self) -> str | None:
        """As it is written, in lower case."""
        zones = [zone for zone in _ZONE.findall(self._said) if not re.match("local|[当本]地|last", zone)]
        zones = zones or re.findall(r"[(\[]((?!local|[当本]地)[^()\[\]]+?(?: time|时间))[)\]]", self._said)
        return max(zones, key=lambda zone: zone.startswith(("utc", "gmt")), default=None)

    @property
    def remarks(self) -> list[str]:
        """What it has in brackets, in lower case."""
        return [remark[1:-1].strip() for remark in _BRACKETS.findall(self._said)]

    @property
    def date_order(self) -> Order | None:
        form = re.search(_words(r"([dmy])\1*[/.-]([dm])\2*[/.-]([dy])\3*"), self._said.translate(_DATE_LETTERS))
        order = "".join(form.groups()) if form else None
        return cast(Order, order) if order in ("dmy", "mdy", "ymd") else None

    @property
    def lon_first(self) -> bool | None:
        """Which way round it names a pair, if it does."""
        said = " ".join([*self.remarks, self._said])
        lon, lat = (re.search(pattern, said) for pattern in (r"lon|lng|经|\bx ?,? ?y\b", r"lat(?!ion)|纬|\by ?,? ?x\b"))
        if lon and lat:
            return lon.start() < lat.start()
        return True if lon and "x" in lon[0] else None

    @property
    def counts_west_or_south(self) -> bool:
        return re.search(r"[(\[°] ?(?:deg\w* )?(?:w|s|west|south)(?:[)\]]|$)|西经|南纬", self._said) is not None

    @property
    def counts_ranks(self) -> bool:
        """As in Priority (1 = highest)."""
        return (
            re.search(r"(?<!\d)1 ?(?:[=:为-]|is)? ?(?:high|urgent|top|most|critical|最?高|最?紧急)", self._said)
            is not None
        )

    @property
    def is_only_a_note(self) -> bool:
        rest = self._said
        for pattern in _NOTES.values():
            rest = pattern.sub(" ", rest)
        return bool(self._said) and (not squeezed(rest) or self.date_order is not None)


_DATE_LETTERS = str.maketrans("年月日", "ymd")
