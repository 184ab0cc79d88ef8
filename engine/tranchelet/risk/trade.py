"""Risk of a trade as a whole, under any model."""

from tranchelet.loss.sensitivity import Sensitivity
from tranchelet.market.market import Market
from tranchelet.models.model import Model
from tranchelet.products.trade import Trade
from tranchelet.risk.names import sensitivity_of
from tranchelet.risk.small_bumps import TradeRisk, by_small_bumps
from tranchelet.risk.wide_bumps import by_wide_bumps


def trade_risk(
    trade: Trade, market: Market, model: Model | float | None = None, *, hedge_coupon: float | None = None
) -> TradeRisk:
    """`hedge_coupon` is that of the index behind `index_delta`: by default at par, or a CDS's or index's own."""
    return trade_risk_from(sensitivity_of(trade, market, model, jumps=False), trade, market, model, hedge_coupon)


def trade_risk_from(
    sensitivity: Sensitivity, trade: Trade, market: Market, model: Model | float | None, hedge_coupon: float | None
) -> TradeRisk:
    bumped = by_wide_bumps if sensitivity.groups else by_small_bumps
    return bumped(sensitivity, trade, market, model, hedge_coupon)
