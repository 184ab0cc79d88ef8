"""Risk name by name."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from tranchelet import checks
from tranchelet._arrays import Floats, frozen
from tranchelet.dates.tenor import Tenor
from tranchelet.dates.timeline import Timeline, timeline
from tranchelet.errors import TrancheletError
from tranchelet.loss.exposure import Exposure
from tranchelet.loss.sensitivity import Sensitivity, standard_error
from tranchelet.market.market import Market
from tranchelet.models.model import Model
from tranchelet.pricing.legs import warned
from tranchelet.pricing.price import as_model, check_market, check_trade, model_on
from tranchelet.pricing.route import OwnRoute, Route, Way, trade_route
from tranchelet.products.cds import CDS, Index
from tranchelet.products.pool import Pool
from tranchelet.products.portfolio import NthToDefault, PoolTrade, Tranche
from tranchelet.products.trade import Trade
from tranchelet.risk.basket import basket_sensitivity
from tranchelet.risk.own_index import for_risk
from tranchelet.risk.quotes import QuoteRisk, scaled_by_name, swap_legs, swap_sensitivity
from tranchelet.risk.repricing import repriced_sensitivity
from tranchelet.risk.simulated import simulated_sensitivity
from tranchelet.risk.tranche import tranche_sensitivity

RECOVERY_POINT = 0.01


@dataclass(frozen=True, eq=False)
class Risk:
    """For each surviving name, then any other that moves it through the model. In currency and for the trade's side."""

    names: tuple[str, ...]
    cs01: Floats
    """First order, per basis point on all the name's quoted spreads."""
    delta: Floats
    """The notional of CDS protection with the same CS01. Selling that much hedges it."""
    jump_to_default: Floats
    """If the name defaults today at its quoted recovery, or its fixed one: the payment and the change in clean PV."""
    recovery_sensitivity: Floats
    """First order, per point of recovery, with the quotes held."""
    tenors: tuple[date | Tenor | str, ...]
    """The market's tenors in order of maturity, and `Flat` last if any name has a flat hazard."""
    cs01_by_tenor: Floats
    """By (name, tenor)."""
    method: str
    is_exact: bool
    cs01_standard_error: Floats
    """Like the three below, zero unless it was simulated."""
    delta_standard_error: Floats
    jump_to_default_standard_error: Floats
    recovery_sensitivity_standard_error: Floats
    warnings: tuple[str, ...] = ()
    """Those of the trade's price, like ARBITRAGE. `method` has them too."""


def name_risk(
    trade: Trade, market: Market, model: Model | float | None = None, *, hedge_coupon: float | None = None
) -> Risk:
    """Every name's risk from one pass.

    The hedge is a CDS to the trade's maturity at `hedge_coupon`: by default at par, or a CDS's or index's own coupon.
    """
    return name_risk_from(sensitivity_of(trade, market, model), trade, market, hedge_coupon)


def name_risk_from(sensitivity: Sensitivity, trade: Trade, market: Market, hedge_coupon: float | None = None) -> Risk:
    rows, reference = market._rows(sensitivity.names(trade)), hedge_timeline(trade, market)
    quotes, legs = QuoteRisk(market, rows, reference), swap_legs(market, rows, reference)
    coupon = hedge_coupon_of(trade, hedge_coupon)
    coupons = quotes.losses * legs.protection / legs.annuity if coupon is None else coupon
    per_notional, position = quotes.cs01(swap_sensitivity(legs, quotes.losses, coupons)), trade.position
    tenors, by_tenor = tenor_risk(quotes, sensitivity)
    cs01 = position * by_tenor.sum(axis=1)

    def error(measure: Callable[[Sensitivity], Floats]) -> Floats:
        if not sensitivity.groups:
            return frozen(np.zeros_like(cs01))
        return frozen(trade.notional * standard_error([measure(group) for group in sensitivity.groups]))

    def in_swaps(amounts: Floats) -> Floats:
        return frozen(np.divide(amounts, per_notional, out=np.zeros_like(cs01), where=per_notional != 0))

    cs01_error = error(quotes.cs01)
    return Risk(
        names=sensitivity.names(trade),
        cs01=frozen(cs01),
        delta=in_swaps(cs01),
        jump_to_default=frozen(position * sensitivity.jump),
        recovery_sensitivity=frozen(position * RECOVERY_POINT * quotes.recovery(sensitivity)),
        tenors=tenors,
        cs01_by_tenor=frozen(position * by_tenor),
        method=sensitivity.method,
        is_exact=sensitivity.is_exact,
        cs01_standard_error=cs01_error,
        delta_standard_error=frozen(np.abs(in_swaps(cs01_error))),
        jump_to_default_standard_error=error(lambda group: group.jump),
        recovery_sensitivity_standard_error=error(lambda group: RECOVERY_POINT * quotes.recovery(group)),
        warnings=sensitivity.warnings,
    )


def tenor_risk(quotes: QuoteRisk, sensitivity: Sensitivity) -> tuple[tuple[date | Tenor | str, ...], Floats]:
    market = quotes.market
    tenors = tuple(market.quotes.tenors[column] for column in market._curves.columns)
    by_tenor = quotes.by_pillar(sensitivity)[:, : len(tenors)]
    if quotes.is_flat.any():
        return (*tenors, "Flat"), np.column_stack([by_tenor, quotes.on_flat(sensitivity)])
    return tenors, by_tenor


def hedge_timeline(trade: Trade, market: Market) -> Timeline:
    """A contract that starts now and ends with the trade."""
    own = trade._timeline(market.valuation_date)
    if trade.start is None:
        return own
    return timeline(market.valuation_date, own.maturity if own.is_isda else trade.maturity, trade._conventions)


def hedge_coupon_of(trade: Trade, hedge_coupon: float | None) -> float | None:
    if hedge_coupon is not None:
        return checks.running(hedge_coupon, "Hedge coupon")
    return trade.coupon if isinstance(trade, CDS | Index) else None


def sensitivity_of(trade: Trade, market: Market, model: Model | float | None, *, jumps: bool = True) -> Sensitivity:
    """Without `jumps`, those that take draws of their own are left unfinished."""
    check_trade(trade)
    check_market(market)
    if not trade.live_names:
        raise TrancheletError("Pool: every name has defaulted, so there is no risk left. Remove the trade.")
    held = for_risk(as_model(model), trade, market) if isinstance(trade, PoolTrade) else None
    return sensitivity_under(held, trade, market, jumps)


def sensitivity_under(model: Model | None, trade: Trade, market: Market, jumps: bool = True) -> Sensitivity:
    """For a model that has been through `for_risk`."""
    if isinstance(trade, PoolTrade):
        given = model_on(trade.pool, model)
        given._check_follows_quotes()
        found = _routed_sensitivity(trade_route(trade, market, given), trade, jumps)
        warnings = tuple(filter(None, dict.fromkeys([*found.warnings, given._caveat(trade.live_names)])))
        found = replace(found, method=warned(found.method, warnings), warnings=warnings)
        return _with_fixed_recoveries(found, trade.pool)
    assert isinstance(trade, CDS | Index)
    line, pool = trade._timeline(market.valuation_date), trade.pool if isinstance(trade, Index) else trade._pool
    exposure = Exposure.of(pool, market)
    losses = 1 - exposure.recoveries
    each = swap_sensitivity(swap_legs(market, exposure.rows, line), losses, trade.coupon)
    each = replace(each, jump=each.jump - losses * line.is_forward, method="Analytic")
    return _with_fixed_recoveries(scaled_by_name(each, exposure.weights) if isinstance(trade, Index) else each, pool)


def _with_fixed_recoveries(sensitivity: Sensitivity, pool: Pool) -> Sensitivity:
    """The market's recovery moves no fixed payment, so it counts only through the bootstrap."""
    if not (fixed := dict(pool.fixed_recoveries)):
        return sensitivity
    is_fixed = [name in fixed for name in pool.survivors + sensitivity.outsiders]
    whole, *groups = (
        replace(each, recovery=np.where(is_fixed, 0.0, each.recovery)) for each in (sensitivity, *sensitivity.groups)
    )
    return replace(whole, groups=tuple(groups))


def _routed_sensitivity(route: Route, trade: PoolTrade, jumps: bool) -> Sensitivity:
    model, market = route.model, route.market
    match route.way, model, trade:
        case Way.SIMULATION, _, _:
            return simulated_sensitivity(model, trade, market, jumps)
        case Way.OWN, OwnRoute(), Tranche() | NthToDefault():
            return model._sensitivity(trade, market)
        case Way.RECURSION, _, Tranche():
            return tranche_sensitivity(trade, market, model)
        case Way.RECURSION, _, NthToDefault():
            return basket_sensitivity(trade, market, model)
    return repriced_sensitivity(trade, market, model)  # an enumeration has no adjoint, and no noise either
