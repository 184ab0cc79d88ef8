"""An index with tranche quotes, to fit models to."""

from functools import cache
from itertools import pairwise

import numpy as np

from support.markets import BP, spread_market
from tranchelet import Pool, TrancheQuote, adjust_to_index, imply_factor

ANNUAL = {"schedule": "Plain", "frequency": 1}
POINTS = (0, 0.03, 0.06, 0.09, 0.12, 0.22)
# The index's spread, the equity's upfront with 500 bp, and the other tranches' spreads. Both are made up.
CALM, CRISIS = (42, 0.27, 170, 70, 42, 20), (165, 0.64, 1200, 600, 320, 100)


def index_at(level_bp, count=125, recoveries=0.4, sizes=None):
    spreads = level_bp * np.random.default_rng(1).lognormal(0, 0.6, count)
    market = spread_market(np.outer(spreads, [0.8, 1]), ("3Y", "5Y"), recoveries, schedule="Plain")
    pool = Pool(market.names, sizes)
    return pool, adjust_to_index(pool, market, [("5Y", level_bp * BP)])


def quotes_of(day):
    _, upfront, *spreads = day
    rows = zip(pairwise(POINTS), [500, *spreads], strict=True)
    return [TrancheQuote(*ends, upfront * (not ends[0]), spread * BP) for ends, spread in rows]


@cache
def factor_on(day):
    pool, market = index_at(day[0])
    return pool, market, imply_factor(pool, market, quotes_of(day), "5Y", schedule="Plain")
