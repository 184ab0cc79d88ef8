"""Ranges: rectangles of cells, from a formula, a sheet or a file."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from operator import itemgetter
from typing import Any

from tranchelet_addin.tables.cells import Cell, Heading, IndexHeading, Rows, is_all_filled_text, is_blank
from tranchelet_addin.tables.headers import letters
from tranchelet_addin.tables.limits import MOST_CELLS, within
from tranchelet_addin.tables.notation import settled

Line = tuple[int, list[Cell]]  # a row, with its number


@dataclass(frozen=True)
class Range:
    """A rectangle of cells, and what errors call it.

    With a `corner`, the sheet's row and column of the first cell counted from 1, errors give the sheet's row numbers
    and column letters. `lines` numbers the rows instead, where some were left out. `options` are those of
    `tables.options`, and None where the user has nowhere to give any.
    """

    place: str
    rows: Rows
    corner: tuple[int, int] | None = None
    lines: Sequence[int] | None = None
    options: Mapping[str, Any] | None = None
    usually_point: bool = True  # False for a file whose delimiter leaves the comma free to mark decimals
    across: Sequence[int] | None = None  # if it has been turned, the number of the row that each column was

    @property
    def is_single(self) -> bool:
        return len(self.rows) == 1 and len(self.rows[0]) == 1

    def filled(self) -> list[Line]:
        """The rows that hold something, with their numbers."""
        return self._filled

    @property
    def is_frame(self) -> bool:
        """Whether it came from pandas, with headers."""
        return bool(self.rows) and any(isinstance(cell, Heading) for cell in self.rows[0])

    @property
    def labels(self) -> Rows:
        """A DataFrame's index, if it has one of labels."""
        count = sum(isinstance(cell, IndexHeading) for cell in self.rows[0])
        return [row[:count] for row in self.rows[1:]] if count else []

    def without_labels(self) -> "Range":
        """Less a DataFrame's headers and index, for where bare values are wanted."""
        if not self.is_frame:
            return self
        labels = sum(isinstance(cell, IndexHeading) for cell in self.rows[0])
        return replace(self, rows=[row[labels:] for row in self.rows[1:]] or [[None]])

    def with_options(self, options: Mapping[str, Any]) -> "Range":
        return self if options == self.options else replace(self, options={**(self.options or {}), **options})

    def option(self, key: str) -> Any:
        return self.options.get(key) if self.options else None

    def or_option(self, advice: str) -> str:
        """The end of a remedy that names an option, if the user can give one."""
        return "" if self.options is None else f", or set the option {advice}"

    def turned(self, numbers: Sequence[int], rows: Rows, first: int) -> "Range":
        """Some of its rows as columns, from the `first` column on. Places are still named as the user sees them."""
        columns = [list(column) for column in zip(*rows, strict=True)][first:]
        return replace(self, rows=columns, lines=range(first, first + len(columns)), across=numbers)

    def row_name(self, number: int) -> str:
        return self._column_name(number) if self.across else f"row {number}"

    def column_name(self, at: int) -> str:
        return f"row {self.across[at]}" if self.across else self._column_name(at)

    def _column_name(self, at: int) -> str:
        return f"column {letters(self.corner[1] + at) if self.corner else at + 1}"

    def labelled(self, label: str, at: int) -> str:
        """A column's label, with its letter where that is known."""
        return f"{label} ({self.column_name(at)})" if self.corner else label

    @cached_property
    def _filled(self) -> list[Line]:
        within(len(self.rows) * len(self.rows[0]) if self.rows else 0, MOST_CELLS, "cells", self.place)
        numbered = zip(self.lines, self.rows, strict=True) if self.lines else enumerate(self.rows, self._first_row)
        filled = list(numbered)
        if not (all(self.rows) and is_all_filled_text(list(map(itemgetter(0), self.rows)))):
            filled = [
                line
                for line in filled
                if ((row := line[1]) and type(row[0]) is str and row[0][:1].isalnum()) or not all(map(is_blank, row))
            ]
        written = settled(
            {cell for cell in chain.from_iterable(self.rows) if type(cell) is str},
            {"Point": ".", "Comma": ","}.get(self.option("decimal_mark")),
            self.option("date_order"),
            usually_point=self.usually_point,
            has_options=self.options is not None,
        )
        if not written:
            return filled
        return [(n, [written.get(cell, cell) if type(cell) is str else cell for cell in row]) for n, row in filled]

    @property
    def _first_row(self) -> int:
        return self.corner[0] if self.corner else 1
