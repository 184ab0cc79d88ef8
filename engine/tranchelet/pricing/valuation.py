"""The result of pricing a trade."""

from dataclasses import dataclass
from datetime import date

from tranchelet.dates.schedule import cash_settlement
from tranchelet.errors import TrancheletError
from tranchelet.market.market import Market
from tranchelet.pricing.legs import Legs
from tranchelet.products.trade import Trade


@dataclass(frozen=True)
class Valuation:
    """Only `pv` and `dirty_pv` depend on the trade's side and agreed upfront. Spreads are decimals."""

    pv: float
    """Clean value on the valuation date, in currency, net of any agreed upfront not yet paid."""
    par_spread: float
    """The coupon at which no upfront is due."""
    upfront: float
    """What the buyer should pay at cash settlement for the trade's coupon: clean, per unit of notional."""
    accrued: float
    """Premium accrued up to step-in, in currency, which the seller rebates at cash settlement."""
    protection_leg: float
    """Per unit of notional."""
    risky_annuity: float
    """The clean value of a coupon of 1 a year, per unit of notional."""
    expected_loss: float
    """Still to be paid, undiscounted, per unit of notional."""
    standard_error: float
    """Of the par spread; zero unless it was simulated."""
    method: str
    cash_amount: float
    """What the buyer should hand over at cash settlement, in currency: the upfront less the accrued."""
    dirty_pv: float
    """`pv` without the rebate of accrued: the value of a position already held."""
    maturity: date


def clean_pv(trade: Trade, market: Market, legs: Legs) -> float:
    timeline, today = trade._timeline(market.valuation_date), market.valuation_date
    value = legs.protection - trade.coupon * legs.annuity
    if trade.upfront and trade.trade_date is None:
        value -= trade.upfront * float(market.discount._factors(timeline.settlement_time))
    elif trade.upfront and trade.trade_date and (due := cash_settlement(trade.trade_date, trade)) > today:
        value -= trade.upfront * market.discount.discount_factor(due)
    return trade.position * value


def dirty_pv(trade: Trade, market: Market, legs: Legs) -> float:
    timeline = trade._timeline(market.valuation_date)
    accrued = trade.coupon * timeline.accrued * legs.outstanding
    settlement = float(market.discount._factors(timeline.settlement_time))
    return clean_pv(trade, market, legs) - trade.position * accrued * settlement


def valuation(trade: Trade, market: Market, legs: Legs) -> Valuation:
    timeline = trade._timeline(market.valuation_date)
    if not legs.annuity > 1e-12:
        raise TrancheletError(
            "Trade: it is sure to be gone before it pays any premium, so it has no par spread. "
            "Check the pool's defaults and the quotes."
        )
    settlement = float(market.discount._factors(timeline.settlement_time))
    upfront = (legs.protection - trade.coupon * legs.annuity) / settlement
    accrued = trade.coupon * timeline.accrued * legs.outstanding
    return Valuation(
        pv=clean_pv(trade, market, legs),
        par_spread=legs.protection / legs.annuity,
        upfront=upfront,
        accrued=trade.notional * accrued,
        protection_leg=legs.protection,
        risky_annuity=legs.annuity,
        expected_loss=legs.expected_loss,
        standard_error=legs.standard_error,
        method=legs.method,
        cash_amount=trade.notional * (upfront - accrued),
        dirty_pv=dirty_pv(trade, market, legs),
        maturity=timeline.maturity,
    )
