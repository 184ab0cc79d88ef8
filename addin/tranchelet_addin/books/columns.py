"""Long tables, kept as columns and turned into text a piece at a time."""

from collections.abc import Callable, Iterator, Sequence
from itertools import chain
from typing import Any, Self, overload

from numpy.typing import NDArray

from tranchelet_addin.tables.cells import Cell

AnyRows = Sequence[list[Any]]
ROWS_A_PIECE = 2_000


class Columns(AnyRows):
    """Reads as a list of rows, in a fifth of the memory. An array is of floats, or else of cells as objects."""

    def __init__(self, arrays: Sequence[NDArray[Any]], headers: list[Any] | None = None) -> None:
        self.arrays, self._top = arrays, [] if headers is None else [headers]

    def __len__(self) -> int:
        return len(self._top) + len(self.arrays[0])

    @overload
    def __getitem__(self, index: int) -> list[Any]: ...
    @overload
    def __getitem__(self, index: slice) -> Self | list[list[Any]]: ...
    def __getitem__(self, index: int | slice) -> Any:
        chosen, top = range(len(self))[index], len(self._top)
        if isinstance(chosen, int):
            return self._top[0] if chosen < top else [array.item(chosen - top) for array in self.arrays]
        if chosen.start < top or chosen.step < 0:
            return [self[number] for number in chosen]
        return Columns([array[chosen.start - top :: chosen.step][: len(chosen)] for array in self.arrays])

    def __iter__(self) -> Iterator[list[Any]]:
        yield from self._top
        for piece in pieces_of(self[len(self._top) :]):
            yield from map(list, zip(*columns_of(piece), strict=True))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Columns | list) and list(self) == list(other)


def pieces_of(rows: AnyRows) -> list[AnyRows]:
    return [rows[first : first + ROWS_A_PIECE] for first in range(0, len(rows), ROWS_A_PIECE)]


def columns_of(body: AnyRows) -> list[Sequence[Any]]:
    """Of rows without their header."""
    return [array.tolist() for array in body.arrays] if isinstance(body, Columns) else list(zip(*body, strict=True))


def spelt_out(column: Sequence[Any], spell: Callable[[Cell], str], of_floats: str) -> tuple[str, Sequence[Any]]:
    """A column's part of a row's pattern, and its values. `of_floats` is the part of one that holds only floats."""
    kinds = set(map(type, column))
    if kinds == {float}:
        return of_floats, column
    if kinds <= {str, type(None)}:  # names repeat; other cells may be equal and yet be spelt apart, like 1 and TRUE
        spellings = {cell: spell(cell) for cell in set(column)}
        return "%s", list(map(spellings.__getitem__, column))
    return "%s", list(map(spell, column))


def joined(pattern: str, values: Sequence[Sequence[Any]]) -> str:
    """The pattern filled in for each row, from a column of values for each of its fields."""
    return pattern * len(values[0]) % tuple(chain.from_iterable(zip(*values, strict=True)))
