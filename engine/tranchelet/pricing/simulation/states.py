"""Draws from a factor model's own states, stratified, and the more often the more defaults they bring."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tranchelet._arrays import Floats, Ints
from tranchelet.models.model import FactorModel
from tranchelet.pricing.simulation import _states_kernel
from tranchelet.pricing.simulation.sampler import Conditional, Marginals, Sample, Sampler, stratified

_MOST_CELLS = 2**22
_RAREST = 1e-9  # nearer than this to certainty, a name has its slope in states that no quadrature reaches
# A state is drawn in proportion to its probability times this, plus its defaults over the mean's, up to the cap.
_FLOOR, _CAP = 0.2, 5.0


class StateSampler(Sampler):
    """Exact at `steps` times in each period. Between them, which matters only to their order, defaults are uniform."""

    reduction = ("stratified and tilted states",)

    def __init__(self, model: FactorModel, marginals: Marginals, dates: Floats, steps: int) -> None:
        super().__init__(model, marginals, dates)
        inside = dates[:-1, None] + np.diff(dates)[:, None] * np.arange(1, steps) / steps
        later = np.union1d(dates[dates > 0], inside)
        self.grid = np.concatenate([[0.0, later[0] / 16, later[0] / 4], later])
        levels = self.shares[:, None, None] * marginals.probabilities(self.grid[1:, None])
        # Levels share their states, so times are given as the levels of one date.
        probabilities = np.clip(levels, _RAREST, 1 - _RAREST).reshape(1, -1, len(marginals.names))
        (self.states,) = model.states(marginals.names, probabilities)
        self.fits = probabilities.size * len(self.states.weights) <= _MOST_CELLS
        if self.fits:
            chances = self._arranged(self.states.conditional(slice(0, 1), slice(None)))
            chances[..., 0] = 0.0
            self.chances = np.maximum.accumulate(chances, axis=3)
            self.last = self.chances[..., -1].copy()
            counts, weights = self.last[:, -1].sum(axis=1), self.states.weights
            boosts = _FLOOR + np.minimum(counts / max(weights @ counts, 1e-300), _CAP)
            self.order, self.ratios = np.argsort(counts, kind="stable"), (weights @ boosts) / boosts
            self.edges = np.cumsum((weights / self.ratios)[self.order])

    def _arranged(self, table: Floats) -> Floats:
        """By (state, band, name, time of the grid), with time zero a copy of the next."""
        shaped = table.reshape(len(self.shares), len(self.grid) - 1, *table.shape[2:]).transpose(3, 0, 2, 1)
        result = np.empty((*shaped.shape[:3], len(self.grid)))
        result[..., 1:], result[..., 0] = shaped, shaped[..., 0]
        return result

    @cached_property
    def slopes(self) -> Floats:
        return self._arranged(self.states.slopes(slice(0, 1), slice(None))) * self.shares[:, None, None]

    def draw(self, paths: int, generator: np.random.Generator) -> Sample:
        states = self.order[np.searchsorted(self.edges, self.edges[-1] * stratified(paths, generator))]
        times, uniforms = np.empty((paths, *self.reach.shape)), generator.random((paths, self.reach.shape[1]))
        _states_kernel.default_times(uniforms, states, self.last, self.chances, self.grid, times)
        return StateSample(times, self.ratios[states], self, states)


@dataclass(eq=False)
class StateSample(Sample):
    sampler: StateSampler
    states: Ints

    def conditional(self, times: Floats) -> Conditional:
        sampler, grid = self.sampler, self.sampler.grid
        at = np.clip(np.searchsorted(grid, times), 1, len(grid) - 1)
        short = ((grid[at] - times) / (grid[at] - grid[at - 1]))[:, None]
        bands, names = sampler.reach.shape
        rows = (self.states[:, None, None] * bands + np.arange(bands)[:, None]) * names + np.arange(names)
        cells = rows * len(grid) + at[:, None]

        def read(table: Floats) -> Floats:
            high = table.take(cells)
            return np.asarray(high + short * (table.take(cells - 1) - high) if short.any() else high)

        def pull(gains: Floats) -> Floats:
            return sampler.marginals.in_hazards(times, (gains * read(sampler.slopes)).sum(axis=1))

        return Conditional(lambda: read(sampler.chances), pull)
