"""The double t copula (Hull and White, 2004): name i has defaulted when a M + sqrt(1 - a^2) e_i < H^-1(p_i).

M and each e_i are independent t variables scaled to unit variance, and H is the distribution of the sum.
"""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, stdtr

from tranchelet import checks
from tranchelet._arrays import Floats
from tranchelet.errors import TrancheletError
from tranchelet.models import _double_t_kernel as kernels
from tranchelet.models import _factor_rules as rules
from tranchelet.models._bivariate import t_log_density, t_quantile, within_bounds
from tranchelet.models.model import FactorModel, States
from tranchelet.models.student import MOST_DEGREES

FEWEST_DEGREES = 2.1
_PANEL = 5.0  # in standard deviations of the integrand's sharpest feature
_RAREST = 1e-14
_ABSCISSAE, _WEIGHTS = np.polynomial.legendre.leggauss(8)


@dataclass(frozen=True)
class DoubleT(FactorModel):
    """A flat `correlation` from 0 to 0.999, and degrees of freedom of 2.1 or more; None makes that variable normal.

    The copula is its own survival copula. `resolution` multiplies the number of factor nodes.
    """

    correlation: float
    factor_degrees_of_freedom: float | None
    idiosyncratic_degrees_of_freedom: float | None
    _: KW_ONLY
    resolution: float = 1.0

    label = "Double t copula"
    parameters = ("Correlation",)

    def __post_init__(self) -> None:
        checks.store(
            self,
            correlation=rules.checked_correlation(self.correlation),
            factor_degrees_of_freedom=_checked_degrees(self.factor_degrees_of_freedom, "Factor"),
            idiosyncratic_degrees_of_freedom=_checked_degrees(self.idiosyncratic_degrees_of_freedom, "Idiosyncratic"),
            resolution=rules.checked_resolution(self.resolution),
        )

    @property
    def _degrees(self) -> tuple[float, float]:
        return self.factor_degrees_of_freedom or math.inf, self.idiosyncratic_degrees_of_freedom or math.inf

    @property
    def _steepness(self) -> float:
        """A name's variable is in proportion to this times an unscaled factor, plus its own unscaled noise."""
        factor, own = self._degrees
        return math.sqrt(self.correlation / (1 - self.correlation) * (1 - 2 / factor) / (1 - 2 / own))

    @property
    def _is_independent(self) -> bool:
        return self.correlation < 1e-14

    @property
    def _sum(self) -> "TSum":
        return t_sum(self._steepness, *self._degrees, self.resolution)

    def _cdf(self, u: ArrayLike, v: ArrayLike) -> Floats:
        """The probability that two names of these default probabilities both default."""

        def formula(a: Floats, b: Floats) -> Floats:
            joint = np.empty(a.size)
            for states in self.states(("", ""), np.stack([a.ravel(), b.ravel()], axis=-1)[:, None]):
                pairs = slice(states.dates.start, states.dates.stop)
                joint[pairs] = states.conditional(pairs, slice(None))[:, 0].prod(axis=1) @ states.weights
            return joint.reshape(a.shape)

        return within_bounds(formula, u, v)

    def uniforms(self, names: Sequence[str], paths: int, generator: np.random.Generator) -> Floats:
        if self._is_independent:
            return generator.random((paths, len(names)))
        factor, own = (
            generator.standard_normal(size) if math.isinf(degrees) else generator.standard_t(degrees, size)
            for degrees, size in zip(self._degrees, [(paths, 1), (paths, len(names))], strict=True)
        )
        return self._sum.distribution(self._steepness * factor + own)

    def states(self, names: Sequence[str], probabilities: Floats) -> list[States]:
        if self._is_independent:
            return rules.Independence.of(probabilities)
        law, most = self._sum, rules.information(probabilities)
        thresholds, rates = law.quantiles(probabilities)
        return [
            _DoubleTStates(range(date, date + 1), *law.rule(thresholds[date].ravel(), most), law.own, thresholds, rates)
            for date in range(len(probabilities))
        ]


def _checked_degrees(value: object, whose: str) -> float | None:
    what = f"{whose} degrees of freedom"
    degrees = None if value is None else checks.number(value, what)
    if degrees is not None and not FEWEST_DEGREES <= degrees <= MOST_DEGREES:
        raise TrancheletError(
            f"{what}: {degrees:g} is not between {FEWEST_DEGREES:g} and {MOST_DEGREES:g}; the variable needs a "
            "variance. Give a value in that range, or none for a normal variable."
        )
    return degrees


@dataclass(frozen=True, eq=False)
class _DoubleTStates(States):
    shifts: Floats
    degrees: float
    thresholds: Floats
    rates: Floats  # of the thresholds in the probabilities

    def _tabulated(self, dates: slice, states: slice, *, is_cumulative: bool) -> Floats:
        thresholds, table = self.thresholds[dates], _tables(self.degrees)[is_cumulative]
        values = kernels.tabulated(table, thresholds.ravel(), self.shifts[states], is_cumulative)
        return values.reshape(*thresholds.shape, -1)

    def conditional(self, dates: slice, states: slice) -> Floats:
        return self._tabulated(dates, states, is_cumulative=True)

    def slopes(self, dates: slice, states: slice) -> Floats:
        return self._tabulated(dates, states, is_cumulative=False) * self.rates[dates][..., None]


def _cubics(values: Floats, slopes: Floats, widths: Floats | float) -> Floats:
    """Hermite's cubic on each cell between values, in the fraction of the way across, highest power first."""
    rise, left, right = np.diff(values), slopes[:-1] * widths, slopes[1:] * widths
    return np.column_stack([left + right - 2 * rise, 3 * rise - 2 * left - right, left, values[:-1]])


def _interpolated(knots: Floats, values: Floats, slopes: Floats, x: Floats) -> tuple[Floats, Floats]:
    """The Hermite spline and its slope, with `x` held within the ascending knots."""
    x, widths = np.clip(x, knots[0], knots[-1]), np.diff(knots)
    cell = np.searchsorted(knots[1:-1], x)
    u, (a, b, c, d) = (x - knots[cell]) / widths[cell], _cubics(values, slopes, widths).T[:, cell]
    return ((a * u + b) * u + c) * u + d, ((3 * a * u + 2 * b) * u + c) / widths[cell]


def _far(degrees: float, tail: float) -> float:
    return -float(t_quantile(degrees, np.array([tail]))[0])


@lru_cache(maxsize=8)
def _tables(degrees: float) -> tuple[Floats, Floats]:
    """For the kernel: the density and the lower tail, down to 1e-25 and zero beyond."""
    far, octave = _far(degrees, 1e-25), 1 + np.arange(kernels.CELLS_AN_OCTAVE) / kernels.CELLS_AN_OCTAVE
    x = np.outer(2.0 ** np.arange(math.ceil(math.log2(1 + far))), octave).ravel() - 1
    x = x[x < far]
    density, tail = np.exp(t_log_density(degrees, x)), ndtr(-x) if math.isinf(degrees) else stdtr(degrees, -x)
    falls = density * x * (1 + 1 / degrees) / (1 + x * x / degrees)
    first, second = (_cubics(f, -fall, np.diff(x)) for f, fall in ((density, falls), (tail, density)))
    return np.vstack([first, np.zeros(4)]), np.vstack([second, np.zeros(4)])


class TSum:
    """The law of `steepness` times one t variable plus another, as a spline of its log tail in asinh of the value."""

    def __init__(self, steepness: float, factor: float, own: float, resolution: float) -> None:
        self.steepness, self.factor, self.own, self.resolution = steepness, factor, own, resolution
        self.scale, self.reach = math.hypot(1, steepness), _far(factor, _RAREST / 1e4)
        top = math.asinh(math.hypot(steepness * _far(factor, _RAREST), _far(own, _RAREST)) / self.scale)
        count = math.ceil(300 * resolution)
        self.points = np.sinh(np.linspace(-math.asinh(top / 2), 0.0, count)) * 2
        values, density, tails = self.scale * np.sinh(self.points), np.empty(count), np.empty(count)
        for k in range(count):  # each on the finer rule that a crowd of names there would get
            weights, shifts = self.rule(values[k : k + 1].repeat(8), 8.0)
            density[k], tails[k] = (
                kernels.tabulated(table, values[k : k + 1], shifts, bool(is_cumulative))[0] @ weights
                for is_cumulative, table in enumerate(_tables(own))
            )
        tails[-1] = 0.5
        self.log_tails, self.slopes = np.log(tails), density / tails * self.scale * np.cosh(self.points)

    def rule(self, thresholds: Floats, information: float) -> tuple[Floats, Floats]:
        """Weights, and the factor's part of the sum, for names with these thresholds."""
        edges = kernels.panel_edges(
            thresholds / self.steepness,
            1 / self.steepness,
            information,
            self.reach,
            1 / self.factor,
            1 / self.own,
            _PANEL / self.resolution,
        )
        halves = np.diff(edges)[:, None] / 2
        nodes = edges[:-1, None] + halves * (1 + _ABSCISSAE)
        weights = (halves * _WEIGHTS * np.exp(t_log_density(self.factor, nodes))).ravel()
        return weights / weights.sum(), self.steepness * nodes.ravel()

    def distribution(self, x: Floats) -> Floats:
        tail = np.exp(_interpolated(self.points, self.log_tails, self.slopes, -np.arcsinh(np.abs(x) / self.scale))[0])
        return np.where(x < 0, tail, 1 - tail)

    def quantiles(self, probabilities: Floats) -> tuple[Floats, Floats]:
        """And their derivatives in the probabilities."""
        tails = np.maximum(np.minimum(probabilities, 1 - probabilities), math.exp(self.log_tails[0]))
        points, slopes = _interpolated(self.log_tails, self.points, 1 / self.slopes, np.log(tails))
        values = self.scale * np.sinh(points)
        return np.where(probabilities < 0.5, values, -values), self.scale * np.cosh(points) * slopes / tails


t_sum = lru_cache(maxsize=32)(TSum)
