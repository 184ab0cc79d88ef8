"""What a model says about a pool at one horizon."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tranchelet._arrays import Floats, frozen
from tranchelet.dates.tenor import Horizon, curve_time
from tranchelet.errors import TrancheletError
from tranchelet.loss.defaults import Defaults
from tranchelet.loss.exposure import Exposure
from tranchelet.loss.grid import Grid
from tranchelet.market.market import Market
from tranchelet.models.model import Model
from tranchelet.models.simulation import unwrapped
from tranchelet.pricing.price import as_model, check_market, model_on
from tranchelet.pricing.route import Way, defaults_on, route_of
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
        return Grid.of(exposure.weights[:, None] * (1 - recoveries)), exposure.lost

    return _distribution(as_pool(pool), market, as_model(model), horizon, grid_of)


def count_distribution(pool: Pool, market: Market, model: Model | float, horizon: Horizon) -> LossDistribution:
    """The same, with the number of defaults to come in the place of the loss."""

    def grid_of(exposure: Exposure, recoveries: Floats) -> tuple[Grid, float]:
        return Grid.of(np.ones(recoveries.shape)), 0.0

    return _distribution(pool, market, as_model(model), horizon, grid_of)


def joint_default_probability(pool: Pool, market: Market, model: Model | float, horizon: Horizon) -> float:
    """The probability that every surviving name of a pool has defaulted by a date or tenor. Never simulated."""
    model = model_on(pool, model)
    if _exact(model, market, *_standing(as_pool(pool), market, horizon)) is None:
        raise TrancheletError(
            f"Model: {model.label} has no formula for this. Use TL_ALL_OR_NONE (all_or_none), which can simulate it."
        )
    return min(float(count_distribution(as_pool(pool), market, model, horizon).probabilities[-1]), 1.0)


def _distribution(
    pool: Pool,
    market: Market,
    model: Model,
    horizon: Horizon,
    grid_of: Callable[[Exposure, Floats], tuple[Grid, float]],
) -> LossDistribution:
    (exposure, time), model = _standing(pool, market, horizon), model_on(pool, model)
    if (defaults := _exact(model, market, exposure, time)) is None:
        grid, start = grid_of(exposure, exposure.bands(unwrapped(model))[1])
        counted = simulated_levels(model, market, exposure.names, time, grid)
        probabilities, errors, is_exact = counted.probabilities, frozen(counted.standard_errors), False
        method = counted.method + ("" if grid.is_exact else f", on a mean-preserving grid of {100 * grid.unit:.2g}%")
    else:
        grid, start = grid_of(exposure, defaults.recoveries)
        probabilities = np.maximum(defaults.distribution(grid, grid.top + 1)[0], 0.0)
        errors, is_exact = None, grid.is_exact and not defaults.is_approximate
        method = f"{defaults.model.label}, {defaults.method(grid)}"
    losses = start + grid.unit * np.arange(grid.top + 1)
    return LossDistribution(
        frozen(losses), frozen(probabilities), is_exact, model._qualified(method, exposure.names), errors
    )


def default_correlation(market: Market, model: Model | float, name_a: str, name_b: str, horizon: Horizon) -> float:
    """The correlation of two names' default indicators at a date or tenor; simulated if the model has no formula."""
    return estimated_correlation(market, as_model(model), name_a, name_b, horizon).value


def estimated_correlation(market: Market, model: Model, name_a: str, name_b: str, horizon: Horizon) -> Estimate:
    """It has a method only if it was simulated."""
    pool = Pool(dict.fromkeys([name_a, name_b]).keys())
    exposure, time = _standing(pool, market, horizon)
    if (law := _exact_pair(model, market, exposure, time)) is None:
        return Estimate(1.0, 0.0, "") if name_a == name_b else simulated_correlation(model, market, pool.names, time)
    chances, joint = law
    for name, chance in zip(pool.names, chances, strict=True):
        if not _RAREST < chance < 1 - _RAREST:
            raise TrancheletError(
                f"Name {name}: its default probability by {horizon} is {chance:.3g}, too near certainty to have a "
                "correlation. Choose another horizon."
            )
    if name_a == name_b:
        return Estimate(1.0, 0.0, "")
    value = (joint() - chances.prod()) / math.sqrt((chances * (1 - chances)).prod())
    return Estimate(float(np.clip(value, -1, 1)), 0.0, "")


def _exact_pair(
    model: Model, market: Market, exposure: Exposure, time: float
) -> tuple[Floats, Callable[[], float]] | None:
    """Each name's default probability, and the way to their joint one; None if that has to be simulated."""
    times = np.array([time])
    if own := model._on_own_curves(market, exposure.names, times):
        model, market = own.copula, own.market
    if callable(pair := model._pair(market, exposure.names, time)):
        return market._default_probabilities(exposure.rows, times)[0], pair
    if pair is not model:
        return _exact_pair(pair, market, exposure, time)
    if (defaults := _exact(model, market, exposure, time)) is None:
        return None
    counting = Grid.of(np.ones(defaults.recoveries.shape))  # a default counts in whichever band of recovery
    return defaults.probabilities[0, -1], lambda: float(defaults.distribution(counting, 3)[0, 2])


def _exact(model: Model, market: Market, exposure: Exposure, time: float) -> Defaults | None:
    """None if the model can only be simulated on these names."""
    times = np.array([time])
    route = route_of(model, market, exposure.names, times)
    return None if route.way is Way.SIMULATION else defaults_on(route, exposure, times)


def _standing(pool: Pool, market: Market, horizon: Horizon) -> tuple[Exposure, float]:
    check_market(market)
    exposure, time = Exposure.of(pool, market), curve_time(market.valuation_date, horizon, "Horizon")
    if not exposure.names:
        raise TrancheletError("Pool: every name has defaulted, so nothing is left to lose. Give another pool.")
    return exposure, time
