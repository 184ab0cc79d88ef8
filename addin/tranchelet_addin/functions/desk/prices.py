"""Prices, and what a model says about losses."""

from collections.abc import Callable, Mapping
from itertools import pairwise
from typing import Any

from tranchelet import (
    Market,
    Model,
    NthToDefault,
    Pool,
    Trade,
    Tranche,
    TrancheletError,
    Valuation,
    loss_distribution,
    price,
    price_all,
)
from tranchelet.host import Horizon, estimated_correlation, field_named
from tranchelet_addin.functions.registry import handle_reader, worksheet
from tranchelet_addin.tables import cells
from tranchelet_addin.tables.cells import Cell, Rows
from tranchelet_addin.tables.series import read_series
from tranchelet_addin.tables.settings import read_settings
from tranchelet_addin.tables.table import Range
from tranchelet_addin.tables.terms import BASKET_TERMS, TRANCHE_TERMS

_CATEGORY = "Prices"
FIELDS: dict[str, Callable[[Valuation], Cell]] = {
    "PV": lambda result: result.pv,
    "Par spread (bp)": lambda result: 1e4 * result.par_spread,
    "Upfront": lambda result: result.upfront,
    "Accrued": lambda result: result.accrued,
    "Protection leg": lambda result: result.protection_leg,
    "Risky annuity": lambda result: result.risky_annuity,
    "Expected loss": lambda result: result.expected_loss,
    "Standard error (bp)": lambda result: 1e4 * result.standard_error,
    "Method": lambda result: result.method,
    "Cash amount": lambda result: result.cash_amount,
    "Dirty PV": lambda result: result.dirty_pv,
    "Maturity": lambda result: result.maturity,
}


def fields_of(result: Valuation) -> list[Cell]:
    return [field(result) for field in FIELDS.values()]


def shown_as(field: str | None, fields: Mapping[str, Callable[[Any], Cell]] = FIELDS) -> Callable[[Any], Rows | Cell]:
    """From a result to the field that is named, or to them all. A wrong name is refused here, before the pricing."""
    if field is None:
        return lambda result: [[name, value(result)] for name, value in fields.items()]
    return fields.get(field) or fields[field_named(field, tuple(fields))]


@worksheet(_CATEGORY, example='trade, market, 0.3, "Par spread (bp)"')
def tl_price(trade: Trade, market: Market, model: Model | None = None, field: str | None = None) -> Rows | Cell:
    """A trade's price: two columns of fields and values, or the one field asked for.

    PV, Accrued, Cash amount and Dirty PV are in currency; Upfront, the legs and Expected loss are per unit of notional.

    trade: A trade handle.
    market: A market handle.
    model: A model handle, or a Gaussian correlation. A CDS needs none.
    field: PV, Par spread (bp), Upfront, Accrued, Protection leg, Risky annuity, Expected loss, Standard error (bp),
        Method, Cash amount, Dirty PV or Maturity; or a usual name for one, like MTM, Fair spread or RPV01.
    """
    return shown_as(field)(price(trade, market, model))


@worksheet(_CATEGORY, example="trade, market, model")
def tl_price_all(trades: Range, market: Market, model: Model | None = None) -> Rows:
    """A row of TL_PRICE's fields for each trade. Trades on the same pool and dates share one loss distribution.

    trades: A range of trade handles; blanks are skipped.
    market: A market handle.
    model: A model handle, or a Gaussian correlation.
    """
    held = read_series(trades, handle_reader(Trade))
    results = price_all(held, market, model)
    return [["Trade", *FIELDS], *([t.title, *fields_of(r)] for t, r in zip(held, results, strict=True))]


@worksheet(_CATEGORY, example='quotes, market, 0.3, {0,0.03,0.07,0.15,1}, "5Y", 100')
def tl_capital_structure(
    pool: Pool,
    market: Market,
    model: Model,
    points: Range,
    maturity: Horizon,
    coupon_bp: float = 0.0,
    terms: Range | None = None,
) -> Rows:
    """Attach, Detach and TL_PRICE's fields for the tranches between consecutive points, from one loss distribution.

    pool: A table of Name and optional Notional.
    market: A market handle.
    model: A model handle, or a Gaussian correlation.
    points: A row or column of rising points, like 0, 3%, 7%, 15%, 100%.
    maturity: A date, or a tenor like 5Y.
    coupon_bp: The running coupon, in bp; 0 if omitted.
    terms: Keys and values, as for TL_TRANCHE.
    """
    options = read_settings(terms, TRANCHE_TERMS)
    tranches = [
        Tranche(pool, *ends, maturity, coupon_bp, **options) for ends in pairwise(read_series(points, cells.number))
    ]
    if not tranches:
        raise TrancheletError("Points: one point makes no tranche. Give at least two.")
    priced = zip(tranches, price_all(tranches, market, model), strict=True)
    return [["Attach", "Detach", *FIELDS], *([t.attach, t.detach, *fields_of(result)] for t, result in priced)]


@worksheet(_CATEGORY, example='basket, market, 0.3, "5Y"')
def tl_basket_ladder(
    pool: Pool, market: Market, model: Model, maturity: Horizon, coupon_bp: float = 0.0, terms: Range | None = None
) -> Rows:
    """Rank and TL_PRICE's fields for every rank of a basket still to be triggered, from one distribution.

    pool: A table with a Name column.
    market: A market handle.
    model: A model handle, or a Gaussian correlation.
    maturity: A date, or a tenor like 5Y.
    coupon_bp: The running coupon, in bp; 0 if omitted.
    terms: Keys and values, as for TL_NTD.
    """
    options, size = read_settings(terms, BASKET_TERMS), len(pool.names)
    ranks = range(min(len(pool.defaults) + 1, size), size + 1)
    results = price_all([NthToDefault(pool, rank, maturity, coupon_bp, **options) for rank in ranks], market, model)
    return [["Rank", *FIELDS], *([rank, *fields_of(result)] for rank, result in zip(ranks, results, strict=True))]


@worksheet(_CATEGORY, example='basket, market, 0.3, "5Y"')
def tl_loss_distribution(pool: Pool, market: Market, model: Model, horizon: Horizon) -> Rows:
    """A table of Loss, as a fraction of the pool, and Probability. An approximate one has a third column, Method.

    A simulated one has a fourth, Standard error.

    pool: A table of Name and optional Notional.
    market: A market handle.
    model: A model handle, or a Gaussian correlation.
    horizon: A date or a tenor.
    """
    result = loss_distribution(pool, market, model, horizon)
    rows: Rows = [list(row) for row in zip(result.losses.tolist(), result.probabilities.tolist(), strict=True)]
    if result.is_exact:
        return [["Loss", "Probability"], *rows]
    if result.standard_errors is None:
        return [["Loss", "Probability", "Method"], *([*row, result.method] for row in rows)]
    errors = zip(rows, result.standard_errors.tolist(), strict=True)
    return [
        ["Loss", "Probability", "Method", "Standard error"],
        *([*row, result.method, error] for row, error in errors),
    ]


@worksheet(_CATEGORY, example='market, 0.3, "Sample 001", "Sample 002", "5Y"')
def tl_default_correlation(market: Market, model: Model, name_a: str, name_b: str, horizon: Horizon) -> Rows | Cell:
    """The correlation between two names' having defaulted by a horizon.

    Where it has to be simulated, the two cells to its right give its standard error and the method.

    market: A market handle.
    model: A model handle, or a Gaussian correlation.
    name_a: One name.
    name_b: The other.
    horizon: A date or a tenor.
    """
    estimate = estimated_correlation(market, model, name_a, name_b, horizon)
    return [list(estimate)] if estimate.method else estimate.value
