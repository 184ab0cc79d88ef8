"""Elouerkhaoui (2006), section 2.7: the compound and base correlations of iTraxx tranches."""

from collections.abc import Iterator
from functools import cache
from itertools import pairwise

import numpy as np
from scipy.special import binom, ndtr, ndtri

import tranchelet as tl
from tranchelet_workbooks.figures.figure import Figure, Print, Target
from tranchelet_workbooks.figures.thesis import PAPER, RATE, RECOVERY, flat_market, numbered

_POINTS = (0.0, 0.03, 0.06, 0.09, 0.12, 0.22)
# The equity tranche in points upfront with 500 bp running, and the rest in bp.
SIDES = {"bid": (23.3, 134, 44, 28, 14.2), "offer": (24.3, 137, 47, 32.3, 15.5)}
# In percent: as printed, and for base correlations from a separate recomputation.
_COMPOUND = {"bid": "20.08 5.92 13.56 20.82 29.54", "offer": "18.57 6.17 14.19 22.42 30.43"}
_BASE = {"bid": "20.08 29.60 37.10 42.54 56.04", "offer": "18.57 27.43 34.12 38.50 49.28"}
_RECOMPUTED = {"bid": (20.39, 29.69, 37.11, 42.61, 56.24), "offer": (18.86, 27.48, 34.09, 38.46, 49.03)}
INDEX_SPREAD, _NAMES = 37, 125  # the first in bp
_HAZARD = INDEX_SPREAD / 1e4 / (1 - RECOVERY)
_POOL = "the pool, maturity and rates; we take 125 equal names at 37 bp, 40% recovery, five plain years and a flat 3%"
_TOO_HIGH = (
    "Ours are all 0.3 to 0.7 of a point above print. The pool's size is the likeliest cause: with 100 names, as in the "
    "thesis' other pools, they lie on both sides of print and within 0.35. We do not know that it used 100, so ours "
    "keep the index's 125. Independent prices the tranche on a mixture of binomials."
)


def itraxx_market() -> tl.Market:
    return flat_market(numbered("Name", _NAMES), _HAZARD)


def itraxx_quotes(side: str) -> list[tl.TrancheQuote]:
    return [
        tl.TrancheQuote(attach, detach, 0.0, quote / 1e4)
        if attach
        else tl.TrancheQuote(attach, detach, quote / 100, 0.05)
        for (attach, detach), quote in zip(pairwise(_POINTS), SIDES[side], strict=True)
    ]


def base_targets(side: str) -> list[Target]:
    pairs = zip(_BASE[side].split(), _RECOMPUTED[side], strict=True)
    reason = "Independent is a separate recomputation."
    return [Target(Print(digits, _POOL), 0.011, expected, reason, percent=True) for digits, expected in pairs]


@cache
def compound_targets(side: str) -> list[Target]:
    """The lower, where a tranche has two."""
    from scipy.optimize import brentq

    return [
        Target(Print(digits, _POOL), 0.01, 100 * brentq(_worth, 0.01, 0.4, (quote,), 1e-7), _TOO_HIGH, percent=True)
        for digits, quote in zip(_COMPOUND[side].split(), itraxx_quotes(side), strict=True)
    ]


def _worth(correlation: float, quote: tl.TrancheQuote) -> float:
    """A quoted tranche's value under definition 24, without the engine. Losses fall in mid-quarter."""
    ends, factor = np.arange(1, 21) / 4, np.linspace(-6, 6, 61)
    given = ndtr((ndtri(-np.expm1(-_HAZARD * ends))[:, None] - correlation**0.5 * factor) / (1 - correlation) ** 0.5)
    counts = np.arange(quote.detach * _NAMES / (1 - RECOVERY))
    left = np.minimum((quote.detach - counts * (1 - RECOVERY) / _NAMES) / (quote.detach - quote.attach), 1)
    chances = binom(_NAMES, counts) * given[..., None] ** counts * (1 - given[..., None]) ** (_NAMES - counts)
    standing = np.average(chances @ left, axis=1, weights=np.exp(-(factor**2) / 2))
    protection = np.exp(-RATE * (ends - 1 / 8)) @ -np.diff(standing, prepend=1)
    annuity = np.exp(-RATE * ends) @ standing / 4 + protection / 8
    return float(protection - quote.running * annuity - quote.upfront)


def figures() -> Iterator[Figure]:
    market = itraxx_market()
    pool = tl.Pool(market.names)
    for side in SIDES:
        skew = tl.imply_base_correlation(pool, market, itraxx_quotes(side), "5Y", schedule="Plain")
        for point, target in zip(skew.points, base_targets(side), strict=True):
            what = f"iTraxx base correlation at {point.detach:.0%}, {side} (%)"
            yield target.figure(PAPER, "2.7", what, 100 * point.correlation)
    for side in SIDES:
        for quote, target in zip(itraxx_quotes(side), compound_targets(side), strict=True):
            tranche = tl.Tranche(pool, quote.attach, quote.detach, "5Y", quote.running, schedule="Plain")
            what = f"iTraxx compound correlation of {100 * quote.attach:.0f}-{quote.detach:.0%}, {side} (%)"
            yield target.figure(PAPER, "2.7", what, 100 * tl.compound_correlations(tranche, market, quote.upfront)[0])
