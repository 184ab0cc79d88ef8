"""A CDO-squared by plain compiled Monte Carlo: what one would write first, written to be fast."""

import math

import numba
import numpy as np
from scipy.special import ndtri

from tranchelet import Market
from tranchelet.pricing.legs import mid_period
from tranchelet.products.nested import CDOSquared, notionals_by_pool


def plain_price(trade: CDOSquared, market: Market, correlation: float, paths: int) -> tuple[float, float]:
    """The par spread and its standard error. The inner tranches are too low for recoveries to write them down."""
    names, line = trade.pool.names, trade._timeline(market.valuation_date)
    rows, rule = market._rows(names), mid_period(line, market.discount)
    notionals = notionals_by_pool(names, [each.pool for each in trade.inner])
    inner = np.array([(each.attach, each.detach) for each in trade.inner]) * notionals.sum(axis=0)[:, None]
    outer = np.array([trade.attach, trade.detach]) * np.diff(inner).sum()
    thresholds = ndtri(market._default_probabilities(rows, line.times))
    losses, generator = notionals * (1 - market.quotes.recoveries[rows, None]), np.random.Generator(np.random.SFC64(1))
    protection, annuity = _legs(
        thresholds, losses, inner, outer, rule.on_loss, rule.on_outstanding, correlation, paths, generator
    )
    spread = protection.mean() / annuity.mean()
    return spread, (protection - spread * annuity).std() / annuity.mean() / math.sqrt(paths)


@numba.njit(nogil=True, fastmath={"contract", "reassoc"})
def _legs(thresholds, losses, inner, outer, on_loss, on_outstanding, correlation, paths, generator):
    dates, names = thresholds.shape
    legs, rises = np.zeros((2, paths)), np.zeros((dates, len(inner)))
    loading, noise = math.sqrt(correlation), math.sqrt(1 - correlation)
    for path in range(paths):
        rises[:] = 0.0
        factor = loading * generator.standard_normal()
        for name in range(names):
            latent = factor + noise * generator.standard_normal()
            if latent < thresholds[-1, name]:
                date = 1
                while latent >= thresholds[date, name]:
                    date += 1
                for pool in range(len(inner)):
                    rises[date, pool] += losses[name, pool]
        for date in range(dates):
            total = 0.0
            for pool in range(len(inner)):
                if date:
                    rises[date, pool] += rises[date - 1, pool]
                total += min(max(rises[date, pool], inner[pool, 0]), inner[pool, 1]) - inner[pool, 0]
            lost = (min(max(total, outer[0]), outer[1]) - outer[0]) / (outer[1] - outer[0])
            legs[0, path] += on_loss[date] * lost
            legs[1, path] += on_outstanding[date] * (1 - lost)
    return legs
