"""What a model says about a pool at one horizon."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tranchelet._arrays import Floats, frozen
from tranchelet.dates.tenor import Horizon, curve_time
from tranchelet.errors import TrancheletError
from tranchelet.market.market import Market
from tranchelet.models._bivariate import elliptical_cdf
from tranchelet.models.matrix import MatrixCopula
from tranchelet.models.model import Model
from tranchelet.models.simulation import Simulation, only_draws
from tranchelet.pricing.defaults import Defaults, defaults_under, recovery_bands
from tranchelet.pricing.exposure import Exposure
from tranchelet.pricing.grid import Grid
from tranchelet.pricing.price import as_model, check_market
from tranchelet.pricing.simulation.horizon import Estimate, simulated_correlation, simulated_levels
from tranchelet.products.pool import Pool, as_pool

_RAREST = 1e-7  # beyond this the factor's tails, where such a name defaults, are out of the quadrature's range


@dataclass(frozen=True, eq=False)
class LossDistribution:
    """`losses` are evenly spaced fractions of the pool at inception, from what it has lost already."""

    losses: Floats
    probabilities: Floats
    is_exact: bool
    method: str
    standard_errors: Floats | None = None
    """Of the probabilities, if they were simulated."""


def loss_distribution(pool: Pool, market: Market, model: Model | float, horizon: Horizon) -> LossDistribution:
    """The distribution of a pool's loss by a date or tenor."""

    def grid_of(exposure: Exposure, recoveries: Floats) -> tuple[Grid, float]:
        return Grid.of(exposure.weights[:, None] * (1 - recoveries), refinement=1), exposure.lost

    return _distribution(as_pool(pool), market, as_model(model), horizon, grid_of)


def count_distribution(pool: Pool, market: Market, model: Model | float, horizon: Horizon) -> LossDistribution:
    """The same, with the number of defaults to come in the place of the loss."""

    def grid_of(exposure: Exposure, recoveries: Floats) -> tuple[Grid, float]:
        return Grid.of(np.ones(recoveries.shape)), 0.0

    return _distribution(pool, market, as_model(model), horizon, grid_of)


def joint_default_probability(pool: Pool, market: Market, model: Model | float, horizon: Horizon) -> float:
    """The probability that every surviving name of a pool has defaulted by a date or tenor. Never simulated."""
    if _needs_simulation(model := as_model(model)):
        raise TrancheletError(
            f"Model: {model._label} has no formula for this. Use TL_ALL_OR_NONE (all_or_none), which can simulate it."
        )
    return min(float(count_distribution(as_pool(pool), market, model, horizon).probabilities[-1]), 1.0)


def _distribution(
    pool: Pool,
    market: Market,
    model: Model,
    horizon: Horizon,
    grid_of: Callable[[Exposure, Floats], tuple[Grid, float]],
) -> LossDistribution:
    exposure, time = _standing(pool, market, horizon)
    if _needs_simulation(model):
        inner = model.model if isinstance(model, Simulation) else model
        grid, start = grid_of(exposure, recovery_bands(inner, exposure.recoveries)[1])
        counted = simulated_levels(model, market, exposure.names, time, grid)
        probabilities, errors, is_exact = counted.probabilities, frozen(counted.standard_errors), False
        method = counted.method + ("" if grid.is_exact else f", on a mean-preserving grid of {100 * grid.unit:.2g}%")
    else:
        _, defaults = _at_horizon(pool, market, model, horizon)
        grid, start = grid_of(exposure, defaults.recoveries)
        probabilities = np.maximum(defaults.distribution(grid, grid.top + 1)[0], 0.0)
        errors, is_exact = None, grid.is_exact and not getattr(defaults, "is_sampled", False)
        method = f"{defaults.model._label}, {defaults.method(grid)}"
    losses = start + grid.unit * np.arange(grid.top + 1)
    return LossDistribution(frozen(losses), frozen(probabilities), is_exact, method, errors)


def default_correlation(market: Market, model: Model | float, name_a: str, name_b: str, horizon: Horizon) -> float:
    """The correlation of two names' default indicators at a date or tenor; simulated if the model has no formula."""
    return estimated_correlation(market, as_model(model), name_a, name_b, horizon).value


def estimated_correlation(market: Market, model: Model, name_a: str, name_b: str, horizon: Horizon) -> Estimate:
    """It has a method only if it was simulated."""
    pool = Pool(dict.fromkeys([name_a, name_b]).keys())
    exposure, time = _standing(pool, market, horizon)
    if isinstance(model, MatrixCopula):
        matrix = model._among(pool.names)
        chances = market._default_probabilities(exposure.rows, np.array([time]))[0]
    elif _needs_simulation(model):
        return Estimate(1.0, 0.0, "") if name_a == name_b else simulated_correlation(model, market, pool.names, time)
    else:
        _, defaults = _at_horizon(pool, market, model, horizon)
        chances = defaults.probabilities[0, -1]
    for name, chance in zip(pool.names, chances, strict=True):
        if not _RAREST < chance < 1 - _RAREST:
            raise TrancheletError(
                f"Name {name}: its default probability by {horizon} is {chance:.3g}, too near certainty to have a "
                "correlation. Choose another horizon."
            )
    if name_a == name_b:
        return Estimate(1.0, 0.0, "")
    if isinstance(model, MatrixCopula):
        both = float(elliptical_cdf(chances[0], chances[1], matrix[0, 1], model.degrees_of_freedom or math.inf))
    else:
        both = float(defaults.distribution(Grid.counting(2), 3)[0, 2])
    value = (both - chances.prod()) / math.sqrt((chances * (1 - chances)).prod())
    return Estimate(float(np.clip(value, -1, 1)), 0.0, "")


def _needs_simulation(model: Model) -> bool:
    return only_draws(model) and defaults_under.dispatch(type(model)) is defaults_under.dispatch(Model)


def _at_horizon(pool: Pool, market: Market, model: Model | float, horizon: Horizon) -> tuple[Exposure, Defaults]:
    exposure, time = _standing(pool, market, horizon)
    return exposure, defaults_under(as_model(model), exposure, market, np.array([time]))


def _standing(pool: Pool, market: Market, horizon: Horizon) -> tuple[Exposure, float]:
    check_market(market)
    exposure, time = Exposure.of(pool, market), curve_time(market.valuation_date, horizon, "Horizon")
    if not exposure.names:
        raise TrancheletError("Pool: every name has defaulted, so nothing is left to lose. Give another pool.")
    return exposure, time
