"""Rows or columns of values, of which a function makes a table with a row for each."""

from typing import Any

import numpy as np

from tranchelet import TrancheletError, checks
from tranchelet.host import Floats
from tranchelet_addin.tables import cells
from tranchelet_addin.tables.cells import Reader, Rows, Value
from tranchelet_addin.tables.table import Range

MOST_VALUES = 400


def read_series(source: Range, reader: Reader[Value], most: int | None = None) -> list[Value]:
    """The filled cells, row by row."""
    filled = [
        (f"{source.place} row {number}, column {at}", cell)
        for number, row in source.without_labels().filled()
        for at, cell in enumerate(row, 1)
        if not cells.is_blank(cell)
    ]
    if not filled:
        raise TrancheletError(f"{source.place}: the range is empty. Give at least one value.")
    if most is not None and len(filled) > most:
        raise TrancheletError(f"{source.place}: there are {len(filled):,} values. Give from 1 to {most}.")
    return [cells.read(reader, cell, place) for place, cell in filled]


def read_numbers(source: Range, low: float, high: float, most: int = MOST_VALUES) -> Floats:
    return np.array([checks.between(x, source.place, low, high) for x in read_series(source, cells.number, most)])


def paired(**series: Floats) -> list[Floats]:
    """Series of one length, from some of that length and some single values. Keywords are their places."""
    length = max(map(len, series.values()))
    for place, values in series.items():
        if len(values) not in (1, length):
            raise TrancheletError(
                f"{place.replace('_', ' ').capitalize()}: {len(values)} values do not pair off with {length}. "
                "Give as many, or one."
            )
    return [np.broadcast_to(values, length) for values in series.values()]


def columns(table: dict[str, Any]) -> Rows:
    """A table from its columns by header. A single value fills its column."""
    lists = [values.tolist() if isinstance(values, np.ndarray) else values for values in table.values()]
    length = max(len(values) for values in lists if isinstance(values, list))
    filled = (values if isinstance(values, list) else [values] * length for values in lists)
    return [list(table), *map(list, zip(*filled, strict=True))]
