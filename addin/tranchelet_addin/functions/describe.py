"""The engine's values as tables, for TL_SHOW."""

import dataclasses
from collections.abc import Iterator
from datetime import date
from typing import Any

from tranchelet import Pool
from tranchelet.host import own_fixed_recoveries
from tranchelet_addin.tables.cells import Cell, Rows


def described(value: Any, kind: str) -> Rows:
    """Two columns: the kind of a dataclass, then each of its public fields that is set, main ones first."""
    return [["Key", "Value"], ["Kind", kind], *(row for row in _fields(value, ""))]


def _fields(value: Any, prefix: str) -> Iterator[list[Cell]]:
    for field in sorted(dataclasses.fields(value), key=lambda field: field.kw_only is True):
        if not field.name.startswith("_"):
            yield from _rows((prefix + field.name.replace("_", " ")).capitalize(), getattr(value, field.name))


def _rows(key: str, value: Any) -> Iterator[list[Cell]]:
    if key == "Coupon":
        yield ["Coupon (bp)", 1e4 * value]
    elif isinstance(value, Pool):
        yield [f"{key} names", len(value.names)]
        yield from _rows("Realised recovery", value.defaults)
        yield from _rows("Fixed recovery", own_fixed_recoveries(value))
    elif isinstance(value, tuple):
        for position, item in enumerate(value, 1):
            is_named = isinstance(item, tuple) and len(item) == 2 and isinstance(item[0], str)
            yield from _rows(f"{key} ({item[0]})", item[1]) if is_named else _rows(f"{key} {position}", item)
    elif hasattr(value, "label"):
        yield [key, value.label]
        yield from _fields(value, f"{key} ")
    elif value is not None:
        yield [key, value if isinstance(value, int | float | date) else str(value)]
