"""What a sampler is, and the one that every model has."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, fields, replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from tranchelet._arrays import Floats, Ints
from tranchelet.market import _curves_kernel as curves
from tranchelet.market.market import Market
from tranchelet.models.conditional import is_static
from tranchelet.models.model import Copula, Model

# Paths are stratified within a batch and independent between batches, whose spread is therefore the error.
BATCH = 100


def plain(values: Floats) -> Floats:
    """In the one layout that the kernels are compiled for."""
    return np.require(values, float, ["C", "W"])


class Marginals:
    """Some names' curves, or other `hazards` by (piece, name). Times are by (path, name) or by (path, 1)."""

    def __init__(self, market: Market, names: tuple[str, ...], hazards: Floats | None = None) -> None:
        self.market, self.names, rows = market, names, market._rows(names)
        self.recoveries = market.quotes.recoveries[rows]
        self.hazards = np.array(market._curves.hazards[rows].T if hazards is None else hazards, order="C")
        self.starts = np.append(0.0, market._curves.knots[: len(self.hazards) - 1])

    def integrated(self, times: Floats) -> Floats:
        rows = plain(times).reshape(-1, times.shape[-1])
        return curves.integrated(self.starts, self.hazards, rows).reshape(*times.shape[:-1], len(self.names))

    def probabilities(self, times: Floats) -> Floats:
        return -np.expm1(-self.integrated(times))

    def reaching(self, integrated: Floats, names: Ints) -> Floats:
        """When the names, given by position, reach integrated hazards that they do reach."""
        return np.maximum(curves.reaching(self.starts, self.hazards, np.ascontiguousarray(names), integrated), 1e-300)

    def in_hazards(self, times: Floats, slopes: Floats) -> Floats:
        """From slopes by (path, name) in the default probability, to their sums by (batch, name, piece) in hazards."""
        return self.over_pieces(times, slopes * np.exp(-self.integrated(times)))

    def over_pieces(self, times: Floats, slopes: Floats) -> Floats:
        """Likewise, from slopes in the integrated hazard."""
        return curves.over_pieces(self.starts, slopes, plain(times), BATCH).transpose(0, 2, 1)


class Conditional(NamedTuple):
    """Default by some time, given all on the path but the name's own luck."""

    chances: Callable[[], Floats]  # by (path, band, name)
    pull: Callable[[Floats], Floats]  # from weights on those, to slopes in the hazards, summed by (batch, name, piece)


@dataclass(eq=False)
class Sample:
    """Default times by (path, band, name), and each path's likelihood ratio.

    The last band is the default itself. Under stochastic recovery, the others are when the name's recovery falls to
    that band or lower.
    """

    times: Floats
    weights: Floats

    def part(self, paths: slice) -> "Sample":
        """Some whole batches."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return replace(self, **{key: value[paths] for key, value in values.items() if isinstance(value, np.ndarray)})

    def conditional(self, times: Floats) -> Conditional:
        """For times by (path, name) or by (path, 1). Only the samplers that are chosen for risk have this."""
        raise NotImplementedError


class Low(NamedTuple):
    """A copula's uniforms at some paths and names. The rest survive."""

    path: Ints
    name: Ints
    uniforms: Floats
    integrated: Callable[[float], Floats]  # the hazard at which each falls into a band with this share of defaults

    @staticmethod
    def at(cells: Ints, uniforms: Floats, names: int) -> "Low":
        """From flat positions in (path, name)."""
        integrated = cache(lambda share: -np.log1p(np.maximum(uniforms / -share, 2.0**-53 - 1)))
        path = cells // names
        return Low(path, cells - path * names, uniforms, integrated)


class Sampler(ABC):
    reduction: tuple[str, ...] = ()  # how it lowers the variance, for a result's method
    luck: Hashable = (
        None  # if it has any, those of equal luck differ only in their curves, and one draw serves them all
    )

    def __init__(self, model: Model, marginals: Marginals, dates: Floats) -> None:
        self.model, self.marginals, self.dates, self.horizon = model, marginals, dates, float(dates[-1])
        self.shares = model._recovery_bands(marginals.recoveries)[0]
        self.reach = self.shares[:, None] * marginals.probabilities(dates[-1:])  # by (band, name)

    @abstractmethod
    def draw(self, paths: int, generator: np.random.Generator) -> Sample:
        """A whole number of batches."""

    def draw_for(self, samplers: Sequence["Sampler"], paths: int, generator: np.random.Generator) -> Iterator[Sample]:
        """What each would draw: this one, and then any others of its `luck`."""
        yield self.draw(paths, generator)

    def times_of(self, low: Low, paths: int) -> Floats:
        times = np.empty((len(self.shares), paths, self.reach.shape[1]))
        for band, share in enumerate(self.shares):
            reach, rates = self.reach[band], self.marginals.hazards
            curves.fill_times(self.marginals.starts, rates, reach, *low[:3], low.integrated(share), times[band])
        return np.ascontiguousarray(times.transpose(1, 0, 2))


def furthest(samplers: Sequence[Sampler]) -> Floats:
    """By name, the highest chance of default under any of them."""
    return np.asarray(np.max([sampler.reach[-1] for sampler in samplers], axis=0))


class OwnSampler(Model):
    """A model that brings a sampler whose samples know each name's conditional law."""

    @abstractmethod
    def _sampler(self, marginals: Marginals, dates: Floats) -> Sampler: ...


class DirectSampler(Sampler):
    """The model's own draws."""

    def __init__(self, model: Model, marginals: Marginals, dates: Floats) -> None:
        super().__init__(model, marginals, dates)
        self.low = model._low_uniforms(marginals.names)
        if isinstance(model, Copula) and (len(self.shares) > 1 or is_static(model)):
            self.low = self.low or partial(_low_uniforms, model, marginals.names)
        self.luck = (model, marginals.names) if self.low else None

    def draw(self, paths: int, generator: np.random.Generator) -> Sample:
        return next(self.draw_for([self], paths, generator))

    def draw_for(self, samplers: Sequence[Sampler], paths: int, generator: np.random.Generator) -> Iterator[Sample]:
        model, names = self.model, self.marginals.names
        if self.low:
            low = Low.at(*self.low(furthest(samplers), paths, generator), len(names))
            yield from (Sample(sampler.times_of(low, paths), np.ones(paths)) for sampler in samplers)
        else:
            times = model.default_times(self.marginals.market, names, self.horizon, paths, generator)
            yield Sample(plain(times)[:, None], np.ones(paths))


def _low_uniforms(
    copula: Copula, names: Sequence[str], chances: Floats, paths: int, generator: np.random.Generator
) -> tuple[Ints, Floats]:
    uniforms = copula.uniforms(names, paths, generator)
    cells = np.flatnonzero(uniforms < chances)
    return cells, uniforms.ravel()[cells]


def stratified(paths: int, generator: np.random.Generator) -> Floats:
    """Uniforms of which each batch has one in each of its equal strata."""
    return np.clip((np.arange(paths) % BATCH + generator.random(paths)) / BATCH, 1e-16, 1 - 1e-16)


def by_batch(values: Floats) -> Floats:
    return np.asarray(values.reshape(-1, BATCH, *values.shape[1:]).sum(axis=1))
