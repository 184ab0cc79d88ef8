"""Whether a trade is on a skew's own index, which then moves with the trade's names and leaves nothing to map."""

import numpy as np

from tranchelet._arrays import Floats
from tranchelet.dates.timeline import timeline
from tranchelet.market.contract import Contract
from tranchelet.market.market import Market
from tranchelet.models.base_correlation import BaseCorrelation, nearly_equal
from tranchelet.models.model import Model
from tranchelet.products.portfolio import PoolTrade


def for_risk(model: Model, trade: PoolTrade, market: Market) -> Model:
    """The model to hold while the market moves. Ask once, of the market as it stands."""
    if not isinstance(model, BaseCorrelation) or model.mapping == "None":
        return model
    assert model.market is not None
    is_own = model._is_on_index(trade.pool) and (bool(model.reference) or _same_curves(trade, market, model.market))
    return model.replace(mapping="None") if is_own else model


def _same_curves(trade: PoolTrade, market: Market, other: Market) -> bool:
    """By par spreads to the trade's maturity and to the earlier pillars that both have, so no other pillar counts."""
    if market is other:
        return True
    today, names = market.valuation_date, trade.live_names
    last = trade._timeline(today).maturity
    shared = {day for day in market._curves.dates if day < last and day in other._curves.dates}
    lines = [timeline(today, day, market._conventions) for day in (*shared, last) if day > today]

    def figures(each: Market) -> Floats:
        rows, curves = each._rows(names), each._curves
        losses = 1 - each.quotes.recoveries[rows]
        legs = (Contract(line, market.discount, curves.knots).legs(curves.hazards[rows]) for line in lines)
        return np.array([losses, *(losses * leg.protection / leg.annuity for leg in legs)])

    return nearly_equal(figures(market), figures(other))
