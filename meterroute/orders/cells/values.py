"""Numbers, durations, priorities, lists and ids."""

import re
import unicodedata

from schemas.fields import quoted

MINUTES_IN = {"s": 1 / 60, "min": 1, "h": 60, "d": 24 * 60}
UNCALCULATED = "#UNCALCULATED"
"""Stands for a formula that was saved without its result."""
_ERRORS = "N/A REF! VALUE! DIV/0! NAME? NUM! NULL! SPILL! CALC! ERROR! FIELD! BLOCKED! CONNECT! BUSY! NV WERT! BEZUG!"
ERRORS = frozenset((UNCALCULATED, *(f"#{name}" for name in _ERRORS.split()), *("#" * width for width in range(3, 30))))
_NULLS = (
    r"null|(null)|<null>|[null]|n/a|n.a.|n.a|n\a|<na>|none|(none)|empty|(empty)|blank|(blank)|undefined|unknown|missing|"
    r"not applicable|not available|not set|not specified|unassigned|tbd|tbc|\n|-|--|---|–|—|——|－|/|／|\|?|？|.|"
    r"无|無|空|(空)|（空）|(空白)|（空白）|空值|暂无|没有|不限|不详|未知|未填|未填写|未指定|未分配|待定|无要求|不适用"
)
# Na, Nan and Nil are people's names.
NOTHING = frozenset(
    spelling for word in _NULLS.split("|") for spelling in (word, word.upper(), word.title(), word.capitalize())
) | {"NA", "na", "NaN", "nan", "NAN", "NaT", "nil", "NIL", "0000-00-00", "0000-00-00 00:00:00"}
"""What exports and people write in a cell that has no value."""
CUT_SHORT = re.compile(r"\d(?:[.,]\d+)?[eE]\+\d\d")

_NUMBER = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)(e[+-]?\d+)?")
_PART = r"(\d+(?:[.,]\d*)?|[.,]\d+)\s*"
_DURATION = re.compile(
    rf"(?:pt)?(?:{_PART}(?:h|hrs?|hours?|std|个?小时|时)\.?\s*)?(?:{_PART}(?:(?:m|mins?|minutes?|分钟|分)\.?\s*|$))?"
    rf"(?:{_PART}(?:s|secs?|seconds?|秒钟?))?"
)
_PRIORITY_WORDS = {
    10: "lowest, very low, trivial, planning, 最低, 很低, 极低",
    25: "low, minor, not urgent, non urgent, 低, 较低, 次要, 不急, 不紧急, 非紧急",
    50: "normal, medium, med, moderate, standard, routine, regular, scheduled, planned, "
    "中, 中等, 普通, 一般, 正常, 常规",
    75: "high, major, important, 高, 较高, 重要, 优先, 较急",
    90: "urgent, very high, asap, rush, severe, 紧急, 加急, 急, 很高, 非常高, 严重, 重大",
    100: "critical, emergency, highest, immediate, very urgent, 特急, 最高, 极高, 危急, 特别紧急, 非常紧急",
}
_PRIORITIES = {word: value for value, words in _PRIORITY_WORDS.items() for word in words.split(", ")}
_BY_RANK = (100, 90, 75, 50, 25, 10)
_RANK = re.compile(r"(?:p|pri|prio|priority|level) ?([0-5])|([1-5])级")
_YES = {"1", "1.0", "true", "t", "yes", "y", "x", "✓", "✔", "√", "urgent", "emergency", "是", "紧急", "加急", "特急"}
_NO = {"0", "0.0", "false", "f", "no", "n", "normal", "not urgent", "否", "不是", "不急", "不紧急", "普通", "一般"}


def plain(cell: str) -> str:
    """In lower case, with ordinary digits and signs, and without the apostrophe that marks a cell as text."""
    return unicodedata.normalize("NFKC", cell).lower().replace("\u2212", "-").lstrip("'")


def number(cell: str) -> float:
    """With a decimal point or a decimal comma."""
    text = cell if cell.isascii() and cell[-1:].isdigit() and cell[0] != "'" else plain(cell)
    if not _NUMBER.fullmatch(text.lower()):
        raise ValueError(f"{quoted(cell)} is not a number")
    return float(text.replace(",", "."))


def amount(cell: str) -> float:
    if re.fullmatch(r"[1-9]\d{0,2},\d{3}", cell):
        raise ValueError(f"the comma in {quoted(cell)} could mark thousands or decimals; leave it out, or use a point")
    return number(cell)


def minutes(cell: str, unit: str = "min") -> float:
    """`unit` is that of a bare number. Or it is `mm:ss`, which says how to read 12:30."""
    text = plain(cell).replace("个半小时", ".5小时").replace("半小时", "0.5小时")
    if _NUMBER.fullmatch(text):
        return amount(text) if unit in ("min", "mm:ss") else round(amount(text) * MINUTES_IN[unit], 6)
    if clock := re.fullmatch(r"(\d+):([0-5]\d)(?::([0-5]\d))?", text):
        if unit == "mm:ss" and not clock[3]:
            return int(clock[1]) + int(clock[2]) / 60
        return 60 * int(clock[1]) + int(clock[2]) + int(clock[3] or 0) / 60
    parts = _DURATION.fullmatch(text) if len(text) < 40 else None
    if not (parts and any(parts.groups())):
        raise ValueError(f"{quoted(cell)} is not a duration such as 20, 20 min, 1.5 h or 1:30")
    return 60 * number(parts[1] or "0") + amount(parts[2] or "0") + amount(parts[3] or "0") / 60


def priority(cell: str, ranks: bool = False) -> float:
    """With `ranks`, a bare 1 goes before a 2, as P1 does before P2."""
    text = plain(cell)
    if _NUMBER.fullmatch(text):
        if not ranks:
            return number(text)
        text = f"p{number(text):g}"
    text = " ".join(re.findall(r"[^\W_]+", text))
    if rank := _RANK.fullmatch(text.translate(str.maketrans("一二三四五", "12345"))):
        return _BY_RANK[int(rank[1] or rank[2])]
    # In "2 - High" the word says more than the number, whose scale may run either way.
    word = re.sub(r"\b(?:p|priority )?\d+级?|\d+$|priority|优先级|级$", "", text).strip()
    if word not in _PRIORITIES:
        raise ValueError(
            f"{quoted(cell)} is not a priority: use 0 to 100, P0 to P5, "
            "or low, normal, high, urgent or critical (低, 中, 高, 紧急, 特急)"
        )
    return _PRIORITIES[word]


def flag(cell: str) -> bool:
    if plain(cell) not in _YES | _NO:
        raise ValueError(f"{quoted(cell)} is not yes or no")
    return plain(cell) in _YES


def names(cell: str) -> list[str]:
    if listed := re.fullmatch(r"\[(.*)\]|\{(.*)\}", cell):
        # A list as JSON, Python or PostgreSQL exports it.
        cell = re.sub("[\"']", "", listed[1] or listed[2] or "")
    return [name for part in re.split(r"[,;|，；、\n]", cell) if (name := part.strip()) and name not in NOTHING]


def identifier(cell: str) -> str:
    if CUT_SHORT.fullmatch(cell):
        raise ValueError(f"{quoted(cell)} is a long number that a spreadsheet has cut short; format the column as text")
    return cell


def whole(value: float) -> float:
    """So that 20 and 20.0 give the same event."""
    return int(value) if isinstance(value, float) and value.is_integer() else value
