"""Base intensities that fit the curves of a pool too large to enumerate, when every default has the same effect."""

import math

import numpy as np

from tranchelet._arrays import Floats
from tranchelet.market.market import Market
from tranchelet.models.contagion._chain_kernel import large_pool_slope
from tranchelet.models.contagion.chain import Network, Path, check_bases, check_fit, solve

_MOST_CELLS = 2**18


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

    initial = np.repeat([0.0, 1.0, 0.0], [size, size, size * (size - 1)])
    path = solve(slope, initial, 0.0, horizon, market, tolerance=1e-4)

    def integrated(times: Floats) -> Floats:
        parts = np.array_split(times, math.ceil(len(times) * size * size / _MOST_CELLS))
        return np.concatenate([path(part)[:, :size].copy() for part in parts])

    if jump:
        check_bases(market, network.names, horizon, integrated)
    return integrated
