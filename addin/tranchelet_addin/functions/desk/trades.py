"""Trades."""

from datetime import date

from tranchelet import CDS, NthToDefault, Pool, Trade, Tranche
from tranchelet.host import Horizon
from tranchelet_addin.functions.describe import described
from tranchelet_addin.functions.registry import held, worksheet
from tranchelet_addin.tables.cells import Rows
from tranchelet_addin.tables.settings import read_settings
from tranchelet_addin.tables.table import Range
from tranchelet_addin.tables.terms import BASKET_TERMS, TRADE_TERMS, TRANCHE_TERMS

_CATEGORY = "Trades"

held(Trade, "trade", lambda trade: f"{trade.title} {trade.maturity}", lambda trade: described(trade, trade.title))


@worksheet(_CATEGORY, example='"Sample 001", "5Y", 100')
def tl_cds(name: str, maturity: Horizon, coupon_bp: float = 0.0, terms: Range | None = None) -> Trade:
    """A trade handle for a single-name credit default swap.

    name: The reference name.
    maturity: A date, or a tenor like 5Y.
    coupon_bp: The running coupon, in bp; 0 if omitted.
    terms: Keys and values: Notional, Side, Upfront, Trade date, Start, Schedule, Frequency, Calendar, Roll, Stub,
        Fixed recovery.
    """
    return CDS(name, maturity, coupon_bp, **read_settings(terms, TRADE_TERMS))


@worksheet(_CATEGORY, example='basket, 2, "5Y", 100')
def tl_ntd(pool: Pool, rank: int, maturity: Horizon, coupon_bp: float = 0.0, terms: Range | None = None) -> Trade:
    """A trade handle for an nth-to-default basket, which pays the loss on the nth name to default.

    pool: A table with a Name column, and a Realised recovery for any name that has defaulted. A name may have
        a Fixed recovery.
    rank: Which default is covered, counted from inception.
    maturity: A date, or a tenor like 5Y.
    coupon_bp: The running coupon, in bp; 0 if omitted.
    terms: Keys and values: those of TL_CDS, and Early defaults.
    """
    return NthToDefault(pool, rank, maturity, coupon_bp, **read_settings(terms, BASKET_TERMS))


@worksheet(_CATEGORY, example='basket, "5Y", 500')
def tl_ftd(pool: Pool, maturity: Horizon, coupon_bp: float = 0.0, terms: Range | None = None) -> Trade:
    """A trade handle for a first-to-default basket.

    pool: A table with a Name column.
    maturity: A date, or a tenor like 5Y.
    coupon_bp: The running coupon, in bp; 0 if omitted.
    terms: Keys and values: those of TL_CDS, and Early defaults.
    """
    return tl_ntd(pool, 1, maturity, coupon_bp, terms)


@worksheet(_CATEGORY, example='quotes, 0.03, 0.07, "5Y", 100, {"Notional",25000000;"Side","Sell"}')
def tl_tranche(
    pool: Pool, attach: float, detach: float, maturity: Horizon, coupon_bp: float = 0.0, terms: Range | None = None
) -> Trade:
    """A trade handle for a CDO tranche.

    pool: A table of Name, optional Notional and Fixed recovery, and a Realised recovery for any name that has
        defaulted. The quotes range will do.
    attach: The attachment point, as a fraction of the pool at inception.
    detach: The detachment point, likewise.
    maturity: A date, or a tenor like 5Y.
    coupon_bp: The running coupon, in bp; 0 if omitted.
    terms: Keys and values: those of TL_CDS, Early defaults and Recovery amortisation.
    """
    return Tranche(pool, attach, detach, maturity, coupon_bp, **read_settings(terms, TRANCHE_TERMS))


@worksheet(_CATEGORY, example="trade, today")
def tl_schedule(trade: Trade, valuation_date: date) -> Rows:
    """A trade's premium periods: Start, End (not included), Payment, and Accrual in years.

    trade: A trade handle.
    valuation_date: The table starts with the period running on this date.
    """
    return [["Start", "End", "Payment", "Accrual"], *map(list, trade.periods(valuation_date))]
