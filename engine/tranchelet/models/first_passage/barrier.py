"""One firm and its barrier (Brigo and Errais, 2005, equation 6).

On the clock of its variance v, the log of the firm's value over its barrier is a Brownian motion with drift beta that
starts at `distance` = -log(H / S0). The firm defaults when it first reaches zero.
"""

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri

from tranchelet._arrays import Floats
from tranchelet._compiled.lanes import WIDTH
from tranchelet.models.first_passage._paths_kernel import crossing_fractions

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
    count = len(start)
    start, end, level = (np.append(each, np.ones(-count % WIDTH)) for each in (start, end, level))
    return crossing_fractions(start, end, level, np.exp(np.minimum(-2 * start * end, 700.0)))[:count]
