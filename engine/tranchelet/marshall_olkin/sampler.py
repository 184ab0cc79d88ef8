"""Marshall-Olkin draws in which rare, wide shocks come more often, and names are independent given the shocks."""

from dataclasses import dataclass

import numpy as np

from tranchelet._arrays import Floats, Ints
from tranchelet.marshall_olkin.shocks import ShockModel
from tranchelet.pricing.simulation.sampler import BATCH, Conditional, Marginals, Sample, Sampler

# By the horizon, a driver fires at least this often times the share of the names that it takes; and this many more
# shocks at most are drawn in all, which bounds the weights.
_LEAST_SHOCKS, _MOST_ADDED = 0.2, 0.5


class ShockSampler(Sampler):
    reduction = ("rare shocks tilted",)

    def __init__(self, model: ShockModel, marginals: Marginals, dates: Floats) -> None:
        super().__init__(model, marginals, dates)
        self.shocks = shocks = model._shocks(marginals.market, marginals.names, self.horizon)
        self.alone = Marginals(marginals.market, marginals.names, shocks.idiosyncratic)
        self.blows = -np.log(np.maximum(1 - shocks.loadings, 1e-300))  # to the integrated hazard
        expected = shocks.intensities * self.horizon
        added = np.maximum(_LEAST_SHOCKS * shocks.loadings.mean(axis=(0, 2)) - expected, 0.0)
        added *= _MOST_ADDED / max(added.sum(), _MOST_ADDED)
        self.ratios, self.added = expected / (expected + added), float(added.sum())
        self.edges = np.cumsum(expected + added)

    def draw(self, paths: int, generator: np.random.Generator) -> Sample:
        left = generator.standard_exponential((paths, len(self.marginals.names)))
        times, weights = self._unaided(left), np.full(paths, np.exp(self.added))
        rounds, live, clock = [], np.arange(paths), np.zeros(paths)
        while len(self.edges):
            # Every path draws in every round, so that a bump leaves the other paths' numbers as they were.
            clock = clock + generator.standard_exponential(paths) * (self.horizon / self.edges[-1])
            chosen, live = generator.random(paths), np.flatnonzero(clock <= self.horizon)
            if not len(live):
                break
            when, drivers = clock[live], np.searchsorted(self.edges[:-1], self.edges[-1] * chosen[live])
            rounds.append((live, when, drivers))
            weights[live] *= self.ratios[drivers]
            left[live] -= self.blows[self.shocks.piece_at(when), drivers]
            times[live] = np.minimum(times[live], np.maximum(self._unaided(left[live]), when[:, None]))
        return _ShockSample(times[:, None], weights, self, rounds)

    def _unaided(self, left: Floats) -> Floats:
        """When idiosyncratic hazard alone uses up what is left of each threshold."""
        times = np.full(left.shape, np.inf)
        path, name = np.nonzero(left <= self.alone.integrated(self.dates[-1:]))
        times[path, name] = self.alone.reaching(left[path, name], name)
        return times


@dataclass(eq=False)
class _ShockSample(Sample):
    sampler: ShockSampler
    rounds: list[tuple[Ints, Floats, Ints]]  # of shocks: their paths, times and drivers

    def part(self, paths: slice) -> Sample:
        kept = [slice(*np.searchsorted(live, [paths.start, paths.stop])) for live, _, _ in self.rounds]
        rounds = [
            (live[own] - paths.start, when[own], drivers[own])
            for own, (live, when, drivers) in zip(kept, self.rounds, strict=True)
        ]
        return _ShockSample(self.times[paths], self.weights[paths], self.sampler, rounds)

    def conditional(self, times: Floats) -> Conditional:
        sampler, shocks = self.sampler, self.sampler.shocks
        integrated = sampler.alone.integrated(times)
        for live, when, drivers in self.rounds:
            integrated[live] += sampler.blows[shocks.piece_at(when), drivers] * (when[:, None] <= times[live])
        survival = np.exp(-integrated)

        def pull(gains: Floats) -> Floats:
            gain = gains[:, 0] * survival
            result = sampler.marginals.over_pieces(times, gain)
            result[..., : len(shocks.starts)] *= shocks.idiosyncratic_slopes.T
            for live, when, drivers in self.rounds if shocks.steepness.any() else ():
                felt = gain[live] * shocks.steepness[drivers] * (when[:, None] <= times[live])
                np.add.at(result.transpose(0, 2, 1), (live // BATCH, shocks.piece_at(when)), felt)
            return result

        return Conditional(lambda: 1 - survival[:, None], pull)
