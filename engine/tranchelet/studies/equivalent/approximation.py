"""A CDO-squared, or a basket of baskets, priced as a plain trade on its inner trades' equivalent names (section 5.4).

Each inner trade is lost whole or not at all, and given the common shocks or factor they are independent. So this
overstates how far one can fall and ignores the names that they share. The two errors offset each other only in part.
"""

from typing import NamedTuple

import numpy as np

from tranchelet._arrays import Floats, Ints
from tranchelet.errors import TrancheletError
from tranchelet.loss.defaults import Defaults, Piece
from tranchelet.market.market import Market
from tranchelet.marshall_olkin.model import MarshallOlkin
from tranchelet.models.model import FactorModel, Model
from tranchelet.models.simulation import unwrapped
from tranchelet.pricing.price import as_model, check_market
from tranchelet.pricing.route import trade_route
from tranchelet.pricing.simulation.payoffs import Layers, Payoff, Ranks, payoff_of
from tranchelet.pricing.valuation import Valuation, valuation
from tranchelet.products.nested import BasketOfBaskets, CDOSquared
from tranchelet.studies.equivalent.names import Equivalents, Slices

_MOST_UNDER_SHOCKS = 16


class _Names(NamedTuple):
    """The inner trades that are still alive, and the outer layer of their amounts."""

    members: list[list[int]]  # by position in the outer pool
    layers: list[Slices]
    amounts: Floats
    low: float
    high: float


def approximate_price(trade: CDOSquared | BasketOfBaskets, market: Market, model: Model | float) -> Valuation:
    """Under Marshall-Olkin or a one-factor copula. It needs no simulation, and can be far from `price`."""
    check_market(market)
    if not isinstance(trade, CDOSquared | BasketOfBaskets):
        raise TrancheletError("Trade: this approximation is for a CDO-squared or a basket of baskets. Give one.")
    model = unwrapped(trade_route(trade, market, as_model(model)).model)
    payoff = payoff_of([trade], market, model)
    if not isinstance(model, MarshallOlkin | FactorModel) or len(payoff.shares) > 1:
        raise TrancheletError(
            f"Model: {model.label} gives no equivalent names. Use Marshall-Olkin, or a factor copula "
            "with fixed recoveries."
        )
    if payoff.since:
        raise TrancheletError("Early defaults: equivalent names count every default from today. Use Count.")
    if isinstance(payoff, Layers):
        names = _of_tranches(payoff)
        payout = size = (names.high - names.low) / float(payoff.widths[0])
    else:
        assert isinstance(payoff, Ranks)
        names, payout, size = _of_baskets(payoff), float(payoff.losses.mean()), 1.0
    gone = np.zeros(len(payoff.dates))
    if names.members and size > 0:
        gone = 1 - (
            _under_shocks(payoff, model, names)
            if isinstance(model, MarshallOlkin)
            else _under_factor(payoff, model, names)
        )
    method = f"APPROXIMATION by equivalent single names, which recoveries do not write down, of: {model.label}"
    gone = np.clip(gone, 0.0, 1.0)
    return valuation(
        trade, market, payoff.rule.legs(payout * gone, np.maximum(payoff.outstanding[0] - size * gone, 0.0), method)
    )


def _holders(payoff: Payoff) -> Ints:
    return np.repeat(np.arange(len(payoff.exposure.names)), np.diff(payoff.starts))


def _of_tranches(payoff: Layers) -> _Names:
    ends, holders = np.maximum(payoff.inner[:, :2], 0.0), _holders(payoff)
    losses = payoff.sizes * (1 - payoff.exposure.recoveries[holders])
    live = [pool for pool in np.unique(payoff.pools) if ends[pool, 1] > 1e-12]
    layers = [Slices.between(losses[payoff.pools == pool], ends[pool, :1], ends[pool, 1:]) for pool in live]
    lost = 1 - float(np.diff(ends).sum())
    low, high = np.maximum(payoff.outer[0, :2] - lost, 0.0).tolist()
    return _Names([holders[payoff.pools == pool].tolist() for pool in live], layers, np.diff(ends)[live, 0], low, high)


def _of_baskets(payoff: Ranks) -> _Names:
    live, rank = np.flatnonzero(payoff.inner > 0), float(payoff.ranks[0])
    members = [_holders(payoff)[payoff.pools == pool].tolist() for pool in live]
    layers = [Slices.ranks(len(own), payoff.inner[[pool]] * 1.0) for own, pool in zip(members, live, strict=True)]
    return _Names(members, layers, np.ones(len(live)), rank - 1, rank)


def _under_shocks(payoff: Payoff, model: MarshallOlkin, names: _Names) -> Floats:
    """The share of the outer layer left by date. It follows from every subset's survival (5.18)."""
    if len(names.members) > _MOST_UNDER_SHOCKS:
        raise TrancheletError(f"Inner: under {model.label} this takes at most {_MOST_UNDER_SHOCKS}. Give fewer.")
    shocks = model._shocks(payoff.marginals.market, payoff.exposure.names, float(payoff.dates[-1]))
    each = [
        Equivalents.of(layer, shocks, own, payoff.dates) for own, layer in zip(names.members, names.layers, strict=True)
    ]
    lost = names.amounts.sum() - _over_subsets(np.add, 0.0, names.amounts)
    weights = np.clip((names.high - lost) / (names.high - names.low), 0.0, 1.0)
    # From a payoff on exactly which names survive, to weights on the events that at least those do.
    for name in range(len(each)):
        halves = weights.reshape(-1, 2, 2**name)
        halves[:, 1] -= halves[:, 0]
    exponents = _over_subsets(np.add, 0.0, np.log([name.alone[:, 0] for name in each]))
    for driver, expected in enumerate(each[0].shocks.T):
        exponents -= expected * (1 - _over_subsets(np.multiply, 1.0, np.array([n.spared[:, driver, 0] for n in each])))
    return np.asarray(weights @ np.exp(exponents))


def _over_subsets(combine: np.ufunc, empty: float, values: Floats) -> Floats:
    """Row s combines the rows of `values` at the bits of s."""
    result = np.full((1, *values.shape[1:]), empty)
    for value in values:
        result = np.concatenate([result, combine(result, value)])
    return result


def _under_factor(payoff: Payoff, model: FactorModel, names: _Names) -> Floats:
    """Given the factor, an equivalent name's default probability is its trade's expected loss."""
    outer = Slices.between(names.amounts, np.array([names.low]), np.array([names.high]))

    def work(piece: Piece) -> Floats:
        chances = piece.conditional()[:, 0].transpose(0, 2, 1).reshape(-1, len(payoff.exposure.names))
        inner = [1 - layer.survival(chances[:, own]) for own, layer in zip(names.members, names.layers, strict=True)]
        return outer.survival(np.hstack(inner)).reshape(-1, len(piece.weights)) @ piece.weights

    defaults = Defaults.of(payoff.exposure, payoff.marginals.market, model, payoff.dates)
    return defaults.summed(work, 0)
