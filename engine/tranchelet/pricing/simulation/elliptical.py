"""Gaussian and Student t draws, with the main factor stratified and tilted towards many defaults."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from tranchelet._arrays import Floats, square_root
from tranchelet.models.model import Model
from tranchelet.pricing.simulation import latent
from tranchelet.pricing.simulation.sampler import Conditional, Low, Marginals, Sample, Sampler, furthest, stratified

# Where the factor explains everything it is drawn this much lower and wider. Wider bounds the weights, at about 2.
_SHIFT, _WIDENING = 0.8, 0.3
_LEAST_NOISE = 0.02  # a name with less of its own has a conditional density too spiky to average


class EllipticalSampler(Sampler):
    reduction = ("stratified and tilted factor",)

    def __init__(self, model: Model, marginals: Marginals, dates: Floats) -> None:
        super().__init__(model, marginals, dates)
        ellipse = model._ellipse(marginals.market, marginals.names)
        assert ellipse is not None
        self.degrees, self.luck = ellipse.degrees, (ellipse.degrees, ellipse.dependence.tobytes(), marginals.names)
        self.matrix: Floats | None = None
        if ellipse.dependence.ndim == 2:
            self.matrix = matrix = ellipse.dependence
            values, vectors = np.linalg.eigh(matrix)
            self.root, self.direction = square_root(matrix), np.copysign(1.0, vectors[:, -1].sum()) * vectors[:, -1]
            self.loadings = math.sqrt(values[-1]) * self.direction
            # Given all the others, a name's variance is the reciprocal of its entry in the inverse.
            self.noise = 1 / np.sqrt(vectors**2 @ (1 / np.maximum(values, 1e-12)))
            explained = max(self.loadings.sum() ** 2 / len(matrix) - 1, 0.0)
        else:
            self.loadings = ellipse.dependence
            self.noise = np.sqrt(1 - self.loadings**2)
            explained = self.loadings.sum() ** 2 / len(self.loadings)
        self.tilt = explained / (explained + 4)

    @property
    def is_smooth(self) -> bool:
        return bool(self.noise.min() >= _LEAST_NOISE)

    @cached_property
    def regression(self) -> Floats:
        """Turns a row of normals into each one's expectation given the others."""
        assert self.matrix is not None
        return np.asarray(np.eye(len(self.matrix)) - np.linalg.inv(self.matrix) * self.noise**2)

    def draw(self, paths: int, generator: np.random.Generator) -> Sample:
        return next(self.draw_for([self], paths, generator))

    def draw_for(self, samplers: Sequence[Sampler], paths: int, generator: np.random.Generator) -> Iterator[Sample]:
        standard, width = ndtri(stratified(paths, generator)), 1 + _WIDENING * self.tilt
        factor = width * standard - _SHIFT * self.tilt
        normals = generator.standard_normal((paths, len(self.loadings)))
        if self.matrix is None:
            normals *= self.noise
            normals += factor[:, None] * self.loadings
        else:
            # The factor takes the place of the normals' part along the main direction.
            normals += (factor - np.einsum("pn,n->p", normals, self.direction))[:, None] * self.direction
            normals = normals @ self.root
        scales, values = np.ones((paths, 1)), normals
        if math.isfinite(self.degrees):
            scales = np.sqrt(generator.chisquare(self.degrees, (paths, 1)) / self.degrees)
            values = normals / scales
        cells = np.flatnonzero(values < latent.thresholds(self.degrees, furthest(samplers))[0])
        low = Low.at(cells, latent.probabilities(self.degrees, values.ravel()[cells]), len(self.loadings))
        weights = width * np.exp((standard * standard - factor * factor) / 2)
        for sampler in samplers:
            assert isinstance(sampler, EllipticalSampler)
            yield _EllipticalSample(sampler.times_of(low, paths), weights, sampler, normals, factor, scales)


@dataclass(eq=False)
class _EllipticalSample(Sample):
    sampler: EllipticalSampler
    normals: Floats
    factor: Floats
    scales: Floats

    @cached_property
    def _means(self) -> Floats:
        """By (path, 1, name), in units of each name's own noise."""
        sampler = self.sampler
        means = self.factor[:, None] * sampler.loadings if sampler.matrix is None else self.normals @ sampler.regression
        return np.asarray(means / sampler.noise)[:, None]

    @cached_property
    def _steepness(self) -> Floats:
        return np.asarray(self.scales / self.sampler.noise)[:, None]

    def conditional(self, times: Floats) -> Conditional:
        sampler, shares = self.sampler, self.sampler.shares[:, None]
        distinct, which = np.unique(times, return_inverse=True) if times.shape[1] == 1 else (times, None)
        chances = sampler.marginals.probabilities(distinct.reshape(len(distinct), -1))[:, None]
        x, slopes = latent.thresholds(sampler.degrees, shares * chances)
        slopes *= (1 - chances) * (shares / math.sqrt(2 * math.pi))  # now in the integrated hazard
        if which is not None:
            x, slopes = x[which.ravel()], slopes[which.ravel()]
        x *= self._steepness
        x -= self._means

        def pull(gains: Floats) -> Floats:
            bell = np.exp(np.maximum(-0.5 * x * x, -600.0))  # an underflow is slow
            return sampler.marginals.over_pieces(
                times, np.einsum("pbn,pbn,pbn->pn", gains, slopes, bell * self._steepness)
            )

        return Conditional(lambda: latent.probabilities(math.inf, x) * (times > 0)[:, None], pull)
