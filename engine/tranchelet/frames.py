"""The library's results as DataFrames, by one rule for any dataclass or NamedTuple. pandas loads on first use."""

import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from typing import TYPE_CHECKING, Any

import numpy as np

from tranchelet.dates.tenor import Tenor, date_at
from tranchelet.errors import TrancheletError
from tranchelet.implied_factor.model import ImpliedFactor
from tranchelet.market.discount import DiscountCurve
from tranchelet.market.market import Market
from tranchelet.market.quotes import Quotes
from tranchelet.models.base_correlation import BaseCorrelation
from tranchelet.models.matrix import MatrixCopula
from tranchelet.models.model import Model
from tranchelet.products.pool import Pool
from tranchelet.products.trade import Trade
from tranchelet.risk.scenarios import ScenarioGrid, ScenarioTable

if TYPE_CHECKING:
    import pandas

_REMARKS = ("warnings", "approximations", "notes", "amended")  # texts about the whole, however many there are
_SKEW_SETTINGS = ("interpolation", "extrapolation", "mapping", "recovery", "reference", "notes")
_SCALARS = (str, int, float, date, Tenor, np.generic, Trade, Model, Pool, type(None))
Columns = dict[Any, Any]


def to_frame(result: object) -> "pandas.DataFrame":
    """A result, or a list or mapping of results, as a DataFrame, with its fields' names and in decimals.

    Fields that run by row are columns. A field about the whole, like `method` or `warnings`, repeats on every row, so
    that it survives a filter or a join. Names are the index. Whatever fits neither way is in the frame's `attrs`.
    """
    import pandas  # slow to import

    if isinstance(result, ScenarioGrid) and all(result._shifts):
        return _by_shift(np.array(result), *result._shifts, result.methods if result.warnings else ())
    if isinstance(result, ScenarioTable):
        shifts = result.spread_shifts, result.correlation_shifts
        frame = _by_shift(list(result.changes), *shifts, result.methods if result.warnings else ())
        frame.attrs.update({"standard_errors": result.standard_errors} if result.standard_errors else {})
        return frame
    if isinstance(result, np.ndarray) and result.ndim in (1, 2):
        frame = pandas.DataFrame(np.array(result))
        return frame.assign(warnings="; ".join(said)) if (said := getattr(result, "warnings", ())) else frame
    if isinstance(result, Mapping):
        if all(isinstance(each, int | float) for each in result.values()):
            return pandas.DataFrame({"value": list(result.values())}, list(result))
        parts = {key: to_frame(each) for key, each in result.items()}
        whole: pandas.DataFrame = pandas.concat(parts)
        return whole.droplevel(1) if len(whole) == len(parts) and whole.index.names[1] is None else whole
    if isinstance(result, list | tuple) and not _is_record(result):
        if all(isinstance(each, int | float) for each in result):
            return pandas.DataFrame({"value": list(result)} if result else {})
        if any(_table_fields(_fields(each)) for each in result):
            return to_frame(dict(enumerate(result)))
        columns, others = _by_column([_scalars(_fields(each)) for each in result]), dict[str, Any]()
    else:
        columns, others = _own_table(result) or _table(_fields(result))
    frame = with_dates(pandas.DataFrame({key: _shown(cells) for key, cells in columns.items()}))
    if (names := next((key for key in ("name", "names") if key in columns), None)) is not None:
        frame = frame.set_index(names).rename_axis("name")
    frame.attrs.update(others)
    return frame


def _by_shift(cells: Any, down: Sequence[float], across: Sequence[float], methods: Sequence[str]) -> "pandas.DataFrame":
    import pandas

    labels = pandas.Index(down, name="spread_shift"), pandas.Index(across, name="correlation_shift")
    frame = pandas.DataFrame(cells, *labels)
    return frame.assign(method=methods) if methods else frame


def with_dates(frame: "pandas.DataFrame") -> "pandas.DataFrame":
    """Columns that hold only dates, as pandas' own."""
    import pandas

    for at in range(frame.shape[1]):
        column = frame.iloc[:, at]
        if column.dtype == object and {type(cell) for cell in column.dropna()} == {date}:
            frame.isetitem(at, pandas.to_datetime(column).to_numpy())
    return frame


def _own_table(value: object) -> tuple[Columns, dict[str, Any]] | None:
    """Inputs are laid out as they are read back."""
    match value:
        case Quotes():
            tables = {"": value.spreads, " upfront": value.upfronts}
            given: Columns = {"recovery": value.recoveries, "coupon": value.coupons, "hazard": value.hazards}
            given |= {f"{t}{kind}": table[:, at] for kind, table in tables.items() for at, t in enumerate(value.tenors)}
            sectors = {"sector": value.sectors} if any(value.sectors) else {}
            return {"name": value.names, **sectors, **{k: v for k, v in given.items() if not np.isnan(v).all()}}, {}
        case Pool():
            by_name = {"realised_recovery": dict(value.defaults), "fixed_recovery": dict(value.fixed_recoveries)}
            own = {key: [cells.get(name) for name in value.names] for key, cells in by_name.items() if cells}
            return {"name": value.names, "notional": value.notionals, **own}, {}
        case Market():
            points = [{"name": name, **point._asdict()} for name in value.names for point in value.curve(name)]
            return _by_column(points), {"valuation_date": value.valuation_date}
        case DiscountCurve():
            days = sorted({date_at(value.valuation_date, time) for time in value._times[1:]})
            factors = list(map(value.discount_factor, days))
            return {"date": days, "discount_factor": factors}, {"valuation_date": value.valuation_date}
        case BaseCorrelation():
            settings = {key: getattr(value, key) for key in _SKEW_SETTINGS}
            return _by_column([point._asdict() for point in value.points]), settings
        case ImpliedFactor():
            return {"shift": value.shifts, "probability": value.probabilities}, {"misses": value.misses}
        case MatrixCopula():
            columns = dict(zip(value.names, value.correlations.T, strict=True))
            return {"name": value.names, **columns}, {"method": value.label}
    return None


def _is_record(value: object) -> bool:
    return hasattr(value, "_fields") or (dataclasses.is_dataclass(value) and not isinstance(value, type))


def _fields(record: Any) -> dict[str, Any]:
    if not _is_record(record):
        raise TrancheletError(f"Result: a {type(record).__name__} is no table. Give one of the library's results.")
    keys = getattr(record, "_fields", None) or [field.name for field in dataclasses.fields(record)]
    return {key: getattr(record, key) for key in keys if not key.startswith("_")}


def _is_named_figures(value: Any) -> bool:
    return isinstance(value, tuple) and all(
        type(each) is tuple and len(each) == 2 and isinstance(each[0], str) for each in value
    )


def _scalars(fields: Mapping[str, Any]) -> dict[str, Any]:
    """The fields that are about the whole. A record within, or a list of named figures, gives a column for each."""
    found: dict[str, Any] = {}
    for key, value in fields.items():
        if key in _REMARKS and isinstance(value, tuple):
            found[key] = "; ".join(map(str, value))
        elif isinstance(value, _SCALARS):
            found[key] = value
        elif _is_record(value) and not isinstance(value, Market):
            found |= {f"{key} {part}": cell for part, cell in _scalars(_fields(value)).items()}
        elif _is_named_figures(value):
            found |= {f"{key} {part}": cell for part, cell in value}
    return found


def _table_fields(fields: Mapping[str, Any]) -> dict[str, Any]:
    return {
        key: value
        for key, value in fields.items()
        if isinstance(value, tuple | list | np.ndarray)
        and not (key in _REMARKS or _is_record(value) or _is_named_figures(value) or getattr(value, "ndim", 1) == 0)
    }


def _table(fields: Mapping[str, Any]) -> tuple[Columns, dict[str, Any]]:
    """The first field that is a list sets the rows. A matrix takes its headers from a list of labels before it."""
    lists, columns, others = _table_fields(fields), dict[Any, Any](), dict[str, Any]()
    count = len(next(iter(lists.values()))) if lists else 1
    heading: dict[str, str] = {}
    for at, (key, value) in enumerate(lists.items()):
        if getattr(value, "ndim", 1) == 2:
            labels = (each for each in reversed(list(lists)[:at]) if _are_labels(lists[each], value.shape[1]))
            heading[key] = next(labels, "")
    for at, (key, value) in enumerate(lists.items()):
        if at and key in heading.values():
            others[key] = _shown(value)
        elif len(value) != count or getattr(value, "ndim", 1) > 2:
            others[key] = value.tolist() if isinstance(value, np.ndarray) else value
        elif key in heading:
            headers = lists.get(heading[key], range(value.shape[1]))
            columns |= {f"{key} {header}": cells for header, cells in zip(headers, value.T, strict=True)}
        elif count and _is_record(value[0]) and not isinstance(value[0], _SCALARS):
            parts = _by_column([_scalars(_fields(each)) for each in value])
            columns |= {f"{key} {part}" if part in columns or part in fields else part: parts[part] for part in parts}
        else:
            columns[key] = value
    return columns | {key: [value] * count for key, value in _scalars(fields).items()}, others


def _are_labels(values: Any, count: int) -> bool:
    return len(values) == count and all(isinstance(each, str | date | Tenor) for each in values)


def _by_column(rows: Sequence[Mapping[str, Any]]) -> Columns:
    return {key: [row.get(key) for row in rows] for key in dict.fromkeys(key for row in rows for key in row)}


def _shown(cells: Iterable[Any]) -> Any:
    def text(cell: Any) -> Any:
        if isinstance(cell, Trade | Model):
            return cell.title if isinstance(cell, Trade) else cell.label
        return str(cell) if isinstance(cell, Tenor) else ", ".join(cell.names) if isinstance(cell, Pool) else cell

    return np.array(cells) if isinstance(cells, np.ndarray) else list(map(text, cells))
