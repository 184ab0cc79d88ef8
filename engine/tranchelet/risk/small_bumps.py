"""Risk of a trade as a whole by small bumps."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import timedelta
from functools import cache
from typing import Any, TypeVar

import numpy as np

from tranchelet._arrays import Floats
from tranchelet.dates.schedule import ACCRUAL_BASIS
from tranchelet.dates.tenor import DAYS_A_YEAR, Tenor
from tranchelet.errors import TrancheletError
from tranchelet.loss.exposure import Exposure
from tranchelet.loss.sensitivity import Sensitivity
from tranchelet.market.market import Market
from tranchelet.market.moves import to_date
from tranchelet.models.model import Model
from tranchelet.pricing.legs import warned
from tranchelet.pricing.price import clean_pv_of, model_on
from tranchelet.pricing.route import Way, trade_route
from tranchelet.pricing.valuation import clean_pv
from tranchelet.products.cds import Index
from tranchelet.products.portfolio import PoolTrade
from tranchelet.products.trade import Trade
from tranchelet.risk.names import hedge_coupon_of
from tranchelet.risk.quotes import BASIS_POINT, swap_legs, swap_sensitivity
from tranchelet.risk.repricer import Repricer

POINT = 0.01
_PARAMETER_STEP = 1e-3
_Value = TypeVar("_Value", float, Floats)  # the latter by group of paths


@dataclass(frozen=True)
class TradeRisk:
    """In currency and for the trade's side."""

    pv: float
    cs01: float
    """First order, per basis point on every spread."""
    index_delta: float
    """The notional of protection on the whole pool with the same CS01."""
    spread_gamma: float
    """The change in `cs01` per basis point on every spread."""
    correlation_sensitivity: float
    """First order, per 0.01 on the model's measure of dependence: on every point, for a skew."""
    correlation_by_point: tuple[tuple[str, float], ...]
    rate_sensitivity: float
    """Per basis point on every zero rate, with the spreads held."""
    theta: float
    """The change in clean PV by tomorrow, with spreads, zero rates and the model held."""
    carry: float
    """A day's premium: negative when it is paid."""
    method: str


def by_small_bumps(
    sensitivity: Sensitivity, trade: Trade, market: Market, model: Model | float | None, hedge_coupon: float | None
) -> TradeRisk:
    book = Repricer(trade, market, model)
    cs01 = trade.position * float(book.quotes.cs01(sensitivity).sum())
    index_cs01 = index_cs01_of(book, hedge_coupon)

    def in_parameter(name: str) -> float:
        return POINT * slope(lambda shift: book.value(market, {name: shift}), _PARAMETER_STEP, book.pv)

    by_point = tuple((name, in_parameter(name)) for name in book.parameters)
    on_spreads = book.moved()

    def with_rates_up(shift: float) -> float:
        def move(each: Market) -> Market:
            return each.with_rates(each.discount.shifted(shift))

        return clean_pv_of(trade, move(on_spreads), book.model_after(move), book.legs.effort)

    def tomorrow(later: Trade, moved: Market) -> float:
        return clean_pv_of(later, moved, book.model_after(_a_day_later), book.legs.effort)

    return TradeRisk(
        pv=clean_pv(trade, market, book.priced),
        cs01=cs01,
        index_delta=cs01 / index_cs01 if index_cs01 else 0.0,
        spread_gamma=_spread_gamma(book, cs01),
        correlation_sensitivity=float(sum(value for _, value in by_point)),
        correlation_by_point=by_point,
        rate_sensitivity=BASIS_POINT * slope(with_rates_up, BASIS_POINT, book.pv),
        theta=theta_of(book, on_spreads, book.pv, tomorrow),
        carry=carry_of(book),
        method=warned(sensitivity.method, book.priced.warnings),
    )


def index_cs01_of(book: Repricer, hedge_coupon: float | None) -> float:
    """Of a unit of protection on the whole pool."""
    trade, market, quotes = book.trade, book.market, book.quotes
    weights = Exposure.of(trade.pool, market).weights if isinstance(trade, PoolTrade | Index) else np.ones(1)
    weights = np.pad(weights, (0, len(book.names) - len(weights)))
    legs, coupon = swap_legs(market, quotes.rows, quotes.reference), hedge_coupon_of(trade, hedge_coupon)
    if coupon is None:
        coupon = float(weights * quotes.losses @ legs.protection / (weights @ legs.annuity))
    return float(weights @ quotes.cs01(swap_sensitivity(legs, quotes.losses, coupon)))


def carry_of(book: Repricer) -> float:
    line = book.trade._timeline(book.market.valuation_date)
    a_day = 0.0 if line.is_forward else 1 / (ACCRUAL_BASIS if line.is_isda else DAYS_A_YEAR)
    return -book.trade.position * book.trade.coupon * book.legs.outstanding * a_day


def _spread_gamma(book: Repricer, cs01: float) -> float:
    trade, step = book.trade, BASIS_POINT / 2
    route = trade_route(trade, book.market, model_on(trade.pool, book.model)) if isinstance(trade, PoolTrade) else None
    if not route or route.way is not Way.ENUMERATION:
        return BASIS_POINT * slope(lambda shift: book.cs01(book.moved(shift)), step, cs01)

    # With no adjoint, each name's CS01 takes several prices; their total takes two.
    def total(shift: float) -> float:
        return BASIS_POINT * slope(lambda more: book.value(book.moved(shift + more)), step / 5)

    return BASIS_POINT * slope(total, step)


def slope(function: Callable[[float], _Value], step: float, at_zero: _Value | None = None) -> _Value:
    """A central difference, or a one-sided one of the same order at the edge of the function's domain."""
    at = cache(function)
    try:
        return (at(step) - at(-step)) / (2 * step)
    except TrancheletError:
        here = at(0.0) if at_zero is None else at_zero
        try:
            return (4 * at(step) - at(2 * step) - 3 * here) / (2 * step)
        except TrancheletError:
            return (3 * here + at(-2 * step) - 4 * at(-step)) / (2 * step)


def theta_of(book: Repricer, on_spreads: Market, pv: _Value, worth: Callable[[Trade, Market], _Value]) -> _Value:
    """`pv` is today's, and `worth` gives a trade's in tomorrow's market."""
    today, trade = book.market.valuation_date, replace(book.trade, upfront=0.0)
    line = trade._timeline(today)
    value = pv + (clean_pv(trade, book.market, book.legs) - book.pv)
    if line.times[-1] * DAYS_A_YEAR < 1.5:
        return -value

    if line.is_isda:
        trade = replace(trade, trade_date=trade.trade_date or today)
    else:
        ends = {"maturity": trade.maturity, "start": trade.start}
        nearer: dict[str, Any] = {
            key: Tenor(when.months, when.days - 1)
            for key, when in ends.items()
            if isinstance(when, Tenor) and when.years
        }
        trade = replace(trade, **nearer)
    return worth(trade, _a_day_later(on_spreads)) - value


def _a_day_later(on_spreads: Market) -> Market:
    market, unfitted = to_date(on_spreads, on_spreads.valuation_date + timedelta(1))
    if unfitted:
        raise TrancheletError(
            f"Quotes ({min(unfitted)}): no curve fits them tomorrow, so there is no theta. Check them."
        )
    return market
