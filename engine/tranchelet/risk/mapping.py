"""What a mapping adds to a bespoke's risk: a name moves where each strike maps to, and so its correlation."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np

from tranchelet._arrays import Flags, Floats
from tranchelet.loss.base_tranches import TOUCHING
from tranchelet.loss.capped import Capped
from tranchelet.loss.refinement import finer, mixed
from tranchelet.loss.sensitivity import Sensitivity
from tranchelet.pricing.skew import EXACTLY, LEAST_LOSS, SEVERAL, SkewReader
from tranchelet.pricing.strikes import Readers
from tranchelet.pricing.tranche import Structure
from tranchelet.products.portfolio import Tranche
from tranchelet.risk.by_correlation import ByCorrelation
from tranchelet.risk.held_copulas import Part, base_parts, sensitivity_of_parts, value_of
from tranchelet.risk.repricing import never_defaulting

_IN_STRIKE, _IN_CORRELATION = 1e-7, 1e-4  # steps; the first is short because a skew and an index's losses have corners
# For the last term of a polynomial in correlation, as a share of the largest jump.
_IF_EXACT, _IF_NOT = 1e-7, 1e-4
_ONE = np.ones(1)


def through_mapping(tranche: Tranche, structure: Structure, readers: Readers, grid: int, held: Floats) -> Sensitivity:
    """`held` are the jumps with the correlations held, on the `grid`. That is 0 if they are exact."""
    uses = [(readers.main, [(1, structure)])]
    if readers.early and tranche.early_defaults == "Count":  # as in its price
        uses = [(readers.main, [(1, structure), (1, structure.before)]), (readers.early, [(-1, structure.before)])]
    result, is_ambiguous = Sensitivity.zero(len(structure.exposure.names), structure.market), False
    for reader, structures in uses:
        for strike, side in ((tranche.attach, -1), (tranche.detach, 1)):
            if reader.is_mapped(strike):
                signed = [(sign * side, own) for sign, own in structures]
                own = _Strike(tranche, strike, reader, signed, grid)
                result += own.sensitivity(float(np.abs(held).max()))
                is_ambiguous |= own.is_ambiguous and not reader.mapped(strike).is_ambiguous
    return replace(result, warnings=(f"{SEVERAL}, after some defaults",) * is_ambiguous)


class _Strike:
    """One base tranche, held with a sign on each of some structures' dates."""

    def __init__(
        self, tranche: Tranche, strike: float, reader: SkewReader, signed: list[tuple[int, Structure]], grid: int
    ) -> None:
        self.tranche, self.strike, self.reader, self.signed, self.grid = tranche, strike, reader, signed, grid
        self.mapped, self.effort, self.is_ambiguous = reader.mapped(strike)
        self.correlation = reader.read(strike).correlation
        self._on_horizon, self._fine = cache(self._horizon_sensitivity), max(grid, finer(self.effort))
        self.drops_out, self._tolerance = bool(signed[0][1].since), _IF_NOT if grid else _IF_EXACT

    def sensitivity(self, largest: float) -> Sensitivity:
        reader, bespoke = self.reader, self.reader.bespoke
        # The bespoke's measure of its strike is a ratio, whose denominator is the pool's expected loss.
        whole = self._capped(0.0, math.inf).sensitivity(_ONE, _ONE, 0)
        measure = whole * -reader.own_measure(self.strike, self.correlation, self.effort)
        if reader.is_proportion:
            recovery = mixed(self.effort, lambda grid: self._on_horizon(self.correlation, grid).recovery)
            measure += replace(self._on_horizon(self.correlation, self._fine), recovery=recovery)
        slopes = measure * (self._in_measure() / bespoke.expected)
        return replace(slopes, jump=self._jumps(self._after(whole.jump), largest))

    def _in_measure(self) -> float:
        """The value's slope in the bespoke's measure: that moves the index's strike until the two match again."""
        reader, strikes = self.reader, self.mapped + np.array([_IN_STRIKE, -_IN_STRIKE])
        correlations = reader.on_index(strikes)
        if not (rise := float(correlations[0] - correlations[1])):
            return 0.0
        value = self._slope(lambda at: value_of(self._parts(at), self.grid))
        own = self._slope(lambda at: reader.own_measure(self.strike, at, self.effort))
        mismatch = float(reader.measure(strikes, correlations) @ [1, -1]) - own * rise
        return value * rise / mismatch if mismatch else 0.0

    def _slope(self, function: Callable[[float], float]) -> float:
        step = min(_IN_CORRELATION, (1 - self.correlation) / 50 + 1e-9)
        low, high = max(self.correlation - step, 0.0), min(self.correlation + step, 1.0)
        return (function(high) - function(low)) / (high - low)

    def _jumps(self, correlations: Floats, largest: float) -> Floats:
        """What each name's new correlation adds to its jump."""

        def after_default(correlation: float) -> Floats:
            parts = self._parts(correlation)
            return value_of(parts, self.grid) + sensitivity_of_parts(parts, self.grid).jump

        if np.abs(correlations - self.correlation).max() < TOUCHING:
            return np.zeros(len(correlations))
        values = ByCorrelation(after_default, self.correlation, self._tolerance * largest)
        values.cover(correlations)
        return values(correlations) - values.first

    def _after(self, in_mean: Floats) -> Floats:
        """The strike's correlation once each name has defaulted, which moves the pool's mean loss by `in_mean`."""
        reader, bespoke, index = self.reader, self.reader.bespoke, self.reader.index
        exposure, total = bespoke.exposure, bespoke.independent
        settled = exposure.weights * (1 - exposure.recoveries) * (not self.drops_out)
        rooms, expected = self.strike - bespoke.lost - settled, bespoke.expected + in_mean - settled
        # A strike that losses can no longer cross is worth the same at any correlation.
        live = (rooms > TOUCHING) & (rooms < total.most - total.amounts.max(axis=1) * (not self.drops_out) - TOUCHING)
        live &= expected >= LEAST_LOSS
        result = np.full(len(rooms), self.correlation)
        if not live.any():
            return result
        rise = (rooms[live] / expected[live]) / ((self.strike - bespoke.lost) / bespoke.expected)
        strikes = index.lost + (self.mapped - index.lost) * rise
        if reader.is_proportion:
            strikes = self._in_proportion(strikes, live, settled[live], expected[live])
            for at in np.flatnonzero(reader.doubts(strikes).any(axis=1)):
                strikes[at] = self._mapped_afresh(int(np.flatnonzero(live)[at]))
        result[live] = reader.on_index(strikes)
        return result

    def _mapped_afresh(self, name: int) -> float:
        """As a price would after the name's default, which looks for other matches too."""
        reader, exposure = self.reader, self.reader.bespoke.exposure
        tranche, market = reader.tranche, reader.market
        if self.drops_out:
            market = never_defaulting(market, exposure.names[name])
        else:
            pool = tranche.pool.with_default(exposure.names[name], float(exposure.recoveries[name]))
            tranche = replace(tranche, pool=pool)
        mapped = SkewReader(reader.model, tranche, market).mapped(self.strike)
        self.is_ambiguous |= mapped.is_ambiguous
        return mapped.strike

    def _in_proportion(self, strikes: Floats, live: Flags, settled: Floats, expected: Floats) -> Floats:
        reader = self.reader

        def below(correlation: float) -> Floats:
            now = reader.bespoke.below(self.strike, correlation, self.effort)
            return np.asarray(now + self._on_horizon(correlation, self._fine).jump[live] - settled)

        largest = float(np.abs(self._on_horizon(self.correlation, self._fine).jump).max())
        losses = ByCorrelation(below, self.correlation, self._tolerance * largest / 5)
        strikes = np.minimum(strikes, max(self.mapped, (reader.index.lost + reader.index.top) / 2))
        losses.cover(reader.on_index(strikes))
        while True:
            strikes = reader.matched(lambda correlations: losses(correlations) / expected, strikes, EXACTLY).values
            if not losses.cover(reader.on_index(strikes)):
                return strikes

    def _parts(self, correlation: float) -> list[Part]:
        copula = self.reader.model._copula(correlation)
        each = (base_parts(self.tranche, own, copula, {self.strike: sign}) for sign, own in self.signed)
        return [part for parts in each for part in parts]

    def _capped(self, correlation: float, cap: float) -> Capped:
        bespoke = self.reader.bespoke
        return Capped(bespoke.total(correlation), {cap: 1}, bespoke.exposure, bespoke.market, drops_out=self.drops_out)

    def _horizon_sensitivity(self, correlation: float, grid: int) -> Sensitivity:
        return self._capped(correlation, self.strike).sensitivity(_ONE, _ONE, grid)
