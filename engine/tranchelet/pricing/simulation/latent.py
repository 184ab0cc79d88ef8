"""Between a latent variable, normal or Student t, and its probability. scipy's t functions take 0.4 µs a value."""

import math
from functools import lru_cache

import numpy as np
from scipy.special import expit, stdtr

from tranchelet._arrays import Floats
from tranchelet.models._bivariate import t_log_density, t_quantile
from tranchelet.pricing.simulation._table_kernel import hermite, normal_cdf

RAREST = 1e-12
_STEP = 1 / 128
_NODES = _STEP * np.arange(-28 / _STEP, 28 / _STEP + 1)  # as log odds, they reach RAREST


def thresholds(degrees: float, chances: Floats) -> tuple[Floats, Floats]:
    """The quantiles, to 1e-10, and their slopes in the chances."""
    chances = np.clip(chances, RAREST, 1 - RAREST)
    rest = 1 - chances
    values, slopes = hermite(_quantiles(degrees), _STEP, np.log(chances / rest).ravel())
    return values.reshape(chances.shape), slopes.reshape(chances.shape) / (chances * rest)


def probabilities(degrees: float, values: Floats) -> Floats:
    """The distribution function, to 1e-10."""
    flat = values.ravel()
    found = normal_cdf(flat) if math.isinf(degrees) else hermite(_probabilities(degrees), _STEP, np.arcsinh(flat))[0]
    return np.clip(found, 0.0, 1.0, out=found).reshape(values.shape)


@lru_cache(maxsize=8)
def _quantiles(degrees: float) -> Floats:
    """In the log odds."""
    tails = expit(-np.abs(_NODES))
    values = -np.sign(_NODES) * t_quantile(degrees, tails)
    return np.column_stack([values, tails * (1 - tails) * np.exp(-t_log_density(degrees, values))])


@lru_cache(maxsize=8)
def _probabilities(degrees: float) -> Floats:
    """In the inverse hyperbolic sine."""
    values = np.sinh(_NODES)
    return np.column_stack([stdtr(degrees, values), np.exp(t_log_density(degrees, values)) * np.cosh(_NODES)])
