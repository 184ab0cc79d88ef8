"""Tranches of one pool on one timeline, priced together."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from tranchelet._arrays import Floats
from tranchelet.loss.base_tranches import TOUCHING, BaseTranches, Total
from tranchelet.loss.defaults import Defaults
from tranchelet.loss.exposure import Exposure
from tranchelet.loss.refinement import Refinement, finer, mixed, refined
from tranchelet.market.market import Market
from tranchelet.models.model import Model
from tranchelet.pricing.legs import Legs, mid_period, warned
from tranchelet.pricing.route import defaults_under
from tranchelet.pricing.strikes import StrikeModels, strike_models, until_start
from tranchelet.products.portfolio import Tranche

_GRID_TOLERANCE = 0.008e-4  # for the last refinement's move in the spread, which is more than the error that it leaves
_ROUNDING = 1e-8  # of a tranche's notional


@dataclass(frozen=True, eq=False)
class TrancheResult:
    legs: Legs
    loss: Floats  # expected, by time, per unit of the tranche at inception


class Slice(NamedTuple):
    """A tranche's strikes on a structure's dates, at a copula each. A price is a sum of these, with their signs."""

    sign: int
    structure: "Structure"
    low: Model
    high: Model


class Structure:
    """The pool, timeline and rule for early defaults of a tranche, on which to price it and others like it.

    Distributions are remembered, so that a solver pays only for the strike that it moves.
    """

    def __init__(self, tranche: Tranche, market: Market) -> None:
        self.market, self.timeline, self._tranche = market, tranche._timeline(market.valuation_date), tranche
        self.rule, self.exposure = mid_period(self.timeline, market.discount), Exposure.of(tranche.pool, market)
        self.since = float(self.timeline.times[0]) if tranche.early_defaults == "Drop out" else 0.0
        self._bases: dict[Model, BaseTranches] = {}

    @cached_property
    def before(self) -> "Structure":
        """From today until a forward start."""
        return Structure(until_start(self._tranche, self.market), self.market)

    def bases(self, copula: Model) -> BaseTranches:
        if (bases := self._bases.get(copula)) is None:
            bases = self._bases[copula] = self.bases_by(self.timeline.times, copula)
        return bases

    def bases_by(self, times: Floats, copula: Model) -> BaseTranches:
        defaults: Defaults | None = None
        if self.exposure.names:
            defaults = defaults_under(copula, self.exposure, self.market, times, self.since)
        return BaseTranches(self.exposure, defaults, len(times))

    def slices(self, tranche: Tranche, models: StrikeModels) -> list[Slice]:
        """A forward is the tranche to its maturity less the one to its start, each at its own correlations.

        Priced at the maturity's throughout, it has taken the shorter one away at those too. Two more put that right.
        """
        pair = models.pair(tranche)
        if not models.differs_at_start(tranche):
            return [Slice(1, self, *pair)]
        due = models.pair(tranche, at_start=True)
        return [Slice(1, self, *pair), Slice(1, self.before, *pair), Slice(-1, self.before, *due)]

    def price(self, tranches: Sequence[Tranche], model: Model, effort: float | None = None) -> list[TrancheResult]:
        """`effort` fixes the refinement of an inexact grid, which is otherwise found for each tranche."""
        points = {point for tranche in tranches for point in (tranche.attach, tranche.detach)}
        models = strike_models(model, tranches[0], self.market, points)
        sums = [_Sum(tranche, self.slices(tranche, models)) for tranche in tranches]
        return [self._result(each, models, effort) for each in sums]

    def warnings(self, tranche: Tranche, models: StrikeModels) -> tuple[str, ...]:
        """Those of its price on an exact grid, from the first and last dates alone."""

        def loss_at(date: int) -> float:
            ends = zip((tranche.attach, tranche.detach), models.pair(tranche, at_start=not date), strict=True)
            low, high = (self.bases_by(self.timeline.times[[date]], own).loss.capped(point, 0) for point, own in ends)
            return float(high[0] - low[0]) / (tranche.detach - tranche.attach)

        return self._warnings(tranche, models, loss_at, _ROUNDING)

    def _warnings(
        self, tranche: Tranche, models: StrikeModels, loss_at: Callable[[int], float], noise: float
    ) -> tuple[str, ...]:
        """`loss_at` gives the expected loss by the start, at 0, and by the maturity, at -1."""
        remarks = {remark for strike, remark in models.remarks if strike in (tranche.attach, tranche.detach)}
        low, high = models.pair(tranche)
        if low != high or models.differs_at_start(tranche):
            first, last = loss_at(0) if self.timeline.is_forward else 0.0, loss_at(-1)
            if min(first, last, last - first, 1 - last) <= -noise:
                remarks.add("ARBITRAGE: the skew gives this tranche an impossible expected loss")
        return tuple(sorted(remarks))

    def _result(self, whole: "_Sum", models: StrikeModels, effort: float | None) -> TrancheResult:
        error, on_grid = None, whole.on_grid
        if effort is None and whole.inexact(0):
            on_grid = cache(on_grid)
            effort, error = whole.refinement(on_grid)
        values = mixed(effort := effort or 0, on_grid)
        protection, annuity, expected, outstanding = values[:4].tolist()
        loss, grid = values[4:], -finer(-effort)
        method = "expected loss in closed form"
        if crossed := (inexact := whole.inexact(grid)) or whole.crossed:
            method = crossed[0].total.method(grid)
        if inexact and error is not None:
            method += f", within about {max(1e4 * error, 0.01):.2g} bp"
        noise = _ROUNDING + (max(error or 0.0, _GRID_TOLERANCE) * abs(annuity) if inexact and effort > 0 else 0.0)
        warnings = self._warnings(whole.tranche, models, (loss[-1] - expected, loss[-1]).__getitem__, noise)
        method = warned(f"{models.label}, {method}", warnings)
        return TrancheResult(Legs(protection, annuity, expected, outstanding, method, 0.0, effort, warnings), loss)


class _Term(NamedTuple):
    """A capped total, and the sign with which it is lost, or else written down, on a structure's dates."""

    total: Total
    cap: float
    sign: int
    is_loss: bool
    structure: Structure


class _Sum:
    """One tranche, on any grid."""

    def __init__(self, tranche: Tranche, slices: list[Slice]) -> None:
        self.tranche, self.slices, self.width = tranche, slices, tranche.detach - tranche.attach
        self.crossed: list[_Term] = []
        for sign, structure, low, high in slices:
            for side, copula, point in ((-sign, low, tranche.attach), (sign, high, tranche.detach)):
                for at, (total, cap) in enumerate(structure.bases(copula).totals(point, tranche.recovery_amortisation)):
                    if total.crosses(cap):
                        total.expect(cap)
                        self.crossed.append(_Term(total, cap, -side if at else side, not at, structure))

    def inexact(self, grid: int) -> list[_Term]:
        return [term for term in self.crossed if not term.total.is_exact(term.cap, grid)]

    def on_grid(self, grid: int) -> Floats:
        """The protection, the annuity, the expected loss and what is outstanding; then the loss by date."""
        values = self._slice_on(self.slices[0], grid)
        for other in self.slices[1:]:
            values[:3] += other.sign * self._slice_on(other, grid)[:3]
        return values

    def _slice_on(self, own: Slice, grid: int) -> Floats:
        tranche, low, high = self.tranche, own.structure.bases(own.low), own.structure.bases(own.high)
        (lost_below, down_below), (lost, down) = (
            bases.used_up(point, tranche.recovery_amortisation, grid)
            for bases, point in ((low, tranche.attach), (high, tranche.detach))
        )
        loss = (lost - lost_below) / self.width
        if low.loss.defaults is high.loss.defaults:
            loss = np.minimum(np.maximum(loss, 0.0), 1.0)  # one distribution leaves these bounds only by its error
        legs = own.structure.rule.legs(loss, 1 - (down - down_below) / self.width - loss, "")
        return np.concatenate([legs[:4], loss])

    def refinement(self, on_grid: Callable[[int], Floats]) -> Refinement:
        def error_of(grid: int) -> float:
            """As a running spread: in the par spread, or in the value at the trade's coupon if that is larger."""
            protection, annuity = on_grid(grid)[:2].tolist()
            annuity = max(annuity, TOUCHING)
            spreads = np.array([[self.tranche.coupon], [protection / annuity]])
            drifts, unseen = np.zeros(1), 0.0
            for total, cap, sign, is_loss, structure in self.inexact(grid):
                weights = sign * (is_loss * structure.rule.on_loss + spreads * structure.rule.on_outstanding) / annuity
                drifts = drifts + weights @ total.drift(cap, grid) / self.width
                unseen += total.unseen(cap, grid, np.abs(weights).max(axis=0), self.width, _GRID_TOLERANCE / 10)
            return float(np.abs(drifts).max()) + unseen

        def is_last(grid: int) -> bool:
            return any(term.total.is_finest(term.cap, grid) for term in self.inexact(grid))

        return refined(error_of, is_last, _GRID_TOLERANCE)
