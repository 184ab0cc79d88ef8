"""A quick likeness of an implied factor's tranche prices, on a few dates and with a normal loss in each state."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from tranchelet._arrays import Floats
from tranchelet.calibration.strike_by_strike import sketch
from tranchelet.implied_factor.law import MEAN_RECOVERY, RECOVERIES, Law, shares_when
from tranchelet.loss.exposure import Exposure
from tranchelet.market.market import Market
from tranchelet.models.stochastic_recovery import stretched
from tranchelet.pricing.legs import mid_period
from tranchelet.products.portfolio import Tranche

_GROUPS = 12
_LEAST_SHARE = 1e-7
_IN_SHARES = np.array([1.0, -2.0, 0.0])  # the slopes of `shares_when`


class Sketch:
    """Names are shared out among a few groups by their chance of default, each of which is then taken as alike."""

    def __init__(self, tranches: Sequence[Tranche], market: Market) -> None:
        exposure, today = Exposure.of(tranches[0].pool, market), market.valuation_date
        lines = [tranche._timeline(today) for tranche in tranches]
        times = np.unique(np.concatenate([line.times[sketch(line)[0]] for line in lines]))
        times = times[times > 0]
        points = sorted({end for tranche in tranches for end in (tranche.attach, tranche.detach)})
        self.rooms = np.array(points)[:, None, None] - exposure.lost
        # By (tranche, strike, date): the upfront's slope in the base tranche's loss still to come.
        self.weights = np.zeros((len(tranches), len(points), len(times)))
        for own, tranche, line in zip(self.weights, tranches, lines, strict=True):
            rule, (dates, spread) = mid_period(line, market.discount), sketch(line)
            by_date = spread @ (rule.on_loss + tranche.coupon * rule.on_outstanding) / (tranche.detach - tranche.attach)
            by_date = by_date @ (line.times[dates, None] == times) / market.discount._factors(line.settlement_time)
            own[points.index(tranche.detach)], own[points.index(tranche.attach)] = by_date, -by_date

        chances = market._default_probabilities(exposure.rows, times)
        amounts = exposure.weights[:, None] * (1 - stretched(RECOVERIES, MEAN_RECOVERY, exposure.recoveries))
        members = _shared_out(chances[-1], amounts[:, 1])
        sizes = members @ amounts[:, 1]
        self.chances = (chances * amounts[:, 1]) @ members.T / sizes
        by_level = np.diff(amounts, append=0.0)
        self.in_mean = -(members @ by_level).T  # by (level, group)
        self.in_square = -(members @ np.diff(amounts**2, append=0.0)).T
        self.products = np.einsum("gn,nk,nl->klg", members, by_level, by_level)
        self.least_variance = float(amounts[:, 1] @ amounts[:, 1]) / len(amounts) / 20


class Sketched:
    """The `upfronts`, but for a constant, and their derivatives in each state's weight and last in `falling`.

    A weight counts directly, and through the thresholds that keep each default probability. Subscripts stand for
    quote, strike, date, level (k or l), group, state (m) and parameter (n).
    """

    def __init__(self, sketch: Sketch, weights: Floats, falling: float) -> None:
        self._sketch, self._weights, self._law = sketch, weights, Law(weights)
        shares = shares_when(max(falling, _LEAST_SHARE))
        self._thresholds = self._law.thresholds(sketch.chances[:, None] * shares[:, None])
        self._down = down = self._law.conditional(self._thresholds)
        spread = sketch.in_square[..., None] - np.einsum("klg,dlgm->dkgm", sketch.products, down)
        mean, variance = np.einsum("lg,dlgm->dm", sketch.in_mean, down), np.einsum("dlgm,dlgm->dm", spread, down)
        self._in_variance = 2 * spread - sketch.in_square[..., None]
        self._deviation = np.sqrt(np.maximum(variance, 0.0) + sketch.least_variance)
        self._gap, is_crossed = (sketch.rooms - mean) / self._deviation, sketch.rooms > 0
        self._below = ndtr(self._gap) * is_crossed
        self._bell = np.exp(-(self._gap**2) / 2) / math.sqrt(2 * math.pi) * is_crossed
        capped = sketch.rooms * is_crossed - self._deviation * (self._gap * self._below + self._bell)
        self._by_state = np.tensordot(sketch.weights, capped, 2)
        self.upfronts: Floats = self._by_state @ weights

    @cached_property
    def slopes(self) -> Floats:
        """By (tranche, parameter)."""
        sketch, given = self._sketch, self._densities * self._weights / self._heights[..., None]
        on_mean, on_variance = (np.einsum("qsd,sdm->qdm", sketch.weights, each) for each in self._firsts)
        gradient = sketch.in_mean * np.einsum("qdm,dlgm->qdlg", on_mean, given)
        gradient += np.einsum("qdm,dlgm->qdlg", on_variance, given * self._in_variance)
        return np.asarray(np.pad(self._by_state, ((0, 0), (0, 1))) + np.tensordot(gradient, self._needs, 3))

    def bends(self, multiples: Floats) -> Floats:
        """The second derivatives of a sum of the upfronts."""
        sketch, weights, densities = self._sketch, self._weights, self._densities
        gap, deviation, mix = self._gap, self._deviation, np.tensordot(multiples, sketch.weights, 1)
        peak = -self._bell / deviation
        seconds = peak, peak * gap / (2 * deviation), peak * (gap * gap - 1) / (4 * deviation**2)
        on_mean, on_variance, *bent = (np.einsum("sd,sdm->dm", mix, each) for each in (*self._firsts, *seconds))
        gains = sketch.in_mean[..., None] * on_mean[:, None, None] + self._in_variance * on_variance[:, None, None]
        excess = densities * (gains - ((densities * gains) @ weights / self._heights)[..., None])
        moves = self._needs / self._heights[..., None]  # of the thresholds
        dates, count = len(moves), moves.shape[-1]
        crossed = np.pad(excess.reshape(-1, count - 1).T @ moves.reshape(-1, count), ((0, 1), (0, 0)))

        own = -(excess * (self._thresholds[..., None] + self._law.shifts)) @ weights
        pairs = np.einsum("dkgm,dlgm->dklg", densities * (weights * on_variance)[:, None, None], densities)
        pushed = own[..., None] * moves - 2 * np.einsum("dklg,dlgn->dkgn", pairs * sketch.products, moves)
        result = crossed + crossed.T + moves.reshape(-1, count).T @ pushed.reshape(-1, count)
        mean, variance = (
            ((densities * slope).reshape(dates, -1, count - 1).mT @ moves.reshape(dates, -1, count)).reshape(-1, count)
            for slope in (sketch.in_mean[..., None], self._in_variance)
        )
        both_means, mixed, both_variances = ((each * weights).reshape(-1, 1) for each in bent)
        result += mean.T @ (both_means * mean + mixed * variance) + variance.T @ (
            mixed * mean + both_variances * variance
        )
        return np.asarray(result)

    @cached_property
    def _firsts(self) -> tuple[Floats, Floats]:
        """A base tranche's slopes in a state's mean and variance."""
        return self._below, -self._bell / (2 * self._deviation)

    @cached_property
    def _densities(self) -> Floats:
        return self._law.densities(self._thresholds)

    @cached_property
    def _heights(self) -> Floats:
        return np.maximum(self._densities @ self._weights, 1e-300)

    @cached_property
    def _needs(self) -> Floats:
        """By (date, level, group, parameter): the probability that a threshold must then make up."""
        in_falling = self._sketch.chances[:, None] * _IN_SHARES[:, None]
        return np.concatenate([-self._down, in_falling[..., None]], axis=-1)


def _shared_out(chances: Floats, sizes: Floats) -> Floats:
    """By (group, name). A name is split between the two groups about it, so that groups move smoothly with curves."""
    logs = np.log(chances + 1e-3 * chances.mean() + 1e-12)
    places = (logs - logs.min()) / (np.ptp(logs) + 1e-9) * (_GROUPS - 1)
    members = np.maximum(1 - np.abs(places - np.arange(_GROUPS)[:, None]), 0.0)
    return np.asarray(members[members @ sizes > 0])
