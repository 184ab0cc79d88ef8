"""Default times of many firms.

The firms' values at the ends of a few steps have their exact joint law. In between each follows a Brownian bridge, so
its own default time is exact too. Only the Gaussian copula that joins the bridges' crossings is approximate.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from tranchelet._arrays import Floats, Ints
from tranchelet.models.first_passage.barrier import crossing_fraction
from tranchelet.models.first_passage.volatility import Variances
from tranchelet.models.matrix import square_root

_NEGLIGIBLE = 8.0  # a bridge crosses with probability exp(-2 start end), about 1e-7 or less for a larger product
_PARTS = 16  # of a step, over each of which volatilities count as flat
_WEAK = (1 / 12) / (1 / 2 - np.pi / 8)


class Mixer(NamedTuple):
    """Correlated normals: common draws through `common`, by (draw, name), plus `own` times a name's own draw."""

    common: Floats
    own: Floats | None

    def normals(self, paths: int, generator: np.random.Generator) -> Floats:
        mixed = generator.standard_normal((paths, len(self.common))) @ self.common
        if self.own is not None:
            draws = generator.standard_normal(mixed.shape)
            draws *= self.own
            mixed += draws
        return np.asarray(mixed)

    def normals_at(self, cells: Ints, paths: int, generator: np.random.Generator) -> Floats:
        """At some flat positions in (path, name). The numbers drawn do not depend on which."""
        if self.own is None:
            return self.normals(paths, generator).ravel()[cells]
        path, name = np.divmod(cells, len(self.own))
        common = (generator.standard_normal((paths, len(self.common)))[path] * self.common.T[name]).sum(axis=1)
        uniforms = generator.random(paths * len(self.own))[cells]  # far quicker than normals, and few are used
        return np.asarray(common + self.own[name] * ndtri(np.maximum(uniforms, 1e-17)))


class Step(NamedTuple):
    before: Floats  # each firm's variance so far
    variance: Floats
    moves: Mixer
    crossings: Mixer


def steps_to(horizon: float, count: int, firms: Variances, dependence: Floats) -> list[Step]:
    """`dependence` is the firms' loadings, or their correlation matrix. Variance comes fastest early."""
    edges = horizon * np.linspace(0.0, 1.0, count + 1) ** 1.5
    times = np.linspace(edges[:-1], edges[1:], _PARTS + 1, axis=1)
    times[0, 1:] = edges[1] * 1e-12 ** (np.linspace(1.0, 0.0, _PARTS) ** 2)
    steps = []
    for spent in firms.by(times.ravel()).reshape(count, _PARTS + 1, -1):
        parts = np.maximum(np.diff(spent, axis=0), 1e-200)
        shapes = np.sqrt(parts / parts.sum(axis=0))  # firms whose volatilities differ in shape move together less
        if dependence.ndim == 1:
            weaker = dependence * np.sqrt(_of_crossings(dependence**2))
            moves = Mixer(shapes * dependence, np.sqrt(1 - dependence**2))
            crossings = Mixer(weaker[None], np.sqrt(np.maximum(1 - weaker**2, 0.0)))
        else:
            matrix = dependence * (shapes.T @ shapes)
            moves, crossings = (Mixer(square_root(each), None) for each in (matrix, matrix * _of_crossings(matrix)))
        steps.append(Step(spent[0], parts.sum(axis=0), moves, crossings))
    return steps


def _of_crossings(correlations: Floats) -> Floats:
    """The correlation of two Brownian bridges' minima, as a multiple of that of the bridges.

    For weak correlation it is the share of a minimum's variance that is linear in its bridge, (1/12) / (1/2 - pi/8).
    The square takes it to 1 at perfect correlation, and keeps a matrix positive semidefinite.
    """
    return _WEAK + (1 - _WEAK) * correlations**2


def default_times(firms: Variances, steps: list[Step], paths: int, generator: np.random.Generator) -> Floats:
    size = len(firms.names)
    position, alive, found = np.tile(firms.distances, (paths, 1)), np.ones(paths * size, bool), []
    for step in steps:
        deviations, moved = np.sqrt(step.variance), step.moves.normals(paths, generator)
        moved *= deviations
        moved += position
        moved += firms.betas * step.variance
        near = np.flatnonzero((position * moved < _NEGLIGIBLE * step.variance).ravel() & alive)
        name = near % size
        start, end = (values.ravel()[near] / deviations[name] for values in (position, moved))
        level = ndtr(step.crossings.normals_at(near, paths, generator))
        hit = np.flatnonzero(level < np.exp(-2 * start * np.maximum(end, 0.0)))
        found.append([near[hit], start[hit], end[hit], level[hit], step.before[name[hit]], step.variance[name[hit]]])
        alive[near[hit]], position = False, moved
    cells, start, end, level, before, variance = map(np.concatenate, zip(*found, strict=True))
    times = np.full(paths * size, np.inf)
    times[cells] = firms.times(cells % size, before + variance * crossing_fraction(start, end, level))
    return times.reshape(paths, size)
