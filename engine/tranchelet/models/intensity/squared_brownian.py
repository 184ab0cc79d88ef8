"""Intensities that are squares of correlated Brownian motions (Jouanin et al., 2001, section 2.3).

To fit the market, each name's motion runs on its own clock, at which its survival 1 / sqrt(cosh(t sqrt 2)) is the
curve's. That keeps the paper's copula, which for a pair with independent thresholds is the Sloane copula.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from tranchelet import checks
from tranchelet._arrays import Floats, Ints
from tranchelet.errors import TrancheletError
from tranchelet.models._draws_kernel import Key
from tranchelet.models.intensity import _crossing_kernel, sloane
from tranchelet.models.intensity.cox import Clock, CoxModel
from tranchelet.models.intensity.margins import Margins
from tranchelet.models.model import Copula, LowUniforms

# Even steps, then growing ones out to where survival is 1e-9.
_EDGES = np.concatenate([0.05 * np.arange(10), 0.5 * 1.12 ** np.arange(37)])
_PARTS = 32


@dataclass(frozen=True)
class SquaredBrownian(CoxModel):
    """`correlation` is that of every two Brownian motions. Without a `copula` the thresholds are independent."""

    correlation: float = 0.0
    copula: Copula | None = None
    approach: str = "Threshold"

    def __post_init__(self) -> None:
        checks.store(self, correlation=checks.between(self.correlation, "Intensity correlation", -1, 1))
        self._check_dependence()

    @property
    def label(self) -> str:
        return self._labelled("Squared Brownian intensities")

    def _clock(self, margins: Margins, horizon: float, *, in_full: bool = False) -> Clock:
        names = len(margins.names)
        most = np.full(names, math.inf) if horizon == math.inf else margins.hazards(np.array([horizon]))[0]
        steps = np.searchsorted(_hazards()[::_PARTS], most).clip(1, len(_EDGES) - 1)
        return _BrownianClock(margins, self.correlation, flat_eigenvalues(self.correlation, names), steps)

    def _low_uniforms(self, names: Sequence[str]) -> LowUniforms:
        def draw(chances: Floats, paths: int, generator: np.random.Generator) -> tuple[Ints, Floats]:
            rates = -np.log1p(-np.clip(chances, 1e-300, 1 - 2.0**-53))
            times = self._times_on(_FlatMargins(tuple(names), rates), 1.0, paths, generator).ravel()
            cells = np.flatnonzero(times <= 1)
            return cells, -np.expm1(-times[cells] * rates[cells % len(names)])

        return draw

    def _survival_given_independence(self, margins: Margins, times: Floats) -> Floats | None:
        clocks = sloane.time_at(margins.hazards(times))
        if len(margins.names) == 2:
            return np.exp(sloane.pair(clocks[:, 0], clocks[:, 1], self.correlation).log_survival)
        eigenvalues = flat_eigenvalues(self.correlation, len(margins.names))
        return None if np.ptp(clocks, axis=1).any() else sloane.first_default(clocks[:, 0], eigenvalues)[0]


def flat_eigenvalues(correlation: float, names: int) -> Floats:
    """Of a matrix with one correlation throughout: first that of the names' sum."""
    if 1 + (names - 1) * correlation < -1e-12:
        raise TrancheletError(
            f"Intensity correlation: {names} names cannot all have a correlation of {correlation:g}. "
            f"Give at least {-1 / (names - 1):.6g}."
        )
    return np.array([max(1 + (names - 1) * correlation, 0.0), *[1 - correlation] * (names - 1)])


@dataclass(frozen=True, eq=False)
class PaperMargins(Margins):
    """The curve that the intensity gives when left unfitted (16)."""

    def hazards(self, times: Floats) -> Floats:
        return np.repeat(sloane.hazard_at(times)[:, None], len(self.names), axis=1)

    def times(self, hazards: Floats) -> Floats:
        return sloane.time_at(hazards)

    def times_of(self, names: Ints, hazards: Floats) -> Floats:
        return self.times(hazards)


@dataclass(frozen=True, eq=False)
class _FlatMargins(Margins):
    rates: Floats

    def hazards(self, times: Floats) -> Floats:
        return times[:, None] * self.rates

    def times(self, hazards: Floats) -> Floats:
        return hazards / self.rates

    def times_of(self, names: Ints, hazards: Floats) -> Floats:
        return hazards / self.rates[names]


@cache
def _hazards() -> Floats:
    """Minus the log of survival under the simulated scheme itself, at `_PARTS` positions a step.

    Reading times off this table, not off the continuous formula, leaves the margins with no discretisation bias. A step
    of length h from a to b adds h (a^2 + a b + b^2) / 3 + h^2 / 6, the mean over the bridge: a Gaussian integral.
    """
    shares, variance, table = np.arange(1, _PARTS + 1) / _PARTS, 0.0, [np.zeros(1)]
    for length in np.diff(_EDGES):
        square, cross, end = 2 * shares * length / 3, shares * length / 3, variance + length
        spread = variance * length
        determinant = 1 + square * (variance + end) + 2 * cross * variance + (square**2 - cross**2) * spread
        table.append(table[-1][-1] + np.log(determinant) / 2 + shares * length**2 / 6)
        variance = (end + square[-1] * spread) / determinant[-1]
    return np.concatenate(table)


@dataclass(frozen=True, eq=False)
class _BrownianClock(Clock):
    margins: Margins
    correlation: float
    eigenvalues: Floats
    needed: Ints  # the steps that take each name to the horizon

    @property
    def steps(self) -> int:
        return int(self.needed.max())

    def draw(self, paths: int, generator: np.random.Generator) -> Floats:
        names = len(self.eigenvalues)
        together, apart = np.sqrt(self.eigenvalues[[0, -1]])
        integrated, start = np.zeros((self.steps + 1, paths, names)), np.zeros((paths, names))
        mean = np.full((names, 1), (together - apart) / names)
        for step, length in enumerate(np.diff(_EDGES[: self.steps + 1])):
            normals = generator.standard_normal((paths, names))
            end = start + math.sqrt(length) * (apart * normals + normals @ mean)
            integrated[step + 1] = integrated[step] + length / 3 * (start * (start + end) + end * end + length / 2)
            start = end
        return integrated

    def passages(self, uniforms: Floats, key: Key) -> Floats:
        lengths = np.diff(_EDGES[: self.steps + 1])
        return _crossing_kernel.squared_brownian(key, uniforms, self.correlation, lengths, self.needed)

    def times(self, names: Ints, positions: Floats) -> Floats:
        table = _hazards()
        return self.margins.times_of(names, np.interp(_PARTS * positions, np.arange(len(table)), table))

    def positions(self, times: Floats) -> Floats:
        table = _hazards()
        return np.minimum(np.interp(self.margins.hazards(times), table, np.arange(len(table)) / _PARTS), self.steps)
