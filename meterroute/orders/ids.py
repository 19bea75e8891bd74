"""Which column identifies a row, and the rows that share an id."""

from collections import Counter
from collections.abc import Iterator, Sequence

from meterroute.orders.cells.values import identifier
from meterroute.orders.columns import Columns
from meterroute.orders.headings import squeezed

# These are as often a row's number or a description of the job.
_VAGUE = {"id", "task", "order", "ticket", "编号"}


def read_ids(columns: Columns, field: str) -> list[str]:
    index = columns.take(field, _id_column(columns, field))
    ids = columns.cells(index)
    if "+" in "".join(ids):
        columns.read(index, identifier)
    return ids


def _id_column(columns: Columns, field: str) -> int:
    advice = f"name another with {columns.flag} {field}=HEADER"
    if not (found := columns.candidates(field)):
        others = [index for index in columns.candidates("_id") if is_unique(columns.table.columns[index])]
        if not others:
            raise columns.error(f"no column holds an id for each row; name one with {columns.flag} {field}=HEADER")
        index = min(others, key=lambda index: _counts_rows(columns.table.columns[index]))
        columns.warn(f"no column has a usual name for the id, so {columns.name(index)} is taken; {advice}")
        return index
    first, cells = found[0], columns.table.columns[found[0]]
    if len(found) > 1 and squeezed(columns.headings[first].text) in _VAGUE:
        is_text = not any(character.isdigit() for cell in columns.sample(first) for character in cell)
        for index in found[1:] if is_text or _counts_rows(cells) or not is_unique(cells) else ():
            other = columns.table.columns[index]
            has_digits = any(character.isdigit() for cell in columns.sample(index) for character in cell)
            if has_digits and not _counts_rows(other) and len(set(other) - {""}) >= len(set(cells) - {""}):
                return index
    return first


def is_unique(cells: Sequence[str]) -> bool:
    return all(cells) and len(set(cells)) == len(cells)


def _counts_rows(cells: Sequence[str]) -> bool:
    return any(set(cells) == set(map(str, range(first, first + len(cells)))) for first in (1, 0))


def repeats(ids: Sequence[str | None]) -> Iterator[tuple[str, list[int]]]:
    """Each id that several rows have, with their positions."""
    if len(set(ids)) == len(ids):
        return
    positions: dict[str, list[int]] = {name: [] for name, count in Counter(ids).items() if name and count > 1}
    for position, name in enumerate(ids):
        if name in positions:
            positions[name].append(position)
    yield from positions.items()
