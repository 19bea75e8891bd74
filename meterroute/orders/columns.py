"""Which column of a table holds which field, and the values in it."""

import unicodedata
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import Annotated, Any, TypeVar

from pydantic import TypeAdapter, ValidationError

from meterroute.errors import UserError
from meterroute.orders.cells.values import ERRORS, NOTHING, UNCALCULATED, whole
from meterroute.orders.headings import Heading, squeezed
from meterroute.orders.options import Options, Warn
from meterroute.orders.table import Table, listed
from meterroute.terminal import counted
from schemas.events import Data
from schemas.fields import quoted
from schemas.reading import describe

T = TypeVar("T")
Parser = Callable[[str], Any]

_NO_VALUE = NOTHING | ERRORS | {""}
_SAMPLE = 200
_ALSO_IN_DETAILS = ("kind", "due")


class Columns:
    """Fields are taken one by one. What is never taken is left for `details`."""

    def __init__(self, table: Table, options: Options, warn: Warn) -> None:
        self.table, self.options, self._warn = table, options, warn
        self.headings: list[Heading] = table.header.headings
        self.flag = table.header.vocabulary.flag
        self._cells: dict[int, list[str]] = {}
        self.taken: dict[str, int] = {}
        self.how: dict[str, str] = {}
        """What the report adds about a field, such as its unit."""

    def warn(self, text: str) -> None:
        self._warn(f"warning: {self.table.path}: {text}")

    def error(self, text: str) -> UserError:
        return UserError(f"{self.table.path}: {text}")

    def name(self, index: int) -> str:
        return quoted(self.headings[index].text)

    def is_chosen(self, field: str) -> bool:
        return bool(self.options.columns.get(field))

    def candidates(self, field: str) -> list[int]:
        """The columns that have one of the field's names and are still free, best first."""
        found = self.table.header.candidates.get(field, ())
        return [index for _, index in found if self.is_chosen(field) or index not in self.taken.values()]

    def is_sure(self, field: str, index: int) -> bool:
        """Whether the column was chosen for the field, or has a name that means nothing else."""
        return any(not match.doubtful for match, at in self.table.header.candidates.get(field, ()) if at == index)

    def sample(self, index: int) -> list[str]:
        """Cells that have a value, from all over the column."""
        cells = self.table.columns[index]
        filled = [cell for cell in cells[:: len(cells) // _SAMPLE + 1] if cell not in _NO_VALUE]
        return filled or list(islice((cell for cell in cells if cell not in _NO_VALUE), _SAMPLE))

    def unreadable(self, index: int, parse: Parser, most_cells: int = _SAMPLE) -> str | None:
        """Why the column is not of the parser's kind, if most of its cells are not."""
        sample, causes = self.sample(index)[:most_cells], []
        for cell in sample:
            try:
                parse(cell)
            except ValueError as error:
                causes.append(str(error))
        return causes[0] if 2 * len(causes) > len(sample) else None

    def find(self, field: str, parse: Parser, quiet: bool = False) -> int | None:
        """The best column for the field. One with a doubtful name has to hold values that can be read."""
        for index in self.candidates(field):
            if self.is_sure(field, index):
                return index
            if not (cause := self.unreadable(index, parse)):
                if self.sample(index):
                    return index
            elif not quiet:
                self.warn(f"{self.name(index)} is not taken as {field}: {cause}")
        return None

    def take(self, field: str, index: int, how: str = "") -> int:
        heading = self.headings[index]
        twins = [other for other in self.headings if squeezed(other.labels[0]) == squeezed(heading.labels[0])]
        if len([other for other in twins if other.notes.count("#") == heading.notes.count("#")]) > 1:
            if self.is_sure(field, index):
                raise UserError(f"two columns are named {heading.text!r}; rename one")
            self.warn(f"two columns are named {heading.text!r}; the first is taken as {field}")
        self.taken[field], self.how[field] = index, how
        return index

    def refuse(self, position: int, cause: str) -> None:
        self.table.faults.setdefault(position, cause)

    def cells(self, index: int, refuses: bool = True) -> list[str]:
        """With NULL and the like as empty. A spreadsheet's error is no value either, and refuses its row."""
        cells = self.table.columns[index]
        if index not in self._cells:
            has_none = _NO_VALUE.isdisjoint(filter(None, cells))
            self._cells[index] = cells if has_none else ["" if cell in _NO_VALUE else cell for cell in cells]
            for position in [at for at, cell in enumerate(cells) if cell in ERRORS] if refuses and not has_none else ():
                cause = f"{self.headings[index].text}: {self.error_in(position, index)}"
                self.table.faults[position] = "; ".join(filter(None, (self.table.faults.get(position), cause)))
        return self._cells[index]

    def error_in(self, position: int, index: int) -> str:
        cell, where = self.table.columns[index][position], f"cell {self.table.cell_name(position, index)}"
        if cell == UNCALCULATED:
            return f"{where} holds a formula with no result; open the file in a spreadsheet and save it"
        return f"{where} holds the spreadsheet's error {cell}"

    def require(self, *indexes: int) -> None:
        """Refuses the rows in which any of these columns is empty."""
        columns = {index: self.cells(index) for index in indexes}
        if all(map(all, columns.values())):
            return
        for position, cells in enumerate(zip(*columns.values(), strict=True)):
            if empty := [self.headings[index].text for index, cell in zip(columns, cells, strict=True) if not cell]:
                self.refuse(position, f"{' and '.join(empty)}: {'is' if len(empty) == 1 else 'are'} empty")

    def read(self, index: int, parse: Callable[[str], T], refuses: bool = True) -> list[T | None]:
        """A value for each row. Unless it `refuses` their rows, cells that cannot be read get one warning."""
        values, causes = each_once(self.cells(index, refuses), parse)
        if refuses:
            for position, cause in causes.items():
                self.refuse(position, f"{self.headings[index].text}: {cause}")
        elif causes:
            rows = f"{counted(len(causes), 'row')} ({listed(self.table.numbers[position] for position in causes)})"
            self.warn(f"{self.name(index)} is only in details in {rows}: {causes[min(causes)]}")
        return values

    def checked(self, model: type[Data], field: str, parse: Parser) -> Parser:
        """The parser, and then the contract's own check of the field."""
        declared = model.model_fields[field]
        annotation: Any = Annotated[declared.annotation, None, *declared.metadata]
        validate, limits = TypeAdapter(annotation).validator.validate_python, self.options.limits

        def read(cell: str) -> Any:
            value = whole(parse(cell))
            try:
                validate(value, context=limits)
            except ValidationError as error:
                raise ValueError(f"{quoted(cell)}: {field} {describe(error)}") from None
            return value

        return read

    def field(self, model: type[Data], field: str, parse: Parser) -> dict[str, list[Any]]:
        """Finds, takes and reads a field that needs nothing more. Empty if the table has no such column."""
        parse = self.checked(model, field, parse)
        index = self.find(field, parse)
        return {} if index is None else {field: self.read(self.take(field, index), parse)}

    def others(self) -> dict[str, int]:
        """The columns for `details`, by their key there."""
        used = {index for field, index in self.taken.items() if field not in _ALSO_IN_DETAILS}
        others: dict[str, int] = {}
        for index, heading in enumerate(self.headings):
            if index not in used:
                key = " ".join(unicodedata.normalize("NFC", heading.text).lower().split()) or f"column {index + 1}"
                others[f"{key} {index + 1}" if key in others else key] = index
        return dict(sorted(others.items()))

    def report(self, the_rest: str) -> Iterator[str]:
        """Which column was taken for what, and which were left."""
        sheet = f", sheet {self.table.sheet.name!r}" if self.table.sheet.name else ""
        taken = [
            f"{field} from {self.name(index)}" + (f" ({self.how[field]})" if self.how[field] else "")
            for field, index in sorted(self.taken.items(), key=lambda item: item[1])
        ]
        yield f"{self.table.path}{sheet}: took {', '.join(taken)}"
        left = [
            heading.text or f"column {index + 1}"
            for index, heading in enumerate(self.headings)
            if index not in self.taken.values() and (heading.text or any(self.table.columns[index]))
        ]
        if left:
            yield f"{self.table.path}{sheet}: {the_rest} {listed(left, 60)}"


def each_once(keys: Sequence[Any], read: Callable[[Any], T]) -> tuple[list[T | None], dict[int, str]]:
    """Reads each distinct key once, unless it is empty. Returns all keys' values, and why some failed by position."""
    values: dict[Any, T | None] = dict.fromkeys(keys)
    causes = {}
    for key in filter(None, values):
        try:
            values[key] = read(key)
        except ValueError as error:
            causes[key] = str(error)
    failed = {position: causes[key] for position, key in enumerate(keys) if key in causes} if causes else {}
    return [*(values.values() if len(values) == len(keys) else map(values.__getitem__, keys))], failed
