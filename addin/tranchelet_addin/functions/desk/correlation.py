"""Indices, implied correlations, and models built from them."""

from collections.abc import Sequence
from datetime import date
from typing import Any

from tranchelet import (
    Arbitrage,
    BaseCorrelation,
    Index,
    IndexQuote,
    Market,
    Model,
    Pool,
    StochasticRecovery,
    Trade,
    Tranche,
    TrancheletError,
    adjust_to_index,
    arbitrage_report,
    base_correlation_at,
    compound_correlations,
    imply_base_correlation,
    price,
)
from tranchelet.host import DEFAULT_RECOVERIES, Horizon
from tranchelet_addin.functions.desk.quoted import UPFRONT_ON, quoted
from tranchelet_addin.functions.models import model_kind
from tranchelet_addin.functions.registry import held, worksheet
from tranchelet_addin.tables import cells
from tranchelet_addin.tables.cells import Rows
from tranchelet_addin.tables.index_quotes import (
    SKEW_OPTIONS,
    note_upfront_basis,
    read_index_quotes,
    read_recovery_distribution,
    read_skew,
)
from tranchelet_addin.tables.notes import note
from tranchelet_addin.tables.settings import Keys, read_settings
from tranchelet_addin.tables.table import Range
from tranchelet_addin.tables.terms import CONVENTIONS, TRADE_TERMS

_CATEGORY = "Correlation"
STRUCTURE_TERMS: Keys = {**CONVENTIONS, "Start": cells.horizon, "Recovery amortisation": cells.flag}
_MODEL_OPTIONS: Keys = {**SKEW_OPTIONS, "Stochastic recovery": cells.flag}
CALIBRATION_TERMS: Keys = {**_MODEL_OPTIONS, **UPFRONT_ON, **STRUCTURE_TERMS}
_QUOTES = '{"Attach","Detach","Upfront","Running (bp)";0,0.03,0.3,500;0.03,0.07,0.15,100}'
_SKEW = f'TL_BASE_CORRELATION(quotes, market, {_QUOTES}, "5Y")'


def with_recovery(settings: dict[str, Any], distribution: Range | None = None) -> dict[str, Any]:
    """Settings with the engine's `recovery` in place of the sheet's `Stochastic recovery`."""
    settings = dict(settings)
    wanted = settings.pop("stochastic_recovery", None)
    if distribution and wanted is False:
        raise TrancheletError(f"{distribution.place}: Stochastic recovery is FALSE. Remove one of the two.")
    if distribution or wanted:
        settings["recovery"] = read_recovery_distribution(distribution) if distribution else DEFAULT_RECOVERIES
    return settings


def adjusted_market(
    pool: Pool, market: Market, quotes: Sequence[IndexQuote], place: str, basis: dict[str, Any]
) -> Market:
    if any(quote.upfront for quote in quotes):
        note_upfront_basis(pool, basis, place)
    return adjust_to_index(pool, market, quotes, **basis)


def with_gaps_noted(skew: BaseCorrelation, place: str) -> BaseCorrelation:
    for text in skew.notes:
        tranche, _, gap = text.partition(": ")
        note(f"{place}, {tranche}", gap)
    return skew


def skew_table(model: BaseCorrelation) -> Rows:
    rows = (
        [p.detach, p.correlation, p.maturity if isinstance(p.maturity, date) else str(p.maturity or "")]
        for p in model.points
    )
    return [["Detach", "Correlation", "Maturity"], *rows]


held(BaseCorrelation, "base correlation", lambda model: model.label, skew_table)


@model_kind(
    "Base correlation",
    {"Extrapolation": cells.text, "Stochastic recovery": cells.flag},
    "Detach, Correlation, Maturity",
    example={},
    example_table=lambda names: [["Detach", "Correlation"], [0.1, 0.2], [1, 0.4]],
)
def _base_correlation(parameters: dict[str, Any], table: Range | None) -> Model:
    if table is None:
        raise TrancheletError("Table: a base correlation model needs one. Give Detach and Correlation columns.")
    return BaseCorrelation(read_skew(table), **with_recovery(parameters))


@model_kind("Stochastic recovery", {"Correlation": cells.number}, "Recovery, Probability")
def _stochastic_recovery(parameters: dict[str, Any], table: Range | None) -> Model:
    if "correlation" not in parameters:
        raise TrancheletError("Parameters: there is no Correlation. Give one.")
    return tl_stochastic_recovery(parameters["correlation"], table)


@worksheet("Models", example="0.3")
def tl_stochastic_recovery(model: Model, distribution: Range | None = None) -> Model:
    """A model handle: a copula under which recoveries fall as defaults cluster, each name keeping its expected loss.

    model: A factor copula's handle, or a Gaussian correlation.
    distribution: Recovery and Probability, stretched to each name's own mean. If omitted, 60%, 40%, 20% and 0% with
        probabilities 40%, 30%, 20% and 10%.
    """
    return StochasticRecovery(model, read_recovery_distribution(distribution) if distribution else DEFAULT_RECOVERIES)


@worksheet("Trades", example='quotes, "5Y", 100')
def tl_index(pool: Pool, maturity: Horizon, coupon_bp: float = 0.0, terms: Range | None = None) -> Trade:
    """A trade handle for an index swap: protection on every surviving name of a pool.

    pool: A table of Name, optional Notional, and a Realised recovery for any name that has defaulted.
    maturity: A date, or a tenor like 5Y.
    coupon_bp: The running coupon, in bp; 0 if omitted.
    terms: Keys and values, as for TL_CDS.
    """
    return Index(pool, maturity, coupon_bp, **read_settings(terms, TRADE_TERMS))


@worksheet("Trades", example="trade")
def tl_remaining(trade: Trade) -> Rows:
    """A tranche after its pool's defaults: its notional, the loss paid, and its points on the surviving pool.

    trade: A tranche's handle.
    """
    if not isinstance(trade, Tranche):
        raise TrancheletError(f"Trade: {trade.title} is not a tranche. Give a tranche's handle.")
    fields = ("Notional", "Loss paid", "Attach", "Detach", "Pool factor")
    return [list(pair) for pair in zip(fields, trade.remaining(), strict=True)]


@worksheet(_CATEGORY, example='quotes, market, "5Y"')
def tl_intrinsic_spread(pool: Pool, market: Market, maturity: Horizon, terms: Range | None = None) -> float:
    """The par spread, in bp, that an index would have if it were worth the sum of its names.

    pool: A table of Name and optional Notional.
    market: A market handle.
    maturity: A date, or a tenor like 5Y.
    terms: Keys and values, as for TL_CDS.
    """
    return 1e4 * price(tl_index(pool, maturity, terms=terms), market).par_spread


@worksheet(_CATEGORY, example='quotes, market, {"Maturity","Spread (bp)","Coupon (bp)";"5Y",70,100}')
def tl_index_market(pool: Pool, market: Market, quotes: Range, options: Range | None = None) -> Market:
    """A market handle in which the pool's hazard rates are scaled until the index trades at its quotes.

    pool: A table of Name and optional Notional.
    market: A market handle.
    quotes: Maturity, with a par Spread (bp); or with the Coupon (bp) and a quoted Spread (bp) or an Upfront. Recovery
        converts a quoted spread, and is the pool's mean if omitted.
    options: Keys and values: Upfront on (Inception or Outstanding, for a pool with defaults).
    """
    return adjusted_market(pool, market, read_index_quotes(quotes), quotes.place, read_settings(options, UPFRONT_ON))


@worksheet(_CATEGORY, example=f'quotes, market, {_QUOTES}, "5Y"')
def tl_base_correlation(
    pool: Pool,
    market: Market,
    quotes: Range,
    maturity: Horizon | None = None,
    terms: Range | None = None,
    recovery: Range | None = None,
) -> Model:
    """A model handle for the base correlations that reprice tranche quotes. TL_SHOW lists them.

    pool: The index: a table of Name and optional Notional.
    market: A market handle.
    quotes: Attach, Detach, Upfront and Running (bp), or a run as for TL_RUN, from 0% up without gaps. Several
        maturities make a surface. With a reference level, it is fitted on TL_RUN_MARKET.
    maturity: A date, a tenor or a series, for the quotes that have none.
    terms: Keys and values: Interpolation, Extrapolation, Mapping, Stochastic recovery, Upfront on, Schedule, Frequency,
        Calendar, Roll, Start, Stub, Recovery amortisation, and TL_RUN's.
    recovery: Recovery and Probability, for stochastic recovery with a distribution of your own.
    """
    given = quoted(pool, market, quotes, maturity, terms, CALIBRATION_TERMS)
    skew = imply_base_correlation(pool, given.market, given.quotes, **with_recovery(given.settings, recovery))
    return with_gaps_noted(skew, quotes.place)


@worksheet(_CATEGORY, example=f'{_SKEW}, {{"Mapping","At the money"}}')
def tl_bespoke_model(
    model: BaseCorrelation, options: Range, index: Pool | None = None, market: Market | None = None
) -> Model:
    """A model handle: a skew with another mapping onto bespoke pools, or another interpolation.

    model: A base correlation handle.
    options: Keys and values: Mapping (None, At the money, Tranche loss proportion), Interpolation (Correlation,
        Expected loss), Extrapolation (Flat, Linear).
    index: The index's pool, for a skew that was typed in and not implied.
    market: The index's market, likewise.
    """
    return model.replace(
        **read_settings(options, SKEW_OPTIONS), index=index or model.index, market=market or model.market
    )


@worksheet(_CATEGORY, example=f"trade, market, {_SKEW}")
def tl_strike_correlations(trade: Trade, market: Market, model: BaseCorrelation) -> Rows:
    """The base correlations at which a tranche's two strikes are priced, after mapping and interpolation.

    trade: A tranche's handle.
    market: A market handle.
    model: A base correlation handle.
    """
    if not isinstance(trade, Tranche):
        raise TrancheletError(f"Trade: {trade.title} is not a tranche. Give a tranche's handle.")
    low, high = base_correlation_at(model, trade, market)
    return [["Strike", "Correlation"], [trade.attach, low], [trade.detach, high]]


@worksheet(_CATEGORY, example="trade, market, 0.15")
def tl_compound_correlation(trade: Trade, market: Market, upfront: float | None = None) -> Rows:
    """Every flat Gaussian correlation at which a trade is worth its quote, ascending. A mezzanine often has two.

    trade: A tranche's or basket's handle; its coupon is the running quote.
    market: A market handle.
    upfront: The quoted upfront, as a fraction; the trade's own if omitted.
    """
    return [[root] for root in compound_correlations(trade, market, upfront)]


@worksheet(_CATEGORY, example=f'quotes, market, {_SKEW}, "5Y", 0.02')
def tl_arbitrage(
    pool: Pool,
    market: Market,
    model: Model,
    maturity: Horizon | None = None,
    width: float = 0.01,
    terms: Range | None = None,
) -> Rows:
    """The tranchelets whose expected loss is negative, rises with seniority or falls over time under a skew.

    Size is the expected loss at fault, per unit of the tranchelet. With none at fault, the one row says so.

    pool: A table of Name and optional Notional.
    market: A market handle.
    model: A model handle.
    maturity: A date or a tenor; each of the skew's maturities if omitted.
    width: The tranchelets' width, as a fraction; 1% if omitted.
    terms: Keys and values: Schedule, Frequency, Calendar, Roll, Start, Stub, Recovery amortisation.
    """
    faults = arbitrage_report(pool, market, model, maturity, width=width, **read_settings(terms, STRUCTURE_TERMS))
    return arbitrage_table(faults)


def arbitrage_table(faults: Sequence[Arbitrage]) -> Rows:
    rows = list(map(list, faults)) or [["", "", "", "None found", ""]]
    return [["Maturity", "Attach", "Detach", "Problem", "Size"], *rows]
