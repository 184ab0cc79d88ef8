"""Elouerkhaoui (2006), chapters 3 and 4. They print plots and formulas, so most figures are beside another route's."""

import math
from collections.abc import Iterator

import numpy as np

import tranchelet as tl
from tranchelet_workbooks.figures.figure import Figure, Print, Target
from tranchelet_workbooks.figures.thesis import FIVE_NAMES, PAPER, RATE, flat_market
from tranchelet_workbooks.figures.thesis_shocks import CHANCES, thesis_market, thesis_model

_PATHS = 200_000
HAZARDS = np.array([0.02, 0.03, 0.04, 0.05, 0.06])
RECOVERIES = (0.2, 0.5, 0.3, 0.6, 0.4)
SMALL_MODEL = tl.MarshallOlkin([tl.Driver("World", 0.001, loading=1), tl.Driver("Beta", 0.05, loading=0.24)])
VOLATILITY = 0.5
HEDGE = Target(
    None, 1e-6, None, "Beside the section's closed form. Theorem 35 has a stray minus; we use the system in its proof."
)
BASKET_RANK, MODE_RANK, TAIL_COUNTS = 3, 25, (50, 75, 100)
PAIR_WEIGHT, TRIPLE_WEIGHT = Target(Print(1), 0), Target(Print(-2), 0)  # in a second-to-default of three (4.18)
_NOT_BINOMIAL = "Equation 4.37 has a binomial coefficient where enumerating every set of defaults gives n / (k - 1)."
COEFFICIENT = Target(Print(10, evidence=_NOT_BINOMIAL), 1e-9, 2.5)
BY_METHOD = Target(None, 1e-3, None, "Beside the exact route.")
TILTED_TAIL = Target(None, 1e-8, None, "Beside the binomial distribution.")
FIRST_BY_EXPANSION = Target(None, 1e-3, None, "Beside the exact route, which it meets at rank 1.")


def comparison_pool() -> tuple[tl.Pool, tl.Market, tl.MarshallOlkin]:
    """Section 4.7.3, on chapter 2's pool. It gives no rates, recovery or maturity: here 3%, 40% and five years."""
    market = thesis_market(RATE)
    return tl.Pool(market.names), market, thesis_model()


def figures() -> Iterator[Figure]:
    for part in (_hedges, _small_baskets, _tails, _comparison):
        yield from part()


def _beside(where: str, what: str, ours: float, expected: float, tolerance: float, reason: str) -> Figure:
    return Figure(PAPER, where, what, None, float(ours), float(tolerance), float(expected), reason)


def _hedges() -> Iterator[Figure]:
    # With no rates, coupons or recoveries, each swap is one less the zero-coupon note that the chapter hedges with.
    market = flat_market(FIVE_NAMES, HAZARDS, rate=0.0, recoveries=0.0)
    note = tl.NthToDefault(tl.Pool(FIVE_NAMES), 1, "5Y", schedule="Plain", notional=1)
    alone = HAZARDS - 0.013
    rates = np.append([0.001, 0.05 * (1 - 0.76**5)], alone)
    bonds, worth = np.exp(-5 * HAZARDS), math.exp(-5 * rates.sum())
    sigmas = -5 * VOLATILITY * np.hstack([np.tile([0.001, 0.012], (5, 1)), np.diag(alone)])
    together = np.where(np.eye(5, dtype=bool), HAZARDS, 0.001 + 0.05 * 0.24**2)
    closed = np.linalg.solve(sigmas @ sigmas.T + together, worth * (HAZARDS - 5 * VOLATILITY * sigmas @ rates)) / bonds
    hedge = tl.minimising_hedge(note, market, SMALL_MODEL, VOLATILITY, hedge_coupon=0.0)
    for name, ours, expected in zip(hedge.names, hedge.risk_minimising, closed, strict=True):
        what = f"bonds of name {name} that hedge a first-to-default note"
        yield HEDGE.figure(PAPER, "3.7", what, ours, expected)
    none, *_, least = tl.hedged_variances(note, market, SMALL_MODEL, VOLATILITY, hedge_coupon=0.0, holding_period="1D")
    what, error = "variance a year that the hedge removes", 365 * (none.standard_error + least.standard_error)
    simulated = 365 * (none.variance - least.variance)
    yield _beside("3.7", what, hedge.variance_removed, simulated, 4 * error, "Simulated over a day.")


def _small_baskets() -> Iterator[Figure]:
    market, pool = flat_market(FIVE_NAMES, HAZARDS, recoveries=RECOVERIES), tl.Pool(FIVE_NAMES)
    weights = [own.weight for own in tl.first_to_default_expansion(tl.NthToDefault(tl.Pool(list("ABC")), 2, "5Y"))]
    yield PAIR_WEIGHT.figure(PAPER, "4.18", "second of three: weight of each two-name swap", weights[0])
    yield TRIPLE_WEIGHT.figure(PAPER, "4.18", "second of three: weight of the three-name swap", weights[-1])
    third = tl.NthToDefault(pool, BASKET_RANK, "5Y", schedule="Plain")
    exact = 1e4 * tl.price(third, market, SMALL_MODEL).par_spread
    for where, method in (("4.17", "Enumeration"), ("4.24", "Replication")):
        ours = 1e4 * tl.price_by_method(third, market, SMALL_MODEL, method).par_spread
        yield BY_METHOD.figure(
            PAPER, where, f"third of five, unequal recoveries, by {method.lower()} (bp)", ours, exact
        )
    ours, reason = tl.homogeneous_pool(pool, market, SMALL_MODEL, "5Y", 1).idiosyncratic, "The mean of the names'."
    yield _beside("4.5.1", "idiosyncratic intensity of the first default's equivalent pool", ours, 0.027, 1e-9, reason)

    def outlives(size: int, rank: int) -> float:
        few, alike = tl.Pool(FIVE_NAMES[:size]), flat_market(FIVE_NAMES, 0.03)
        own = tl.distribution_by_method(few, alike, SMALL_MODEL, "5Y", "Enumeration", measure="Defaults")
        return float(own.probabilities[:rank].sum())

    coefficient = (outlives(5, 3) - outlives(5, 2)) / (outlives(4, 2) - outlives(5, 2))
    yield COEFFICIENT.figure(PAPER, "4.37", "the recursion's coefficient for rank 3 of 5", coefficient)


def _tails() -> Iterator[Figure]:
    pool, market, model = comparison_pool()
    nothing, chance = tl.MarshallOlkin([tl.Driver("None", 0.0, loading=0)]), -math.expm1(-0.1)
    tilted = tl.distribution_by_method(pool, market, nothing, "5Y", "Tilted Fourier", measure="Defaults").probabilities
    for count in TAIL_COUNTS:
        exact = math.log10(math.comb(100, count) * chance**count * (1 - chance) ** (100 - count))
        what = f"log10 of the probability of {count} independent defaults, by tilting"
        yield TILTED_TAIL.figure(PAPER, "figure 4.1", what, math.log10(tilted[count]), exact)
    tilted = tl.distribution_by_method(pool, market, model, "5Y", "Tilted Fourier", measure="Defaults").probabilities
    for count, target in CHANCES.items():
        yield target.figure(PAPER, "figure 4.2", f"probability of {count} defaults", tilted[count])
    beta = tl.homogeneous_pool(pool, market, model, "5Y", MODE_RANK).mode({"Beta": 1})[1] @ np.arange(101)
    mean, what = 100 * (1 - 0.76 * math.exp(-5 * 0.0035)), "mean defaults in the mode of one beta shock"
    yield _beside("figure 4.3", what, float(beta), mean, 1e-6, "The binomial's mean.")


def _comparison() -> Iterator[Figure]:
    pool, market, model = comparison_pool()
    first, *_ = tl.method_errors([tl.NthToDefault(pool, 1, "5Y", schedule="Plain")], market, model)
    what = "first-to-default by the homogeneous expansion (bp)"
    yield FIRST_BY_EXPANSION.figure(PAPER, "figure 4.4", what, 1e4 * first.par_spread, 1e4 * first.exact_spread)
    generator = np.random.default_rng(44)
    for method, most in (("Panjer", np.inf), ("Duffie-Pan", 1)):
        fired = np.minimum(generator.poisson(5 * np.array([0.0005, 0.05] + [0.025] * 10), (_PATHS, 12)), most)
        taken = generator.binomial((fired * ([100, 100] + [10] * 10)).astype(int), [1, 0.24] + [0.16] * 10).sum(axis=1)
        taken += generator.binomial(100, -math.expm1(-0.0175), _PATHS) if most == 1 else generator.poisson(1.75, _PATHS)
        ours = tl.distribution_by_method(pool, market, model, "5Y", method, measure="Defaults").probabilities
        for rank in (5, 25, 50):
            share, what = float((taken >= rank).mean()), f"probability of {rank} defaults or more by {method}"
            tolerance = 4 * math.sqrt(share * (1 - share) / _PATHS)
            yield _beside("figure 4.4", what, ours[rank:].sum(), share, tolerance, "Its definition, simulated.")
