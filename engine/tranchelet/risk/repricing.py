"""Sensitivities by repricing, for what has no adjoint."""

from dataclasses import replace
from typing import Any

import numpy as np

from tranchelet._arrays import Floats, frozen
from tranchelet.loss.sensitivity import Sensitivity
from tranchelet.market.market import Market
from tranchelet.models.model import Model
from tranchelet.pricing.price import legs_of
from tranchelet.products.pool import Pool
from tranchelet.products.portfolio import NthToDefault, PoolTrade, Tranche

_HAZARD_STEP, _RECOVERY_STEP = 1e-5, 1e-3


def unit_value(trade: PoolTrade, market: Market, model: Model, effort: float | None) -> float:
    legs = legs_of([trade], market, model, effort)[0]
    return legs.protection - trade.coupon * legs.annuity


def repriced_sensitivity(trade: PoolTrade, market: Market, model: Model) -> Sensitivity:
    legs, curves, outsiders = legs_of([trade], market, model)[0], market._curves, model._outsiders(trade.live_names)
    rows = market._rows(trade.live_names + outsiders)

    def slope(values: Floats, at: Any, step: float, top: float, field: str) -> float:
        ends, worth = (max(values[at] - step, 0.0), min(values[at] + step, top)), []
        for end in ends:
            moved = values.copy()
            moved[at] = end
            if field == "hazards":
                bumped = replace(market, _curves=replace(curves, hazards=frozen(moved)))
            else:
                bumped = replace(market, quotes=market.quotes.replace(recoveries=moved))
            worth.append(unit_value(trade, bumped, model, legs.effort))
        return float((worth[1] - worth[0]) / (ends[1] - ends[0]))

    hazards = np.zeros((len(rows), len(curves.knots)))
    used = curves.time_in_pieces(trade._timeline(market.valuation_date).times[-1:])[0] > 0
    for name, piece in np.argwhere(np.broadcast_to(used, hazards.shape)):
        hazards[name, piece] = slope(curves.hazards, (rows[name], piece), _HAZARD_STEP, np.inf, "hazards")
    recovery = np.array([slope(market.quotes.recoveries, row, _RECOVERY_STEP, 1 - 1e-9, "recoveries") for row in rows])
    jump = repriced_jumps(trade, market, model, legs.effort)
    method = f"Central differences of: {legs.method}"
    return Sensitivity(hazards, recovery, jump, method, is_exact=False, warnings=legs.warnings, outsiders=outsiders)


def repriced_jumps(trade: PoolTrade, market: Market, model: Model, effort: float) -> Floats:
    before = unit_value(trade, market, model, effort)
    after = [_after_default(trade, market, model, name, effort) for name in trade.live_names]
    after += [unit_value(trade, market, model._without([name]), effort) for name in model._outsiders(trade.live_names)]
    return np.array([value - before for value in after])


def _after_default(trade: PoolTrade, market: Market, model: Model, name: str, effort: float) -> float:
    """The trade's value once a name has defaulted today, with what that pays at once."""
    is_forward, recovery = trade._timeline(market.valuation_date).is_forward, market.recovery(name)
    if is_forward and trade.early_defaults == "Drop out":
        return unit_value(trade, never_defaulting(market, name), model, effort)
    pool: Pool = trade.pool.with_default(name, recovery)
    if isinstance(trade, NthToDefault) and trade.rank == len(pool.defaults):
        return 0.0 if is_forward else 1 - dict(pool.defaults)[name]
    after, paid = replace(trade, pool=pool), 0.0
    if isinstance(trade, Tranche) and isinstance(after, Tranche) and not is_forward:
        paid = (after.remaining().loss_paid - trade.remaining().loss_paid) / trade.notional
    return paid + unit_value(after, market, model, effort)


def never_defaulting(market: Market, name: str) -> Market:
    hazards = market._curves.hazards.copy()
    hazards[market._rows([name])] = 0.0
    return replace(market, _curves=replace(market._curves, hazards=frozen(hazards)))
