"""Sensitivities under a model that is priced exactly on a small basket: by repricing, and so free of noise."""

from tranchelet.market.market import Market
from tranchelet.models.enumerated import EnumeratedModel
from tranchelet.models.model import Model
from tranchelet.pricing.enumerated import law_for
from tranchelet.products.portfolio import PoolTrade
from tranchelet.risk.names import pool_sensitivity
from tranchelet.risk.repricing import repriced_sensitivity
from tranchelet.risk.sensitivity import Sensitivity


@pool_sensitivity.register
def _repriced(model: EnumeratedModel, trade: PoolTrade, market: Market) -> Sensitivity:
    if law_for(model, trade, market) is None:
        return pool_sensitivity.dispatch(Model)(model, trade, market)
    return repriced_sensitivity(trade, market, model)
