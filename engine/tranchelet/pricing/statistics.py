"""What a model says about a pool at one horizon."""

import math
from dataclasses import dataclass

import numpy as np

from tranchelet._arrays import Floats, frozen
from tranchelet.dates.tenor import Horizon, curve_time
from tranchelet.errors import TrancheletError
from tranchelet.market.market import Market
from tranchelet.models.model import Model
from tranchelet.pricing.defaults import Defaults, defaults_under
from tranchelet.pricing.exposure import Exposure
from tranchelet.pricing.grid import Grid
from tranchelet.pricing.price import as_model, check_market
from tranchelet.products.pool import Pool, as_pool

_RAREST = 1e-7  # beyond this the factor's tails, where such a name defaults, are out of the quadrature's range


@dataclass(frozen=True, eq=False)
class LossDistribution:
    """`losses` are evenly spaced fractions of the pool at inception, from what it has lost already."""

    losses: Floats
    probabilities: Floats
    is_exact: bool
    method: str


def loss_distribution(pool: Pool, market: Market, model: Model | float, horizon: Horizon) -> LossDistribution:
    """The distribution of a pool's loss by a date or tenor."""
    exposure, defaults = _at_horizon(as_pool(pool), market, model, horizon)
    grid = Grid.of(exposure.weights[:, None] * (1 - defaults.recoveries), refinement=1)
    probabilities = np.maximum(defaults.distribution(grid, grid.top + 1)[0], 0.0)
    losses = exposure.lost + grid.unit * np.arange(grid.top + 1)
    method = f"{defaults.model._label}, {defaults.method(grid)}"
    return LossDistribution(frozen(losses), frozen(probabilities), grid.is_exact, method)


def default_correlation(market: Market, model: Model | float, name_a: str, name_b: str, horizon: Horizon) -> float:
    """The correlation of two names' default indicators at a date or tenor."""
    pool = Pool(dict.fromkeys([name_a, name_b]).keys())
    _, defaults = _at_horizon(pool, market, model, horizon)
    chances = defaults.probabilities[0, -1]
    for name, chance in zip(pool.names, chances, strict=True):
        if not _RAREST < chance < 1 - _RAREST:
            raise TrancheletError(
                f"Name {name}: its default probability by {horizon} is {chance:.3g}, too near certainty to have a "
                "correlation. Choose another horizon."
            )
    if name_a == name_b:
        return 1.0
    both = float(defaults.distribution(Grid.counting(2), 3)[0, 2])
    return float(np.clip((both - chances.prod()) / math.sqrt((chances * (1 - chances)).prod()), -1, 1))


def _at_horizon(pool: Pool, market: Market, model: Model | float, horizon: Horizon) -> tuple[Exposure, Defaults]:
    check_market(market)
    exposure, times = Exposure.of(pool, market), np.array([curve_time(market.valuation_date, horizon, "Horizon")])
    if not exposure.names:
        raise TrancheletError("Pool: every name has defaulted, so nothing is left to lose. Give another pool.")
    return exposure, defaults_under(as_model(model), exposure, market, times)
