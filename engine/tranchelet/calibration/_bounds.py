"""Cheap bounds on a costly price, which show where a search for a parameter need not look."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from tranchelet.loss.exposure import Exposure
from tranchelet.market.market import Market
from tranchelet.models.model import Copula, Model
from tranchelet.pricing.legs import Legs
from tranchelet.pricing.price import is_simulated, legs_of
from tranchelet.pricing.valuation import Valuation, valuation
from tranchelet.products.portfolio import NthToDefault
from tranchelet.products.trade import Trade

_FEW_PATHS, _STANDARD_ERRORS = 10_000, 6.0
Bounds = Callable[[Model], tuple[Valuation, Valuation]]


def bounds_for(trade: Trade, market: Market, model: Model) -> Bounds | None:
    """From a model like this one, to a lower and a higher price; or None if they would save nothing."""

    def between(legs: Legs, low: float, high: float) -> tuple[Valuation, Valuation]:
        lower, higher = (valuation(trade, market, legs._replace(protection=each)) for each in (low, high))
        return lower, higher

    def on_few_paths(own: Model) -> tuple[Valuation, Valuation]:
        (legs,) = legs_of([trade], market, own, _FEW_PATHS)
        doubt = _STANDARD_ERRORS * legs.standard_error * legs.annuity
        return between(legs, legs.protection - doubt, legs.protection + doubt)

    if is_simulated(trade, market, model):
        return on_few_paths
    if not isinstance(trade, NthToDefault) or not (isinstance(model, Copula) or model._is_contagious):
        return None
    # Which name is nth takes nine tenths of the work, and whichever it is loses between the least and the most.
    losses = 1 - Exposure.of(trade.pool, market).recoveries
    all_lost = replace(market, quotes=market.quotes.replace(recoveries=np.zeros(len(market.names))))

    def whoever_defaults(own: Model) -> tuple[Valuation, Valuation]:
        (legs,) = legs_of([trade], all_lost, own)
        return between(legs, legs.protection * float(losses.min()), legs.protection * float(losses.max()))

    return whoever_defaults if np.ptp(losses) and not trade.pool.fixed_recoveries else None
