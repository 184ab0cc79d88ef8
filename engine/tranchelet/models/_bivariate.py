"""Copulas of two uniforms, over arrays that broadcast."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betaincinv, expit, ndtri, stdtrit

from tranchelet._arrays import Floats

# The tanh-sinh rule on (0, 1), which resolves the thin layers at the ends of Plackett's integral.
_STEPS = np.arange(-125, 126) / 40
_NODES = expit(np.pi * np.sinh(_STEPS))
_WEIGHTS = np.pi * np.cosh(_STEPS) * _NODES * _NODES[::-1] / 40
_NEAREST_EDGE = 1e-100


def within_bounds(formula: Callable[[Floats, Floats], Floats], u: ArrayLike, v: ArrayLike) -> Floats:
    """A copula from a formula that holds inside the unit square. On its edges the Fréchet bounds meet."""
    a, b = np.broadcast_arrays(np.asarray(u, dtype=float), np.asarray(v, dtype=float))
    inside = formula(np.clip(a, _NEAREST_EDGE, 1 - 2e-16), np.clip(b, _NEAREST_EDGE, 1 - 2e-16))
    return np.asarray(np.clip(inside, np.maximum(a + b - 1, 0.0), np.minimum(a, b)))


def t_quantile(degrees: float, probabilities: Floats) -> Floats:
    """Student's t quantile, or the normal one for infinite `degrees`; finite even at 0 and 1."""
    tail = np.maximum(np.minimum(probabilities, 1 - probabilities), _NEAREST_EDGE)
    if math.isinf(degrees):
        size = -ndtri(tail)
    else:
        # stdtrit is poor far out in some versions of scipy, and the beta form near the median.
        size, far = np.array(np.sqrt(degrees * (1 / betaincinv(degrees / 2, 0.5, 2 * tail) - 1))), tail < 0.45
        size[~far] = -stdtrit(degrees, np.asarray(tail)[~far])
    return np.asarray(np.where(probabilities < 0.5, -size, size))


def t_log_density(degrees: float, x: Floats) -> Floats:
    """Of Student's t, or of the normal for infinite `degrees`."""
    if math.isinf(degrees):
        return -(x * x + math.log(2 * math.pi)) / 2
    constant = math.lgamma((degrees + 1) / 2) - math.lgamma(degrees / 2) - math.log(math.pi * degrees) / 2
    return np.asarray(constant - (degrees + 1) / 2 * np.log1p(x * x / degrees))


def elliptical_cdf(u: ArrayLike, v: ArrayLike, correlation: float, degrees: float = math.inf) -> Floats:
    """The Student t copula, or the Gaussian one for infinite `degrees`, for a correlation from -1 to 1.

    Plackett's (1954) derivative in the correlation is integrated up from -1, so that no digits cancel.
    """

    def formula(a: Floats, b: Floats) -> Floats:
        if abs(correlation) == 1:
            return np.full(a.shape, correlation)  # the bounds clip this to the right one
        span = math.acos(-correlation)
        x, y, half = t_quantile(degrees, a)[..., None], t_quantile(degrees, b)[..., None], span * _NODES / 2
        square = ((x + y) / (2 * np.sin(half))) ** 2 + ((x - y) / (2 * np.cos(half))) ** 2
        exponent = square if math.isinf(degrees) else degrees * np.log1p(square / degrees)
        return np.asarray(np.maximum(a + b - 1, 0.0) + span / (2 * math.pi) * (np.exp(-exponent / 2) @ _WEIGHTS))

    return within_bounds(formula, u, v)
