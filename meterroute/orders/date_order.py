"""Which way round a file's dates are, where 03/04/26 does not say."""

import re
import unicodedata
from collections.abc import Iterable
from datetime import date

from meterroute.orders.cells.dates import Order, parse_date
from meterroute.orders.columns import Columns
from schemas.fields import quoted

_SHORT_DATE = re.compile(r"(?<![\d/.:])(?<!\d{4}-)((\d\d?)([/.-]) ?(\d\d?)\3 ?(\d{4}|\d\d))(?![\d:])")
_FROM_THE_TIME_ON = re.compile(r"[ T]\d\d?:\d\d.*")
_ABOUT_TIME = re.compile(
    r"date|time|datum|fecha|day|due|deadline|stamp|since|until|expir|(?<![a-z])(?:at|on|dt)$|ed$|日期|时间|期限|日$"
)
_SURELY_A_DATE = re.compile(r"\d:\d\d|^\d{4}[-/年]|[A-Za-z]{3}")

Found = tuple[str, str, str, str, str]
"""A date's text, its first number, its separator, and its other two numbers."""


class Undecided(Exception):
    """Its message names a date and the flag."""


def may_hold_dates(columns: Columns, index: int) -> bool:
    """A room 3-2-2001 and a version 1.2.10 read as dates, so the header or a time of day has to vouch for them."""
    if not (sample := columns.sample(index)):
        return False
    vouched = _ABOUT_TIME.search(columns.headings[index].text.lower()) or all(map(_SURELY_A_DATE.search, sample))
    return bool(vouched) and not columns.unreadable(index, in_any_order)


def in_any_order(cell: str) -> None:
    for order in ("dmy", "mdy", "ymd"):
        try:
            parse_date(cell, order)
        except ValueError:
            continue
        return
    raise ValueError(f"{quoted(cell)} is not a date such as 2026-03-02")


def order_of(columns: Columns, indexes: Iterable[int]) -> Order | None:
    """The order that these columns show, or else the file's other dates. None if their dates need none."""
    own: dict[Found, int] = {}
    for index in indexes:
        own = own | dict.fromkeys(_short_dates(columns, index), index) | own
    if not own:
        return None
    shown = _shown(own)
    others = [index for index in range(len(columns.headings)) if may_hold_dates(columns, index)]
    # Other columns are searched only if they can add something, since that takes time.
    is_open = not shown or all(len(found[4]) == 2 for found in own)
    everywhere = {*own, *(found for index in others if is_open for found in _short_dates(columns, index))}
    if not shown and len(elsewhere := _shown(everywhere)) == 1:
        shown = elsewhere
    if len(shown) > 1:
        raise Undecided("it has dates with the day first and with the month first; choose with --date-order dmy or mdy")
    order = shown.pop() if shown else None
    # Nobody who writes dates with dots puts the month first.
    unsure = [found for found in own if found[2] != "." and int(found[1]) != int(found[3])]
    if order is None and (unsure := [found for found in unsure if max(int(found[1]), int(found[3])) <= 12]):
        raise Undecided(
            f"{_example(columns, unsure[0], own)} is ambiguous, as no date in the file shows whether the day or the "
            "month comes first; say which with --date-order dmy or --date-order mdy"
        )
    in_chinese = any(re.search(r"[\u4e00-\u9fff]", columns.headings[index].text) for index in set(own.values()))
    if _may_be_year_first([found[0] for found in everywhere], order or "dmy", in_chinese):
        raise Undecided(
            f"{_example(columns, next(iter(own)), own)} is ambiguous, as the year may come first or last; "
            f"say which with --date-order ymd or --date-order {order or 'dmy'}"
        )
    return order


def _short_dates(columns: Columns, index: int) -> Iterable[Found]:
    # It is their times that make the cells differ.
    dates = dict.fromkeys(_FROM_THE_TIME_ON.sub("", "\n".join(dict.fromkeys(columns.table.columns[index]))).split("\n"))
    return dict.fromkeys(_SHORT_DATE.findall(unicodedata.normalize("NFKC", "\n".join(dates))))


def _shown(dates: Iterable[Found]) -> set[Order]:
    """The orders that some date proves, by a number that cannot be a month."""
    pairs = {(int(found[1]), int(found[3])) for found in dates}
    return {"dmy" if pair[0] > 12 else "mdy" for pair in pairs if min(pair) <= 12 < max(pair) <= 31}


def _may_be_year_first(texts: list[str], order: Order, in_chinese: bool) -> bool:
    """A file's orders lie close together, and near the present."""
    try:
        first = [parse_date(text, "ymd") for text in texts]
    except ValueError:
        return False
    try:
        last = [parse_date(text, order) for text in texts]
    except ValueError:
        return True
    if first == last:
        return False
    if (span := max(first) - min(first)) != (other := max(last) - min(last)):
        return span < other
    from_now = [abs(dates[0].year - date.today().year) for dates in (first, last)]
    return from_now[0] < from_now[1] or (in_chinese and from_now[0] <= 1)


def _example(columns: Columns, found: Found, own: dict[Found, int]) -> str:
    cells = columns.table.columns[own[found]]
    position = next(at for at, cell in enumerate(cells) if found[0] in unicodedata.normalize("NFKC", cell))
    return f"row {columns.table.numbers[position]}: {quoted(cells[position])}"
