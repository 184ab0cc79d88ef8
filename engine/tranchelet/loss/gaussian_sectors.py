"""A pool's defaults under the Gaussian copula with sectors, by the trapezoid rule in each factor."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from tranchelet._arrays import Floats, Ints
from tranchelet.errors import TrancheletError
from tranchelet.loss import _gaussian_sector_kernel as sector
from tranchelet.loss.sectors import Cases, Conditional, Layer, Ranking, SectorDefaults, Tree
from tranchelet.models.model import Sectors

_RANGE, _CERTAIN = 7.0, 40.0
_STEP = 1.25  # between nodes, in standard deviations of the integrand's sharpest feature
_LEAST_WEIGHT = 1e-14
_MOST_CELLS = 1e8  # conditional probabilities on one date


@dataclass(frozen=True, eq=False)
class GaussianSectorDefaults(SectorDefaults):
    sectors: Sectors

    @cached_property
    def _nodes(self) -> tuple[Floats, list[Floats]]:
        """Of the global factor and of each sector's, spaced by how much the names' fates can tell about it."""
        across, each = self.sectors.correlation, 2 / math.pi if len(self.shares) == 1 else 1.0
        information, inner = 2 * across / (1 - across), []
        for names, within in self.sectors.groups:
            information += across / (within - across + (1 - within) / (each * len(names)))
            inner.append(self._rule((2 + each * len(names)) * (within - across) / (1 - within)))
        return self._rule(information), inner

    def _rule(self, information: float) -> Floats:
        count = math.ceil(self.sectors.resolution * 2 * _RANGE * math.sqrt(2 + information) / _STEP)
        return np.linspace(-_RANGE, _RANGE, count + 1) if information else np.zeros(1)

    @cached_property
    def tree(self) -> Tree:
        (outer, inner), dates, members = self._nodes, len(self.times), [names for names, _ in self.sectors.groups]
        if len(outer) * sum(len(nodes) * len(names) for nodes, names in zip(inner, members, strict=True)) > _MOST_CELLS:
            raise TrancheletError(
                f"Model: {self.model.label} needs too many factor nodes for so many names at these correlations. "
                "Lower them or the resolution, or simulate."
            )
        rankings = {len(nodes): Ranking(np.tile(_weights(nodes), (dates, 1))) for nodes in inner}
        by_date, weights = np.repeat(np.arange(dates), len(outer)), np.tile(_weights(outer), dates)
        return Tree(by_date, weights, members, [rankings[len(nodes)] for nodes in inner], _LEAST_WEIGHT)

    @property
    def _borrowed_correlation(self) -> float:
        """Well above that of any pair, since a loss may come from one sector's few names."""
        return min(math.sqrt(max(within for _, within in self.sectors.groups)), super()._borrowed_correlation)

    @cached_property
    def _thresholds(self) -> Floats:
        """By (level, name, date)."""
        return np.asarray(np.clip(ndtri(self.probabilities), -_CERTAIN, _CERTAIN).transpose(1, 2, 0))

    def conditionals(self, layer: Layer) -> Iterator[Conditional]:
        for (names, _), cases, given in zip(self.sectors.groups, layer.cases, self._given(layer), strict=True):
            yield Conditional(given.chances(), partial(self._pull_back, given, cases, len(names)))

    def crossing_rates(self, rates: Floats, ranks: Ints) -> Floats:
        def moving(layer: Layer) -> Iterator[tuple[Floats, Floats]]:
            for (names, _), given in zip(self.sectors.groups, self._given(layer), strict=True):
                yield given.chances(), given.slopes(0, rates.T[names])

        return self._crossing_along(moving, ranks)

    def _given(self, layer: Layer) -> Iterator["_Given"]:
        (outer, inner), across = self._nodes, self.sectors.correlation
        common = math.sqrt(across) * outer[np.arange(layer.span.start, layer.span.stop) % len(outer)]
        for (names, within), nodes, cases in zip(self.sectors.groups, inner, layer.cases, strict=True):
            factor = common[cases.owners] + math.sqrt(within - across) * nodes[cases.states]
            yield _Given(self._thresholds[:, names], layer.dates[cases.owners], factor, (1 - within) ** -0.5)

    def _pull_back(self, given: "_Given", cases: Cases, names: int, gain: Floats) -> Floats:
        signs = np.multiply.outer(self.bands[0], np.ones((names, len(self.times))))
        return np.stack([cases.by_date(gain * given.slopes(level, own)) for level, own in enumerate(signs)], axis=1)


class _Given(NamedTuple):
    """A sector's names in its cases. Results are by (name, case)."""

    thresholds: Floats  # by (level, name, date)
    dates: Ints
    factor: Floats
    scale: float

    def chances(self) -> Floats:
        first, *early = (sector.conditional(np.ascontiguousarray(own), *self[1:]) for own in self.thresholds)
        return first - early[0] if early else first

    def slopes(self, level: int, rises: Floats) -> Floats:
        """Of a level's chances, as its probabilities rise by these, by (name, date)."""
        own = np.ascontiguousarray(self.thresholds[level])
        return sector.slopes(own, np.ascontiguousarray(rises), *self[1:])


def _weights(nodes: Floats) -> Floats:
    bell = np.exp(-nodes * nodes / 2)
    return np.asarray(bell / bell.sum())
