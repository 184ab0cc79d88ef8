"""Python's values as cells: scalars, lists of rows, arrays, DataFrames and Series."""

from datetime import date
from numbers import Real
from types import NoneType
from typing import Any

import numpy as np

from tranchelet import Tenor, TrancheletError
from tranchelet.host import is_pandas, table_of
from tranchelet_addin.tables.cells import Cell, Counted, Heading, IndexHeading, Percent, Rows

_PLAIN = {float, str, bool, NoneType, date, Percent, Counted, Heading, IndexHeading}


def as_rows(value: object, place: str, index_header: str | None = None) -> Rows:
    """Any argument as a rectangle of plain cells."""
    if is_pandas(value):
        value = _frame_rows(value, place, index_header)
    elif hasattr(value, "to_series"):  # a pandas Index
        value = _frame_rows(value.to_series().reset_index(drop=True), place, None)
    elif isinstance(value, np.ndarray):
        value = value.tolist()
    if not isinstance(value, list | tuple):
        return [[value if type(value) in _PLAIN else _as_cell(value, place)]]
    rows = [row if isinstance(row, list | tuple) else [row] for row in value]
    width = max(map(len, rows), default=0)
    if not width:
        return [[None]]
    return [
        [cell if type(cell) in _PLAIN else _as_cell(cell, place) for cell in row] + [None] * (width - len(row))
        for row in rows
    ]


def _as_cell(value: object, place: str) -> Cell:
    if isinstance(value, np.bool_):
        return bool(value)
    if isinstance(value, Real) and not abs(value) > 1e308:  # type: ignore[operator]
        return float(value)
    if isinstance(value, date) and value == value:  # pandas' missing date is unequal to itself
        return date(value.year, value.month, value.day)
    if isinstance(value, str | Tenor):
        return str(value)
    raise TrancheletError(f"{place}: no cell can hold this {type(value).__name__}. Give numbers, text or dates.")


def _frame_rows(frame: Any, place: str, index_header: str | None) -> Rows:
    """Its index comes first, if that holds labels. A Series is a column, under its name."""
    headers, columns, labels = table_of(frame, index_header)
    rows = [list(row) for row in zip(*columns, strict=True)]
    if frame.ndim == 1:
        if not labels and frame.name is None and len(rows) == 1 and place != "Pool":
            return rows
        unnamed = ("Notional" if labels else "Name") if place == "Pool" else "Value"
        headers = [*(headers or [])[:labels], unnamed if frame.name is None else str(frame.name)]
    if headers is None:
        return rows
    top = [Heading(header) if isinstance(header, str) else header for header in headers[labels:]]
    return [[*map(IndexHeading, headers[:labels]), *top], *rows]
