"""Base intensities that fit the curves of a pool too large to enumerate, when every default has the same effect."""

import numpy as np

from tranchelet._arrays import Floats
from tranchelet.market.market import Market
from tranchelet.models.contagion.chain import Network, Path, check_bases, check_fit, solve


def approximate_bases(market: Market, network: Network, horizon: float) -> Path:
    """Integrated base intensities, from the probability that each name is alive with k defaults in the pool.

    That needs the chance that two given names are both alive. Here the k defaults are shared among a name's
    neighbours as they are in the whole pool, which is exact when the curves are equal.
    """
    check_fit(market, network.names, horizon)
    size, ratio, jump = len(network.names), network.ratios[0, 1], network.jumps[0, 1]
    hazards, counts = market._curves.hazards[market._rows(network.names)].T, np.arange(size)
    multiples, additions = 1 + ratio * counts, jump * counts

    def slope(time: float, values: Floats, piece: int) -> Floats:
        alive = values[size:].reshape(size, size)  # by (name, defaults)
        mass = np.abs(alive) + 1e-300
        survival = mass.sum(axis=1)
        bases = (hazards[piece] * survival - mass @ additions) / (mass @ multiples)
        positive = np.maximum(bases, 0.0)[:, None]
        chances = np.minimum(mass * (size - counts) / mass.sum(axis=0), 1.0)
        # Knowing that a name is alive leaves fewer of the others alive, most of all those in most doubt.
        doubt = chances * (1 - chances) + 1e-9
        others = (positive * chances).sum(axis=0) - positive * chances
        others -= (1 - chances) * ((positive * doubt).sum(axis=0) - positive * doubt) / (doubt.sum(axis=0) - doubt)
        onwards = alive * (multiples * np.maximum(others, 0.0) + additions * (size - 1 - counts))
        onwards[:, -1] = 0.0
        change = -alive * (positive * multiples + additions) - onwards
        change[:, 1:] += onwards[:, :-1]
        return np.concatenate([bases, change.ravel()])

    initial = np.concatenate([np.zeros(size), np.tile(np.eye(1, size)[0], size)])
    path = solve(slope, initial, 0.0, horizon, market, tolerance=1e-4)

    def integrated(times: Floats) -> Floats:
        return np.array([path(times[at : at + 1])[0, :size].copy() for at in range(len(times))])

    if jump:
        check_bases(market, network.names, horizon, integrated)
    return integrated
