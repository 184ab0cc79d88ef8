"""One maturity's base correlation, between and beyond its points."""

import numpy as np

from tranchelet._arrays import Flags, Floats
from tranchelet.loss.base_tranches import TOUCHING
from tranchelet.pricing.horizon_loss import IndexLoss
from tranchelet.pricing.roots import rising_roots

_HIGHEST_USUAL = 0.95


class InCorrelation:
    def __init__(self, strikes: Floats, correlations: Floats, extrapolation: str = "Flat") -> None:
        self.strikes, self.correlations, self._ends = strikes, correlations, None
        if extrapolation == "Linear" and len(strikes) > 1:
            self._ends = (np.diff(correlations) / np.diff(strikes))[[0, -1]]

    @property
    def corners(self) -> Floats:
        """The points, and as far beyond them as a straight line goes on within the usual correlations."""
        if self._ends is None:
            return self.strikes
        slopes = np.where(self._ends == 0, np.inf, self._ends)
        limits = np.where(slopes * [-1, 1] > 0, _HIGHEST_USUAL, 0.0)
        return np.append(
            self.strikes, np.clip(self.strikes[[0, -1]] + (limits - self.correlations[[0, -1]]) / slopes, 0, 1)
        )

    def __call__(self, strikes: Floats) -> Floats:
        correlations = np.interp(strikes, self.strikes, self.correlations)
        if self._ends is None:
            return correlations
        below, above = np.minimum(strikes - self.strikes[0], 0.0), np.maximum(strikes - self.strikes[-1], 0.0)
        return np.asarray(np.clip(correlations + self._ends[0] * below + self._ends[1] * above, 0.0, 1.0))

    def remark(self, strike: float, correlation: float) -> str:
        """On the correlation that a strike was given."""
        return "" if self.strikes[0] - 1e-9 <= strike <= self.strikes[-1] + 1e-9 else "extrapolated beyond the skew"


class InExpectedLoss(InCorrelation):
    """The correlation at which the index's base tranche loses what a concave curve through the points says."""

    def __init__(self, strikes: Floats, correlations: Floats, index: IndexLoss) -> None:
        super().__init__(strikes, correlations)
        self.index, inside = index, (index.lost < strikes) & (strikes < index.top)
        losses = index.below(strikes[inside], correlations[inside]) if inside.any() else np.zeros(0)
        knots = np.array([index.lost, *strikes[inside], index.top])
        self._loss = ConcaveCurve(knots, np.array([0.0, *losses, index.expected])) if index.top > index.lost else None

    def __call__(self, strikes: Floats) -> Floats:
        correlations, free = super().__call__(strikes), self._is_free(strikes)
        if self._loss and free.any():
            own = strikes[free]
            targets = self._loss(own)
            # A base tranche loses less the higher the correlation.
            roots = rising_roots(lambda at: targets - self.index.below(own, at), correlations[free], (0, 1), 0.02, 1e-9)
            correlations[free] = roots.values
        return correlations

    def remark(self, strike: float, correlation: float) -> str:
        if correlation in (0, 1) and self._is_free(np.array([strike]))[0]:
            return f"interpolated loss out of reach, so correlation held at {correlation:g}"
        return super().remark(strike, correlation)

    def _is_free(self, strikes: Floats) -> Flags:
        is_between = np.abs(self.strikes - strikes[:, None]).min(axis=1) >= TOUCHING
        return np.asarray(is_between & (self.index.lost + TOUCHING < strikes) & (strikes < self.index.top - TOUCHING))


class ConcaveCurve:
    """A quadratic spline that is rising and concave wherever the points are, with a slope from at most 1 down to 0.

    The slope is the probability that losses pass the strike. Between knots it runs straight to the chord's, then
    straight on; it meets the chord's where the area comes out right.
    """

    def __init__(self, knots: Floats, values: Floats) -> None:
        chords = np.diff(values) / np.diff(knots)
        left, right = np.maximum(chords[:-1], 0.0), np.maximum(chords[1:], 0.0)
        slopes = np.concatenate([[0.0], 2 * left * right / np.maximum(left + right, 1e-300), [0.0]])
        slopes[0] = min(1.0, 2 * chords[0] - slopes[1])
        pieces = []  # where each starts; then a knot, and the value, slope and half the curvature there
        for k, (start, end, chord) in enumerate(zip(slopes, slopes[1:], chords, strict=False)):
            if (start - chord) * (chord - end) <= 0:
                pieces.append((knots[k], knots[k], values[k], chord, 0.0))
                continue
            first, second = (knots[k + 1] - knots[k]) * np.array([chord - end, start - chord]) / (start - end)
            pieces.append((knots[k], knots[k], values[k], start, (chord - start) / (2 * first)))
            pieces.append((knots[k] + first, knots[k + 1], values[k + 1], end, (end - chord) / (2 * second)))
        self._pieces = np.array(pieces).T

    def __call__(self, x: Floats) -> Floats:
        _, knot, value, slope, bend = self._pieces[:, np.searchsorted(self._pieces[0, 1:], x)]
        return np.asarray(value + (x - knot) * (slope + (x - knot) * bend))
