"""Sensitivities under Marshall-Olkin. A curve moves its idiosyncratic intensity and any loadings by share."""

from collections.abc import Iterable
from dataclasses import replace
from functools import reduce
from operator import add

import numpy as np

from tranchelet.loss.defaults import GivenDefaults
from tranchelet.loss.sensitivity import Sensitivity
from tranchelet.market.market import Market
from tranchelet.marshall_olkin.baskets import Blow, ShockLadder
from tranchelet.marshall_olkin.defaults import ShockDefaults
from tranchelet.marshall_olkin.shocks import ShockModel
from tranchelet.pricing.tranche import Structure
from tranchelet.products.portfolio import NthToDefault, Tranche
from tranchelet.risk.tranche import tranche_sensitivity


def shock_sensitivity(model: ShockModel, trade: Tranche | NthToDefault, market: Market) -> Sensitivity:
    if isinstance(trade, NthToDefault):
        return _basket_sensitivity(trade, market, model)
    result, total = tranche_sensitivity(trade, market, model), Structure(trade, market).bases(model).loss
    assert isinstance(total.defaults, ShockDefaults)
    if result.is_exact and total.defaults.counts.describe():
        result = replace(result, method=f"Adjoint of: {model.label}, {total.method(0)}")
    if not total.defaults.is_sampled:
        return result
    return _scattered(
        result, [tranche_sensitivity(trade, market, GivenDefaults(own)) for own in total.defaults.replicates()]
    )


def _scattered(result: Sensitivity, replicates: list[Sensitivity]) -> Sensitivity:
    """Each scrambling of the Sobol points gives an estimate but for a constant, so they are centred on the result."""
    shift = result + reduce(add, replicates) * (-1 / len(replicates))
    return replace(result, is_exact=False, groups=tuple(own + shift for own in replicates))


def _basket_sensitivity(basket: NthToDefault, market: Market, model: ShockModel) -> Sensitivity:
    ladder = ShockLadder([basket], market, model)
    result = _on_counts(basket, market, ladder, ladder.defaults, ladder.blows())
    if not ladder.defaults.is_sampled:
        return result
    # Like the price's standard error, these leave out which name is delivered, and so the risk to its recovery.
    return _scattered(result, [_on_counts(basket, market, ladder, own, []) for own in ladder.defaults.replicates()])


def _on_counts(
    basket: NthToDefault,
    market: Market,
    ladder: ShockLadder,
    on_dates: ShockDefaults,
    blows: Iterable[tuple[Blow, ShockDefaults]],
) -> Sensitivity:
    rule, forced, pieces = ladder.rule, float(not ladder.since), len(ladder.shocks.starts)
    adjoint = on_dates.triggered_in_hazards(ladder.size, forced)
    weights = ladder.mean_loss * rule.on_loss + basket.coupon * rule.on_outstanding
    hazards, jump = np.tensordot(weights, adjoint.gradient[:, :-1], 1), weights @ adjoint.jump
    if ladder.size == 1 and not ladder.timeline.is_forward:
        jump += 1 - ladder.exposure.recoveries

    nodes, by_period = ladder.quadrature
    discounted, in_piece = rule.middle_factors @ by_period, np.eye(pieces)[ladder.shocks.piece_at(nodes)]
    recovery = np.zeros_like(jump)
    for blow, defaults in blows:
        adjoint, weights = defaults.triggered_in_hazards(ladder.size, forced), discounted * blow.worth
        in_spared = adjoint.gradient[:, -1]
        hazards += np.tensordot(weights, adjoint.gradient[:, :-1], 1) + (in_piece.T * weights) @ (
            in_spared * blow.slopes
        )
        jump += weights @ adjoint.jump
        recovery += discounted @ (blow.credit * in_spared)
    hazards = np.pad(hazards.T, ((0, 0), (0, len(market._curves.knots) - pieces)))
    return Sensitivity(hazards, recovery, jump, f"Adjoint of: {ladder.method}")
