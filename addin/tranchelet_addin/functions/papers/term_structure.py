"""The term structure of a basket's defaults, and the copulas that impose none."""

from datetime import date
from typing import Any, cast

from tranchelet import (
    Gumbel,
    Market,
    Model,
    NthToDefault,
    Pool,
    Refinement,
    TermStructureFree,
    Trade,
    TrancheletError,
    basket_term_structure,
    joint_shocks,
    joint_term_structure,
    knock_out_price,
    nth_default_curve,
)
from tranchelet.host import MATCHES, Horizon, TermStructureMeasure
from tranchelet_addin.functions.desk.prices import shown_as
from tranchelet_addin.functions.models import model_kind
from tranchelet_addin.functions.registry import handle_reader, worksheet
from tranchelet_addin.tables import cells
from tranchelet_addin.tables.cells import Cell, Rows
from tranchelet_addin.tables.horizons import horizons_by_name
from tranchelet_addin.tables.ranges import Range
from tranchelet_addin.tables.series import read_series
from tranchelet_addin.tables.settings import Keys
from tranchelet_addin.tables.table import Table

_CATEGORY = "Term structure"
_MOST_STARTS, _MOST_SHOCKS = 101, 5000


def _gumbel(cell: Cell, unit: str | None = None) -> Model:
    return Gumbel(cells.number(cell, unit), survival_copula=True)


def _copula(cell: Cell, unit: str | None = None) -> Any:
    """A handle, or a Gaussian correlation in the unit of its header."""
    return handle_reader(Model)(cells.number(cell, unit) if unit else cell, None)


_DEPENDENCE: Keys = {"Correlation": _copula, "Theta": _gumbel}


@model_kind(
    "Term structure free",
    {**_DEPENDENCE, "Match": cells.one_of(*MATCHES), "Time scale": cells.number},
    table="Until, and Correlation or Theta",
)
def _free(parameters: dict[str, Any], source: Range | None) -> Model:
    given, earlier = [parameters.pop(key) for key in ("correlation", "theta") if key in parameters], []
    if source:
        table = Table(source)
        header = "Theta" if table.find("Theta") and not table.find("Correlation") else "Correlation"
        untils = table.values(table.require("Until", "Date", "Tenor"), cells.horizon)
        earlier = list(zip(untils, table.values(table.require(header), _DEPENDENCE[header]), strict=True))
    if len(given) > 1 or not (given or earlier):
        raise TrancheletError(
            "Parameters: a Term structure free model needs a Correlation, for a normal dependence function, or a "
            "Theta, for Gumbel's. Give one of the two."
        )
    return TermStructureFree(given[0] if given else earlier[-1][1], earlier, **parameters)


@model_kind("Refinement", {"Copula": _copula, "Step": cells.horizon}, example={"Copula": 0.3, "Step": "1Y"})
def _refinement(parameters: dict[str, Any], source: Range | None) -> Model:
    if len(parameters) < 2:
        raise TrancheletError(
            "Parameters: a Refinement needs a Copula (a handle or a correlation) and a Step like 1Y. Give both."
        )
    return Refinement(**parameters)


@worksheet(_CATEGORY, example='basket, market, model, 2, {"1Y","3Y","5Y"}, "2Y"')
def tl_nth_intensity(
    pool: Pool, market: Market, model: Model, rank: int, horizons: Range, start: Horizon = "0D"
) -> Rows:
    """A table of Years, Survival and Intensity of a basket's nth default, then each name's part of that intensity.

    A model with no exact law is simulated, and gives averages since the horizon before, with a Standard error.

    pool: A table with a Name column.
    market: A market handle.
    model: A model handle, or a Gaussian correlation.
    rank: Which default: 1 for the first.
    horizons: Rising dates, or tenors from the start.
    start: A date or tenor by which no name is to have defaulted; today if omitted.
    """
    curve = nth_default_curve(pool, market, model, rank, read_series(horizons, cells.horizon), start)
    columns = [curve.years, curve.survival, curve.intensities, *curve.by_name.T, curve.standard_errors]
    rows = ([*map(float, row), curve.method] for row in zip(*columns, strict=True))
    return [["Years", "Survival", "Intensity", *curve.names, "Standard error", "Method"], *rows]


def _starts(source: Range) -> list[Any]:
    if len(starts := read_series(source, cells.horizon)) > _MOST_STARTS:
        raise TrancheletError(f"{source.place}: there are {len(starts)}. Give at most {_MOST_STARTS}.")
    return starts


def _measures(starts: list[Any], measures: list[TermStructureMeasure]) -> Rows:
    rows = (
        [start if isinstance(start, date) else str(start), *row] for start, row in zip(starts, measures, strict=True)
    )
    return [["Start", "Forward", "Spot", "Difference", "Standard error", "Method"], *rows]


@worksheet(_CATEGORY, example='basket, market, model, 1, {"1Y","3Y"}, "5Y"')
def tl_term_structure(pool: Pool, market: Market, model: Model, rank: int, starts: Range, term: Horizon) -> Rows:
    """A basket's survival for a term from each Forward start, beside its Spot survival on those same hazards.

    A Difference is term structure that the model imposes (Razak, equation 13). Forward is given no default by then.

    pool: A table with a Name column.
    market: A market handle.
    model: A model handle, or a Gaussian correlation.
    rank: Which default ends the basket: 1 for the first.
    starts: Dates or tenors, a row for each.
    term: A tenor from each start.
    """
    given = _starts(starts)
    return _measures(given, [basket_term_structure(pool, market, model, rank, start, term) for start in given])


@worksheet(_CATEGORY, example='{"Name","Term";"Sample 001","2Y";"Sample 002","5Y"}, market, model, "3Y"')
def tl_joint_term_structure(terms: Range, market: Market, model: Model, starts: Range) -> Rows:
    """As TL_TERM_STRUCTURE, for the probability that every name survives a term of its own (Razak, equation 15).

    terms: A table of Name and Term, a tenor from each start.
    market: A market handle.
    model: A model handle, or a Gaussian correlation.
    starts: Dates or tenors, a row for each.
    """
    given, own = _starts(starts), horizons_by_name(terms, "Term", "Tenor")
    return _measures(given, [joint_term_structure(own, market, model, start) for start in given])


@worksheet(_CATEGORY, example='TL_NTD(basket, 2, "7Y", 50, {"Start","2Y"}), market, model')
def tl_knock_out_price(trade: Trade, market: Market, model: Model, field: str | None = None) -> Rows | Cell:
    """As TL_PRICE, for a forward-starting basket that is cancelled if any of its names defaults before the start.

    trade: A basket handle, with a Start among its terms.
    market: A market handle.
    model: A model handle, or a Gaussian correlation.
    field: One of TL_PRICE's fields; all of them if omitted.
    """
    return shown_as(field)(knock_out_price(cast(NthToDefault, trade), market, model))


@worksheet(_CATEGORY, example='basket, market, TL_MODEL("Term structure free", 0.3), "1Y"')
def tl_joint_shocks(pool: Pool, market: Market, model: Model, horizon: Horizon) -> Rows:
    """The shocks behind a Term structure free model, lowest Rate first. It is a copula if the first row is Valid.

    Each rate holds From so many years after today. At most the lowest 5,000 are listed.

    pool: A table with a Name column.
    market: A market handle.
    model: A Term structure free model handle.
    horizon: How far to look: a date or a tenor.
    """
    shocks = joint_shocks(pool, market, model, horizon)[:_MOST_SHOCKS]
    rows = ([shock.years, ", ".join(shock.names), shock.rate, shock.is_valid] for shock in shocks)
    return [["From", "Names", "Rate", "Valid"], *rows]
