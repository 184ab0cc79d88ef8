"""DataFrames and Series as input. This never imports pandas: whoever has a DataFrame already has."""

import re
import sys
from collections.abc import Iterable, Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from tranchelet.checks import nearest, squeezed
from tranchelet.errors import TrancheletError

_TENOR = re.compile(r"\s*(\d+(\.\d+)?\s*[YMWD]\s*)+", re.IGNORECASE)
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_UNIT = re.compile(r"(.*?)\s*[(\[]\s*(bps?|%|decimal)\s*[)\]]\s*", re.IGNORECASE)
_PER_UNIT = {"bp": 1e4, "bps": 1e4, "%": 100.0, "decimal": 1.0}
_ALSO_HEADED = {
    "names": "name", "ticker": "name", "recoveries": "recovery", "coupons": "coupon", "hazards": "hazard",
    "sectors": "sector", "notionals": "notional", "weight": "notional", "realizedrecovery": "realisedrecovery",
    "attachment": "attach", "detachment": "detach", "spreads": "spread", "upfronts": "upfront",
}  # fmt: skip


def is_pandas(value: object) -> bool:
    pandas = sys.modules.get("pandas")
    kinds = getattr(pandas, "DataFrame", ()), getattr(pandas, "Series", ())  # another thread may be importing it
    return pandas is not None and isinstance(value, kinds)


class Table(NamedTuple):
    """Plain Python values, with None for a blank. The first `labels` columns came from the index."""

    headers: list[Any] | None  # None where the columns are only numbered
    columns: list[list[Any]]
    labels: int


def table_of(value: Any, index_header: str | None = None) -> Table:
    """An index counts if it has a name or is not whole numbers, which only say where a row was before a sort or filter.

    One without a name is headed `index_header`, or else by what it holds.
    """
    is_series = value.ndim == 1
    columns = [_plain(value)] if is_series else [_plain(value.iloc[:, at]) for at in range(value.shape[1])]
    labels = [value.name] if is_series else _plain(value.columns)
    headers = [_header(label) for label in labels]
    levels: list[tuple[Any, list[Any]]] = []
    for at, name in enumerate(value.index.names):
        cells = _plain(value.index.get_level_values(at))
        is_count = name is None and all(type(cell) is int for cell in cells)
        is_copy = any(cells == column for column in columns) and (name is None or name in headers) and not is_series
        if not (is_count or is_copy):
            levels.append(((not at and index_header) or _header_for(cells) if name is None else _header(name), cells))
    if not levels and (is_series or labels == list(range(len(labels)))):
        return Table(None, columns, 0)
    return Table([*(name for name, _ in levels), *headers], [*(cells for _, cells in levels), *columns], len(levels))


def _plain(values: Any) -> list[Any]:
    if getattr(values, "nlevels", 1) > 1:
        return list(zip(*(_plain(values.get_level_values(at)) for at in range(values.nlevels)), strict=True))
    kind = getattr(getattr(values.dtype, "categories", values), "dtype", None)
    narrow = getattr(kind, "numpy_dtype", kind)
    cells = [None if is_blank else cell for cell, is_blank in zip(values.tolist(), values.isna().tolist(), strict=True)]
    if narrow in (np.float32, np.float16):  # 0.03 must not become 0.029999999
        return [None if cell is None else float(str(narrow.type(cell))) for cell in cells]
    return list(map(_cell, cells))


def _cell(cell: Any) -> Any:
    if isinstance(cell, np.floating | Decimal):
        return float(str(cell))
    if isinstance(cell, np.datetime64):
        return cell.astype("datetime64[D]").item()
    return cell.date() if isinstance(cell, datetime) else cell.item() if isinstance(cell, np.generic) else cell


def _header(label: Any) -> Any:
    """Several levels read as one phrase, like `5Y spread`."""
    if not isinstance(label, tuple):
        return label
    parts = [part for part in label if part not in (None, "") and not str(part).startswith("Unnamed: ")]
    return parts[0] if len(parts) == 1 else " ".join(map(str, parts))


def _header_for(cells: list[Any]) -> str:
    texts = [str(cell) for cell in cells if cell is not None]
    if all(map(_ISO_DATE.fullmatch, texts)):
        return "Date"
    if all(_TENOR.fullmatch(text) or _ISO_DATE.fullmatch(text) for text in texts):
        return "Tenor"
    return "Name" if any(isinstance(cell, str) for cell in cells) else "Index"


def columns_of(value: Any, what: str, index_header: str | None = None) -> dict[Any, list[Any]]:
    """By header, squeezed or a date. A header's unit, as in `5Y (bp)`, is taken off it and its figures made decimals.

    A spread of 100% or more with no unit named is far more likely in basis points, and is refused.
    """
    headers, columns, _ = table_of(value, index_header)
    if headers is None and value.ndim > 1:
        raise TrancheletError(f"{what}: the DataFrame's columns have no headers. Name them.")
    found: dict[Any, list[Any]] = {}
    for header, cells in zip(headers or [value.name], columns, strict=True):
        words, unit = named.groups() if (named := _UNIT.fullmatch(str(header))) else (str(header), None)
        key: Any = squeezed(words) if header is not None else None
        key = date.fromisoformat(words) if _ISO_DATE.fullmatch(words) else _ALSO_HEADED.get(key, key)
        if key in found:
            raise TrancheletError(f"{what}: two columns are both '{header}'. Keep one.")
        numbers = [cell for cell in cells if type(cell) in (int, float)]
        if unit:
            cells = [cell / _PER_UNIT[unit.lower()] if type(cell) in (int, float) else cell for cell in cells]
        elif numbers and _is_spread(key) and np.median(numbers) >= 1:
            raise TrancheletError(
                f"{what}, column {header}: {np.median(numbers):g} would be {100 * np.median(numbers):,g}% a year, "
                f"since figures here are decimals. Divide them by 10,000, or head the column '{header} (bp)'."
            )
        found[key] = cells
    return found


def _is_spread(key: Any) -> bool:
    return is_horizon(key) or "spread" in str(key) or key in ("running", "runningbid", "runningask", "coupon")


def is_horizon(key: Any) -> bool:
    return isinstance(key, date) or bool(_TENOR.fullmatch(str(key)))


def refuse_unread(keys: Iterable[Any], known: Sequence[str], what: str) -> None:
    """The library has no place for a note, so a column that it would not read is refused."""
    for key in keys:
        hint = f" The nearest is '{close}'." if (close := nearest(str(key), known, cutoff=0.6)) else ""
        cause = "the Series has no name" if key is None else f"the column '{key}' would not be read"
        raise TrancheletError(f"{what}: {cause}. Rename or drop it; the columns are {', '.join(known)}.{hint}")


def records(value: Any, kind: Any, what: str) -> Any:
    """A DataFrame's rows as the NamedTuple whose fields head its columns. Anything else comes back as it is."""
    if not is_pandas(value):
        return value
    fields = {squeezed(field): field for field in kind._fields}
    columns = columns_of(value, what, kind._fields[0])
    if None in columns and len(kind._fields) - len(kind._field_defaults) == len(columns) == 2:
        columns[squeezed(kind._fields[1])] = columns.pop(None)
    for key in ("tenor", "date"):
        if "maturity" in fields and key in columns and "maturity" not in columns:
            columns["maturity"] = columns.pop(key)
    refuse_unread((key for key in columns if key not in fields), kind._fields, what)
    rows = []
    for number, cells in enumerate(zip(*columns.values(), strict=True), 1):
        given = {fields[key]: cell for key, cell in zip(columns, cells, strict=True) if cell is not None}
        for field in (field for field in kind._fields if field not in given and field not in kind._field_defaults):
            raise TrancheletError(f"{what} row {number}, {field}: there is none. Give a value.")
        rows.append(kind(**given))
    return rows


def by_label(value: Any, what: str) -> dict[Any, Any]:
    """A mapping, or pairs, or a Series or two columns as one. A blank value leaves its label out."""
    if not is_pandas(value):
        return {} if value is None else dict(value)
    columns = table_of(value).columns
    if len(columns) != 2:
        raise TrancheletError(f"{what}: this is not labels with a value each. Give a Series indexed by them.")
    _check_once(columns[0], what)
    return {label: cell for label, cell in zip(*columns, strict=True) if cell is not None}


def in_order_of(names: Sequence[str], value: Any, what: str) -> Any:
    """A Series' values, or a DataFrame's rows, matched to names by its index; by position if that is only a count."""
    if not is_pandas(value):
        return value
    _, columns, labels = table_of(value)
    rows: list[Any] = columns[-1] if value.ndim == 1 else list(map(list, zip(*columns[labels:], strict=True)))
    if not labels:
        if not value.index.is_monotonic_increasing:
            raise TrancheletError(
                f"{what}: the rows are numbered out of order. Index them by name, or reset the index."
            )
        return rows
    _check_once(columns[0], what)
    row_of = dict(zip(columns[0], rows, strict=True))
    for name in (name for name in names if name not in row_of):
        raise TrancheletError(f"{what}: the index lacks {name}. Add it, or give an array to go by position.")
    return [row_of[name] for name in names]


def _check_once(labels: list[Any], what: str) -> None:
    if len(set(labels)) < len(labels):
        repeated = next(label for at, label in enumerate(labels) if label in labels[:at])
        raise TrancheletError(f"{what}: {repeated} appears more than once. Keep one row for it.")


def pool_arguments(value: Any, notionals: Any, **by_name: Any) -> tuple[Any, ...]:
    """Names, notionals and each of `by_name`: from a table's columns, or else as given. Quotes are a pool too."""
    columns = columns_of(value if value.ndim == 1 else value.drop(columns=_quoted(value)), "Pool")
    if value.ndim == 1:
        key, cells = columns.popitem()
        if not columns or key == "name":
            return cells, notionals, *by_name.values()
        columns["notional" if key is None else key] = cells
    if "name" not in columns:
        raise TrancheletError("Pool: there are no names. Index it by name, or give it a column 'name'.")
    names, given = columns.pop("name"), {"notional": notionals, **by_name}
    for key, argument in given.items():
        if (found := columns.pop(squeezed(key), None)) is None:
            continue
        if is_pandas(argument) or (argument is not None and len(tuple(argument))):
            raise TrancheletError(f"Pool: the {key} is both a column and an argument. Keep one.")
        pairs = zip(names, found, strict=True)
        given[key] = found if key == "notional" else {name: cell for name, cell in pairs if cell is not None}
    refuse_unread(columns, ["name", *given], "Pool")
    return names, *given.values()


def _quoted(frame: Any) -> list[Any]:
    def is_of_quotes(label: Any) -> bool:
        words = named[1] if (named := _UNIT.fullmatch(text := str(_header(_cell(label))))) else text
        key = re.sub("spreads?|upfronts?", "", _ALSO_HEADED.get(squeezed(words), squeezed(words)))
        return is_horizon(key) or bool(_ISO_DATE.search(words)) or key in ("recovery", "coupon", "hazard", "sector")

    return list(filter(is_of_quotes, frame.columns))


def square_in_order(frame: Any, names: Sequence[str] | None) -> tuple[Sequence[str], list[list[Any]]]:
    """A matrix's names, by default its own, and its values in their order both ways."""
    headers, columns, labels = table_of(frame)
    if headers and columns and not labels and all(isinstance(cell, str) for cell in columns[0]):
        labels = 1
    if not headers or headers[labels:] == list(range(len(headers) - labels)):
        if names is None or labels:
            raise TrancheletError("Correlations: the DataFrame's columns are only numbered. Head them with the names.")
        return names, [list(row) for row in zip(*columns, strict=True)]
    across = headers[labels:]
    down = columns[0] if labels else across
    if len(down) != len(columns[0]) or not (labels or frame.index.is_monotonic_increasing):
        raise TrancheletError(
            "Correlations: the rows have no names, and do not follow the columns. Index them by name."
        )
    for side in (across, down):
        _check_once(side, "Correlations")
    for name in (name for name in names or [*across, *down] if name not in across or name not in down):
        raise TrancheletError(f"Correlations: {name} does not head both a row and a column. Give it both.")
    by_column = {
        name: dict(zip(down, cells, strict=True)) for name, cells in zip(across, columns[labels:], strict=True)
    }
    names = names or down
    return names, [[by_column[column][row] for column in names] for row in names]
