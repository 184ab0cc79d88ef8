"""Reading a base correlation surface: between its maturities, and for a pool other than the index."""

from collections.abc import Callable
from datetime import date
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tranchelet._arrays import Flags, Floats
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

SEVERAL = "SEVERAL MAPPINGS: more than one of the index's strikes matches, and the lowest is taken"
LEAST_LOSS = 1e-9  # that a pool must expect, to be mapped
# The last step of a search: on a rough grid; then on a fine one, with the slope known; or on an exact one.
_ROUGHLY, _FINELY, EXACTLY = 1e-5, 5e-7, 1e-9
_SURVEYED = 6  # strikes between two points of a skew, in looking for other matches


class Reading(NamedTuple):
    correlation: float
    remarks: tuple[str, ...] = ()


class Mapped(NamedTuple):
    strike: float  # on the index
    effort: float = 0  # of the bespoke's grid
    is_ambiguous: bool = False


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
        mapped, _, is_ambiguous = self.mapped(strike)
        own = [(weight, curve, float(curve(np.array([mapped]))[0])) for weight, curve in self.skews]
        correlation = min(max(sum(weight * each for weight, _, each in own), 0.0), 1.0)
        if not 0 < strike < 1:  # no correlation matters there
            return Reading(correlation)
        remark = max(curve.remark(mapped, each) for _, curve, each in own)
        return Reading(correlation, tuple(filter(None, [remark, SEVERAL * is_ambiguous])))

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

    @cached_property
    def _is_the_index(self) -> bool:
        """A run's reference is only where its quotes were struck, so the index is still itself at another level."""
        model, pool = self.model, self.tranche.pool
        return (self.market is model.market and pool == model.index) or (
            bool(model.reference) and model._is_on_index(pool)
        )

    def is_mapped(self, strike: float) -> bool:
        """A strike that losses cannot cross keeps its place, and so does the index's own."""
        if self.model.mapping == "None" or self._is_the_index:
            return False
        if not self.bespoke.lost + TOUCHING < strike < self.bespoke.top - TOUCHING:
            return False
        if min(self.bespoke.expected, self.index.expected) < LEAST_LOSS:
            raise TrancheletError("Mapping: a pool with no expected loss cannot be mapped. Set Mapping to None.")
        return True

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
        self,
        shares: Callable[[Floats], Floats],
        guesses: Floats,
        tolerance: float,
        slopes: Floats | float = 0.0,
        bounds: tuple[float, float] | None = None,
    ) -> Roots:
        """The index's strikes that have these `shares` of its expected loss below them, at their own correlations."""

        def misses(strikes: Floats) -> Floats:
            correlations = self.on_index(strikes)
            return self.measure(strikes, correlations) - shares(correlations)

        lost, top = self.index.lost, self.index.top
        strides = (np.minimum(guesses, top) - lost) / 10 + 1e-6
        return rising_roots(misses, guesses, bounds or (lost, top), strides, tolerance, slopes)

    def doubts(self, matches: Floats) -> Flags:
        """By (match, strike of the survey): whether the two shares might have crossed again by there.

        A bespoke's share falls as the correlation rises, so they cannot while that and the index's share both rise.
        """
        strikes, correlations, shares = self._survey
        own = self.on_index(matches)
        sides = np.sign(np.round(strikes - matches[:, None], 4))
        falls = sides * (shares - self.measure(matches, own)[:, None]) < 0
        return np.asarray(falls | (sides * (correlations - own[:, None]) < 0))

    @cached_property
    def _survey(self) -> tuple[Floats, Floats, Floats]:
        """Strikes across the skew, their correlations, and the index's shares of its loss below them."""
        corners = np.unique(np.concatenate([curve.corners for _, curve in self.skews]))
        strikes = np.interp(np.arange(_SURVEYED * (len(corners) - 1) + 1) / _SURVEYED, np.arange(len(corners)), corners)
        strikes = np.clip(strikes, self.index.lost, self.index.top)
        correlations = self.on_index(strikes)
        return strikes, correlations, self.measure(strikes, correlations)

    def _map(self, strike: float) -> Mapped:
        index, bespoke = self.index, self.bespoke
        at_the_money = index.lost + (strike - bespoke.lost) * index.expected / bespoke.expected
        if not self.is_proportion:
            return Mapped(at_the_money)
        # Far out of the money the guess could be the index's top, where every correlation gives the same share.
        found = self._match(strike, min(at_the_money, (index.lost + index.top) / 2))
        strikes, above = self._survey[0], self._are_above(strike, found)
        if np.array_equal(above, strikes > found.strike):
            return found
        first = int(np.append(above, True).argmax())
        low, high = np.array([index.lost, *strikes, index.top])[first : first + 2].tolist()
        return self._match(strike, (low + high) / 2, (low, high))._replace(is_ambiguous=True)

    def _match(self, strike: float, guess: float, bounds: tuple[float, float] | None = None) -> Mapped:
        def shares(effort: float) -> Callable[[Floats], Floats]:
            return lambda correlations: np.array([self.own_measure(strike, float(correlations[0]), effort)])

        if self.bespoke.independent.is_exact(strike, 0):
            return Mapped(float(self.matched(shares(0), np.array([guess]), EXACTLY, bounds=bounds).values[0]))
        rough = self.matched(shares(1), np.array([guess]), _ROUGHLY, bounds=bounds)
        effort = self.bespoke.effort(strike, float(self.on_index(rough.values)[0]))
        return Mapped(float(self.matched(shares(effort), rough.values, _FINELY, rough.slopes).values[0]), effort)

    def _are_above(self, strike: float, found: Mapped) -> Flags:
        """At each strike of the survey, whether the index's share is above the bespoke's."""
        strikes, correlations, shares = self._survey
        above, is_open = strikes > found.strike, self.doubts(np.array([found.strike]))[0]
        while is_open.any():
            # The bespoke's share at the least favourable correlation usually settles all the rest.
            at = int(np.where(is_open, np.where(above, 2 - correlations, correlations), -1).argmax())
            own = self.own_measure(strike, float(correlations[at]), found.effort)
            higher, lower = correlations >= correlations[at], correlations <= correlations[at]
            settled = is_open & ((higher & (shares > own)) | (lower & (shares <= own)))
            above[settled], is_open = (shares > own)[settled], is_open & ~settled
        return above

    def _index_by(self, time: float) -> IndexLoss:
        assert self.model.index is not None and self.model.market is not None
        return IndexLoss.of(self.model.index, self.model.market, time, self.model.recovery)

    def _curve(self, points: list[SkewPoint], time: float) -> InCorrelation:
        strikes, correlations = np.array([point[:2] for point in points]).T
        if self.model.interpolation == "Correlation":
            return InCorrelation(strikes, correlations, self.model.extrapolation)
        return InExpectedLoss(strikes, correlations, self._index_by(time))
