"""Exact prices under a model that gives the probability of every set of defaults."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tranchelet._arrays import Floats
from tranchelet.market.market import Market
from tranchelet.models.enumerated import BasketLaw, EnumeratedModel, members
from tranchelet.models.first_passage.model import FirstPassage
from tranchelet.models.first_passage.pairs import PDE, joint_defaults, pairs_of
from tranchelet.models.model import Model
from tranchelet.pricing.basket import COUNTING, Ladder
from tranchelet.pricing.defaults import Defaults, defaults_under
from tranchelet.pricing.exposure import Exposure
from tranchelet.pricing.grid import Grid
from tranchelet.pricing.legs import Legs
from tranchelet.pricing.price import pool_legs, semi_analytic_legs, simulates
from tranchelet.pricing.simulation.pricer import simulated_legs
from tranchelet.pricing.time_integral import TimeIntegral, integrate
from tranchelet.products.portfolio import NthToDefault, PoolTrade, Tranche

EXACT = "every default state"
_GAUSS_POINTS = (6, 9)  # the first is for the error


@dataclass(frozen=True, eq=False)
class Enumeration(Defaults):
    """`probabilities` are the model's own, which need not be the market's."""

    sets: Floats  # the probability of each set of defaults, by (date, set)
    how: str

    @classmethod
    def over(cls, model: Model, exposure: Exposure, market: Market, times: Floats, sets: Floats, how: str) -> Defaults:
        defaults = cls.of(exposure, market, model, times, sets=sets, how=how)
        return replace(defaults, probabilities=(sets @ members(len(exposure.names)))[:, None])

    @property
    def is_approximate(self) -> bool:
        return self.how == PDE or bool(self.model._caveat(self.names))

    def distribution(self, grid: Grid, size: int) -> Floats:
        # Each name is alive, or has lost one of the one or two amounts that the grid gives it.
        levels, shares, sets = np.zeros(1, np.int64), np.ones(1), np.zeros(1, np.int64)
        for name, (steps, sides) in enumerate(zip(grid.steps[:, 0], grid.shares[:, 0], strict=True)):
            levels = np.add.outer(np.append(0, steps), levels).ravel()
            shares = np.outer(np.append(1.0, sides), shares).ravel()
            sets = np.add.outer(np.append(0, np.full(len(steps), 1 << name)), sets).ravel()
            levels, shares, sets = (values[levels < size] for values in (levels, shares, sets))
        return np.array([np.bincount(levels, shares * chances[sets], size) for chances in self.sets])

    def method(self, grid: Grid) -> str:
        return self.how if grid.is_exact else f"{self.how}, {grid.describe()}"


def law_for(model: EnumeratedModel, trade: PoolTrade, market: Market) -> BasketLaw | None:
    """None for a trade that has to be simulated."""
    timeline, names = trade._timeline(market.valuation_date), trade.pool.survivors
    if not isinstance(trade, Tranche | NthToDefault) or not names:
        return None
    if timeline.is_forward and trade.early_defaults == "Drop out":
        return None
    return model._law(market, names, float(timeline.times[-1]))


@defaults_under.register
def _enumerated(
    model: EnumeratedModel, exposure: Exposure, market: Market, times: Floats, since: float = 0.0
) -> Defaults:
    law = None if since else model._law(market, exposure.names, float(times.max()))
    if law is None:
        return defaults_under.dispatch(Model)(model, exposure, market, times, since)
    return Enumeration.over(model, exposure, market, times, law.states(times), EXACT)


@defaults_under.register
def _pair(model: FirstPassage, exposure: Exposure, market: Market, times: Floats, since: float = 0.0) -> Defaults:
    if since or len(exposure.names) != 2 or len(times) != 1:
        return defaults_under.dispatch(Model)(model, exposure, market, times, since)
    correlations = model._correlations_of(exposure.names)[0, 1:]
    pairs = pairs_of(model, market, exposure.names, np.array([[0, 1]]), correlations, float(times[0]))
    (a, b), ((both,), _, (how,)) = pairs.probabilities[0], joint_defaults(pairs)
    return Enumeration.over(
        model, exposure, market, times, np.array([[1 - a - b + both, a - both, b - both, both]]), how
    )


class _Ladder(Ladder):
    law: BasketLaw

    def excess_paid(self, excess: Floats) -> TimeIntegral:
        def rates(times: Floats) -> Floats:
            return np.column_stack([self.law.nth_rates(times, rank) @ excess for rank in self.ranks.tolist()])

        return over_periods(rates, self.timeline.times, self.market, self.exposure.names, self.law.breaks)


def over_periods(
    rates: Callable[[Floats], Floats], times: Floats, market: Market, names: Sequence[str], breaks: Floats
) -> TimeIntegral:
    """An adaptive rule would crowd in after every break, so those get Gauss's, in the fourth root of the time since."""
    knots = market._curves.knots
    if not len(breaks):
        return integrate(rates, times, knots, float(market._curves.hazards[market._rows(names)].sum(axis=0).max()))
    edges = np.union1d(times, np.clip(np.append(knots, breaks), times[0], times[-1]))
    middles = (edges[:-1] + edges[1:]) / 2
    last, periods = breaks[np.searchsorted(breaks, middles) - 1, None], np.searchsorted(times[1:-1], middles)
    low, high = (np.maximum(ends[:, None] - last, 0.0) ** 0.25 for ends in (edges[:-1], edges[1:]))
    totals = []
    for size in _GAUSS_POINTS:
        nodes, weights = np.polynomial.legendre.leggauss(size)
        roots = low + (high - low) * (nodes + 1) / 2
        at, weights = (last + roots**4).ravel(), (2 * (high - low) * weights * roots**3).ravel()
        totals.append(np.eye(len(times) - 1)[np.repeat(periods, size)].T @ (weights[:, None] * rates(at)))
    return TimeIntegral(totals[-1], np.abs(totals[-1] - totals[0]).sum(axis=0), at, weights, np.repeat(periods, size))


@pool_legs.register
def _legs(model: EnumeratedModel, trades: list[Any], market: Market, effort: int | None) -> list[Legs]:
    if (law := law_for(model, trades[0], market)) is None:
        return simulated_legs(model, trades, market, effort)
    if isinstance(trades[0], NthToDefault):
        ladder = _Ladder(trades, market, model)
        ladder.law = law
        return [legs._replace(method=legs.method.replace(COUNTING, EXACT)) for legs in ladder.legs()]
    return semi_analytic_legs(model, trades, market, effort)


@simulates.register
def _simulates(model: EnumeratedModel, trade: PoolTrade, market: Market) -> bool:
    return law_for(model, trade, market) is None
