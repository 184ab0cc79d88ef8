"""A pool's loss under the Student t copula with sectors (Elouerkhaoui, 2006, figures 2.3 and 2.4).

Given the scale W that all names share, it is the Gaussian copula with sectors on the probabilities Phi(W t^-1(p)).
"""

import math
from dataclasses import replace
from functools import cache

import numpy as np
from scipy.special import ndtr

from tranchelet import checks
from tranchelet._arrays import Floats, frozen
from tranchelet._stopping import checkpoint
from tranchelet.dates.tenor import Horizon
from tranchelet.errors import TrancheletError
from tranchelet.loss.grid import Grid
from tranchelet.market.market import Market
from tranchelet.models._bivariate import t_quantile
from tranchelet.models._factor_rules import log_gamma_rule
from tranchelet.models.gaussian_sectors import GaussianSectors
from tranchelet.models.model import Model
from tranchelet.models.student import FEWEST_DEGREES, MOST_DEGREES
from tranchelet.pricing.price import as_model
from tranchelet.pricing.route import defaults_on, route_of
from tranchelet.pricing.statistics import LossDistribution, _standing
from tranchelet.products.pool import Pool, as_pool

_TAIL, _SETTLED, _MOST_HALVINGS = 1e-11, 1e-6, 8


def student_sector_distribution(
    pool: Pool, market: Market, model: Model, degrees_of_freedom: float, horizon: Horizon
) -> LossDistribution:
    """`loss_distribution` under the Student t copula that has `model`'s correlations, without simulation."""
    if not isinstance(given := as_model(model), GaussianSectors):
        raise TrancheletError(f"Model: {given.label} has no sectors. Give a Gaussian with sectors model.")
    degrees = checks.between(degrees_of_freedom, "Degrees of freedom", FEWEST_DEGREES, MOST_DEGREES)
    exposure, time = _standing(as_pool(pool), market, horizon)
    times = np.array([time])
    normal = defaults_on(route_of(model, market, exposure.names, times), exposure, times)
    grid, quantiles = (
        Grid.of(exposure.weights[:, None] * (1 - normal.recoveries)),
        t_quantile(degrees, normal.probabilities),
    )

    @cache
    def given_scale(log_square: float) -> Floats:
        checkpoint()
        scaled = replace(normal, probabilities=ndtr(math.exp(log_square / 2) * quantiles))
        return np.asarray(scaled.distribution(grid, grid.top + 1)[0])

    # The trapezoid rule keeps its nodes when its step is halved, and its error is then about squared.
    step, before = 2 / math.sqrt(degrees + 4), np.zeros(1)
    for halvings in range(_MOST_HALVINGS):
        nodes, weights = log_gamma_rule(degrees / 2, step / 2**halvings, _TAIL)
        chances = weights @ np.array([given_scale(node) for node in nodes.tolist()])
        if np.abs(chances - before).max() <= _SETTLED:
            losses = exposure.lost + grid.unit * np.arange(grid.top + 1)
            method = f"Student t copula with sectors, {normal.method(grid)}"
            is_exact = grid.is_exact and not normal.is_approximate
            return LossDistribution(frozen(losses), frozen(np.maximum(chances, 0.0)), is_exact, method)
        before = chances
    raise TrancheletError(
        f"Degrees of freedom: at {degrees:g} this pool's distribution is too steep to integrate. Give more, or "
        "simulate a Student t matrix."
    )
