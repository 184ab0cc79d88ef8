"""Elouerkhaoui (2006), chapter 5: baskets of baskets, and a pool's default slices as single names."""

from collections.abc import Callable, Iterator
from functools import cache, reduce
from typing import NamedTuple

import numpy as np

import tranchelet as tl
from tranchelet.host import Floats, sector_counts, shocks_by_piece
from tranchelet_workbooks.figures.figure import Figure, Print, Target
from tranchelet_workbooks.figures.thesis import FIVE_NAMES, PAPER, flat_market, numbered

_SECTOR_SIZES = (11, 9, 8, 8, 7, 7, 6, 6, 5, 5, 4, 4, 4, 3, 3, 3, 3, 2, 2)
_POOL = "its pool, but for a summary; a generated pool with that summary stands in"
_CONVOLVED = "Independent convolves equations 5.22, 5.23, 5.28 and 5.29 directly."
_DROPPED = "The example drops the factor 2 of equation 4.18; with it the five-name terms are -2 - 2 + 4."
WORLD_INTENSITY, INNER_POOLS, HUMP_WITHIN = 2.5e-4, ("ABC", "ADE"), 15  # the hump is among that many first slices
SUMMARY = {  # of the pool, as printed. The stand-in is built to it, so it counts as no figure.
    "Names": 100, "Mean spread (bp)": 120, "Least spread (bp)": 30, "Most spread (bp)": 500,
    "Sectors": 19, "Smallest sector": 2, "Largest sector": 11,
}  # fmt: skip
SIMULATED = "Beside simulation, within four standard errors."
NET_WEIGHT = Target(Print(-1, evidence=_DROPPED), 0, 0)
SAMPLE_PAIRS = {  # by the names' positions
    "across": [(a, a + 50) for a in range(0, 50, 3)],
    "within": [(a, a + 1) for a in range(0, 54, 3) if a not in (27, 42)],
}
LARGEST_SECTORS = 5
CONCENTRATION = Target(
    None, 0, sum(_SECTOR_SIZES[:LARGEST_SECTORS]), "Beside the sizes that the stand-in is built from."
)


def _spread_at(quantile: Floats) -> Floats:
    return np.asarray(30 + 470 * (0.2 * quantile + 0.8 * quantile**8.058))


def stand_in_market() -> tl.Market:
    """100 names from 30 to 500 bp with a mean of 120, in 19 sectors of 2 to 11. Here a spread is an intensity."""
    spreads = _spread_at(np.linspace(0, 1, 100))
    sectors = np.repeat(numbered("Sector", 19), _SECTOR_SIZES)
    hazards = spreads[np.arange(100) * 37 % 100] / 1e4
    return flat_market(numbered("Name", 100), hazards, recoveries=0.0, sectors=sectors.tolist())


def stand_in_model(world: float = WORLD_INTENSITY) -> tl.MarshallOlkin:
    intensities = np.linspace(0.01, 0.03, 19).tolist()
    sectors = [
        tl.Driver(f"Sector {n}", rate, share=0.25, sector=f"Sector {n}") for n, rate in enumerate(intensities, 1)
    ]
    return tl.MarshallOlkin([tl.Driver("World", world, loading=1.0), tl.Driver("Beta", 0.04, share=0.5), *sectors])


def figures() -> Iterator[Figure]:
    yield from _expansions()
    yield from _pool()
    yield from _slices()


def _expansions() -> Iterator[Figure]:
    market = flat_market(FIVE_NAMES, [0.01, 0.02, 0.03, 0.04, 0.05])

    def protection(terms: tuple[tl.WeightedBasket, ...]) -> float:
        results = tl.price_all([basket for _, basket in terms], market, 0.3)
        return 100 * sum(weight * result.protection_leg for (weight, _), result in zip(terms, results, strict=True))

    for number, (outer, inner) in enumerate([(1, 1), (2, 1), (1, 2)], 1):
        trade = tl.BasketOfBaskets([tl.InnerBasket(tl.Pool(list(names)), inner) for names in INNER_POOLS], outer, "5Y")
        terms, simulated = tl.first_to_default_expansion(trade), tl.price(trade, market, 0.3)
        what = f"Example {number}: protection leg (%) of its first-to-defaults, beside simulation"
        tolerance = 400 * simulated.standard_error * simulated.risky_annuity
        yield Figure(PAPER, "5.3", what, None, protection(terms), tolerance, 100 * simulated.protection_leg, SIMULATED)
    whole = sum(weight for weight, basket in terms if len(basket.pool.names) == 5)
    yield NET_WEIGHT.figure(PAPER, "5.3", "Example 3: net weight on all five names", whole)
    tranche = tl.Tranche(tl.Pool(market.names), 0.05, 0.3, "5Y")
    what, exact = "5-30% tranche: protection leg (%) of its ranks, beside the recursion", tl.price(tranche, market, 0.3)
    reason = "With m the integer part, the partly used ranks are m + 1, not m."
    ours = protection(tl.rank_expansion(tranche, market))
    yield Figure(PAPER, "5.11", what, None, ours, 1e-6, 100 * exact.protection_leg, reason)


def spread_targets() -> dict[int, Target]:
    """The number of names up to some spreads, in bp."""
    fine, reason = np.linspace(0, 1, 10_001), "Beside the inverse of the curve that the stand-in is built from."
    counts = {edge: int(99 * np.interp(edge, _spread_at(fine), fine)) + 1 for edge in (100, 200, 400)}
    return {edge: Target(None, 0, count, reason) for edge, count in counts.items()}


def _pool() -> Iterator[Figure]:
    market = stand_in_market()
    spreads = -2000 * np.log([market.survival(name, "5Y") for name in market.names])
    for edge, target in spread_targets().items():
        yield target.figure(PAPER, "figure 5.2", f"Names of the stand-in up to {edge} bp", (spreads <= edge).sum())
    largest = sorted(sector_counts(tl.Pool(market.names), market).values())[-LARGEST_SECTORS:]
    yield CONCENTRATION.figure(PAPER, "figure 5.3", f"Names in its {LARGEST_SECTORS} largest sectors", sum(largest))


def pair_target(kind: str) -> Target:
    market, model = stand_in_market(), stand_in_model()
    expected = 100 * float(np.mean([_pair_correlation(market, model, a, b) for a, b in SAMPLE_PAIRS[kind]]))
    reason = "Ours is the mean of a sample of pairs, and Independent their closed form."
    return Target(Print({"across": "7", "within": "14"}[kind], _POOL), 1e-3, expected, reason, percent=True)


class Slices(NamedTuple):
    """By rank: loadings on the drivers, intensities in bp, and correlations with every rank."""

    loadings: Floats
    spreads: Floats
    correlations: Floats


_NOT_QUITE = "A Beta shock can take 30 names, so the loading is small but not 0."
# Where, what, and as printed. Words like "close to zero" have no digits to match.
_READINGS = (
    ("figure 5.4", "Beta loading of the first slice", None),
    ("figure 5.4", "Beta loading of slice 30", Print(0, _POOL, _NOT_QUITE)),
    ("figure 5.4", "World loading of the last slice", Print(1)),
    ("figure 5.5", "Correlation of slices 5 and 10", None),
    ("figure 5.6", "Correlation of the first two slices", None),
    ("figure 5.6", "Correlation at the top of the hump", Print("0.95", _POOL)),
    ("figure 5.6", "Correlation in the trough after it", Print("0.15", _POOL)),
    ("figure 5.6", "Correlation of the last two slices", Print(1)),
    ("figure 5.7", "Spread of slice 10, on the Beta plateau (bp)", Print("400 to 450", _POOL)),
    ("figure 5.7", "Spread of slice 35, on the World plateau (bp)", Print("2.5", _POOL)),
    ("figure 5.8", "Correlation of slices 10 and 11, world driver alone", None),
)


def _read(route: Callable[[tl.Market, tl.MarshallOlkin], Slices]) -> list[float]:
    """In the order of `_READINGS`."""
    market, model = stand_in_market(), stand_in_model()
    (loadings, spreads, correlations), alone = route(market, model), route(market, tl.MarshallOlkin(model.drivers[:1]))
    following = correlations.diagonal(1)
    hump = int(following[:HUMP_WITHIN].argmax())
    return [
        *(loadings[0, 1], loadings[29, 1], loadings[-1, 0], correlations[4, 9]),
        *(following[0], following[hump], following[hump:].min(), following[-1]),
        *(spreads[9], spreads[34], alone.correlations[9, 10]),
    ]


@cache
def slice_targets() -> dict[str, Target]:
    """By what each is."""
    return {
        what: Target(printed, 1e-9 if what.startswith("World") else 1e-6, float(expected), _CONVOLVED)
        for (_, what, printed), expected in zip(_READINGS, _read(_convolved), strict=True)
    }


def _equivalent(market: tl.Market, model: tl.MarshallOlkin) -> Slices:
    found = tl.default_slices(tl.Pool(market.names), market, model, "5Y", "Equivalent names")
    return Slices(found.loadings, -2000 * np.log1p(-found.probabilities), found.correlations)


def _slices() -> Iterator[Figure]:
    market, model = stand_in_market(), stand_in_model()
    pool = tl.Pool(market.names)
    for kind, chosen in SAMPLE_PAIRS.items():
        mean = np.mean([tl.default_correlation(market, model, pool.names[a], pool.names[b], "5Y") for a, b in chosen])
        yield pair_target(kind).figure(
            PAPER, "5.4.4", f"Mean default correlation {kind} sectors (%)", float(100 * mean)
        )
    for (where, what, _), ours in zip(_READINGS, _read(_equivalent), strict=True):
        yield slice_targets()[what].figure(PAPER, where, what, ours)
    first = tl.equivalent_name(tl.NthToDefault(pool, 1, "5Y", schedule="Plain"), market, model)
    what = "First-to-default survival (%) of the equivalent name, beside the exact one"
    target = Target(None, 1e-6, 100 * first.survival, "The equivalent name is exact at rank 1.")
    yield target.figure(PAPER, "5.12", what, 100 * (first.first_order_survival or 0.0))


def _pair_correlation(market: tl.Market, model: tl.MarshallOlkin, a: int, b: int) -> float:
    """At five years. Two names survive together more often than apart by the rate of the shocks that take both."""
    names = (market.names[a], market.names[b])
    _, shocks = shocks_by_piece(model, market, names)
    alive = np.array([market.survival(name, "5Y") for name in names])
    together = shocks.intensities @ shocks.loadings[0].prod(axis=1)
    return float(np.expm1(5 * together) * np.sqrt((alive / (1 - alive)).prod()))


def _convolved(market: tl.Market, model: tl.MarshallOlkin) -> Slices:
    """At five years."""
    _, shocks = shocks_by_piece(model, market, market.names)

    def fewer(survivals: Floats) -> Floats:
        return np.cumsum(reduce(np.convolve, np.column_stack([survivals, 1 - survivals])))[:-1]

    alone = np.exp(-5 * shocks.idiosyncratic[0])
    loadings = np.column_stack([1 - fewer(alone * (1 - own)) / fewer(alone) for own in shocks.loadings[0]])
    intensities = loadings @ shocks.intensities - np.log(fewer(alone)) / 5
    odds, together = np.expm1(5 * intensities), loadings * shocks.intensities @ loadings.T
    return Slices(loadings, 1e4 * intensities, np.expm1(5 * together) / np.sqrt(np.outer(odds, odds)))
