"""The one-factor Student t copula: name i has defaulted when a_i Z + sqrt(1 - a_i^2) e_i < W t^-1(p_i).

W^2 is chi-squared over its degrees of freedom, and is shared by every name (Andersen, Sidenius and Basu, 2003).
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtr

from tranchelet import checks
from tranchelet._arrays import Floats
from tranchelet.errors import TrancheletError
from tranchelet.market.market import Market
from tranchelet.models import _factor_rules as rules
from tranchelet.models import _student_kernel as student
from tranchelet.models._bivariate import elliptical_cdf, t_log_density, t_quantile
from tranchelet.models.gaussian import Gaussian
from tranchelet.models.model import Ellipse, FactorModel, Model, States

FEWEST_DEGREES, MOST_DEGREES = 1.0, 1e4
_STEP = 1.35  # node spacing, in standard deviations of the integrand's sharpest feature
_REACH = 7.0
_CERTAIN = 8.4  # standard deviations, beyond which the kernels give exactly 0 or 1
_STEEP = 1.2  # with less, too few states settle every name's fate to be worth lumping
_TAIL = 1e-11  # states less likely than this, against the likeliest, are left out


@dataclass(frozen=True, init=False)
class StudentT(FactorModel):
    """A flat `correlation` from 0 to 0.999, or `loadings` by name as for `Gaussian`, and 1 or more degrees of freedom.

    Names are dependent even at a correlation of 0. The copula is its own survival copula.
    """

    correlation: float | None
    degrees_of_freedom: float
    loadings: tuple[tuple[str, float], ...]
    resolution: float

    label = "Student t copula"
    parameters = ("Correlation",)

    def __init__(
        self,
        correlation: float | None,
        degrees_of_freedom: float,
        loadings: Mapping[str, float] | Iterable[tuple[str, float]] = (),
        *,
        resolution: float = 1.0,
    ) -> None:
        by_name = dict(loadings)
        if correlation is None and not by_name:
            raise TrancheletError("Student t: it has no correlation. Give a Correlation, or a Loading for each name.")
        top = math.sqrt(rules.HIGHEST_CORRELATION)
        for name, loading in by_name.items():
            if abs(checks.between(loading, f"Loading ({name})", -1, 1)) > top:
                raise TrancheletError(f"Loading ({name}): {loading:g} is beyond {top:.4f}. {rules.COMONOTONE}")
        checks.store(
            self,
            correlation=None if correlation is None else rules.checked_correlation(correlation),
            degrees_of_freedom=checks.between(degrees_of_freedom, "Degrees of freedom", FEWEST_DEGREES, MOST_DEGREES),
            loadings=tuple((name, float(loading)) for name, loading in by_name.items()),
            resolution=rules.checked_resolution(resolution),
        )

    @property
    def _normal(self) -> Gaussian:
        """The copula of the names before W scales them."""
        return Gaussian(self.correlation, self.loadings)

    def shifted(self, shifts: dict[str, float]) -> Model:
        moved = self._normal.shifted(shifts)
        assert isinstance(moved, Gaussian)
        return StudentT(moved.correlation, self.degrees_of_freedom, moved.loadings, resolution=self.resolution)

    def _cdf(self, u: ArrayLike, v: ArrayLike) -> Floats:
        """The probability that two names without loadings, of these default probabilities, both default."""
        if self.correlation is None:
            raise TrancheletError("Model: its dependence differs from pair to pair. Give a flat Correlation.")
        return elliptical_cdf(u, v, self.correlation, self.degrees_of_freedom)

    def uniforms(self, names: Sequence[str], paths: int, generator: np.random.Generator) -> Floats:
        loadings, draws = self._normal._loadings_of(names), generator.standard_normal((paths, 1 + len(names)))
        normals, degrees = loadings * draws[:, :1] + np.sqrt(1 - loadings**2) * draws[:, 1:], self.degrees_of_freedom
        return np.asarray(stdtr(degrees, normals * np.sqrt(degrees / generator.chisquare(degrees, (paths, 1)))))

    def _ellipse(self, market: Market, names: Sequence[str]) -> Ellipse:
        return Ellipse(self.degrees_of_freedom, self._normal._loadings_of(names))

    def states(self, names: Sequence[str], probabilities: Floats) -> list[States]:
        """The trapezoid rule in Z and log W, whose nodes stay put when a curve is bumped."""
        loadings, degrees = self._normal._loadings_of(names), self.degrees_of_freedom
        scales = 1 / np.sqrt(1 - loadings**2)
        steepness, each = loadings * scales, rules.information(probabilities) / len(names)
        step = _STEP / self.resolution
        z_step = step / math.sqrt(2.5 + 2 * (steepness**2).max() + each * (steepness**2).sum())
        z: Floats = np.arange(-(_REACH // z_step), _REACH // z_step + 1, dtype=np.float64) * z_step
        # W moves every threshold. Integrating over Z first blurs the part of that move which the loadings share.
        own, shared = each * (scales**2).sum(), (each * (scales * steepness).sum()) ** 2
        sharpness = own - shared / (1 + each * (steepness**2).sum())
        w_step = step / math.sqrt(3.5 * degrees + 20 + 5 * sharpness)
        log_squares, w_weights = rules.log_gamma_rule(degrees / 2, 2 * w_step, _TAIL)
        chances = w_weights[:, None] / w_weights.max() * np.exp(-z * z / 2)
        rows, columns = np.nonzero(chances > _TAIL)
        weights, w, z = chances[rows, columns], np.exp(log_squares / 2)[rows], z[columns]
        quantiles = t_quantile(degrees, probabilities)

        def on(dates: range, weights: Floats, w: Floats, z: Floats) -> States:
            weights, w, z = rules.padded(weights, w, z)
            return _StudentStates(dates, weights, degrees, quantiles, scales, steepness, w, z)

        if steepness.min() < _STEEP:
            return [on(range(len(probabilities)), weights, w, z)]
        middles, doubt = quantiles / loadings, _CERTAIN / steepness.min()
        return [on(range(date, date + 1), *_lumped(weights, w, z, own, doubt)) for date, own in enumerate(middles)]


def _lumped(weights: Floats, w: Floats, z: Floats, middles: Floats, doubt: float) -> tuple[Floats, Floats, Floats]:
    """One state for all those in which no name defaults, and one for those in which every name does.

    A name's fate is open only while z is within `doubt` of w times its middle.
    """
    none, every = z > w * middles.max() + doubt, z < w * middles.min() - doubt
    weights, kept = weights.copy(), ~(none | every)
    for alike in (none, every):
        if alike.any():
            first = alike.argmax()
            weights[first], kept[first] = weights[alike].sum(), True
    return weights[kept], w[kept], z[kept]


@dataclass(frozen=True, eq=False)
class _StudentStates(States):
    degrees: float
    quantiles: Floats
    scales: Floats
    steepness: Floats
    w: Floats
    z: Floats

    def conditional(self, dates: slice, states: slice) -> Floats:
        thresholds = self.quantiles[dates] * self.scales
        values = student.conditional(thresholds.ravel(), self.steepness, self.w[states], self.z[states])
        return values.reshape(*thresholds.shape, -1)

    def slopes(self, dates: slice, states: slice) -> Floats:
        thresholds = self.quantiles[dates] * self.scales
        log_density = np.maximum(t_log_density(self.degrees, self.quantiles[dates]), -500.0)
        heights = self.scales * np.exp(-log_density) / math.sqrt(2 * math.pi)
        values = student.slopes(thresholds.ravel(), self.steepness, heights.ravel(), self.w[states], self.z[states])
        return values.reshape(*thresholds.shape, -1)
