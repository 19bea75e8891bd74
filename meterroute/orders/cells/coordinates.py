"""Degrees, and a point in one cell."""

import re
from typing import Literal, NamedTuple

from meterroute.orders.cells.values import number, plain
from schemas.fields import quoted

Axis = Literal["lat", "lon"]

# These come before NFKC, which would make a letter of º and a space of the acute accent.
_SIGNS = str.maketrans(
    dict.fromkeys("º˚°度", "°") | dict.fromkeys("′’‘´`ʹ＇分", "'") | dict.fromkeys("″”“ʺ〃＂秒", '"') | {"–": "-"}
)
_WORDS = {"北纬": "n", "南纬": "s", "东经": "e", "西经": "w", "北": "n", "南": "s", "东": "e", "西": "w"}
_WORDS |= {side: side[0] for side in ("north", "south", "east", "west")}
_WORD = re.compile("|".join(_WORDS))
_N = r"\d+(?:[.,]\d+)?"
_ANGLE = re.compile(
    rf"(?P<before>[nsew+-]?) ?(?P<degrees>{_N})"
    rf"(?: ?°|(?: ?[°:d-] ?| )(?P<minutes>{_N})(?: ?'|(?: ?[':-] ?| )(?P<seconds>{_N})(?: ?\")?)?)?"
    r" ?(?P<after>[nsew]?)"
)
_NMEA = re.compile(r"(\d{2,3})([0-5]\d\.\d+) ?([nsew])")
_SIGNED = r"([+-]?\d+(?:\.\d*)?(?:e[+-]?\d+)?)"
_WKT = re.compile(
    rf"(?:srid=\d+ ?; ?)?(?:multi)?point ?(?:z|m|zm)? ?\( ?\(? ?{_SIGNED}(?: ?, ?| ){_SIGNED}(?: \S+?){{0,2}} ?\)? ?\)"
)
_GEOJSON = re.compile(rf"\{{(?=.*point).*coordinates\W+?\[ ?{_SIGNED} ?, ?{_SIGNED}(?: ?,[^],]+)? ?\].*\}}")
_LABEL = r"(?:(lat|纬度?)|lon|lng|经度?)[a-z]*['\"°]? ?[:=] ?['\"]?" + _SIGNED
_DECIMALS = re.compile(r"(-?\d+\.\d+)(?:, ?| )(-?\d+\.\d+)")
_LONGEST = 300


class Pair(NamedTuple):
    first: float
    second: float
    lon_first: bool | None
    """None if the cell does not say."""


def degrees(cell: str, axis: Axis) -> float:
    """Decimal, or with minutes and seconds, and with a sign or a side of the compass."""
    try:
        return number(cell)
    except ValueError:
        value, side = _angle(_normal(cell), cell)
    if side not in (None, axis):
        kinds = ("longitude", "latitude") if axis == "lat" else ("latitude", "longitude")
        raise ValueError(f"{quoted(cell)} is a {kinds[0]} by its side of the compass, not a {kinds[1]}")
    return value


def pair(cell: str, whole_numbers: bool = False) -> Pair:
    """WKT, GeoJSON, or two angles with anything usual between and around them.

    Unless they are allowed, two whole numbers are taken for a house number, or for one number with a decimal comma.
    """
    if simple := _DECIMALS.fullmatch(cell):
        return Pair(float(simple[1]), float(simple[2]), None)
    text = _normal(cell) if len(cell) <= _LONGEST else ""
    if standard := _WKT.fullmatch(text) or _GEOJSON.fullmatch(text):
        return Pair(float(standard[1]), float(standard[2]), True)
    if len(labelled := re.findall(_LABEL, text)) == 2 and bool(labelled[0][0]) != bool(labelled[1][0]):
        return Pair(float(labelled[0][1]), float(labelled[1][1]), not labelled[0][0])
    # Open-data portals put the pair in brackets after the address.
    if (bracketed := re.search(r"[(\[]([^()\[\]]*)[)\]]$", text)) and not re.search("string|polygon|point", text):
        text = bracketed[1].strip()
    text = text.removeprefix("geo:")
    for between in (r" ?[;/|、] ?", r" ?, ", ",", r"(?<=[nsew]) ?", r" ?(?=[nsew])", " "):
        if len(ways := _ways_to_split(text, between, whole_numbers)) == 1:
            return ways[0]
    raise ValueError(f"{quoted(cell)} is not a point such as 30.55, 114.33 or POINT (114.33 30.55)")


def _ways_to_split(text: str, between: str, whole_numbers: bool) -> list[Pair]:
    ways = []
    for gap in re.finditer(between, text):
        halves = text[: gap.start()], text[gap.end() :]
        if not (whole_numbers or "." in text or all(re.search(r"[,°:nsew]", half) for half in halves)):
            continue
        try:
            (first, one), (second, other) = (_angle(half.strip(), half) for half in halves)
        except ValueError:
            continue
        if one is None or one != other:
            ways.append(Pair(first, second, (one == "lon" or other == "lat") if one or other else None))
    return ways


def _normal(cell: str) -> str:
    text = " ".join(plain(cell.translate(_SIGNS)).replace("''", '"').split())
    text = re.sub(r"(\d) ?d ?(\d+) ?m ?([\d.]+) ?s", "\\1°\\2'\\3", text)
    return _WORD.sub(lambda word: _WORDS[word[0]], re.sub(r" ?deg(?:rees?)?", "°", text))


def _angle(text: str, cell: str) -> tuple[float, Axis | None]:
    if nmea := _NMEA.fullmatch(text):
        text = "{}°{}'{}".format(*nmea.groups())
    match = _ANGLE.fullmatch(text)
    if match is None or (match["before"] and match["after"]):
        raise ValueError(f"{quoted(cell)} is not a number of degrees, such as 30.54 or 30°32'24\"N")
    parts = [number(part) for part in match.group("degrees", "minutes", "seconds") if part]
    if not all(part.is_integer() for part in parts[:-1]):
        raise ValueError(f"{quoted(cell)} has a fraction before its last part")
    # Exports round 59.999 up without carrying it.
    if any(part > 60 for part in parts[1:]) or (len(parts) == 3 and parts[1] == 60):
        raise ValueError(f"{quoted(cell)} has more minutes or seconds than the 60 that there are")
    value, side = sum(part / 60**power for power, part in enumerate(parts)), match["before"] or match["after"]
    axis: Axis | None = "lat" if side in ("n", "s") else "lon" if side in ("e", "w") else None
    return float(-value if side in ("s", "w", "-") else value), axis
