"""Distributions and prices under Marshall-Olkin by a method of one's choice, and each method's error."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from tranchelet import checks
from tranchelet._arrays import Floats, frozen
from tranchelet.dates.tenor import Horizon, curve_time
from tranchelet.errors import TrancheletError
from tranchelet.loss.exposure import Exposure
from tranchelet.loss.grid import Grid
from tranchelet.market.market import Market
from tranchelet.marshall_olkin.methods.actuarial import DuffiePan, Panjer
from tranchelet.marshall_olkin.methods.fourier import Fourier, TiltedFourier
from tranchelet.marshall_olkin.methods.homogeneous import Homogeneous, HomogeneousExpansion
from tranchelet.marshall_olkin.methods.method import Method
from tranchelet.marshall_olkin.methods.subsets import Enumeration, Replication
from tranchelet.marshall_olkin.model import MarshallOlkin, check_shock_model
from tranchelet.pricing.basket import rank_left
from tranchelet.pricing.legs import Legs, MidPeriod, mid_period
from tranchelet.pricing.price import check_market, check_trade, price_all
from tranchelet.pricing.route import defaults_under
from tranchelet.pricing.statistics import loss_distribution
from tranchelet.pricing.valuation import Valuation, valuation
from tranchelet.products.pool import Pool, as_pool
from tranchelet.products.portfolio import NthToDefault, Tranche
from tranchelet.products.trade import Trade

EXACT = "Exact"
_KINDS: dict[str, type[Method]] = {
    kind.name: kind
    for kind in (Enumeration, Replication, Homogeneous, HomogeneousExpansion, Fourier, TiltedFourier, Panjer, DuffiePan)
}
METHODS = (EXACT, *_KINDS)
COMPARED = (HomogeneousExpansion.name, Panjer.name, DuffiePan.name)  # in figure 4.4
_LEAST_SPREAD = 1e-8  # a smaller one is not known to enough digits to divide by


@dataclass(frozen=True, eq=False)
class MethodDistribution:
    """`values` are fractions of the pool at inception, or numbers of defaults. Both include the pool's past ones."""

    values: Floats
    probabilities: Floats
    is_exact: bool
    method: str


class MethodError(NamedTuple):
    """One trade by one method. Spreads are decimals."""

    trade: Trade
    method: str
    exact_spread: float
    par_spread: float
    relative_error: float | None  # None if the exact spread is below 0.0001 bp


def distribution_by_method(
    pool: Pool, market: Market, model: MarshallOlkin, horizon: Horizon, method: str, *, measure: str = "Loss"
) -> MethodDistribution:
    """The distribution of a pool's `Loss`, or of its number of `Defaults`, by a date or tenor."""
    pool, method = as_pool(pool), checks.choice(method, "Method", METHODS)
    is_loss = checks.choice(measure, "Measure", ("Loss", "Defaults")) == "Loss"
    exposure = delivered(pool, market, model)
    times, size = np.array([curve_time(market.valuation_date, horizon, "Horizon")]), len(exposure.names)
    if method == EXACT and is_loss:
        exact = loss_distribution(pool, market, model, horizon)
        return MethodDistribution(exact.losses, exact.probabilities, exact.is_exact, exact.method)
    if method == EXACT:
        defaults, grid = defaults_under(model, exposure, market, times), Grid.counting(size)
        values, mass = np.arange(size + 1.0), np.maximum(defaults.distribution(grid, size + 1), 0.0)
        is_exact, words = defaults.method(grid) == grid.describe(), f"{model.label}, {defaults.method(grid)}"
    else:
        own = method_on(_KINDS[method], exposure, market, model, times)
        values, mass = own.total(exposure.weights * (1 - exposure.recoveries) if is_loss else np.ones(size))
        is_exact, words = own.is_exact, _described(own)
    settled = exposure.lost if is_loss else len(pool.defaults)
    return MethodDistribution(frozen(settled + values), frozen(mass[0]), is_exact, words)


def price_by_method(trade: Trade, market: Market, model: MarshallOlkin, method: str) -> Valuation:
    """Value a basket or tranche. The result's `method` says whether it is an approximation."""
    return _priced([trade], market, model, checks.choice(method, "Method", METHODS))[0]


def method_errors(
    trades: Iterable[Trade], market: Market, model: MarshallOlkin, methods: Iterable[str] = COMPARED
) -> list[MethodError]:
    """Each trade's par spread by each method, beside the exact one: figure 4.4, for a ladder of baskets."""
    listed = [methods] if isinstance(methods, str) else methods
    trades, chosen = list(trades), dict.fromkeys(checks.choice(method, "Methods", METHODS) for method in listed)
    spreads = {method: [own.par_spread for own in _priced(trades, market, model, method)] for method in chosen}
    exact = [own.par_spread for own in _priced(trades, market, model, EXACT)]
    return [
        MethodError(trade, method, true, own[at], own[at] / true - 1 if true >= _LEAST_SPREAD else None)
        for at, (trade, true) in enumerate(zip(trades, exact, strict=True))
        for method, own in spreads.items()
    ]


def delivered(pool: Pool, market: Market, model: MarshallOlkin) -> Exposure:
    """The surviving names, in the order in which they count when they default together."""
    check_market(market)
    check_shock_model(model)
    own = Exposure.of(pool, market)
    if not own.names:
        raise TrancheletError("Pool: every name has defaulted, so nothing is left to lose. Give another pool.")
    return own.in_order(np.argsort(model._delivery_order(own.names, own.recoveries), kind="stable"))


def check_from_today(trade: Trade, market: Market, what: str) -> NthToDefault | Tranche:
    """A basket or tranche on which every default from today counts."""
    check_trade(trade)
    check_market(market)
    if not isinstance(trade, NthToDefault | Tranche):
        raise TrancheletError(f"Trade: {what} is not for a {trade.title}. Give a basket or a tranche.")
    if trade.early_defaults == "Drop out" and trade._timeline(market.valuation_date).is_forward:
        raise TrancheletError(f"Early defaults: {what} counts every default from today, so none drops out. Use Count.")
    return trade


def method_on(kind: type[Method], exposure: Exposure, market: Market, model: MarshallOlkin, times: Floats) -> Method:
    if len(exposure.names) > kind.most_names:
        raise TrancheletError(
            f"Method: {kind.name} takes at most {kind.most_names:,} names, and the pool has {len(exposure.names):,}. "
            "Use fewer names, or use Exact."
        )
    return kind(model._shocks(market, exposure.names, float(times.max())), times)


def _described(method: Method) -> str:
    return f"Marshall-Olkin by {method.name}, {method.remark}"


def _priced(trades: Sequence[Trade], market: Market, model: MarshallOlkin, method: str) -> list[Valuation]:
    check_shock_model(model)
    groups: dict[Any, list[Any]] = {}
    for trade in trades:
        own = check_from_today(trade, market, "a named method")
        groups.setdefault((type(own), own.pool, own._timeline(market.valuation_date)), []).append(own)
    if method == EXACT:
        return price_all(trades, market, model)
    legs: dict[Trade, Legs] = {}
    for group in groups.values():
        legs.update(zip(group, legs_by(_KINDS[method], group, market, model), strict=True))
    return [valuation(trade, market, legs[trade]) for trade in trades]


def legs_by(kind: type[Method], trades: list[Any], market: Market, model: MarshallOlkin) -> list[Legs]:
    """For baskets, or tranches, on one pool and timeline."""
    exposure, timeline = delivered(trades[0].pool, market, model), trades[0]._timeline(market.valuation_date)
    method = method_on(kind, exposure, market, model, timeline.times)
    pricer = _tranche_legs if isinstance(trades[0], Tranche) else _basket_legs
    return pricer(trades, method, exposure, mid_period(timeline, market.discount))


def _basket_legs(baskets: list[Any], method: Method, exposure: Exposure, rule: MidPeriod) -> list[Legs]:
    ranks, losses = np.array([rank_left(basket) for basket in baskets]), 1 - exposure.recoveries
    triggered, words = np.clip(method.triggered(ranks), 0.0, 1.0), _described(method)
    paid = method.paid(ranks, losses) if np.ptp(losses) else None
    if paid is None:
        paid = losses.mean() * triggered
        words += "; the payment is approximated at the pool's mean recovery" if np.ptp(losses) else ""
    return [rule.legs(np.maximum(own, 0.0), 1 - gone, words) for own, gone in zip(paid.T, triggered.T, strict=True)]


def _tranche_legs(tranches: list[Any], method: Method, exposure: Exposure, rule: MidPeriod) -> list[Legs]:
    losses, chances = method.total(exposure.weights * (1 - exposure.recoveries))
    recoveries = exposure.weights * exposure.recoveries
    reach = exposure.recovered + recoveries.sum()
    is_reached = [own.recovery_amortisation and 1 - own.detach < reach for own in tranches]
    recovered, recovery_chances = method.total(recoveries * any(is_reached))
    result = []
    for tranche, amortises in zip(tranches, is_reached, strict=True):
        width = tranche.detach - tranche.attach
        loss = chances @ np.clip((exposure.lost + losses - tranche.attach) / width, 0.0, 1.0)
        written = recovery_chances @ np.clip((exposure.recovered + recovered - 1 + tranche.detach) / width, 0.0, 1.0)
        result.append(rule.legs(loss, 1 - loss - amortises * written, _described(method)))
    return result
