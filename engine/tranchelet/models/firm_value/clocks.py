"""Gamma clocks on one grid, for returns that are normal given their clock. Clocks are in units of each name's nu."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import gammainccinv, gammaincinv, gammaln, ndtr

from tranchelet._arrays import Floats, Ints
from tranchelet._compiled.lanes import WIDTH
from tranchelet.errors import TrancheletError
from tranchelet.models.model import States

SHORTEST = math.exp(-16)  # a shorter clock counts as this long
_TAIL = 1e-12
_POINTS = 6  # of the interpolation between grids
_MOST_STATES, _MOST_CELLS = 8_000, 30_000_000
_TOO_STEEP = (
    "Model: these variance gamma firms have drifts so large against their volatilities that their clocks cannot be "
    "integrated. Give fewer names, larger volatilities, a shorter Horizon, or one Nu with a Common clock of 1."
)


def _log_span(shape: float) -> tuple[float, float]:
    ends = (gammaincinv(shape, _TAIL), gammainccinv(shape, _TAIL))
    return math.log(max(ends[0], SHORTEST)), math.log(max(ends[1], 1.0))


def _rule(shape: float, step: float) -> tuple[Floats, Floats]:
    """The trapezoid rule in the log of a gamma variable. The first node stands for all that is below it too."""
    if shape < 1e-9:
        return np.full(WIDTH, SHORTEST), np.full(WIDTH, 1 / WIDTH)
    low, high = _log_span(shape)
    if (count := (high - low) / min(step, 0.7 / math.sqrt(3 + shape))) > _MOST_STATES:
        raise TrancheletError(_TOO_STEEP)
    logs = np.linspace(low, high, WIDTH * math.ceil(count / WIDTH))
    weights = (logs[1] - logs[0]) * np.exp(shape * logs - np.exp(logs) - gammaln(shape))
    weights[0] = max(1 - weights[1:].sum(), 0.0)
    return np.exp(logs), weights / weights.sum()


@dataclass(frozen=True, eq=False)
class Clocks:
    """Name i's return is drifts[i] G + deviations[i] sqrt(G) e, where G, of shape `shapes[i]`, has a common part."""

    drifts: Floats
    deviations: Floats
    shapes: Floats
    common: float
    resolution: float

    @cached_property
    def _sharpness(self) -> Floats:
        """The square of the slope of each name's normal score in the log of its clock, about the default threshold."""
        return np.asarray(2 + (self.drifts / self.deviations) ** 2 * (self.shapes + 3 * np.sqrt(self.shapes) + 3))

    @cached_property
    def states(self) -> tuple[Floats, Floats]:
        """Values of the common part, and their weights."""
        # A name's own clock blurs what its fate tells of the common one, which is seldom above `reach`.
        reach = self.common + 4 * math.sqrt(self.common) + 4
        sharpness = np.minimum(self._sharpness, 2 + reach**2 / np.maximum(self.shapes - self.common - 1, 1e-9))
        information = 2 * sharpness.max() + 0.4 * sharpness.sum() + self.common
        return _rule(self.common, 1.2 / math.sqrt(information) / self.resolution)

    @cached_property
    def _grid(self) -> tuple[Floats, list[tuple[Ints, Floats]] | None]:
        """Values of a whole clock; and unless those are the states, each shape's law on them by (value, state)."""
        if self.shapes.max() - self.common < 1e-9:
            return self.states[0], None
        step = 0.35 / math.sqrt(self._sharpness.max()) / self.resolution
        low = max(_log_span(float(self.shapes.min()))[0], math.log(SHORTEST)) - _POINTS * step
        count = math.ceil((_log_span(float(self.shapes.max()))[1] + 0.7 - low) / step) + _POINTS
        if count * len(self.states[0]) * len(np.unique(self.shapes)) > _MOST_CELLS:
            raise TrancheletError(_TOO_STEEP)
        laws = [
            (np.flatnonzero(self.shapes == shape), self._law(shape - self.common, low, step, count))
            for shape in np.unique(self.shapes)
        ]
        return np.exp(low + step * np.arange(count)), laws

    def _law(self, own: float, low: float, step: float, count: int) -> Floats:
        """Each sum of a common and an own clock is spread over the nearest values, with Lagrange's weights."""
        (common, _), (clocks, weights) = self.states, _rule(own, 2.5 * step)
        places = np.clip((np.log(common[:, None] + clocks) - low) / step, _POINTS // 2, count - _POINTS // 2 - 1)
        first = places.astype(np.int64) - _POINTS // 2 + 1
        gaps, cells = [places - first - k for k in range(_POINTS)], first + count * np.arange(len(common))[:, None]
        law = np.zeros(count * len(common))
        for k in range(_POINTS):
            scale = (-1) ** (_POINTS - 1 - k) * math.factorial(k) * math.factorial(_POINTS - 1 - k)
            shares = math.prod(gaps[:k] + gaps[k + 1 :], start=weights / scale)
            law += np.bincount((cells + k).ravel(), shares.ravel(), len(law))
        return np.ascontiguousarray(law.reshape(len(common), count).T)

    @cached_property
    def _marginal_weights(self) -> Floats:
        """By (name, value of its clock)."""
        (values, laws), weights = self._grid, self.states[1]
        if not laws:
            return np.tile(weights, (len(self.shapes), 1))
        result = np.empty((len(self.shapes), len(values)))
        for names, law in laws:
            result[names] = law @ weights
        return result

    def _scores(self, levels: Floats, names: slice | Ints, values: Floats) -> tuple[Floats, Floats]:
        scales = 1 / (self.deviations[names, None] * np.sqrt(values))
        return (levels[..., None] - self.drifts[names, None] * values) * scales, scales

    def given_state(self, levels: Floats, states: slice, *, density: bool = False) -> Floats:
        """The chance of a return below levels by (..., name), or its density, with the states on a new last axis."""
        values, laws = self._grid
        scores, scales = self._scores(levels, slice(None), values if laws else values[states])
        given = scales * _bell(scores) if density else ndtr(scores)
        if not laws:
            return np.asarray(given)
        result = np.empty((*levels.shape, len(self.states[1][states])))
        for names, law in laws:
            result[..., names, :] = given[..., names, :] @ law[:, states]
        return result if density else np.clip(result, 0.0, 1.0)

    def quantiles(self, probabilities: Floats) -> tuple[Floats, Floats]:
        """Levels with these probabilities by (..., name) on the grid itself, so margins are exact; and densities.

        Newton's method on the log of the nearer tail, kept in a bracket that halves in the log of the level: a short
        clock piles the return up at zero.
        """
        wanted, values = np.clip(probabilities, 1e-20, 1 - 1e-15).ravel(), self._grid[0]
        names = np.arange(wanted.size) % len(self.shapes)
        sides, tails = np.where(wanted > 0.5, -1.0, 1.0), np.minimum(wanted, 1 - wanted)
        units = self.deviations[names] * math.sqrt(SHORTEST)
        high = np.abs(self.drifts[names]) * values[-1] + 12 * self.deviations[names] * math.sqrt(values[-1])
        spreads = np.sqrt(self.shapes * (self.deviations**2 + self.drifts**2))
        levels = (self.drifts * self.shapes)[names] - sides * spreads[names] * np.sqrt(-np.log(2 * tails))
        low, densities, live = -high, np.zeros(wanted.size), np.arange(wanted.size)
        for _ in range(200):
            level, side, weights = levels[live], sides[live], self._marginal_weights[names[live]]
            scores, scales = self._scores(level, names[live], values)
            tail = np.maximum((weights * ndtr(side[:, None] * scores)).sum(axis=1), 1e-300)
            densities[live] = np.maximum((weights * scales * _bell(scores)).sum(axis=1), 1e-300)
            miss = side * np.log(tail / tails[live])
            low[live], high[live] = np.where(miss < 0, level, low[live]), np.where(miss < 0, high[live], level)
            newton = level - miss * tail / densities[live]
            middle = units[live] * np.sinh(np.arcsinh(np.array([low[live], high[live]]) / units[live]).mean(axis=0))
            done = np.abs(miss) < 1e-8
            levels[live] = np.where((low[live] < newton) & (newton < high[live]), newton, np.where(done, level, middle))
            if not (live := live[~done]).size:
                break
        return levels.reshape(probabilities.shape), densities.reshape(probabilities.shape)

    def draws(self, paths: int, generator: np.random.Generator) -> Floats:
        """Returns by (path, name)."""
        clocks, own = generator.standard_gamma(self.common, (paths, 1)), np.maximum(self.shapes - self.common, 0.0)
        if own.max() >= 1e-9:
            clocks = clocks + generator.standard_gamma(own, (paths, len(own)))
        clocks = np.maximum(clocks, SHORTEST)
        return self.drifts * clocks + self.deviations * np.sqrt(clocks) * generator.standard_normal((paths, len(own)))


def _bell(scores: Floats) -> Floats:
    return np.asarray(np.exp(-scores * scores / 2) / math.sqrt(2 * math.pi))


@dataclass(frozen=True, eq=False)
class ClockStates(States):
    clocks: Clocks
    levels: Floats
    densities: Floats
    probabilities: Floats

    def conditional(self, dates: slice, states: slice) -> Floats:
        return self.clocks.given_state(self.levels[dates], states) * (self.probabilities[dates, ..., None] > 0)

    def slopes(self, dates: slice, states: slice) -> Floats:
        return self.clocks.given_state(self.levels[dates], states, density=True) / self.densities[dates, ..., None]
