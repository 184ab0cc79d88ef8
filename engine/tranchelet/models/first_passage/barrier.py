"""One firm and its barrier (Brigo and Errais, 2005, equation 6).

On the clock of its variance v, the log of the firm's value over its barrier is a Brownian motion with drift beta that
starts at `distance` = -log(H / S0). The firm defaults when it first reaches zero.
"""

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri

from tranchelet._arrays import Floats

_HALVINGS = 60
_LOG_VARIANCE_RANGE = (-25.0, 25.0)  # of the variance over the squared distance


def default_probability(distance: Floats | float, beta: Floats | float, variance: Floats) -> Floats:
    """The arguments broadcast."""
    deviation, drift = np.sqrt(np.maximum(variance, 1e-300)), beta * variance
    if not np.any(beta):
        return np.asarray(2 * ndtr(-distance / deviation))
    reflected = np.exp(log_ndtr((drift - distance) / deviation) - 2 * beta * distance)
    return np.asarray(np.minimum(ndtr(-(distance + drift) / deviation) + reflected, 1.0))


def ever_defaults(distance: Floats, beta: Floats) -> Floats:
    """A firm that drifts away from its barrier may never reach it."""
    return np.asarray(np.exp(-2 * np.maximum(beta, 0.0) * distance))


def variance_for(distance: Floats, beta: Floats, probability: Floats) -> Floats:
    """The inverse of `default_probability`, for probabilities below `ever_defaults`."""
    if not np.any(beta):
        return np.asarray((distance / ndtri(np.minimum(probability, 1 - 1e-12) / 2)) ** 2)
    low, width = np.full(probability.shape, _LOG_VARIANCE_RANGE[0]), float(np.ptp(_LOG_VARIANCE_RANGE))
    for _ in range(_HALVINGS):
        width /= 2
        low += width * (default_probability(distance, beta, distance**2 * np.exp(low + width)) < probability)
    return np.where(probability > 0, distance**2 * np.exp(low), 0.0)


def crossing_fraction(start: Floats, end: Floats, level: Floats) -> Floats:
    """How far through a step a Brownian bridge first reaches zero: the `level` quantile, given that it is so early.

    `start` and `end` are in standard deviations of the step, and `level` is below the chance of crossing at all.
    """
    reflection = np.exp(np.minimum(-2 * start * end, 700.0))

    def crossed(fraction: Floats) -> Floats:
        scale, early, late = np.sqrt(fraction * (1 - fraction)), start * (1 - fraction), end * fraction
        return np.asarray(reflection * ndtr((late - early) / scale) + ndtr(-(late + early) / scale))

    low, width = np.zeros(len(start)), 1.0
    below, above = np.zeros(len(start)), np.minimum(reflection, 1.0)
    for _ in range(9):
        width /= 2
        middle = crossed(low + width)
        is_later = middle < level
        low += width * is_later
        below, above = np.where(is_later, middle, below), np.where(is_later, above, middle)
    return np.asarray(low + width * np.clip((level - below) / np.maximum(above - below, 1e-300), 0, 1))
