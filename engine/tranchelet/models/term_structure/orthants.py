"""The probability of every set of defaults under a full Gaussian correlation matrix, by Genz's (1992) conditioning."""

from functools import cache

import numpy as np
from scipy.special import expit, ndtr, ndtri

from tranchelet._arrays import Floats

MOST_NAMES, MOST_EXACT = 10, 4
_SOBOL_POINTS = 2**12


@cache
def _rule(dimensions: int) -> tuple[Floats, Floats]:
    """Points of the unit cube by (dimension, point), and weights: tanh-sinh in few dimensions, and else Sobol's."""
    if dimensions >= MOST_EXACT:
        from scipy.stats import qmc

        points = qmc.Sobol(dimensions, seed=0).random(_SOBOL_POINTS).T
        return points, np.full(_SOBOL_POINTS, 1 / _SOBOL_POINTS)
    steps = np.linspace(-2.9, 2.9, 35 if dimensions == 3 else 71)
    nodes = expit(np.pi * np.sinh(steps))
    weights = np.cosh(steps) * nodes * nodes[::-1]
    grid = np.indices((len(steps),) * dimensions).reshape(dimensions, len(steps) ** dimensions)
    return nodes[grid], (weights / weights.sum())[grid].prod(axis=0)


def default_sets(correlations: Floats, probabilities: Floats) -> Floats:
    """By set. Each name in turn splits every branch in two, so the results are positive and add up to one."""
    size = len(probabilities)
    root = np.linalg.cholesky((1 - 1e-9) * correlations + 1e-9 * np.eye(size))
    points, weights = _rule(size - 1)
    mass, gaps = weights[None], np.clip(ndtri(probabilities), -40, 40)[:, None, None]  # thresholds less means so far
    for name in range(size):
        limit = gaps[0] / root[name, name]
        sides = np.stack([ndtr(-limit), ndtr(limit)])  # survival, then default
        mass = (mass * sides).reshape(-1, len(weights))
        if name < size - 1:
            draws = ndtri(np.maximum(sides * points[name], 1e-300)) * np.array([-1.0, 1.0])[:, None, None]
            gaps = gaps[1:, None] - root[name + 1 :, name, None, None, None] * draws
            gaps = gaps.reshape(len(gaps), -1, len(weights))
    return np.asarray(mass.sum(axis=1))
