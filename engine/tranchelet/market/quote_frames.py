"""Quotes and rates from DataFrames."""

import re
from collections.abc import Sequence
from datetime import date
from typing import Any

from tranchelet._pandas import columns_of, in_order_of, is_horizon, is_pandas, refuse_unread
from tranchelet.checks import squeezed
from tranchelet.dates.tenor import Horizon, as_horizon
from tranchelet.errors import TrancheletError

_BY_NAME = {"recovery": "recoveries", "coupon": "coupons", "hazard": "hazards", "sector": "sectors"}
_KINDS = ("spread", "upfront")
_QUOTE = re.compile(r"(spread|upfront)?(.+?)(spread|upfront)?")
RATE_KINDS = ("zero_rate", "discount_factor", "par_rate")


def quote_arguments(frame: Any) -> dict[str, Any]:
    """Those of `Quotes`, from a row for each name, or a row for each name and tenor."""
    columns = columns_of(frame, "Quotes")
    if "name" not in columns:
        raise TrancheletError("Quotes: there are no names. Index the rows by name, or give a column 'name'.")
    names = columns.pop("name")
    own = {key: columns.pop(key) for key in _BY_NAME if key in columns}
    tenor = next((key for key in ("tenor", "maturity") if key in columns), None)
    cells: dict[tuple[str, Any, Horizon], Any] = {}  # by kind, name and tenor
    if tenor:
        whens = [as_horizon(when, "Quotes, tenor") for when in columns.pop(tenor)]
        refuse_unread((key for key in columns if key not in _KINDS), ["name", tenor, *_KINDS, *_BY_NAME], "Quotes")
        quoted = [(kind, whens, values) for kind, values in columns.items()]
    else:
        headed = {key: _kind_and_tenor(key) for key in columns}
        refuse_unread((key for key in columns if not headed[key]), ["name", "5Y", "5Y upfront", *_BY_NAME], "Quotes")
        quoted = [(found[0], [found[1]] * len(names), columns[key]) for key, found in headed.items() if found]
    for kind, whens, values in quoted:
        for name, when, value in zip(names, whens, values, strict=True):
            if (kind, name, when) in cells:
                raise TrancheletError(f"Quotes ({name}), {when}: it is given more than once. Keep one.")
            cells[kind, name, when] = value
    distinct, tenors = list(dict.fromkeys(names)) if tenor else names, list(dict.fromkeys(key[2] for key in cells))
    tables = {f"{kind}s": [[cells.get((kind, name, when)) for when in tenors] for name in distinct] for kind in _KINDS}
    given = {_BY_NAME[key]: _once_a_name(names, values, distinct, key) for key, values in own.items()}
    return {"names": distinct, "tenors": tenors, **tables, **given}


def _kind_and_tenor(key: Any) -> tuple[str, Any] | None:
    if isinstance(key, date):
        return "spread", key
    if not (match := _QUOTE.fullmatch(str(key))):
        return None
    when = re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", match[2])  # squeezing took a date's hyphens
    if when == match[2] and not is_horizon(when):
        return None
    return match[1] or match[3] or "spread", as_horizon(when, "Quotes, tenor")


def _once_a_name(names: list[Any], values: list[Any], distinct: list[Any], key: str) -> list[Any]:
    found: dict[Any, Any] = {}
    for name, value in zip(names, values, strict=True):
        if value is not None and found.setdefault(name, value) != value:
            raise TrancheletError(f"Quotes ({name}), {key}: its rows disagree. Give one value.")
    return [found.get(name) for name in distinct]


def by_name_and_tenor(value: Any, names: Sequence[str], tenors: Sequence[Horizon], what: str) -> Any:
    """A DataFrame's rows matched to the names and its columns to the tenors, by their labels where it has any."""
    if not is_pandas(value) or value.ndim == 1 or list(value.columns) == list(range(value.shape[1])):
        return in_order_of(names, value, what)
    columns = columns_of(value.reset_index(drop=True) if what.endswith("spreads") else value.iloc[:0], what)
    position = {
        found[1]: at for at, found in enumerate(map(_kind_and_tenor, list(columns)[-value.shape[1] :])) if found
    }
    for tenor in (tenor for tenor in tenors if tenor not in position):
        raise TrancheletError(f"{what}: there is no column for {tenor}. Add it, or give an array to go by position.")
    if any(re.search(r"[(\[]", str(label)) for label in value.columns):
        raise TrancheletError(f"{what}: a header names a unit. Give decimals, or the DataFrame alone: Quotes(frame).")
    return in_order_of(names, value.iloc[:, [position[tenor] for tenor in tenors]], what)


def rate_points(frame: Any, kind: str | None = None) -> tuple[str, list[tuple[Any, Any]]]:
    """Which of `RATE_KINDS` a table holds, and its points. Its header must agree with any `kind` that is expected."""
    columns, kinds = columns_of(frame, "Rates"), {squeezed(each): each for each in RATE_KINDS}
    whens = [columns.pop(key) for key in ("date", "tenor", "maturity") if key in columns]
    if len(whens) != 1:
        raise TrancheletError("Rates: give one column of dates or tenors, headed 'date' or 'tenor', or as the index.")
    named = [kinds[key] for key in columns if key in kinds]
    if kind and named and kind not in named:
        raise TrancheletError(f"Rates: the column is '{named[0]}', not '{kind}'. Build the curve from what it holds.")
    if not named and kind and len(columns) == 1:
        return kind, list(zip(whens[0], *columns.values(), strict=True))
    refuse_unread((key for key in columns if key not in kinds), RATE_KINDS, "Rates")
    if not kind and len(named) != 1:
        raise TrancheletError(f"Rates: give one column of {', '.join(RATE_KINDS)}.")
    return (kind := kind or named[0]), list(zip(whens[0], columns[squeezed(kind)], strict=True))
