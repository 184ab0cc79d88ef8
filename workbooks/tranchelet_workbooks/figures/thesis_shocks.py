"""Elouerkhaoui (2006), sections 2.6 and 2.7: Marshall-Olkin's correlations, distributions, tail and skew."""

import math
from collections.abc import Iterator
from functools import cache

import numpy as np
from scipy.special import binom, ndtr, ndtri, stdtrit

import tranchelet as tl
from tranchelet.host import Floats
from tranchelet_workbooks.figures import thesis_copulas as copulas
from tranchelet_workbooks.figures.figure import Figure, Print, Target
from tranchelet_workbooks.figures.thesis import PAIR_HAZARD, PAPER, POOL_HAZARD, flat_market, numbered
from tranchelet_workbooks.figures.thesis_skew import itraxx_market, itraxx_quotes

_SECTORS = numbered("Sector", 10)
_PLOT = "The thesis only plots it; the value is an independent recomputation."
_SUMMED = "Beside binomials by sector, summed directly over every factor."
DEFAULT_CORRELATIONS = {
    "within": copulas.low(str(copulas.WITHIN), 19.305),
    "across": copulas.low(str(copulas.ACROSS), 16.206),
}
UNDER_ONE_SHOCK = Target(Print(str(copulas.MATCHED)), 0.01, percent=True)
CHANCES = {  # of some numbers of defaults
    count: Target(None, min(2e-6 * chance + 3e-8, 1e-7), chance, _PLOT)
    for count, chance in ((0, 0.0481289), (25, 0.0159512), (100, 0.00249688))
}
ELLIPTICAL = {"Gaussian": None, "Student t": copulas.DEGREES}  # each with sectors, and these degrees of freedom
MODE_COUNTS = {
    model: Target(Print(count), 0)
    for model, count in (("Marshall-Olkin", 4), ("World alone", 2), *((kind, 1) for kind in ELLIPTICAL))
}
MODES = [Target(None, 0, defaults, _PLOT) for defaults in (2, 27, 44, 100)]
DEVIATION = Target(None, 1e-3, None, "Beside Marshall-Olkin's, which equal default correlations must give.")
LAST_HAZARD = Target(Print("0.05"), 5e-6, percent=True)
FITTED_SKEW = Target(
    None,
    0.01,
    None,
    "The thesis plots a fit of two drivers. Ours of two misses the equity quote; three give our own skew of the bid.",
    percent=True,
)
FIT_STARTS = (("World", 5e-4, 1), ("Beta", 0.02, 0.05), ("Bust", 0.002, 0.2))  # driver, intensity and loading


def thesis_market(rate: float = 0.0) -> tl.Market:
    """100 names at 2%, in ten sectors of ten."""
    return flat_market(numbered("Name", 100), POOL_HAZARD, rate, sectors=[own for own in _SECTORS for _ in range(10)])


def thesis_model(beta: float = 0.24, sector: float = 0.16) -> tl.MarshallOlkin:
    sectors = [tl.Driver(own, 0.025, loading=sector, sector=own) for own in _SECTORS]
    return tl.MarshallOlkin([tl.Driver("World", 0.0005, loading=1), tl.Driver("Beta", 0.05, loading=beta), *sectors])


def _matched(kind: str) -> tuple[float, float]:
    """A copula's correlations across and within sectors that give Marshall-Olkin's default correlations."""
    market, family = thesis_market(), tl.copula_family(kind, ELLIPTICAL[kind])
    given = (tl.default_correlation(market, thesis_model(), "Name 1", other, "5Y") for other in ("Name 11", "Name 2"))
    across, within = (
        family.parameter_for("Default correlation", each, -math.expm1(-5 * POOL_HAZARD)) for each in given
    )
    return across, within


@cache
def elliptical_targets(kind: str) -> tuple[dict[int, Target], dict[int, Target]]:
    """For figure 2.3, by the number of defaults; and for figure 2.4, by rank."""
    (across, within), chance, size = _matched(kind), -math.expm1(-5 * POOL_HAZARD), np.arange(11)
    levels, on_levels = np.array([ndtri(chance)]), np.ones(1)
    if degrees := ELLIPTICAL[kind]:
        scales = np.arange(0.04, 2.8, 0.08)
        levels, on_levels = (
            scales * stdtrit(degrees, chance),
            scales ** (degrees - 1) * np.exp(-degrees * scales**2 / 2),
        )
    factor, (own, on_own) = np.linspace(-8, 8, 129), np.polynomial.hermite_e.hermegauss(16)
    shifted = levels[:, None, None] - math.sqrt(across) * factor[:, None] - math.sqrt(within - across) * own
    given = ndtr(shifted / math.sqrt(1 - within))[..., None]
    sector = np.average(binom(10, size) * given**size * (1 - given) ** (10 - size), axis=2, weights=on_own)
    pool = np.average(np.fft.irfft(np.fft.rfft(sector, 128) ** 10), axis=0, weights=on_levels)
    chances = np.average(pool, axis=0, weights=np.exp(-(factor**2) / 2))[:101]
    hazards = {rank: _hazard(chances, rank) for rank in (25, 50, 100)}
    return (
        {count: Target(None, 1e-7, float(chances[count]), _SUMMED) for count in (0, 25)},
        {rank: Target(None, 1e-3 * each, each, _SUMMED, percent=True) for rank, each in hazards.items()},
    )


def _hazard(chances: Floats, rank: int) -> float:
    """Of that default, in percent."""
    return -20 * math.log1p(-chances[rank:].sum())


def figures() -> Iterator[Figure]:
    yield from _correlations()
    yield from _distributions()
    yield from _skew()


def _correlations() -> Iterator[Figure]:
    market, model = thesis_market(), thesis_model()
    for (where, target), other in zip(DEFAULT_CORRELATIONS.items(), ("Name 2", "Name 11"), strict=True):
        ours = 100 * tl.default_correlation(market, model, "Name 1", other, "5Y")
        yield target.figure(PAPER, "2.6", f"Marshall-Olkin default correlation {where} sectors (%)", ours)
    pair, intensity, loading = (
        flat_market(["A", "B"], PAIR_HAZARD, 0.0),
        copulas.COMMON_INTENSITY,
        copulas.COMMON_LOADING,
    )
    common = tl.MarshallOlkin([tl.Driver("Common", intensity, loading=loading)])
    what = "{}-year default correlation at loadings of 0.3915 (%)"
    yield UNDER_ONE_SHOCK.figure(
        PAPER, "2.6", what.format(5), 100 * tl.default_correlation(pair, common, "A", "B", "5Y")
    )
    ours = tl.default_correlation(pair, common, "A", "B", "1Y")
    expected = math.expm1(loading**2 * intensity) / math.expm1(PAIR_HAZARD)
    yield Figure(PAPER, "figure 2.5", what.format(1), None, 100 * ours, 1e-6, 100 * expected, _PLOT)


def _distributions() -> Iterator[Figure]:
    market, counts = thesis_market(), np.arange(101)

    def distribution(model: tl.Model) -> Floats:
        return tl.loss_distribution(tl.Pool(market.names), market, model, "5Y").probabilities

    def modes(chances: Floats) -> list[int]:
        padded = np.pad(chances, 1)
        return list(np.flatnonzero((chances > padded[:-2]) & (chances > padded[2:]) & (chances > 1e-12)).tolist())

    def deviation(chances: Floats) -> float:
        return math.sqrt(chances @ counts**2 - (chances @ counts) ** 2)

    shocks, world = distribution(thesis_model()), distribution(thesis_model(0, 0))
    for count, target in CHANCES.items():
        yield target.figure(PAPER, "figure 2.1", f"probability of {count} defaults", shocks[count])
    yield MODE_COUNTS["Marshall-Olkin"].figure(PAPER, "figure 2.1", "modes", len(modes(shocks)))
    for number, (ours, target) in enumerate(zip(modes(shocks), MODES, strict=False), 1):
        yield target.figure(PAPER, "figure 2.1", f"defaults at mode {number}", ours)
    what = "modes with the world driver alone"
    yield MODE_COUNTS["World alone"].figure(PAPER, "figure 2.2", what, len(modes(world)))
    binomial = math.floor(101 * -math.expm1(-5 * 0.0195))
    yield Figure(PAPER, "figure 2.2", "defaults at the first mode", None, modes(world)[0], 0, binomial, _PLOT)

    yield LAST_HAZARD.figure(PAPER, "figure 2.4", "hazard rate of default 100 (%)", _hazard(shocks, 100))
    for kind, degrees in ELLIPTICAL.items():
        model, label = tl.GaussianSectors(*_matched(kind)), f"{kind} with sectors"
        if degrees:
            chances = tl.student_sector_distribution(tl.Pool(market.names), market, model, degrees, "5Y").probabilities
            yield from _beside_a_matrix(market, model, chances)
        else:
            chances = distribution(model)
        by_count, by_rank = elliptical_targets(kind)
        yield MODE_COUNTS[kind].figure(PAPER, "figure 2.3", f"{label}: modes", len(modes(chances)))
        what = f"{label}: standard deviation of defaults"
        yield DEVIATION.figure(PAPER, "figure 2.3", what, deviation(chances), deviation(shocks))
        for count, target in by_count.items():
            yield target.figure(PAPER, "figure 2.3", f"{label}: probability of {count} defaults", chances[count])
        for rank, target in by_rank.items():
            what = f"{label}: hazard rate of default {rank} (%)"
            yield target.figure(PAPER, "figure 2.4", what, _hazard(chances, rank))


def _beside_a_matrix(market: tl.Market, model: tl.GaussianSectors, chances: Floats) -> Iterator[Figure]:
    sectors, paths = np.array(market.quotes.sectors), 50_000
    matrix = np.where(sectors[:, None] == sectors, model.sector_correlation, model.correlation)
    np.fill_diagonal(matrix, 1.0)
    copula = tl.Simulation(tl.MatrixCopula(market.names, matrix, copulas.DEGREES), paths)
    drawn = tl.loss_distribution(tl.Pool(market.names), market, copula, "5Y").probabilities
    for rank in (1, 50):
        share, what = float(drawn[rank:].sum()), f"Student t with sectors: probability of {rank} defaults or more"
        reason = "Beside a simulated Student t matrix, within four standard errors."
        target = Target(None, 4 * math.sqrt(share * (1 - share) / paths), share, reason)
        yield target.figure(PAPER, "figure 2.4", what, chances[rank:].sum())


def _skew() -> Iterator[Figure]:
    market, quotes = itraxx_market(), itraxx_quotes("bid")
    pool = tl.Pool(market.names)
    drivers = [tl.Driver(name, intensity, loading=loading) for name, intensity, loading in FIT_STARTS]
    fit = tl.fit_to_tranches(pool, market, tl.MarshallOlkin(drivers), quotes, "5Y", schedule="Plain")
    skew = tl.skew_of_model(pool, market, fit, quotes, "5Y", schedule="Plain")
    quoted = tl.imply_base_correlation(pool, market, quotes, "5Y", schedule="Plain")
    for point, bid in zip(skew.points, quoted.points, strict=True):
        what = f"base correlation at {point.detach:.0%} of Marshall-Olkin fitted to the bid (%)"
        yield FITTED_SKEW.figure(PAPER, "figure 2.6", what, 100 * point.correlation, 100 * bid.correlation)
