"""The probability that a set of names all default."""

from tranchelet.dates.tenor import Horizon
from tranchelet.market.market import Market
from tranchelet.models.model import Model
from tranchelet.pricing.grid import Grid
from tranchelet.pricing.statistics import _at_horizon
from tranchelet.products.pool import Pool, as_pool


def joint_default_probability(pool: Pool, market: Market, model: Model | float, horizon: Horizon) -> float:
    """The probability that every surviving name of a pool has defaulted by a date or tenor."""
    exposure, defaults = _at_horizon(as_pool(pool), market, model, horizon)
    count = len(exposure.names)
    return min(max(float(defaults.distribution(Grid.counting(count), count + 1)[0, count]), 0.0), 1.0)
