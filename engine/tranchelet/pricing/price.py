"""`price(trade, market, model)`, for one trade or for many that share their work."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

from tranchelet.errors import TrancheletError
from tranchelet.market.market import Market
from tranchelet.models.gaussian import Gaussian
from tranchelet.models.model import Model
from tranchelet.models.simulation import Simulation
from tranchelet.pricing.basket import Ladder, TiedLadder
from tranchelet.pricing.enumerated import EnumeratedLadder
from tranchelet.pricing.index import index_legs
from tranchelet.pricing.legs import Legs
from tranchelet.pricing.route import OwnRoute, Route, Way, trade_route
from tranchelet.pricing.simulation.pricer import simulated_legs
from tranchelet.pricing.single_name import cds_legs
from tranchelet.pricing.tranche import Structure
from tranchelet.pricing.valuation import Valuation, clean_pv, valuation
from tranchelet.products.cds import CDS, Index
from tranchelet.products.nested import NestedTrade
from tranchelet.products.pool import Pool, as_pool
from tranchelet.products.portfolio import NthToDefault, PoolTrade, Tranche
from tranchelet.products.trade import Trade


def price(trade: Trade, market: Market, model: Model | float | None = None) -> Valuation:
    """Value a trade. A bare number is a Gaussian correlation; a CDS needs no model."""
    return price_all([trade], market, model)[0]


def price_all(trades: Iterable[Trade], market: Market, model: Model | float | None = None) -> list[Valuation]:
    """Value trades in order. Tranches, or baskets, on the same pool and dates share one distribution."""
    trades = list(trades)
    legs = legs_of(trades, market, model)
    if isinstance(model, Simulation):  # only a swap's price is simulated; its risk needs no model
        legs = [
            own if isinstance(trade, PoolTrade) else _simulated_swap(trade, market, model)
            for trade, own in zip(trades, legs, strict=True)
        ]
    return [valuation(trade, market, own) for trade, own in zip(trades, legs, strict=True)]


def _simulated_swap(swap: Trade, market: Market, model: Model) -> Legs:
    given = model_on(swap.pool, model) if isinstance(swap, Index) else model
    (legs,) = simulated_legs(given, [swap], market, None)
    return legs.warning_of(given._caveat(swap.live_names))


def legs_of(
    trades: Sequence[Trade], market: Market, model: Model | float | None, effort: float | None = None
) -> list[Legs]:
    """`effort` is that of an earlier result, to be matched."""
    check_market(market)
    groups: dict[Hashable, list[int]] = defaultdict(list)
    for index, trade in enumerate(trades):
        check_trade(trade)
        if isinstance(trade, PoolTrade) and len(trades) > 1:
            pools = (trade.inner, trade.pool) if isinstance(trade, NestedTrade) else trade.pool
            groups[type(trade), pools, trade._timeline(market.valuation_date), trade.early_defaults].append(index)
        else:
            groups[index].append(index)
    legs: dict[int, Legs] = {}
    for indices in groups.values():
        legs.update(zip(indices, _group_legs([trades[index] for index in indices], market, model, effort), strict=True))
    return [legs[index] for index in range(len(trades))]


def _group_legs(trades: list[Any], market: Market, model: Model | float | None, effort: float | None) -> list[Legs]:
    match trades[0]:
        case CDS():
            return [cds_legs(trades[0], market)]
        case Index():
            return [index_legs(trades[0], market)]
    pool, given = trades[0].pool, model_on(trades[0].pool, model)
    route = trade_route(trades[0], market, given)
    results = _routed_legs(route, trades, effort)
    if route.remark:
        results = [legs._replace(method=f"{route.remark}; {legs.method}") for legs in results]
    return [legs.warning_of(given._caveat(pool.survivors)) for legs in results]


def _routed_legs(route: Route, trades: list[Any], effort: float | None) -> list[Legs]:
    """For trades of one type on one pool and timeline."""
    model, market = route.model, route.market
    match route.way, model, trades[0]:
        case Way.SIMULATION, _, _:
            return simulated_legs(model, trades, market, None if effort is None else int(effort))
        case Way.OWN, OwnRoute(), Tranche() | NthToDefault():
            return model._legs(trades, market, effort)
        case Way.ENUMERATION, _, NthToDefault():
            return EnumeratedLadder(trades, market, model, route.law).legs()
        case _, _, NthToDefault() if route.at_once is not None:
            return TiedLadder(trades, market, model, route.at_once).legs()
        case _, _, NthToDefault():
            return Ladder(trades, market, model).legs()
        case _, _, Tranche():
            return [result.legs for result in Structure(trades[0], market).price(trades, model, effort)]
    raise TrancheletError(f"Trade: {model.label} cannot price a {trades[0].title}. Choose another model.")


def is_simulated(trade: Trade, market: Market, model: Model | float | None) -> bool:
    """Whether the Monte Carlo pricer values a trade on a pool."""
    return (
        isinstance(trade, PoolTrade) and trade_route(trade, market, model_on(trade.pool, model)).way is Way.SIMULATION
    )


def clean_pv_of(trade: Trade, market: Market, model: Model | float | None, effort: float | None = None) -> float:
    """Unlike `price`, this has an answer for a trade with nothing left."""
    return clean_pv(trade, market, legs_of([trade], market, model, effort)[0])


def as_model(model: Model | float | None) -> Model:
    if model is None:
        raise TrancheletError("Model: this depends on how names default together. Give a correlation or a model.")
    return model if isinstance(model, Model) else Gaussian(model)


def model_on(pool: Pool, model: Model | float | None) -> Model:
    """The model among the names that a pool has left, and without its recoveries if the pool fixes them all."""
    pool, model = as_pool(pool), as_model(model)
    if pool.fixed_recoveries and dict(pool.fixed_recoveries).keys() >= set(pool.survivors):
        model = model._for_fixed_recoveries()
    return model._without(dict(pool.defaults)) if pool.defaults else model


def check_market(market: object) -> None:
    if not isinstance(market, Market):
        raise TrancheletError(f"Market: a {type(market).__name__} is not a market. Build one with Market.bootstrap.")


def check_trade(trade: object) -> None:
    if not isinstance(trade, Trade):
        raise TrancheletError(f"Trade: a {type(trade).__name__} is not a trade. Give a CDS, basket or tranche.")
