"""Credit default swaps, and the market's conversion between quoted spreads and upfronts."""

from dataclasses import asdict
from datetime import date
from typing import Any

import numpy as np

from tranchelet import checks
from tranchelet.dates.schedule import Conventions
from tranchelet.dates.tenor import Horizon
from tranchelet.errors import QuoteError, TrancheletError
from tranchelet.market.contract import Contract
from tranchelet.market.discount import DiscountCurve
from tranchelet.market.market import Market
from tranchelet.market.quotes import Quotes
from tranchelet.pricing.legs import Legs
from tranchelet.pricing.valuation import Valuation, valuation
from tranchelet.products.cds import CDS


def cds_legs(trade: CDS, market: Market) -> Legs:
    timeline, rows = trade._timeline(market.valuation_date), market._rows([trade.name])
    legs = Contract(timeline, market.discount, market._curves.knots).legs(market._curves.hazards[rows])
    loss = 1 - (float(market.quotes.recoveries[rows[0]]) if trade.fixed_recovery is None else trade.fixed_recovery)
    defaults = np.diff(market._default_probabilities(rows, timeline.times[[0, -1]])[:, 0])
    method = "ISDA standard model" if timeline.is_isda else "Mid-period settlement"
    return Legs(loss * float(legs.protection[0]), float(legs.annuity[0]), loss * float(defaults[0]), 1.0, method)


def upfront_from_spread(
    trade_date: date,
    rates: float | DiscountCurve,
    maturity: Horizon,
    spread: float,
    coupon: float,
    recovery: float,
    **conventions: Any,
) -> float:
    """The clean upfront at cash settlement of a standard contract, on the flat hazard that its spread implies.

    `conventions` are the contract's `schedule`, `frequency`, `calendar`, `roll` and `stub`, if it is not standard.
    """
    quote = {"spreads": checks.running(spread, "Quoted spread")}
    return _on_flat_hazard(
        trade_date, rates, CDS("Quote", maturity, coupon, **asdict(Conventions(**conventions))), recovery, quote
    ).upfront


def spread_from_upfront(
    trade_date: date,
    rates: float | DiscountCurve,
    maturity: Horizon,
    upfront: float,
    coupon: float,
    recovery: float,
    **conventions: Any,
) -> float:
    """The inverse of `upfront_from_spread`."""
    trade = CDS("Quote", maturity, coupon, **asdict(Conventions(**conventions)))
    quote = {"upfronts": checks.between(upfront, "Upfront", -1, 1), "coupons": trade.coupon}
    return _on_flat_hazard(trade_date, rates, trade, recovery, quote).par_spread


def _on_flat_hazard(
    trade_date: date, rates: float | DiscountCurve, trade: CDS, recovery: float, quote: dict[str, float]
) -> Valuation:
    trade.periods(trade_date)  # so that a bad maturity is reported as the trade's
    try:
        quotes = Quotes(
            [trade.name],
            [trade.maturity],
            quote.get("spreads"),
            recoveries=checks.fraction(recovery, "Recovery"),
            upfronts=quote.get("upfronts"),
            coupons=quote.get("coupons"),
        )
        market = Market.bootstrap(trade_date, rates, quotes, **asdict(trade._conventions))
    except QuoteError as error:
        raise TrancheletError(f"Quote, {error.faults[0].column}: {error.faults[0].cause}") from None
    return valuation(trade, market, cds_legs(trade, market))
