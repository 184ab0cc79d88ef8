"""Seeded pools of the kinds that a loss grid finds hard, and a skew to map them onto."""

import numpy as np

from support.markets import flat_market, spread_market
from tranchelet import BaseCorrelation, Pool, Tranche

ANNUAL = {"schedule": "Plain", "frequency": 1}
KINDS = ("scattered", "desk", "nearly equal", "lattice", "dominant", "tiny")
SKEW = ((0.03, 0.14), (0.07, 0.26), (0.1, 0.34), (0.15, 0.45), (0.3, 0.68))


def pool_of(kind, count, draws, level_bp=100):
    """A pool and its market. The curves are steep, or inverted if they are distressed."""
    sizes, recoveries = draws.lognormal(0, 0.5, count), draws.choice([0.2, 0.25, 0.3, 0.35, 0.4], count)
    if kind == "desk":
        sizes = draws.choice([5, 7.5, 8.3, 10, 12.5], count)
    elif kind == "nearly equal":
        sizes, recoveries = draws.lognormal(0, 0.01, count), 0.4
    elif kind == "lattice":  # but for one name
        sizes, recoveries = np.append(5 * 2**0.5, draws.integers(4, 9, count - 1)), 0.4
    elif kind == "dominant":
        sizes[:2] *= 20
    elif kind == "tiny":
        sizes[count // 3 :] /= 30
    levels = np.minimum(level_bp * draws.lognormal(0, 0.7, count), 3000)
    market = spread_market(np.outer(levels, [0.3, 0.7, 1] if level_bp < 500 else [1.2, 1.1, 1]), recoveries=recoveries)
    return Pool(market.names, sizes), market


def desk_bespoke(count=100, **terms):
    pool, market = pool_of("desk", count, np.random.default_rng(3), 70)
    return Tranche(pool, 0.05, 0.09, "5Y", 0.01, **ANNUAL | terms), market


def skew(mapping, interpolation="Correlation", recovery=None, sizes=None):
    market = flat_market(0.012 * np.random.default_rng(8).lognormal(0, 0.6, 40))
    terms = {"index": Pool(market.names, sizes), "market": market, "recovery": recovery}
    return BaseCorrelation(SKEW, mapping=mapping, interpolation=interpolation, **terms)
