"""The term structure that a model gives a basket's defaults (Razak, sections 2 to 4)."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import compress
from typing import NamedTuple

import numpy as np

from tranchelet import checks
from tranchelet._arrays import Floats, frozen
from tranchelet.dates.tenor import Horizon, Tenor, as_horizon, curve_time
from tranchelet.errors import TrancheletError
from tranchelet.loss.exposure import Exposure
from tranchelet.market.bootstrap import Curves
from tranchelet.market.market import Market
from tranchelet.models.enumerated import members
from tranchelet.models.model import Model
from tranchelet.models.term_structure.free import TermStructureFree
from tranchelet.pricing.basket import rank_left
from tranchelet.pricing.enumerated import over_periods
from tranchelet.pricing.legs import mid_period
from tranchelet.pricing.price import as_model, check_market, model_on
from tranchelet.pricing.valuation import Valuation, valuation
from tranchelet.products.pool import Pool, as_pool
from tranchelet.products.portfolio import NthToDefault
from tranchelet.studies.ranks import DrawnRank, check_clear, joint_survival, rank_law

_MOST_HORIZONS, _LEAST_SURVIVAL = 500, 1e-8


@dataclass(frozen=True, eq=False)
class NthDefaultCurve:
    """By horizon, given no default by the start. `years` count from there.

    `by_name` is each name's part of the intensity, by (horizon, name). Where the model has to be simulated, intensities
    are averages since the horizon before, and have `standard_errors`.
    """

    names: tuple[str, ...]
    years: Floats
    survival: Floats
    intensities: Floats
    by_name: Floats
    standard_errors: Floats
    method: str


class TermStructureMeasure(NamedTuple):
    """A survival probability from a future start, given no default by then, and from today on the same hazards."""

    forward: float
    spot: float
    difference: float
    standard_error: float
    method: str


class JointShock(NamedTuple):
    """`rate` holds from `years` after today to the set's next entry."""

    years: float
    names: tuple[str, ...]
    rate: float
    is_valid: bool


def nth_default_curve(
    pool: Pool, market: Market, model: Model | float, rank: int, horizons: Iterable[Horizon], start: Horizon = "0D"
) -> NthDefaultCurve:
    """The nth-to-default intensity and each name's share of it (equations 7 and 8). Tenors count from the start."""
    names, left = _basket(pool, market, rank)
    begin = curve_time(market.valuation_date, start, "Start")
    times = np.array([_after(market, begin, horizon, "Horizons") for horizon in horizons])
    if not 0 < len(times) <= _MOST_HORIZONS or (np.diff(times, prepend=begin) <= 0).any():
        raise TrancheletError(f"Horizons: give 1 to {_MOST_HORIZONS}, rising, the first after the start (1D will do).")
    law = rank_law(model_on(pool, model), market, names, left, begin, float(times[-1]))
    if isinstance(law, DrawnRank):
        edges, method = np.append(begin, times), f"{law.method}, averages since the horizon before"
        lived = np.array([np.minimum(law.times, edge).sum() for edge in edges])
        periods = np.searchsorted(times, law.times)
        events = np.bincount(periods * len(names) + law.names, minlength=len(edges) * len(names))
        events = events.reshape(len(edges), -1)[:-1]
        survival, exposure = 1 - np.cumsum(events.sum(axis=1)) / len(law.times), np.maximum(np.diff(lived), 1e-300)
        rates, errors = events / exposure[:, None], np.sqrt(np.maximum(events.sum(axis=1), 1)) / exposure
    else:
        survival, errors, method = law.survival(times), np.zeros(len(times)), law.method
        rates = law.rates(times) / np.maximum(survival, _LEAST_SURVIVAL)[:, None]
    for time in times[survival < _LEAST_SURVIVAL]:
        raise TrancheletError(f"Horizons: the basket is all but sure to be gone in {time:.3g} years. Stop sooner.")
    years, intensities = frozen(times - begin), frozen(rates.sum(axis=1))
    return NthDefaultCurve(names, years, frozen(survival), intensities, frozen(rates), frozen(errors), method)


def basket_term_structure(
    pool: Pool, market: Market, model: Model | float, rank: int, start: Horizon, term: Horizon
) -> TermStructureMeasure:
    """The two sides of equation 13: the basket's survival for a term. They agree if it is free of term structure."""
    names, left = _basket(pool, market, rank)
    begin = curve_time(market.valuation_date, start, "Start")
    years = _after(market, begin, term, "Term") - begin

    def survival(curves: Market, since: float) -> tuple[float, float, str]:
        law = rank_law(model_on(pool, model), curves, names, left, since, since + years)
        if isinstance(law, DrawnRank):
            share = float((law.times > since + years).mean())
            return share, share * (1 - share) / len(law.times), law.method
        return float(law.survival(np.array([since + years]))[0]), 0.0, law.method

    (forward, first, method), (spot, second, _) = survival(market, begin), survival(_moved_back(market, begin), 0.0)
    return TermStructureMeasure(forward, spot, forward - spot, math.sqrt(first + second), method)


def joint_term_structure(
    terms: Mapping[str, Horizon], market: Market, model: Model | float, start: Horizon
) -> TermStructureMeasure:
    """The two sides of equation 15: that every name survives its own term."""
    check_market(market)
    names, begin = checks.names(terms, "Terms"), curve_time(market.valuation_date, start, "Start")
    times = np.array([[_after(market, begin, terms[name], f"Term ({name})") for name in names]])
    (clear, both), errors, method = joint_survival(
        as_model(model), market, names, np.vstack([0 * times + begin, times])
    )
    check_clear(clear)
    (spot,), (error,), _ = joint_survival(as_model(model), _moved_back(market, begin), names, times - begin)
    forward = min(float(both / clear), 1.0)
    # Among the clear paths it is a binomial share, and errors[1] tells how many paths there are.
    variance = errors[1] ** 2 / max(1 - both, 1e-300) * (1 - forward) / clear**2
    return TermStructureMeasure(forward, float(spot), forward - float(spot), math.sqrt(variance + error**2), method)


def knock_out_price(trade: NthToDefault, market: Market, model: Model | float) -> Valuation:
    """A forward-starting basket that is cancelled, with no payment, if any name defaults before its start."""
    if not isinstance(trade, NthToDefault):
        raise TrancheletError("Trade: only a basket knocks out on an early default. Give an nth-to-default.")
    names, left = _basket(trade.pool, market, trade.rank)
    timeline, losses = trade._timeline(market.valuation_date), 1 - Exposure.of(trade.pool, market).recoveries
    rule, times = mid_period(timeline, market.discount), timeline.times
    law = rank_law(model_on(trade.pool, model), market, names, left, float(times[0]), float(times[-1]), 1 - losses)
    if isinstance(law, DrawnRank):
        periods = np.searchsorted(times, law.times) - 1
        paid = np.bincount(periods, losses[law.names], len(times))[:-1] / law.paths
        alive = np.cumsum(np.bincount(periods, minlength=len(times))[::-1])[::-1] / law.paths
    else:
        alive = law.clear * law.survival(times)
        paid = -losses.mean() * np.diff(alive)
        if np.ptp(losses):
            excess = (losses - losses.mean())[:, None]
            extra = over_periods(lambda at: law.rates(at) @ excess, times, market, names, law.breaks)
            paid += law.clear * extra.values[:, 0]
    legs = rule.legs(np.append(0.0, np.cumsum(paid)), alive, f"{law.method}, knocked out by any early default")
    if isinstance(law, DrawnRank) and legs.annuity > 0:
        values = np.append(rule.middle_factors, 0.0)[periods] * losses[law.names]
        values -= legs.protection / legs.annuity * np.cumsum(rule.on_outstanding)[periods]
        legs = legs._replace(standard_error=math.sqrt(values @ values + 1) / law.paths / legs.annuity)
    return valuation(trade, market, legs)


def joint_shocks(pool: Pool, market: Market, model: Model, horizon: Horizon) -> tuple[JointShock, ...]:
    """The shocks behind a term-structure-free model, lowest rate first. It is a copula if all are valid."""
    check_market(market)
    if not isinstance(model, TermStructureFree):
        raise TrancheletError("Model: this check is for a term-structure-free copula. Give a model of that kind.")
    names = checks.names(as_pool(pool).survivors, "Pool")
    law = model._shocks(market, names, curve_time(market.valuation_date, horizon, "Horizon"))
    sets, least = [tuple(compress(names, held)) for held in members(len(names))], -model._tolerance(names)
    shocks = [
        JointShock(start, struck, rate, rate >= least)
        for start, rates in zip(law.starts.tolist(), law.rates.tolist(), strict=True)
        for struck, rate in zip(sets[1:], rates[1:], strict=True)
    ]
    return tuple(sorted(shocks, key=lambda shock: shock.rate))


def _basket(pool: Pool, market: Market, rank: int) -> tuple[tuple[str, ...], int]:
    check_market(market)
    pool = as_pool(pool)
    return pool.survivors, rank_left(NthToDefault(Pool(pool.names, None, dict(pool.defaults)), rank, "5Y"))


def _after(market: Market, start: float, horizon: Horizon, what: str) -> float:
    """The curve time of a date, or of a tenor from the start."""
    when = as_horizon(horizon, what)
    time = start + when.years if isinstance(when, Tenor) else curve_time(market.valuation_date, when, what)
    if time < start:
        raise TrancheletError(f"{what}: {when} is before the start. Give a later date, or a tenor.")
    return time


def _moved_back(market: Market, years: float) -> Market:
    """The market in which each hazard from today on is what it would have been that many years later."""
    if not years:
        return market
    curves = market._curves
    first = int(curves.piece_at(np.array(years)))
    knots = curves.knots[first:] - years if curves.knots[first] > years else curves.knots[first:]
    moved = Curves(
        (), curves.dates[first:], frozen(knots), (), curves.quoted[:, first:], frozen(curves.hazards[:, first:])
    )
    return replace(market, _curves=moved)
