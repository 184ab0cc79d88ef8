"""Discount curves from cells."""

from datetime import date
from typing import Any

from tranchelet import DiscountCurve, TrancheletError
from tranchelet_addin.tables import cells
from tranchelet_addin.tables.settings import Keys
from tranchelet_addin.tables.table import Range, Table

PAR_RATE_OPTIONS: Keys = {"Rate calendar": cells.text, "Spot lag": cells.whole, "Rate day count": cells.text}
_KINDS = ("Zero rate", "Discount factor", "Par rate")


def read_rates(valuation_date: date, source: Range, **par_rate_options: Any) -> DiscountCurve:
    """One continuously compounded rate, or a table of dates or tenors with one kind of value."""
    table = None if source.is_single else Table(source)
    found = {kind: column for kind in _KINDS if table and (column := table.find(kind, f"{kind}s"))}
    if par_rate_options and "Par rate" not in found:
        raise TrancheletError(f"{source.place}: {', '.join(PAR_RATE_OPTIONS)} are for par rates only. Remove them.")
    if table is None:
        return DiscountCurve.flat(valuation_date, cells.read(cells.number, source.rows[0][0], source.place))
    if len(found) != 1:
        problem = f"there are both {' and '.join(found)} columns" if found else "there is no column of rates"
        raise TrancheletError(f"{source.place}: {problem}. Give exactly one of {', '.join(_KINDS)}, under a header.")
    ((kind, column),) = found.items()
    horizons = table.values(table.require("Date", "Tenor", "Maturity"), cells.horizon)
    points = list(zip(horizons, table.values(column, cells.number), strict=True))
    if kind == "Par rate":
        options = {key.removeprefix("rate_"): value for key, value in par_rate_options.items()}
        return DiscountCurve.from_par_rates(valuation_date, points, **options)
    build = DiscountCurve.from_zero_rates if kind == "Zero rate" else DiscountCurve.from_discount_factors
    return build(valuation_date, points)
