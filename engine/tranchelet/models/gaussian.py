"""The one-factor Gaussian copula (Li, 2000): name i has defaulted when a_i Z + sqrt(1 - a_i^2) e_i < Phi^-1(p_i)."""

import math
import weakref
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import ndtr, ndtri

from tranchelet import checks
from tranchelet._arrays import Floats
from tranchelet._compiled.lanes import WIDTH
from tranchelet.errors import TrancheletError
from tranchelet.market.market import Market
from tranchelet.models import _gaussian_kernel as gaussian
from tranchelet.models.by_name import unlisted
from tranchelet.models.model import Ellipse, FactorModel, Model, States

# At a loading of 1 a name keeps this much noise of its own, which moves probabilities by under 1e-9. Names with the
# same curve then default in random order, as they do in the limit, and sensitivities stay finite.
_LEAST_NOISE = 1e-9
_LOWEST_NODE, _HIGHEST_NODE = -6.7, 6.1
# Node spacing and panel width, in standard deviations of the integrand's sharpest feature.
_STEP, _PANEL = 1.35, 3.0
_MOST_EVEN_NODES = 400
_CERTAIN = 40.0
_THRESHOLDS: dict[int, Floats] = {}


@dataclass(frozen=True, init=False)
class Gaussian(FactorModel):
    """A flat `correlation` from 0 to 1, or `loadings` by name from -1 to 1, whose products are the correlations.

    Given both, names without a loading take the square root of the correlation. `resolution` multiplies the number of
    factor nodes, for checking convergence.
    """

    correlation: float | None
    loadings: tuple[tuple[str, float], ...]
    resolution: float

    label = "Gaussian copula"
    parameters = ("Correlation",)

    def __init__(
        self,
        correlation: float | None = None,
        loadings: Mapping[str, float] | Iterable[tuple[str, float]] = (),
        *,
        resolution: float = 1.0,
    ) -> None:
        by_name = tuple(
            (name, checks.between(loading, f"Loading ({name})", -1, 1)) for name, loading in dict(loadings).items()
        )
        if correlation is None and not by_name:
            raise TrancheletError("Gaussian: it has no parameter. Give a Correlation, or a Loading for each name.")
        checks.store(
            self,
            correlation=None if correlation is None else checks.fraction(correlation, "Correlation"),
            loadings=by_name,
            resolution=checks.between(resolution, "Resolution", 1, 16),
        )

    def shifted(self, shifts: dict[str, float]) -> Model:
        """A name with a loading has its square moved."""
        shift = shifts.get("Correlation", 0.0)
        loadings = {
            name: math.copysign(math.sqrt(checks.fraction(loading**2 + shift, f"Correlation ({name})")), loading)
            for name, loading in self.loadings
        }
        flat = None if self.correlation is None else self.correlation + shift
        return Gaussian(flat, loadings, resolution=self.resolution)

    def uniforms(self, names: Sequence[str], paths: int, generator: np.random.Generator) -> Floats:
        loadings, draws = self._loadings_of(names), generator.standard_normal((paths, 1 + len(names)))
        return np.asarray(ndtr(loadings * draws[:, :1] + np.sqrt(1 - loadings**2) * draws[:, 1:]))

    def _ellipse(self, market: Market, names: Sequence[str]) -> Ellipse:
        return Ellipse(math.inf, self._loadings_of(names))

    def _is_steep(self, names: Sequence[str]) -> bool:
        return bool(np.abs(self._loadings_of(names)).max() ** 2 > 0.999)

    def _loadings_of(self, names: Sequence[str]) -> Floats:
        flat = math.nan if self.correlation is None else math.sqrt(self.correlation)
        if not self.loadings:
            return np.full(len(names), flat)
        known = dict(self.loadings)
        if (missing := unlisted(names, known, "loadings")) and self.correlation is None:
            raise TrancheletError(
                f"Name {missing[0]}: the model has no loading for it. Add one, or give a Correlation for the rest."
            )
        return np.array([known.get(name, flat) for name in names])

    def _rule(self, names: Sequence[str], levels: int) -> tuple[Floats, Floats, tuple[Floats, Floats] | None]:
        """Loadings, the scales of the names' own noise, and even nodes and weights unless too many are needed."""
        loadings = self._loadings_of(names)
        scales, sharpest, crowd = gaussian.sharpness(loadings, _LEAST_NOISE)
        if not crowd:
            return loadings, scales, (np.zeros(WIDTH), np.full(WIDTH, 1 / WIDTH))
        # The loss given the factor is at its sharpest where the names tell most about the factor: each has Fisher
        # information of at most 2/pi steepness^2, or steepness^2 when it shows which of several bands it fell in.
        information = 1 + 2 * sharpest + (2 / math.pi if levels == 1 else 1.0) * crowd
        count = (_HIGHEST_NODE - _LOWEST_NODE) * math.sqrt(1 + information) / _STEP
        size = WIDTH * math.ceil(count * self.resolution / WIDTH)
        return loadings, scales, _even_nodes(size) if count <= _MOST_EVEN_NODES else None

    def states(self, names: Sequence[str], probabilities: Floats) -> list[States]:
        (loadings, scales, even), thresholds = self._rule(names, probabilities.shape[1]), _thresholds(probabilities)
        dates, levels, _ = thresholds.shape
        if even:
            kind, (nodes, weights) = _GaussianStates if self.loadings else _FlatStates, even
            return [kind(range(dates), weights, thresholds, loadings, scales, nodes)]

        def states(covered: range, nodes: Floats, weights: Floats) -> States:
            return _GaussianStates(covered, weights / weights.sum(), thresholds, loadings, scales, nodes)

        steepness = np.abs(loadings) * scales
        loaded = steepness > 1e-12
        centres = (thresholds[:, :, loaded] / loadings[loaded]).reshape(dates, -1)
        widths = np.tile(1 / steepness[loaded], levels)
        return [
            states(range(date, date + 1), *gaussian.panels(centres[date].copy(), widths, _PANEL / self.resolution))
            for date in range(dates)
        ]


@cache
def _even_nodes(size: int) -> tuple[Floats, Floats]:
    """The trapezoid rule converges geometrically here, and its nodes stay put when a curve is bumped."""
    nodes = _LOWEST_NODE + (_HIGHEST_NODE - _LOWEST_NODE) / (size - 1) * np.arange(size)
    weights = np.exp(-nodes * nodes / 2)
    return nodes, weights / weights.sum()


def _thresholds(probabilities: Floats) -> Floats:
    """Probabilities that cannot change keep theirs while they last, for the next correlation."""
    key = id(probabilities)
    if (thresholds := _THRESHOLDS.get(key)) is None:
        thresholds = np.maximum(np.minimum(ndtri(probabilities), _CERTAIN), -_CERTAIN)
        if probabilities.flags.owndata and not probabilities.flags.writeable:
            _THRESHOLDS[key] = thresholds
            weakref.finalize(probabilities, _THRESHOLDS.pop, key, None)
    return thresholds


@dataclass(frozen=True, eq=False)
class _GaussianStates(States):
    thresholds: Floats
    loadings: Floats
    scales: Floats
    nodes: Floats

    def conditional(self, dates: slice, states: slice) -> Floats:
        return gaussian.conditional(self.thresholds[dates], self.loadings, self.scales, self.nodes[states])

    def slopes(self, dates: slice, states: slice) -> Floats:
        return gaussian.slopes(self.thresholds[dates], self.loadings, self.scales, self.nodes[states])


class _FlatStates(_GaussianStates):
    def _differences(self) -> tuple[Floats, Floats]:
        return self.thresholds * self.scales[0], self.nodes * (self.loadings[0] * self.scales[0])
