"""What a sampler is, and the one that every model has."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tranchelet._arrays import Floats, Ints
from tranchelet.market.market import Market
from tranchelet.models.model import Copula, FactorModel, Model

# Paths are stratified within a batch and independent between batches, whose spread is therefore the error.
BATCH = 100


class Marginals:
    """Some names' curves. Methods take a time for each of the names given by position, and broadcast."""

    def __init__(self, market: Market, names: tuple[str, ...]) -> None:
        self.market, self.names, self.all = market, names, np.arange(len(names))
        rows, self.starts = market._rows(names), np.append(0.0, market._curves.knots[:-1])
        self.recoveries = market.quotes.recoveries[rows]
        self._reached, self._hazards = market._integrated_hazards(rows, self.starts), market._curves.hazards[rows].T

    def probabilities(self, times: Floats, names: Ints | None = None) -> Floats:
        names = self.all if names is None else names
        piece = np.searchsorted(self.starts[1:], times)
        integrated = self._reached[piece, names] + self._hazards[piece, names] * (times - self.starts[piece])
        return np.asarray(-np.expm1(-integrated))

    def times(self, probabilities: Floats, names: Ints) -> Floats:
        """For probabilities that the curves reach."""
        integrated, piece = -np.log1p(-probabilities), np.zeros(len(names), np.int64)
        for reached in self._reached[1:]:
            piece += integrated > reached[names]
        rate = np.maximum(self._hazards[piece, names], 1e-300)
        return np.asarray(np.maximum(self.starts[piece] + (integrated - self._reached[piece, names]) / rate, 1e-300))


class Conditional(NamedTuple):
    """By (path, band, name), given all on the path but the name's own luck."""

    chances: Floats  # of default by some time
    slopes: Floats  # their derivative in the unconditional probability


@dataclass(eq=False)
class Sample:
    """Default times by (path, band, name), and each path's likelihood ratio.

    The last band is the default itself. Under stochastic recovery, the others are when the name's recovery falls to
    that band or lower.
    """

    times: Floats
    weights: Floats

    def conditional(self, times: Floats) -> Conditional:
        """For times by (path, name) or by (path, 1). Only the samplers that are chosen for risk have this."""
        raise NotImplementedError


class Sampler(ABC):
    reduction: tuple[str, ...] = ()  # how it lowers the variance, for a result's method

    def __init__(self, model: Model, marginals: Marginals, dates: Floats) -> None:
        self.model, self.marginals, self.dates, self.horizon = model, marginals, dates, float(dates[-1])
        self.shares = model._recovery_bands(marginals.recoveries)[0] if isinstance(model, FactorModel) else np.ones(1)
        self.reach = self.shares[:, None] * marginals.probabilities(dates[-1:])  # by (band, name)

    @abstractmethod
    def draw(self, paths: int, generator: np.random.Generator) -> Sample:
        """A whole number of batches."""

    def times_of(self, cells: Ints, uniforms: Floats, paths: int) -> Floats:
        """From a copula's uniforms at some flat positions in (path, name); the rest survive."""
        times = np.full((paths, *self.reach.shape), np.inf)
        path, name = np.divmod(cells, times.shape[2])
        for band, share in enumerate(self.shares):
            hit = uniforms < self.reach[band, name]
            times[path[hit], band, name[hit]] = self.marginals.times(uniforms[hit] / share, name[hit])
        return times


class DirectSampler(Sampler):
    """The model's own draws."""

    def draw(self, paths: int, generator: np.random.Generator) -> Sample:
        model, names = self.model, self.marginals.names
        if isinstance(model, Copula) and (len(self.shares) > 1 or type(model)._default_times is Copula._default_times):
            uniforms = model._uniforms(names, paths, generator)
            cells = np.flatnonzero(uniforms < self.reach[-1])
            return Sample(self.times_of(cells, uniforms.ravel()[cells], paths), np.ones(paths))
        times = model._default_times(self.marginals.market, names, self.horizon, paths, generator)
        return Sample(np.array(times, dtype=float, order="C")[:, None], np.ones(paths))


def stratified(paths: int, generator: np.random.Generator) -> Floats:
    """Uniforms of which each batch has one in each of its equal strata."""
    return np.clip((np.arange(paths) % BATCH + generator.random(paths)) / BATCH, 1e-16, 1 - 1e-16)
