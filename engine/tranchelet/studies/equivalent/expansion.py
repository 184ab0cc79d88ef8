"""Baskets of baskets as portfolios of first-to-defaults, and tranches as portfolios of ranks (thesis, section 5.3)."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import fields
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from tranchelet.errors import TrancheletError
from tranchelet.loss.exposure import Exposure
from tranchelet.market.market import Market
from tranchelet.marshall_olkin.methods.subsets import expansion
from tranchelet.pricing.price import check_market
from tranchelet.products.nested import BasketOfBaskets, InnerBasket
from tranchelet.products.pool import Pool
from tranchelet.products.portfolio import NthToDefault, PoolTrade, Tranche

MOST_TERMS = 10_000
_MOST_PRODUCTS = 2_000_000
# An indicator as a sum of terms, each "none of these names has defaulted", with the names as bits.
_Polynomial = dict[int, int]


class WeightedBasket(NamedTuple):
    """`weight` times the notional of `basket`."""

    weight: float
    basket: NthToDefault


def first_to_default_expansion(trade: BasketOfBaskets | NthToDefault) -> tuple[WeightedBasket, ...]:
    """First-to-defaults, on the trade's terms, whose legs sum to its own on every path and so under every model.

    Survival of a rank is a signed sum of survivals of first defaults (5.7), and the product of two of those is that of
    their names' union (5.8 to 5.10). The weights sum to 1, so an agreed upfront carries over too.
    """
    if not isinstance(trade, BasketOfBaskets | NthToDefault):
        raise TrancheletError("Trade: only a basket, or a basket of baskets, has this expansion. Give one.")
    names, realised = trade.live_names, dict(trade.pool.defaults)
    bit = {name: 1 << at for at, name in enumerate(names)}
    inner = trade.inner if isinstance(trade, BasketOfBaskets) else [InnerBasket(trade.pool, trade.rank)]
    alive = [
        _survival(
            [bit[name] for name in each.pool.names if name in bit], each.rank - len(realised.keys() & each.pool.names)
        )
        for each in inner
    ]
    terms = _fewer_triggered(alive, trade.rank if isinstance(trade, BasketOfBaskets) else 1)
    if not terms:
        raise TrancheletError("Rank: the pool's defaults have already triggered it. Give a higher rank.")
    members = {key: [at for at in range(len(names)) if key >> at & 1] for key in terms}
    return tuple(
        WeightedBasket(float(terms[key]), _on_terms_of(trade, trade.pool._of(names[at] for at in members[key]), 1))
        for key in sorted(terms, key=lambda key: (len(members[key]), members[key]))
    )


def _survival(bits: Sequence[int], rank: int) -> _Polynomial:
    """Proposition 52."""
    count = 0
    for left_out in range(rank):
        _check_size(count := count + math.comb(len(bits), left_out), MOST_TERMS)
    return {sum(chosen): weight for size, weight in expansion(len(bits), rank) for chosen in combinations(bits, size)}


def _fewer_triggered(alive: Sequence[_Polynomial], rank: int) -> _Polynomial:
    """`fewer[k]` is that fewer than k of the baskets so far are triggered; each new one either survives or is one."""
    fewer: list[_Polynomial] = [{}, *({0: 1} for _ in range(rank))]
    work = 0
    for done, survives in enumerate(alive, 1):
        for k in range(rank, max(0, rank - (len(alive) - done) - 1), -1):
            step = _sum(fewer[k], {key: -weight for key, weight in fewer[k - 1].items()})
            _check_size(work := work + len(step) * len(survives), _MOST_PRODUCTS)
            product: _Polynomial = defaultdict(int)
            for first, a in step.items():
                for second, b in survives.items():
                    product[first | second] += a * b
            fewer[k] = _sum(fewer[k - 1], product)
    _check_size(len(fewer[rank]), MOST_TERMS)
    return fewer[rank]


def _sum(first: _Polynomial, second: _Polynomial) -> _Polynomial:
    return {key: weight for key in first.keys() | second.keys() if (weight := first.get(key, 0) + second.get(key, 0))}


def _check_size(count: int, most: int) -> None:
    if count > most:
        raise TrancheletError(
            f"Trade: its expansion is too long; the limit is {MOST_TERMS:,} first-to-defaults. Use lower ranks or "
            "fewer names, or price it as it is."
        )


def rank_expansion(tranche: Tranche, market: Market) -> tuple[WeightedBasket, ...]:
    """The nth-to-defaults whose protection legs sum to a tranche's (5.11), when every name would lose the same."""
    check_market(market)
    if not isinstance(tranche, Tranche):
        raise TrancheletError("Trade: only a tranche has this expansion. Give one.")
    exposure = Exposure.of(tranche.pool, market)
    losses = exposure.weights * (1 - exposure.recoveries)
    if not len(losses) or np.ptp(losses) > 1e-12 or np.ptp(exposure.recoveries) > 1e-12:
        raise TrancheletError("Pool: its names would lose different amounts. Give equal notionals and recoveries.")
    reached = np.clip(exposure.lost + losses[0] * np.arange(len(losses) + 1), tranche.attach, tranche.detach)
    weights = np.diff(reached) / (tranche.detach - tranche.attach) / (1 - exposure.recoveries[0])
    pool = tranche.pool._of(exposure.names)
    return tuple(
        WeightedBasket(weight, _on_terms_of(tranche, pool, rank))
        for rank, weight in enumerate(weights.tolist(), 1)
        if weight > 1e-12
    )


def _on_terms_of(trade: PoolTrade, pool: Pool, rank: int) -> NthToDefault:
    terms: dict[str, Any] = {field.name: getattr(trade, field.name) for field in fields(PoolTrade) if field.kw_only}
    return NthToDefault(pool, rank, trade.maturity, trade.coupon, **terms)
