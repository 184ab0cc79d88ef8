"""Base intensities that fit the curves of a pool too large to enumerate, when every default has the same effect."""

import numpy as np

from tranchelet._arrays import Floats
from tranchelet.market.market import Market
from tranchelet.models.contagion._chain_kernel import large_pool_slope
from tranchelet.models.contagion.chain import Network, Path, check_bases, check_fit, solve


def approximate_bases(market: Market, network: Network, horizon: float) -> Path:
    """Integrated base intensities, from the probability that each name is alive with k defaults in the pool.

    That needs the chance that two given names are both alive. Here the k defaults are shared among a name's
    neighbours as they are in the whole pool, which is exact when the curves are equal.
    """
    check_fit(market, network.names, horizon)
    size, ratio, jump = len(network.names), network.ratios[0, 1], network.jumps[0, 1]
    hazards = market._curves.hazards[market._rows(network.names)].T.copy()

    def slope(time: float, values: Floats, piece: int) -> Floats:
        return large_pool_slope(values, hazards[piece], ratio, jump)

    initial = np.append(np.zeros(size), np.tile(np.eye(1, size), size))
    integrated = solve(slope, initial, 0.0, horizon, market, kept=size)
    if jump:
        check_bases(market, network.names, horizon, integrated)
    return integrated
