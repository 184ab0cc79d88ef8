"""Profit and loss between two days."""

from tranchelet import Market, Model, Trade, explain
from tranchelet_addin.functions.registry import worksheet
from tranchelet_addin.tables.cells import Rows
from tranchelet_addin.tables.defaults import read_event_dates, read_realised
from tranchelet_addin.tables.table import Range

ROWS = ("Total", "Cash", "Theta", "Defaults", "Rates", "Recoveries", "Spreads", "Correlation", "Unexplained")


@worksheet("Risk", example='trade, market, TL_MARKET("2026-03-23", 0.041, quotes), 0.3, 0.31')
def tl_explain(
    trade: Trade,
    market_before: Market,
    market_after: Market,
    model_before: Model | None = None,
    model_after: Model | None = None,
    trade_after: Trade | None = None,
    defaults: Range | None = None,
) -> Rows:
    """Two columns: a trade's Total P&L between two markets, the Cash in it, and its split by cause.

    Total is the change in dirty PV plus Cash. Theta, Defaults, Rates, Recoveries, Spreads, Correlation and Unexplained
    sum to it, by repricing in that order. Where a figure is approximate, assumed or has a warning, a row Method
    follows, and then any standard errors.

    trade: A trade handle, as it was on the earlier day. Without a Trade date it is struck on that day.
    market_before: The earlier day's market handle.
    market_after: The later day's market handle.
    model_before: A model handle, or a Gaussian correlation. A CDS or index needs none.
    model_after: The later day's model; if omitted, the same.
    trade_after: The same trade, with a Realised recovery in its pool for each name that has since defaulted.
    defaults: A table of Name, Realised recovery and Event date, for a CDS or to date a default. Without a date, a
        default falls on the later day.
    """
    realised, dates = (read_realised(defaults, required=False), read_event_dates(defaults)) if defaults else ({}, {})
    markets, models = (market_before, market_after), (model_before, model_after)
    result = explain(trade, *markets, *models, trade_after, defaults=realised, event_dates=dates)
    return [
        *([row, getattr(result, row.lower())] for row in ROWS),
        *[["Method", result.method]] * bool(result.warnings or not result.is_exact),
        *([f"{row.capitalize()} standard error", error] for row, error in result.standard_errors),
    ]
