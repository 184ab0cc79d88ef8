"""Ranges, and tables with a header row."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple

from tranchelet import TrancheletError
from tranchelet._checks import nearest, squeezed
from tranchelet.errors import listed
from tranchelet_addin.tables import cells
from tranchelet_addin.tables.cells import Cell, ErrorInInput, Reader, Rows, Value, is_blank

NAME = ("Name", "Ticker", "Company", "Issuer", "Entity", "Reference entity")
_UNIT = re.compile(r"\s*(?:[(\[]\s*(%|bp|decimal)s?\s*[)\]]|(%)|[ _](bp)s?)$", re.IGNORECASE)


@dataclass(frozen=True)
class Range:
    """A rectangle of cells, and what errors call it."""

    place: str
    rows: Rows

    @property
    def is_single(self) -> bool:
        return len(self.rows) == 1 and len(self.rows[0]) == 1

    def filled(self) -> list[tuple[int, list[Cell]]]:
        """The rows that hold something, numbered from 1."""
        return [(number, row) for number, row in enumerate(self.rows, 1) if not all(map(is_blank, row))]


class Column(NamedTuple):
    at: int
    header: Cell
    label: str  # the header without its unit
    unit: str | None


def split_unit(header: str) -> tuple[str, str | None]:
    """`5Y (%)` is `5Y` in percent."""
    header = header.strip()
    match = _UNIT.search(header[-200:])
    return (header[: -len(match[0])], (match[1] or match[2] or match[3]).lower()) if match else (header, None)


class Table:
    """Reads columns by header, and gathers the faults in them so that `check` can report all at once."""

    def __init__(self, source: Range) -> None:
        filled = source.filled()
        if not filled:
            raise TrancheletError(f"{source.place}: it is empty. Give a table with a header row.")
        self.place = source.place
        (header_row, headers), body = filled[0], filled[1:]
        self.numbers, self.rows = [number for number, _ in body], [row for _, row in body]
        self.columns = [
            Column(at, cell, *cells.read(_header, cell, f"{self.place} row {header_row}, column {at + 1}"))
            for at, cell in enumerate(headers)
            if not is_blank(cell)
        ]
        self.labels: Sequence[str | None] = [None] * len(body)
        self.faults: list[tuple[int, TrancheletError]] = []

    def find(self, *spellings: str) -> Column | None:
        """The column under any of these headers."""
        keys = {squeezed(spelling) for spelling in spellings}
        found = [column for column in self.columns if squeezed(column.label) in keys]
        if len(found) > 1:
            raise TrancheletError(
                f"{self.place}: columns '{found[0].header}' and '{found[1].header}' could both be the {spellings[0]}. "
                "Rename or remove one."
            )
        return found[0] if found else None

    def optional(self, *spellings: str) -> Column | None:
        """As `find`, but a near miss is refused: ignoring it would price on a default that was not meant."""
        found = self.find(*spellings)
        if not found and (close := nearest(spellings[0], (column.label for column in self.columns), cutoff=0.85)):
            raise TrancheletError(f"{self.place}: column '{close}' looks like '{spellings[0]}'. Correct or rename it.")
        return found

    def require(self, *spellings: str) -> Column:
        if found := self.find(*spellings):
            return found
        headers = ", ".join(column.label for column in self.columns[:12])
        raise TrancheletError(
            f"{self.place}: there is no '{spellings[0]}' column among {headers}. Add it, and include the header row."
        )

    def where(self, index: int, column: str | None = None) -> str:
        label = f" ({self.labels[index]})" if self.labels[index] else ""
        return f"{self.place} row {self.numbers[index]}{label}" + (f", {column}" if column else "")

    def fault(self, index: int, column: str | None, cause: str) -> None:
        self.faults.append((index, TrancheletError(f"{self.where(index, column)}: {cause}")))

    @contextmanager
    def row(self, index: int) -> Iterator[None]:
        """Note an error in the block as a fault of this row, and carry on."""
        try:
            yield
        except TrancheletError as error:
            self.faults.append((index, TrancheletError(f"{self.where(index)}, {error}")))

    def read(self, column: Column | None, reader: Reader[Value], *, required: bool = False) -> list[Value | None]:
        """A value for each row; None where the column is absent or the cell is blank or at fault."""
        if column is None:
            return [None] * len(self.rows)
        values: list[Value | None] = []
        for index, row in enumerate(self.rows):
            cell, value = row[column.at], None
            if required or not is_blank(cell):
                try:
                    value = cells.read(reader, cell, self._place_of(index, column), column.unit)
                except TrancheletError as error:
                    self.faults.append((index, error))
            values.append(value)
        return values

    def values(self, column: Column, reader: Reader[Value]) -> list[Value]:
        """A column that must be full. Raises on any fault so far."""
        values = self.read(column, reader, required=True)
        self.check()
        return [value for value in values if value is not None]

    def read_labels(self, column: Column, *, unique: bool = True) -> list[str | None]:
        """Read the column by which errors name each row."""
        self.labels = labels = self.read(column, cells.text, required=True)
        if unique and len(set(labels)) < len(labels):
            first: dict[str, int] = {}
            for index, label in enumerate(labels):
                if label is not None and first.setdefault(label, index) != index:
                    cause = f"{label} appears more than once, also in row {self.numbers[first[label]]}. Keep one row."
                    self.fault(index, None, cause)
                    self.faults.append((first[label], self.faults[-1][1]))
        return labels

    def check(self) -> None:
        if not self.rows:
            raise TrancheletError(f"{self.place}: there is nothing under the header row. Add at least one row.")
        if self.faults:
            raise combined([error for _, error in sorted(self.faults, key=lambda fault: fault[0])])

    def _place_of(self, index: int, column: Column) -> Callable[[], str]:
        return lambda: self.where(index, column.label)


def combined(errors: Sequence[TrancheletError]) -> TrancheletError:
    """Several errors as one, which carries the first Excel error among them."""
    message = listed(list(dict.fromkeys(map(str, errors))))
    code = next((error.code for error in errors if isinstance(error, ErrorInInput)), None)
    return TrancheletError(message) if code is None else ErrorInInput(message, code)


def _header(cell: Cell, unit: str | None) -> tuple[str, str | None]:
    return split_unit(cell) if isinstance(cell, str) else (cells.shown(cell), None)
