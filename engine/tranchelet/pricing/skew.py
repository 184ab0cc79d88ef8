"""Reading a base correlation surface: between its maturities, and for a pool other than the index."""

from collections.abc import Callable
from datetime import date
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tranchelet._arrays import Floats
from tranchelet.dates.tenor import Tenor, years_between
from tranchelet.dates.timeline import timeline
from tranchelet.errors import TrancheletError
from tranchelet.loss.base_tranches import TOUCHING
from tranchelet.market.market import Market
from tranchelet.models.base_correlation import BaseCorrelation, SkewPoint
from tranchelet.pricing.horizon_loss import HorizonLoss, IndexLoss
from tranchelet.pricing.roots import Roots, rising_roots
from tranchelet.pricing.skew_curves import InCorrelation, InExpectedLoss
from tranchelet.products.portfolio import Tranche

LEAST_LOSS = 1e-9  # that a pool must expect, to be mapped
# The last step of a search: on a rough grid; then on a fine one, with the slope known; or on an exact one.
_ROUGHLY, _FINELY, EXACTLY = 1e-5, 5e-7, 1e-9


class Reading(NamedTuple):
    correlation: float
    remark: str = ""


class Mapped(NamedTuple):
    strike: float  # on the index
    effort: float = 0  # of the bespoke's grid


class SkewReader:
    """A surface as one trade sees it."""

    def __init__(self, model: BaseCorrelation, tranche: Tranche, market: Market) -> None:
        self.model, self.tranche, self.market = model, tranche, market
        today = market.valuation_date
        line = tranche._timeline(today)
        self.horizon = float(line.times[-1])
        self._mapped: dict[float, Mapped] = {}

        def resolved(maturity: date | Tenor | None) -> date:
            if isinstance(maturity, Tenor):
                return timeline(today, maturity, tranche._conventions).maturity
            return maturity or line.maturity

        skews = {resolved(maturity): points for maturity, points in model._skews.items()}
        if len(skews) < len(model._skews):
            raise TrancheletError("Base correlation: two of its maturities are the same date. Keep one of them.")
        dates = sorted(skews)
        days = [day.toordinal() for day in dates]
        weights = (float(np.interp(line.maturity.toordinal(), days, row)) for row in np.eye(len(dates)))
        self.skews = [
            (weight, self._curve(skews[day], years_between(today, day) if day > today else self.horizon))
            for day, weight in zip(dates, weights, strict=True)
            if weight
        ]

    def read(self, strike: float) -> Reading:
        mapped = self.mapped(strike).strike
        own = [(weight, curve, float(curve(np.array([mapped]))[0])) for weight, curve in self.skews]
        correlation = min(max(sum(weight * each for weight, _, each in own), 0.0), 1.0)
        if not 0 < strike < 1:  # no correlation matters there
            return Reading(correlation)
        return Reading(correlation, max(curve.remark(mapped, each) for _, curve, each in own))

    def on_index(self, strikes: Floats) -> Floats:
        """The correlations at some of the index's strikes."""
        return np.minimum(sum(weight * curve(strikes) for weight, curve in self.skews), 1.0)

    @cached_property
    def bespoke(self) -> HorizonLoss:
        return HorizonLoss(self.tranche.pool, self.market, self.horizon, self.model.recovery)

    @cached_property
    def index(self) -> IndexLoss:
        return self._index_by(self.horizon)

    @property
    def is_proportion(self) -> bool:
        return self.model.mapping == "Tranche loss proportion"

    def is_mapped(self, strike: float) -> bool:
        """A strike that losses cannot cross keeps its place."""
        if self.model.mapping == "None" or not self.bespoke.lost + TOUCHING < strike < self.bespoke.top - TOUCHING:
            return False
        self.check_expected(self.bespoke.expected)
        return True

    def check_expected(self, loss: float) -> None:
        if min(loss, self.index.expected) < LEAST_LOSS:
            raise TrancheletError("Mapping: a pool with no expected loss cannot be mapped. Set Mapping to None.")

    def mapped(self, strike: float) -> Mapped:
        if strike not in self._mapped:
            self._mapped[strike] = self._map(strike) if self.is_mapped(strike) else Mapped(strike)
        return self._mapped[strike]

    def measure(self, index_strikes: Floats, correlations: Floats) -> Floats:
        """What a mapping matches, on the index."""
        index = self.index
        lost = index.below(index_strikes, correlations) if self.is_proportion else index_strikes - index.lost
        return lost / index.expected

    def own_measure(self, strike: float, correlation: float, effort: float) -> float:
        """The same on the bespoke."""
        bespoke = self.bespoke
        lost = bespoke.below(strike, correlation, effort) if self.is_proportion else strike - bespoke.lost
        return lost / bespoke.expected

    def matched(
        self, shares: Callable[[Floats], Floats], guesses: Floats, tolerance: float, slopes: Floats | float = 0.0
    ) -> Roots:
        """The index's strikes that have these `shares` of its expected loss below them, at their own correlations."""

        def misses(strikes: Floats) -> Floats:
            correlations = self.on_index(strikes)
            return self.measure(strikes, correlations) - shares(correlations)

        lost, top = self.index.lost, self.index.top
        strides = (np.minimum(guesses, top) - lost) / 10 + 1e-6
        return rising_roots(misses, guesses, (lost, top), strides, tolerance, slopes)

    def _map(self, strike: float) -> Mapped:
        index, bespoke = self.index, self.bespoke
        at_the_money = index.lost + (strike - bespoke.lost) * index.expected / bespoke.expected
        if not self.is_proportion:
            return Mapped(at_the_money)

        def shares(effort: float) -> Callable[[Floats], Floats]:
            return lambda correlations: np.array([self.own_measure(strike, float(correlations[0]), effort)])

        # Far out of the money the guess could be the index's top, where every correlation gives the same share.
        guess = np.array([min(at_the_money, (index.lost + index.top) / 2)])
        if bespoke.independent.is_exact(strike, 0):
            return Mapped(float(self.matched(shares(0), guess, EXACTLY).values[0]))
        rough = self.matched(shares(1), guess, _ROUGHLY)
        effort = bespoke.effort(strike, float(self.on_index(rough.values)[0]))
        return Mapped(float(self.matched(shares(effort), rough.values, _FINELY, rough.slopes).values[0]), effort)

    def _index_by(self, time: float) -> IndexLoss:
        assert self.model.index is not None and self.model.market is not None
        return IndexLoss.of(self.model.index, self.model.market, time, self.model.recovery)

    def _curve(self, points: list[SkewPoint], time: float) -> InCorrelation:
        strikes, correlations = np.array([point[:2] for point in points]).T
        if self.model.interpolation == "Correlation":
            return InCorrelation(strikes, correlations, self.model.extrapolation)
        return InExpectedLoss(strikes, correlations, self._index_by(time))
